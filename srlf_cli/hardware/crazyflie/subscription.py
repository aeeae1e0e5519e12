"""A block of log variables that the aircraft reports, and goes on reporting after a radio gap."""

import contextlib
import threading
from collections.abc import Callable, Mapping

from cflib.crazyflie.log import Log, LogConfig

from srlf_cli.flight.errors import FlightError
from srlf_cli.hardware.waits import now

STAMP = "stamp"  # among a report's values: seconds on the aircraft's clock

Receiver = Callable[[Mapping[str, float]], None]

_DELETED_AFTER = 1.0  # s without a packet, after which the firmware deletes every block
_LOOK = 0.2  # s


class Subscription:
    """`call` is Link.call, and `log` is cflib's."""

    def __init__(
        self,
        call: Callable[[Callable[[], object], str], None],
        log: Log,
        names: tuple[str, ...],
        period_ms: int,
        receive: Receiver,
    ) -> None:
        self._call, self._log, self._names, self._period_ms, self._receive = call, log, names, period_ms, receive
        self._heard, self._ended = now(), threading.Event()
        self._block = self._start()
        threading.Thread(target=self._renew_when_silent, name="srlf-subscription", daemon=True).start()

    def abandon(self) -> None:
        self._ended.set()

    def end(self) -> None:
        self.abandon()
        self._delete()

    def _start(self) -> LogConfig:
        """A new block each time: cflib would only restart the old one, which the aircraft no longer has."""
        block = LogConfig(self._names[0], self._period_ms)
        for name in self._names:
            block.add_variable(name)
        block.data_received_cb.add_callback(self._on_report)
        self._call(lambda: (self._log.add_config(block), block.start()), f"log {', '.join(self._names)}")
        return block

    def _delete(self) -> None:
        self._call(self._block.delete, f"stop logging {self._names[0]}")
        with contextlib.suppress(ValueError):  # cflib counts it against its limit of 16 until the aircraft answers
            self._log.log_blocks.remove(self._block)

    def _on_report(self, milliseconds: int, values: Mapping[str, float], _block: LogConfig) -> None:
        self._heard = now()
        self._receive({**values, STAMP: milliseconds / 1000})

    def _renew_when_silent(self) -> None:
        while not self._ended.wait(_LOOK):
            if now() - self._heard > _DELETED_AFTER:
                with contextlib.suppress(FlightError):  # the link's own error tells of that
                    self._delete()
                    self._block = self._start()
