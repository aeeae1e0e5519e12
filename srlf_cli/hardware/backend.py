"""The back end for a real aircraft and its position source."""

import contextlib
import math
from collections.abc import Iterator
from time import sleep
from typing import Self

from srlf_cli.arena.schema import Arena
from srlf_cli.flight.backend import Pose, Senses, Setpoint, Truth
from srlf_cli.flight.errors import FlightError
from srlf_cli.flight.estimation.report_feed import ReportFeed
from srlf_cli.hardware import waits
from srlf_cli.hardware.addresses import flight_uri, required_uri
from srlf_cli.hardware.crazyflie.aircraft import Aircraft
from srlf_cli.hardware.crazyflie.firmware import Firmware
from srlf_cli.hardware.preflight.aircraft_checks import check_battery, check_state
from srlf_cli.hardware.preflight.alignment import check_still_aligned, forwards_attitude
from srlf_cli.hardware.preflight.checklist import refuse_failures
from srlf_cli.hardware.tracking import OnboardTracking, Tracking, pose_source
from srlf_cli.safety.plant import Plant
from srlf_cli.specs.positioning import Stream

_LONGEST_WAIT = 1.0  # s
_TICK_ALLOWANCE = 0.004  # s from a tick's deadline to its setpoint, so that the time that it took does not show


class HardwareBackend:
    """A `with` block owns link and mocap. No motor can start until preflight has passed and `arm` is called."""

    def __init__(self, arena: Arena) -> None:
        self.arena = arena
        self.aircraft = Aircraft(required_uri(arena), arena.drone.spec)
        self.tracking = pose_source(arena)
        self.stream: Stream | None = None  # as measured
        self._deadline = -math.inf
        self._connection = contextlib.ExitStack()
        self.cleared_at: Pose | None = None  # where the drone stood when it passed preflight

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            if isinstance(self.tracking, Tracking):
                stack.enter_context(self.tracking)  # first in, last out: poses flow until the motors have stopped
            stack.enter_context(self._connection)
            self._connect()
            if isinstance(self.tracking, Tracking):
                self.tracking.wait_for_bodies()
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    @contextlib.contextmanager
    def link_closed(self) -> Iterator[None]:
        """For a long computation, which would keep the interpreter from cflib's radio thread."""
        self._connection.close()
        self.cleared_at = None
        yield
        self.aircraft = Aircraft(self.aircraft.link.uri, self.aircraft.spec)
        self._connect()

    def _connect(self) -> None:
        self._connection.enter_context(self.aircraft)
        if isinstance(self.tracking, OnboardTracking):
            self.tracking.listen(self.aircraft.link, self.aircraft.reports)

    @property
    def plant(self) -> Plant:
        oriented = isinstance(self.tracking, Tracking) and forwards_attitude(self.aircraft, self.tracking)
        return Plant("crazyflie", self.arena.drone.mass, self.aircraft.gains, self.stream, oriented=oriented)

    @property
    def firmware(self) -> Firmware:
        return self.aircraft.link.firmware

    def arm(self) -> None:
        """Raises FlightError if anything has changed since preflight, as it may while the operator hesitates."""
        if self.cleared_at is None:
            raise FlightError("The aircraft has not passed preflight, so it will not be armed.")
        flight_uri(self.arena)
        aircraft = self.aircraft
        refuse_failures(
            [
                check_state(aircraft.reports.status),
                check_battery(aircraft.telemetry.vbat, aircraft.spec),
                check_still_aligned(aircraft, self.tracking, self.cleared_at),
            ]
        )
        aircraft.arm()
        if isinstance(self.tracking.feed, ReportFeed):
            self.tracking.feed.is_watching = True

    def now(self) -> float:
        return waits.now()

    def wait_until(self, time: float) -> None:
        self._deadline = min(time, waits.now() + _LONGEST_WAIT)
        sleep(max(self._deadline - waits.now(), 0.0))

    def sense(self) -> Senses:
        tracking, aircraft = self.tracking, self.aircraft
        poses, bodies, telemetry = tracking.take_poses(), tracking.obstacle_poses(), aircraft.telemetry
        inertial, health = aircraft.reports.take_inertial(), (telemetry, aircraft.error, tracking.feed.occlusion)
        # The clock is read last, so that nothing seems to come from the future.
        return Senses(waits.now(), poses, tracking.fault, bodies, *health, inertial, tracking.feed.uncertainty)

    def truth(self) -> Truth | None:
        return None

    def send(self, setpoint: Setpoint) -> None:
        """Ignored unless armed: a setpoint after `stop_motors` would start the motors again."""
        if not self.aircraft.armed or self.aircraft.is_landing_itself:
            return
        if math.isfinite(sum(setpoint.velocity) + setpoint.yaw_rate):
            self.aircraft.uplink.send_velocity(setpoint.velocity, setpoint.yaw_rate, self._deadline + _TICK_ALLOWANCE)
        else:  # neither cflib nor the firmware checks
            self.aircraft.uplink.send_velocity((0.0, 0.0, 0.0), 0.0)

    def ignore_stations(self) -> None:
        self.aircraft.ignore_stations()

    def ask_to_land(self, height: float, seconds: float) -> bool:
        return self.aircraft.ask_to_land(height, seconds)

    def stop_motors(self) -> None:
        self.aircraft.stop_motors()
