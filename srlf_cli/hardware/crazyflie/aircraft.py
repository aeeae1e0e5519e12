"""A connected Crazyflie: its reports, its gains, arming, and a shutdown that leaves it unlocked."""

import contextlib
import time
from typing import Self

from srlf_cli.flight.backend import Telemetry
from srlf_cli.flight.errors import FlightError
from srlf_cli.hardware.crazyflie.decks import LIGHTHOUSE_DECK
from srlf_cli.hardware.crazyflie.link import Link
from srlf_cli.hardware.crazyflie.onboard import Reports, Status, read_gains
from srlf_cli.hardware.crazyflie.uplink import Uplink
from srlf_cli.hardware.waits import now, wait_for
from srlf_cli.specs.airframes import BRUSHED, AirframeSpec

_ARM_LIMIT = 3.0  # s
_STOP_PERIOD = 0.02  # s between stop setpoints
_LEAST_STOP = 0.5  # s; by then a report shows whether the last setpoints started the motors
_STOP_LIMIT = 3.0  # s; the firmware counts as flying for 2 s after its motors stop
_FRESH_REPORT = 0.25  # s
_DRAIN = 0.05  # s; the radio discards what it has not sent when the link closes
_PLANNER, _LAND, _LANDING = (8, 0), 8, (0, 1)  # its port and channel, the command, and the answers that mean yes

# Why the firmware would not arm, in the order in which they are looked for.
BAD_STATES = {
    Status.LOCKED: "locked, after an emergency stop or lost setpoints. Switch it off and on.",
    Status.TUMBLED: "tumbled. Stand it upright.",
    Status.CRASHED: "it has recorded a crash. Check the propellers, then switch it off and on.",
    Status.DECK_FAULT: "a deck reports a fault. Remove or reseat it.",
}


class Aircraft:
    """A `with` block owns the link. Leaving it stops the motors."""

    def __init__(self, uri: str, spec: AirframeSpec = BRUSHED) -> None:
        self.link, self.spec = Link(uri), spec
        self.armed = self._ignores_stations = False
        self.is_landing_itself = False  # any setpoint would cancel that

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            stack.enter_context(self.link)
            self.gains = read_gains(self.link, self.spec)
            self.reports = Reports(self.link, self.spec)
            self.uplink = Uplink(self.link.cf)
            stack.callback(self.uplink.close)
            stack.callback(self.stop_motors)
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    @property
    def telemetry(self) -> Telemetry:
        return self.reports.latest

    @property
    def error(self) -> str:
        return self.link.error or self.uplink.error

    def arm(self) -> None:
        """Stock brushed builds arm themselves; others need the request."""
        self.link.stop_pinging()
        self.armed = True
        self.link.call(lambda: self.link.cf.supervisor.send_arming_request(True), "arm")
        asked = now()
        if not wait_for(lambda: self.telemetry.time > asked and self.telemetry.can_fly, _ARM_LIMIT):
            reason = self._why_not_armed()
            self.stop_motors()
            raise FlightError(f"The Crazyflie did not arm: {reason}")

    def ignore_stations(self) -> None:
        """cflib queues the write and repeats it until it is answered. The next preflight undoes it."""
        if not self._ignores_stations and self.link.has(LIGHTHOUSE_DECK.switch):
            self.link.cf.param.set_value(LIGHTHOUSE_DECK.switch, 0)
        self._ignores_stations = True

    def ask_to_land(self, height: float, seconds: float) -> bool:
        """Whether it has said yes, to this request or an earlier one."""
        reply = self.link.replies.get(_PLANNER, b"")
        is_taken = len(reply) > 3 and reply[0] == _LAND and reply[3] in _LANDING
        if self.armed:
            self.is_landing_itself = True
            self.uplink.send_landing(height, seconds)
        return is_taken

    def stop_motors(self) -> None:
        """Silence while the firmware still counts as flying would lock it, so stops are repeated until it does not."""
        if not self.armed:
            return
        self.armed = False
        began = now()
        while now() - began < _STOP_LIMIT and not self.link.error:
            self.uplink.send_stop(disarm=Status.AUTO_ARM not in self.reports.status)
            time.sleep(_STOP_PERIOD)
            if now() - began > _LEAST_STOP and self._is_down():
                break
        with contextlib.suppress(FlightError):  # the link is gone, and the firmware's own timeout acts
            self.link.call(self._release, "end the flight")

    def _why_not_armed(self) -> str:
        status = self.reports.status
        if self.error or now() - self.telemetry.time > _FRESH_REPORT:
            return f"it has stopped reporting ({self.error or 'no link error'}). Check its range and battery."
        if problem := next((problem for bit, problem in BAD_STATES.items() if bit in status), ""):
            return problem
        if self.spec.needs_arming and status & (Status.CAN_ARM | Status.ARMED):
            return "its motors did not all reach idle speed. Check that each propeller turns freely."
        return "its own checks have not passed. Stand it level and still, and restart it."

    def _is_down(self) -> bool:
        return now() - self.telemetry.time < _FRESH_REPORT and not self.telemetry.flying

    def _release(self) -> None:
        self.link.cf.commander.send_notify_setpoint_stop()
        if Status.AUTO_ARM not in self.reports.status:
            self.link.cf.supervisor.send_arming_request(False)
        time.sleep(_DRAIN)
