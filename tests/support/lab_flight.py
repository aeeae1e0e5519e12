"""A real srlf process aimed at an emulated lab, on pipes or on a terminal of its own."""

import contextlib
import csv
import os
import select
import subprocess
import sys
import threading
import time
from pathlib import Path

import yaml

from tests.support.lab import wait_until

SRLF = [sys.executable, "-m", "srlf_cli"]
# Makes standard input the controlling terminal, so that closing it hangs up and Ctrl-C is a signal.
_SRLF_ON_TERMINAL = [sys.executable, "-c", "import os; os.login_tty(0); from srlf_cli.__main__ import main; main()"]


def write_arena(folder, room):
    path = folder / "room.yaml"
    path.write_text(yaml.safe_dump(room))
    return path


def lab_flags(lab, folder, believed_room=None):
    arena = write_arena(folder, believed_room or lab.room)
    mocap = ["--mocap-host", lab.emulator.mocap_host] if lab.emulator.mocap_host else []
    return ["--arena", str(arena), "--uri", lab.emulator.uri, *mocap]


def run_srlf(*arguments, folder, answer=""):
    done = subprocess.run([*SRLF, *arguments], cwd=folder, input=answer, capture_output=True, text=True, timeout=120)
    assert "Traceback" not in done.stdout + done.stderr
    return done


class Flight:
    """`srlf fly --yes`. A `with` block owns the process."""

    def __init__(self, lab, folder, *flags, terminal=False):
        self.lab, self.log, self.output = lab, folder / "run.csv", ""
        arguments = ["fly", *lab_flags(lab, folder), "--yes", "--log", str(self.log), *flags]
        self._screen, far_end = os.openpty() if terminal else os.pipe()
        self.process = subprocess.Popen(
            [*(_SRLF_ON_TERMINAL if terminal else SRLF), *arguments],
            stdin=far_end if terminal else subprocess.DEVNULL,
            stdout=far_end,
            stderr=far_end,
            env=os.environ | {"TERM": "xterm", "COLUMNS": "100", "LINES": "30"},
        )
        os.close(far_end)
        self.stalled = self._closing = False
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        self.close_terminal()

    def rows(self):
        """The log's whole rows so far."""
        text = self.log.read_text() if self.log.exists() else ""
        return list(csv.DictReader(text[: text.rfind("\n") + 1].splitlines()))

    def events(self):
        entries = [entry for row in self.rows() if row["event"] for entry in row["event"].split(" | ")]
        return {entry.partition(":")[0] for entry in entries}

    def reach(self, phase):
        """Returns when the drone is in the air in this phase."""

        def is_there():
            assert self.process.poll() is None, self.output
            rows = self.lab.states[-1].height > 0.1 and self.rows()
            return rows and rows[-1]["phase"] == phase

        wait_until(is_there, 120)

    def press(self, keys):
        os.write(self._screen, keys)

    def close_terminal(self):
        self._closing = True
        self._reader.join(5)

    def finish(self, seconds=120):
        """The exit code."""
        code = self.process.wait(seconds)
        self._reader.join(1)
        assert "Traceback" not in self.output, self.output
        return code

    def _read(self):
        with contextlib.suppress(OSError):  # a terminal whose process has gone
            while not self._closing:
                if not self.stalled and select.select([self._screen], [], [], 0)[0]:
                    data = os.read(self._screen, 1 << 16)
                    if not data:
                        break
                    self.output = (self.output + data.decode(errors="replace"))[-20_000:]
                else:
                    time.sleep(0.02)
        os.close(self._screen)


def children_of(pid):
    return [int(child) for path in Path(f"/proc/{pid}/task").glob("*/children") for child in path.read_text().split()]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def assert_landed(lab):
    """By the emulator's true state: one flight, clear of everything, ended gently on the floor, and left unlocked."""
    powered = lab.powered
    assert powered[-1].height < 0.05
    assert min(state.clearance for state in powered) >= 0.03
    assert powered[-1].t - powered[0].t < 0.01 * len(powered) + 0.005  # the motors never stopped on the way
    touchdown = max(index for index, state in enumerate(lab.states) if state.height > 0)
    assert (lab.states[touchdown - 5].height - lab.states[touchdown].height) / 0.05 < 0.8  # m/s
    assert not lab.states[-1].motors
    assert_unlocked_for_good(lab)


def assert_unlocked_for_good(lab):
    """The lock strikes only while the firmware counts as flying."""
    wait_until(lambda: not lab.world.firmware.flying, 5)
    assert not lab.world.firmware.locked
