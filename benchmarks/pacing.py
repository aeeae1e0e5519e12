"""How evenly setpoints reach the aircraft: python -m benchmarks.pacing [--minutes 7]

A real `srlf fly` flies lab.yaml against `srlf emulate`, with its dashboard on a terminal and its log on, while another
process keeps a core busy. A bare 20 Hz loop runs beside it, and shows how much of the error is the machine's. Both send
to a relay, whose packets Linux stamps as they are sent. Exits with 1 if srlf's p99 is over 2 ms above the bare loop's.
"""

import argparse
import contextlib
import os
import select
import shlex
import socket
import struct
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from typing import NamedTuple, Self
from urllib.parse import urlparse

import numpy as np

SRLF = [sys.executable, "-m", "srlf_cli"]
PERIOD_MS = 50.0
ALLOWED_MS = 2.0

_HOST = "127.0.0.1"
_SO_TIMESTAMP = 29  # Linux's; Python has no name for it
_VELOCITY_SETPOINT, _BARE = b"\x7c\x08", b"bare"
_BARE_LOOP = f"""
import socket, sys, time
out, deadline = socket.socket(socket.AF_INET, socket.SOCK_DGRAM), time.perf_counter()
while True:
    deadline = max(deadline + {PERIOD_MS / 1000}, time.perf_counter() + {PERIOD_MS / 5000})
    time.sleep(max(deadline - time.perf_counter(), 0))
    out.sendto({_BARE!r}, ({_HOST!r}, int(sys.argv[1])))
"""


class Pacing(NamedTuple):
    minutes: float  # from the first setpoint to the last
    setpoints: int
    median_deviation_ms: float  # of a gap from PERIOD_MS
    p99_deviation_ms: float
    largest_gap_ms: float
    bare_p99_deviation_ms: float  # of the bare loop, over the same time


def measure_pacing(minutes: float = 7.0) -> Pacing:
    """`minutes` of tracking; take-off and landing are measured too."""
    with (
        tempfile.TemporaryDirectory() as folder,
        _emulator() as fly,
        _Relay(urlparse(fly[fly.index("--uri") + 1]).port) as relay,
        _running([sys.executable, "-c", "while True: pass"]),
        _running([sys.executable, "-c", _BARE_LOOP, str(relay.port)]),
    ):
        flags = ["--uri", f"udp://{_HOST}:{relay.port}", "--duration", str(60 * minutes), "--log", f"{folder}/run.csv"]
        _fly_on_a_terminal([*fly, "--yes", *flags])
    gaps = 1000 * np.diff(relay.setpoints)
    bare = 1000 * np.diff([time for time in relay.bare if relay.setpoints[0] <= time <= relay.setpoints[-1]])
    median, p99 = np.percentile(np.abs(gaps - PERIOD_MS), [50, 99])
    bare_p99 = np.percentile(np.abs(bare - PERIOD_MS), 99)
    return Pacing(gaps.sum() / 60_000, len(gaps) + 1, float(median), float(p99), float(gaps.max()), float(bare_p99))


class _Relay:
    def __init__(self, aircraft_port: int) -> None:
        self.setpoints: list[float] = []
        self.bare: list[float] = []
        self._aircraft, self._done = (_HOST, aircraft_port), threading.Event()
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMP, 1)
        self._socket.bind((_HOST, 0))
        self.port = self._socket.getsockname()[1]
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join(1)
        self._socket.close()

    def _run(self) -> None:
        client = None
        while not self._done.is_set():
            if not select.select([self._socket], [], [], 0.1)[0]:
                continue
            packet, ((_, _, stamp),), _, sender = self._socket.recvmsg(64, 64)
            seconds, microseconds = struct.unpack("ll", stamp)
            if packet == _BARE:
                self.bare.append(seconds + microseconds / 1e6)
            elif sender == self._aircraft:
                self._socket.sendto(packet, client)
            else:
                client = sender
                self._socket.sendto(packet, self._aircraft)
                if packet.startswith(_VELOCITY_SETPOINT):
                    self.setpoints.append(seconds + microseconds / 1e6)


@contextlib.contextmanager
def _running(command: list[str], stdout: int | None = None) -> Iterator[subprocess.Popen]:
    with subprocess.Popen(command, stdout=stdout, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextlib.contextmanager
def _emulator() -> Iterator[list[str]]:
    """Gives the command that the emulator says will reach it."""
    command = [*SRLF, "emulate", "--port", "0", "--mocap-port", "0"]
    with _running(command, subprocess.PIPE) as emulator:
        line = next(line for line in emulator.stdout if "srlf fly" in line)
        yield [*SRLF, *shlex.split(line)[1:]]


def _fly_on_a_terminal(command: list[str]) -> None:
    screen, far_end = os.openpty()
    environment = os.environ | {"TERM": "xterm-256color", "COLUMNS": "120", "LINES": "40"}
    shown = b""
    with subprocess.Popen(command, stdin=far_end, stdout=far_end, stderr=far_end, env=environment) as flight:
        os.close(far_end)
        with contextlib.suppress(OSError):  # how Linux says that the other end has closed
            while data := os.read(screen, 1 << 16):
                shown = (shown + data)[-3000:]
    os.close(screen)
    if flight.returncode:
        raise RuntimeError(f"The flight exited with {flight.returncode}:\n{shown.decode(errors='replace')}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=7.0, help="of tracking (default: 7)")
    pacing = measure_pacing(parser.parse_args().minutes)
    print(f"{pacing.setpoints} setpoints in {pacing.minutes:.1f} minutes")
    print(f"deviation from {PERIOD_MS:g} ms: median {pacing.median_deviation_ms:.2f} ms")
    excess = pacing.p99_deviation_ms - pacing.bare_p99_deviation_ms
    print(f"deviation from {PERIOD_MS:g} ms: p99 {pacing.p99_deviation_ms:.2f} ms")
    print(
        f"the bare loop's p99: {pacing.bare_p99_deviation_ms:.2f} ms; srlf adds {excess:.2f} (target: {ALLOWED_MS:g})"
    )
    print(f"largest gap: {pacing.largest_gap_ms:.1f} ms (target: 100 ms)")
    raise SystemExit(excess > ALLOWED_MS)


if __name__ == "__main__":
    main()
