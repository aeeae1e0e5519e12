"""The `srlf` entry point. It imports little at first, so that an early Ctrl-C ends it as quietly as a later one."""

import signal

INTERRUPTED = 130


def main() -> None:
    interrupts: list[int] = []

    def interrupt(number: int, _: object) -> None:
        interrupts.append(number)
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        from srlf_cli.commands.app import run

        run()
    except (KeyboardInterrupt, Exception):  # an extension module that is interrupted as it loads raises ImportError
        if not interrupts:
            raise
        raise SystemExit(INTERRUPTED) from None


if __name__ == "__main__":
    main()
