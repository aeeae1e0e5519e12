"""The connection to a Crazyflie through cflib, with a time limit on every step."""

import contextlib
import functools
import logging
import os
import threading
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Self

import cflib.crtp
from cflib.crazyflie import Crazyflie
from cflib.crtp import radiodriver
from cflib.crtp.crtpstack import CRTPPacket, CRTPPort

from srlf_cli.flight.errors import FlightError
from srlf_cli.hardware.crazyflie.dropouts import guard_against_dropouts
from srlf_cli.hardware.crazyflie.firmware import Firmware
from srlf_cli.hardware.crazyflie.radios import explain_failure
from srlf_cli.hardware.crazyflie.subscription import Receiver, Subscription
from srlf_cli.hardware.waits import now, run_bounded, wait_for

_REPLY_LIMIT = 3.0  # s for any one answer
_CONNECT_LIMIT = 60.0  # s in all: a first connection downloads about a thousand names
_CLOSE_LIMIT = 0.5  # s

# cflib drops a radio link for good after this many lost packets in a row. Its own number makes a wrong address fail
# fast. In flight it would turn a short outage into a crash, since no landing could be sent afterwards.
_CONNECTING_RETRIES = 100
_FLYING_RETRIES = 1_000_000

_VERSION_CHANNEL, _ASK_RELEASE, _ASK_DEVICE = 1, 1, 2


class Link:
    """A `with` block owns the connection. Callbacks run on cflib's receiving thread and must not block."""

    def __init__(self, uri: str) -> None:
        _prepare_cflib()
        self.uri = uri
        self.cf = Crazyflie(rw_cache=_name_cache())
        self.firmware = Firmware(-1)
        self.latency: float | None = None  # s; 95th percentile of the round trip
        self._failure = ""
        self._heard = now()
        self._connected = False
        self._echoes: dict[str, str] = {}
        self._versions: dict[int, str] = {}
        self._subscriptions: list[Subscription] = []
        self.replies: dict[tuple[int, int], bytes] = {}  # the latest on each port and channel
        self.cf.connection_failed.add_callback(self._on_failure)
        self.cf.connection_lost.add_callback(self._on_failure)
        self.cf.packet_received.add_callback(self._on_packet)
        self.cf.fully_connected.add_callback(lambda _: setattr(self, "_connected", True))
        self.cf.link_statistics.latency_updated.add_callback(lambda ms: setattr(self, "latency", ms / 1000))
        self.cf.param.add_update_callback(cb=self._echoes.__setitem__)

    def __enter__(self) -> Self:
        try:
            self._connect()
            self.firmware = Firmware(
                self.cf.platform.get_protocol_version(), self._ask(_ASK_RELEASE), self._ask(_ASK_DEVICE)
            )
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        """cflib sends zero thrust as it closes, so the aircraft must be down by now."""
        for subscription in self._subscriptions:
            subscription.abandon()
        with contextlib.suppress(Exception):  # a broken link has nothing left to close
            run_bounded(self.cf.close_link, _CLOSE_LIMIT)

    @property
    def error(self) -> str:
        """Empty while the link is up. cflib can deadlock before it reports a loss, so its state is read too."""
        if self._failure:
            return self._failure
        return "the link has closed" if self._connected and self.cf.link is None else ""

    def call(self, call: Callable[[], object], purpose: str) -> None:
        """Run a cflib call that sends. Raises FlightError if it fails or hangs."""
        try:
            finished = run_bounded(call, _REPLY_LIMIT)
        except Exception as error:
            raise self._trouble(purpose, str(error)) from error
        if not finished or self.error:
            raise self._trouble(purpose)

    def has(self, name: str) -> bool:
        group, _, key = name.partition(".")
        return key in self.cf.param.values.get(group, {})

    def read(self, name: str) -> float:
        group, _, key = name.partition(".")
        try:
            return float(self.cf.param.values[group][key])
        except KeyError:
            raise self._trouble(f"read {name}", "the firmware has no such parameter") from None

    def write(self, name: str, value: float) -> float:
        """Set a parameter until the next reboot, and return the value that the aircraft confirms."""
        self._echoes.pop(name, None)
        self.call(lambda: self.cf.param.set_value(name, value), f"set {name}")
        wait_for(lambda: name in self._echoes or self.error, _REPLY_LIMIT)
        if name not in self._echoes:
            raise self._trouble(f"set {name}")
        return float(self._echoes[name])

    def subscribe(self, names: tuple[str, ...], period_ms: int, receive: Receiver) -> Callable[[], None]:
        """Have the aircraft report up to 26 bytes of log variables. Returns the call that ends the reports."""
        self._subscriptions.append(Subscription(self.call, self.cf.log, names, period_ms, receive))
        return self._subscriptions[-1].end

    def stop_pinging(self) -> None:
        """Frees the radio, and removes the thread on which cflib deadlocks when a send fails."""
        self.call(self.cf.link_statistics.stop, "stop measuring latency")

    def _connect(self) -> None:
        radiodriver.set_retries_before_disconnect(_CONNECTING_RETRIES)
        with contextlib.suppress(Exception):  # cflib reports the cause through connection_failed
            run_bounded(lambda: self.cf.open_link(self.uri), _REPLY_LIMIT)
        self._heard = now()
        wait_for(lambda: self._connected or self._failure or now() - self._heard > _REPLY_LIMIT, _CONNECT_LIMIT)
        if not self._connected:
            raise FlightError(explain_failure(self.uri, self._failure))
        radiodriver.set_retries_before_disconnect(_FLYING_RETRIES)
        guard_against_dropouts(self.cf.link)

    def _ask(self, question: int) -> str:
        """A version query that the firmware answers and cflib has no method for. Empty if there is no answer."""
        packet = CRTPPacket()
        packet.set_header(CRTPPort.PLATFORM, _VERSION_CHANNEL)
        packet.data = (question,)
        self.call(lambda: self.cf.send_packet(packet), "read the firmware's version")
        wait_for(lambda: question in self._versions, _REPLY_LIMIT)
        return self._versions.get(question, "")

    def _on_packet(self, packet: CRTPPacket) -> None:
        if packet.port != CRTPPort.LINKCTRL:  # a radio's empty acknowledgements are no sign of progress
            self._heard = now()
            self.replies[packet.port, packet.channel] = bytes(packet.data)
        if (packet.port, packet.channel) == (CRTPPort.PLATFORM, _VERSION_CHANNEL) and packet.data:
            self._versions[packet.data[0]] = bytes(packet.data[1:]).partition(b"\0")[0].decode("ascii", "replace")

    def _on_failure(self, _uri: str, message: str) -> None:
        self._failure = " ".join(message.partition("Traceback")[0].split())

    def _trouble(self, purpose: str, cause: str = "") -> FlightError:
        return FlightError(
            f"Could not {purpose} on {self.uri}: {self.error or cause or 'no answer'}. "
            "Restart the Crazyflie, and check that it is in range and runs a stock firmware release."
        )


def _prepare_cflib() -> None:
    # The preflight checklist reports old firmware once; cflib would do so at every packet.
    warnings.filterwarnings("ignore", message="Using legacy TYPE_|The supervisor subsystem requires")
    _prepare_process()


@functools.cache
def _prepare_process() -> None:
    cflib.crtp.init_drivers()
    logging.getLogger("cflib").addHandler(logging.NullHandler())
    report = threading.excepthook

    def report_unless_cflib(crash: threading.ExceptHookArgs) -> None:
        """cflib's threads trip over each other when a link breaks. Link.error tells of that without a traceback."""
        modules = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(crash.exc_traceback)]
        if not any(module.startswith("cflib.") for module in modules):
            report(crash)

    threading.excepthook = report_unless_cflib


def _name_cache() -> str | None:
    """Where variable names are kept between connections. cflib evaluates these files, so the folder is private."""
    try:
        base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        folder = Path(base) / "srlf" / "toc"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except (OSError, RuntimeError):
        return None
    shared = hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022)
    return None if shared else str(folder)
