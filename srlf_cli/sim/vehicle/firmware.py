"""What the Crazyflie's firmware does besides control: its supervisor, its planned landing and its battery."""

import errno
from dataclasses import dataclass

from mypy_extensions import mypyc_attr

from srlf_cli.flight.backend import Setpoint
from srlf_cli.geometry.vectors import Vec, clamp, scale, subtract
from srlf_cli.sim.vehicle.parameters import STEP

_LEVEL_AFTER = 0.5  # s without a setpoint
_LOCK_AFTER = 2.0  # s without a setpoint
_LANDED_AFTER = 2.0  # s with the motors stopped
_DISARM_AFTER_LANDING = 3.0  # s
_DISARM_WHEN_IDLE = 30.0  # s
_TUMBLE_AFTER = 0.1  # s upside down
_SPIN_UP = 0.2  # s for which a Brushless checks its motors as it arms
_POSITION_GAIN, _POSITION_SPEED = 2.0, 1.0  # 1/s and m/s, of the position loop
_VELOCITY_GAIN = 4.0  # 1/s; only the ideal model needs it

_FULL_VOLTS, _FLAT_VOLTS = 4.1, 3.5  # at rest
_SAG_VOLTS = 1.1  # at full thrust


@dataclass
class PlannedLanding:
    """From rest at the estimate, straight down. Thrust ends when the time is up, at any height."""

    start: Vec
    height: float
    seconds: float
    elapsed: float = 0.0

    def setpoint(self, position: Vec, velocity: Vec) -> Setpoint:
        u, (x, y, z) = self.elapsed / self.seconds, self.start
        goal = (x, y, z + (self.height - z) * u**4 * (35 - 84 * u + 70 * u**2 - 20 * u**3))
        vx, vy, vz = (
            clamp(_POSITION_GAIN * error, -_POSITION_SPEED, _POSITION_SPEED) for error in subtract(goal, position)
        )
        return Setpoint((vx, vy, vz), 0.0, scale(subtract((vx, vy, vz), velocity), _VELOCITY_GAIN))


@mypyc_attr(serializable=True)
class FirmwareSupervisor:
    """Arming, the setpoint timeouts and the lock, as in firmware 2026.08."""

    def __init__(self, auto_arm: bool = True) -> None:
        self.auto_arm = auto_arm  # brushed builds arm themselves
        self.armed = auto_arm
        self.flying = False  # stays set for 2 s after the motors stop
        self.tumbled = self.crashed = self.locked = False
        self.setpoint: Setpoint | None = None  # None is motors off
        self.landing: PlannedLanding | None = None
        self.blocked = False  # a motor cannot turn
        self._arming_for = 0.0  # s still to go
        self._streaming = False  # otherwise the idle on-board planner keeps the timeouts satisfied
        self._silence = self._stopped_for = self._upside_down_for = 0.0
        self._disarm_in = _DISARM_WHEN_IDLE

    @property
    def can_fly(self) -> bool:
        return self.armed and self._arming_for <= 0 and not (self.locked or self.crashed)

    @property
    def is_landing(self) -> bool:
        """The planner has a landing, and no stream outranks it."""
        return self.landing is not None and not self._streaming

    @property
    def motors_on(self) -> bool:
        return self.setpoint is not None and self.can_fly

    @property
    def levelling(self) -> bool:
        return self.flying and self._silence > _LEVEL_AFTER

    @property
    def info(self) -> int:
        """The log variable `supervisor.info`."""
        can_arm = not (self.armed or self.locked or self.crashed or self.tumbled)
        bits = (can_arm, self.armed, self.auto_arm, self.can_fly, self.flying, self.tumbled, self.locked, self.crashed)
        return sum(bit << place for place, bit in enumerate((*bits, self.is_landing)))

    def receive(self, setpoint: Setpoint | None) -> None:
        """A streamed setpoint; None is the stop setpoint. Either ends a planned landing."""
        self.setpoint, self._streaming, self._silence, self.landing = setpoint, True, 0.0, None

    def land(self, start: Vec, height: float, seconds: float) -> int:
        """The high-level command. Returns its status: 0, or 1 if it is landing already."""
        if not self.can_fly:
            return errno.EBUSY
        was_landing, self.landing = self.landing is not None, self.landing or PlannedLanding(start, height, seconds)
        return int(was_landing)

    def notify_stop(self) -> None:
        """The host has finished streaming. The planner takes over, which stops the motors unless it has a landing."""
        self.setpoint, self._streaming, self._silence = self.setpoint if self.landing else None, False, 0.0

    def request_arming(self, arm: bool) -> bool:
        if arm and (self.locked or self.crashed or self.tumbled):
            return False
        self._arming_for = _SPIN_UP if arm and not (self.armed or self.auto_arm) else self._arming_for
        self.armed, self._disarm_in = arm, _DISARM_WHEN_IDLE
        return True

    def request_recovery(self) -> bool:
        self.crashed = self.crashed and self.tumbled
        return not self.crashed

    def emergency_stop(self) -> None:
        self.locked, self.armed = True, False

    def step(self, upside_down: bool) -> None:
        self._silence += STEP * self._streaming
        self._upside_down_for = self._upside_down_for + STEP if upside_down else 0.0
        self.tumbled = self._upside_down_for > _TUMBLE_AFTER
        if self.tumbled and self.flying:
            self.locked, self.crashed, self.armed = self.locked or self.levelling, True, False
        if self.levelling and self._silence > _LOCK_AFTER - STEP * 1.5:
            self.emergency_stop()
        self._arming_for -= STEP
        if self.blocked and self._arming_for <= STEP:
            self.armed, self.locked = False, self.locked or self.flying
        if self.landing is not None:
            self.landing.elapsed += STEP
            if self.landing.elapsed >= self.landing.seconds:
                self.setpoint, self.landing = self.setpoint if self._streaming else None, None
        self._follow_motors()
        if self.auto_arm and not self.armed:
            self.request_arming(True)

    def _follow_motors(self) -> None:
        if self.motors_on:
            self.flying, self._stopped_for, self._disarm_in = True, 0.0, _DISARM_AFTER_LANDING
        elif self.flying:
            self._stopped_for += STEP
            self.flying = self._stopped_for < _LANDED_AFTER
        else:
            self._disarm_in -= STEP
            self.armed = self.armed and self._disarm_in > 0


def battery_volts(thrust_share: float, flat: bool) -> float:
    """It sags under load as in recorded flights. It does not drain: only the battery_low fault empties it."""
    return (_FLAT_VOLTS if flat else _FULL_VOLTS) - _SAG_VOLTS * thrust_share
