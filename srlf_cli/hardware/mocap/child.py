"""The process that reads mocap. It is run as a script, and imports next to nothing of srlf so as to start fast.

motioncapture has no timeouts, holds the interpreter lock while it connects, and can crash: only a process can be
given up on. Here, too, nothing delays the reading of the clock when a frame arrives.
Arguments: mocap.client, the back end's name, its options as JSON, and the seconds allowed for connecting.
Output, one JSON array a line: ["connecting", client], ["error", text], ["unavailable", text], ["quiet", time] or
["frame", time, {name: [x, y, z, qx, qy, qz, qw, and perhaps the server's stamp]}].
"""

import contextlib
import ctypes
import faulthandler
import json
import os
import signal
import sys
import threading
import time
from pathlib import Path
from typing import Any

_PR_SET_PDEATHSIG = 1
_QUIET = 0.0075  # s without a frame, after which the parent is told so

# The VRPN back end polls 10 ms after the previous call began, so calls made back to back poll in pairs. Spacing the
# calls spreads the pairs evenly, which halves both the age of a pose and the error in its time stamp.
_VRPN_SPACING = 0.005  # s


class _Output:
    def __init__(self) -> None:
        """The back ends print to standard output, which would corrupt the stream."""
        self._file = os.fdopen(os.dup(1), "w", buffering=1)
        os.dup2(2, 1)
        self._lock, self._arrived = threading.Lock(), threading.Event()
        threading.Thread(target=self._watch_for_quiet, daemon=True).start()

    def say(self, *message: object) -> None:
        with self._lock:
            self._file.write(json.dumps(message) + "\n")

    def frame(self, arrival: float, bodies: dict[str, list[float]]) -> None:
        self._arrived.set()
        self.say("frame", arrival, bodies)

    def _watch_for_quiet(self) -> None:
        while self._arrived.wait():
            self._arrived.clear()
            while self._arrived.wait(_QUIET):
                self._arrived.clear()
            self.say("quiet", time.perf_counter())


def _die_with_parent() -> None:
    """The parent holds our standard input open. Call it after every import: on Windows, numpy's hangs meanwhile."""

    def watch() -> None:
        os.read(0, 1)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


def _import_motioncapture() -> Any:
    import motioncapture
    import numpy  # noqa: F401  # else it is loaded at the first pose, which then arrives late

    motioncapture.connect  # noqa: B018  # a wheel without a binary for this Python may still import
    return motioncapture


def _copy(body: Any) -> list[float]:
    """The library reuses this memory at the next frame."""
    rotation = body.rotation
    return [*body.position.tolist(), rotation.x, rotation.y, rotation.z, rotation.w]


def _stream(output: _Output, motioncapture: Any, kind: str, options: dict[str, str], connect_limit: float) -> None:
    _die_with_parent()
    output.say("connecting", "motioncapture")
    # faulthandler's watchdog is the one timer that needs no interpreter lock.
    faulthandler.dump_traceback_later(connect_limit, exit=True)
    system = motioncapture.connect(kind, options)
    faulthandler.cancel_dump_traceback_later()
    next_call = 0.0
    while True:
        if kind == "vrpn":
            time.sleep(max(next_call - time.perf_counter(), 0.0))
            next_call = time.perf_counter() + _VRPN_SPACING
        system.waitForNextFrame()
        arrival = time.perf_counter()
        if bodies := {name: _copy(body) for name, body in system.rigidBodies.items()}:
            output.frame(arrival, bodies)


def _stream_builtin(output: _Output, hostname: str) -> None:
    sys.path.insert(0, str(Path(__file__).parents[3]))
    from srlf_cli.hardware.mocap import vrpn

    _die_with_parent()
    output.say("connecting", "builtin")
    for frames in vrpn.receive(hostname):
        arrival = time.perf_counter()
        if isinstance(frames, OSError):
            output.say("error", frames.strerror or str(frames))
            continue
        for bodies in frames:
            output.frame(arrival, bodies)


def main() -> None:
    # Poses must keep coming while the parent lands in answer to one of these.
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    if sys.platform == "linux":  # it can also end a child that is stuck inside connect
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    client, kind, options, output = sys.argv[1], sys.argv[2], json.loads(sys.argv[3]), _Output()
    motioncapture = None
    try:
        motioncapture = None if client == "builtin" else _import_motioncapture()
    except Exception as error:
        if client == "motioncapture" or kind != "vrpn":
            output.say("unavailable", str(error))
            return
    try:
        if motioncapture is None:
            _stream_builtin(output, options["hostname"])
        else:
            _stream(output, motioncapture, kind, options, float(sys.argv[4]))
    except Exception as error:
        with contextlib.suppress(OSError):
            output.say("error", str(error))


if __name__ == "__main__":
    main()
    os._exit(0)  # a thread is still reading standard input
