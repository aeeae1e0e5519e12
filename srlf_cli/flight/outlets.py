"""Handing records to a consumer that may fail or stall, without the flight doing either."""

import queue
import threading
from collections.abc import Callable

from srlf_cli.flight.failsafes.events import describe_error
from srlf_cli.flight.record import Record
from srlf_cli.specs.control import TICK

_CAPACITY = 2400  # records: two minutes, which outlasts any landing


class Outlet:
    """Consumes on the spot, for a flight that has no pace to keep. A consumer that has failed gets nothing more."""

    def __init__(self, consume: Callable[[Record], None]) -> None:
        self._consume = consume
        self._failure = ""

    @property
    def problem(self) -> str:
        """Empty while all is well."""
        return self._failure

    def put(self, record: Record) -> None:
        self._deliver(record)

    def close(self) -> str:
        """Why some record did not reach the consumer; empty if all did."""
        return self._failure

    def _deliver(self, record: Record) -> None:
        if self._failure:
            return
        try:
            self._consume(record)
        except Exception as error:  # whatever it was, the flight goes on and reports it
            self._failure = describe_error(error)


class ThreadedOutlet(Outlet):
    """`put` never waits. A consumer `patience` seconds behind is a problem; at capacity, records are dropped."""

    def __init__(self, consume: Callable[[Record], None], patience: float) -> None:
        super().__init__(consume)
        self._patience = patience
        self._queue: queue.SimpleQueue[Record | None] = queue.SimpleQueue()
        self._dropped = 0
        self._thread = threading.Thread(target=self._drain, name="srlf-outlet", daemon=True)
        self._thread.start()

    @property
    def problem(self) -> str:
        is_behind = self._queue.qsize() * TICK > self._patience
        return self._failure or (f"stalled for over {self._patience:g} s" if is_behind else "")

    def put(self, record: Record) -> None:
        if self._queue.qsize() < _CAPACITY:
            self._queue.put(record)
        else:
            self._dropped += 1

    def close(self) -> str:
        self._queue.put(None)
        self._thread.join(self._patience)
        if self._thread.is_alive():
            self._failure = self._failure or f"still stalled {self._patience:g} s after the flight"
        return self._failure or (f"{self._dropped} ticks were dropped in a stall" if self._dropped else "")

    def _drain(self) -> None:
        while (record := self._queue.get()) is not None:
            self._deliver(record)
