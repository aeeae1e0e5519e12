"""Poses from motioncapture or the built-in VRPN client, read in a child process that can be given up on."""

import contextlib
import json
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Collection
from pathlib import Path
from typing import IO, Self

from srlf_cli.arena.schema import Mocap
from srlf_cli.files.errors import InputError
from srlf_cli.flight.backend import Pose
from srlf_cli.flight.errors import FlightError
from srlf_cli.hardware.addresses import backend_options
from srlf_cli.hardware.mocap.frames import is_seen, to_pose
from srlf_cli.hardware.waits import now, wait_for

_CHILD = Path(__file__).with_name("child.py")
_START_LIMIT = 15.0  # s for the child to load its libraries
_CONNECT_LIMIT = 4.0  # s from then until the first pose
_BODY_LIMIT = 1.5  # s after the first pose for every body to show
_EXIT_LIMIT = 1.0  # s
_TIMED_OUT = 1  # the child's exit code
_USE_VRPN = "Switch on the server's VRPN stream, and set mocap.type: vrpn and mocap.client: builtin."


class MocapReader:
    """A `with` block owns the child. `on_pose` runs on the reader's thread for each pose of the drone, good or bad."""

    def __init__(
        self,
        mocap: Mocap,
        on_pose: Callable[[Pose], None] = lambda pose: None,
        on_frame: Callable[[float, dict[str, Pose]], None] = lambda time, frame: None,
    ) -> None:
        """`on_frame` runs next, with every body. It also runs with none, when the stream pauses."""
        self.mocap = mocap
        self.client = ""  # what reads the stream, once it has started
        self.crash = ""  # how the child ended, if that was no doing of ours
        self.bodies: dict[str, Pose] = {}  # the latest seen pose of each; replaced whole, so safe to read anywhere
        self._on_pose, self._on_frame = on_pose, on_frame
        self._thread = threading.Thread(target=self._run, name="srlf-mocap", daemon=True)
        self._child: subprocess.Popen[bytes] | None = None
        self._connecting_since: float | None = None
        self._error = self._unavailable = ""
        self._closing = False

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing = True
        wait_for(lambda: self._child or not self._thread.is_alive(), _EXIT_LIMIT)
        if self._child:
            self._child.kill()
        self._thread.join(_EXIT_LIMIT)

    def wait_for_frames(self) -> None:
        """Raises FlightError unless the server streams at least one body soon."""
        wait_for(lambda: self._connecting_since or not self._thread.is_alive(), _START_LIMIT)
        deadline = (self._connecting_since or now()) + _CONNECT_LIMIT
        wait_for(lambda: self.bodies or not self._thread.is_alive(), deadline - now())
        if not self.bodies:
            raise self._silence()

    def wait_for_bodies(self, names: Collection[str]) -> None:
        """Raises FlightError, with the names that were seen, unless each of `names` is tracked."""
        self.wait_for_frames()
        if not wait_for(lambda: all(name in self.bodies for name in names), _BODY_LIMIT):
            missing = ", ".join(repr(name) for name in names if name not in self.bodies)
            seen = ", ".join(repr(name) for name in sorted(self.bodies))
            raise FlightError(
                f"The mocap server at {self.mocap.hostname} tracks no body named {missing}. Bodies seen: {seen}. "
                "Correct `body` in the arena, or check that the cameras see the markers."
            )

    def _silence(self) -> Exception:
        kind, host = self.mocap.type, self.mocap.hostname
        if self._unavailable:
            return FlightError(
                f"motioncapture cannot be imported ({self._unavailable}). Its wheels work on x86-64 Linux, with "
                f"Python up to 3.13. {_USE_VRPN}"
            )
        if self.crash:
            motive = " Its OptiTrack back end is known to crash on NatNet 4.2." if kind == "optitrack" else ""
            return FlightError(f"No poses from {host}: {self.crash}.{motive} {_USE_VRPN}")
        if "unknown motion capture type" in self._error.lower():
            return InputError(
                f"mocap.type: this build of motioncapture has no {kind!r} back end. Use vrpn, optitrack, vicon or "
                "qualisys. For NOKOV, switch on its VRPN server and use vrpn."
            )
        cause = f" ({self._error.strip()})" if self._error else f" within {_CONNECT_LIMIT:g} s"
        numeric = " The optitrack back end takes a numeric address only." if kind == "optitrack" else ""
        return FlightError(
            f"No poses from the {kind} mocap server at {host}{cause}. Check mocap.hostname, that streaming is on, "
            f"that a rigid body is in view, and the firewall.{numeric}"
        )

    def _run(self) -> None:
        # Started from this thread because Linux ends the child when the thread that started it ends.
        try:
            self._child = child = self._start_child()
        except OSError as error:
            self._error = str(error)
            return
        with contextlib.suppress(OSError), child:
            try:
                assert child.stdout is not None
                self._read(child.stdout)
                wait_for(lambda: child.poll() is not None, _EXIT_LIMIT)
                if child.returncode not in (None, 0, _TIMED_OUT) and not self._closing:
                    self.crash = f"the mocap reader crashed with {_describe_exit(child.returncode)}"
            finally:
                child.kill()

    def _start_child(self) -> subprocess.Popen[bytes]:
        arguments = [self.mocap.client, self.mocap.type, json.dumps(backend_options(self.mocap)), str(_CONNECT_LIMIT)]
        # A session or group of its own keeps the terminal's Ctrl-C and hang-up away from the child.
        return subprocess.Popen(
            [sys.executable, "-P", str(_CHILD), *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def _read(self, stream: IO[bytes]) -> None:
        for line in stream:
            if not line.endswith(b"\n"):  # the child was ended in mid-line
                return
            match json.loads(line):
                case ["frame", arrival, bodies]:
                    self._take(arrival, {name: to_pose(arrival, values, self.mocap) for name, values in bodies.items()})
                case ["quiet", time]:
                    self._on_frame(time, {})
                case ["connecting", client]:
                    self.client, self._connecting_since = client, now()
                case ["unavailable", text]:
                    self._unavailable = text[:100] or "no reason given"
                case ["error", text]:
                    self._error = text

    def _take(self, arrival: float, frame: dict[str, Pose]) -> None:
        if self.mocap.body in frame:
            self._on_pose(frame[self.mocap.body])
        self._on_frame(arrival, frame)
        self.bodies = self.bodies | {name: pose for name, pose in frame.items() if is_seen(pose)}


def _describe_exit(code: int) -> str:
    try:
        return signal.Signals(-code).name
    except ValueError:
        return f"exit code {code:#x}"
