"""The operator's say in a flight: signals and keys, turned into alarms."""

import contextlib
import math
import signal
import threading
import time
from typing import Self

from srlf_cli.flight.failsafes.events import Alarms
from srlf_cli.flight.keys import KeyReader, key_presses, no_keys

# Each of these would otherwise end or suspend the process with the drone in the air. Not all exist everywhere.
_LANDING_SIGNALS = ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGTSTP", "SIGBREAK")
_ECHO_SECONDS = 0.1  # a launcher may pass on a Ctrl-C that the terminal has delivered already


class Operator:
    """Within its `with` block a signal only sets a flag: an exception inside cflib would leave its send lock held."""

    def __init__(self) -> None:
        self._requests: Alarms = {}
        self._first_interrupt = math.inf
        self._read_keys: KeyReader = no_keys

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            if threading.current_thread() is threading.main_thread():
                for name in ("SIGINT", *_LANDING_SIGNALS):
                    if (number := getattr(signal, name, None)) is not None:
                        stack.callback(signal.signal, number, signal.signal(number, self._on_signal) or signal.SIG_DFL)
            self._read_keys = stack.enter_context(key_presses())
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def alarms(self) -> Alarms:
        """What has been asked for since the last call."""
        keys = self._read_keys(0.0)
        if " " in keys:
            self._requests["operator_cut"] = "the space bar"
        if "l" in keys.lower():
            self._requests["operator_land"] = "the l key"
        requests, self._requests = self._requests, {}
        return requests

    def interrupt(self) -> None:
        """A Ctrl-C: the first lands, the second cuts the motors."""
        now = time.monotonic()
        if now - self._first_interrupt > _ECHO_SECONDS:
            self._requests["operator_cut"] = "a second Ctrl-C"
        else:
            self._requests["operator_land"] = "Ctrl-C"
        self._first_interrupt = min(self._first_interrupt, now)

    def _on_signal(self, number: int, _frame: object) -> None:
        if number == signal.SIGINT:
            self.interrupt()
        else:
            self._requests["operator_land"] = signal.Signals(number).name
