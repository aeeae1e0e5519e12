"""The limits on one call of a policy."""

import threading
import time
import weakref
from collections.abc import Callable

from srlf_cli.files.errors import InputError

FLIGHT_LIMIT = 0.015  # s that a call may usually take, for preflight to pass
CALL_LIMIT = 1.0  # s after which any call is stopped

_POLL = 0.05  # s


class PolicyHungError(InputError):
    def __init__(self, name: object, seconds: float) -> None:
        needed = f"A real flight needs an answer in {1000 * FLIGHT_LIMIT:g} ms."
        super().__init__(f"{name} has not answered in {seconds:g} s, which is the limit. {needed}")


class Watchdog:
    """A `with` block is one call. If that outlasts `seconds`, `cancel` is called from another thread."""

    def __init__(self, name: object, cancel: Callable[[], None]) -> None:
        self.seconds, self._name, self._cancel = CALL_LIMIT, name, cancel
        self._polls: int | None = None  # since the call began; a clock would also count a suspended process
        self._has_fired = False
        threading.Thread(target=_watch, args=(weakref.ref(self),), name="srlf-watchdog", daemon=True).start()

    def __enter__(self) -> None:
        self._polls, self._has_fired = 0, False

    def __exit__(self, kind: object, error: object, _: object) -> None:
        self._polls = None
        if self._has_fired and not isinstance(error, KeyboardInterrupt):
            raise PolicyHungError(self._name, self.seconds) from None

    def poll(self) -> None:
        if (polls := self._polls) is not None:
            self._polls = polls + 1
            if polls * _POLL >= self.seconds:
                self._has_fired = True
                self._cancel()


def _watch(reference: "weakref.ref[Watchdog]") -> None:
    while (watchdog := reference()) is not None:
        watchdog.poll()
        del watchdog
        time.sleep(_POLL)
