"""The way down onto a clear spot, and knowing when the drone has touched it."""

import math

from srlf_cli.arena.references import Target
from srlf_cli.arena.room import Room
from srlf_cli.arena.vectors import Vec
from srlf_cli.flight.inputs import Inputs

_FAST, _SLOW = 0.5, 0.3  # m/s
_SLOW_BELOW = 0.3  # m
_PROGRESS = 0.03  # m
_STALL_SECONDS = 1.5
_BOBBING_PATIENCE = 10.0  # s after which a drone that gets no lower is down, however its height wavers
_PRESSING = -0.15  # m/s; a setpoint below this shows that the filter is not what holds the drone up

# Without poses the error grows with the square of time. So the descent is brisk, gives obstacles a wide berth, and
# goes on well past the height at which the floor should be: pressing on the floor harms nothing.
_BLIND_SPEED = 0.7  # m/s; like a drop from 2.5 cm
_BLIND_SHARE, _BLIND_EXTRA = 1.4, 0.7  # of the height; m
_BLIND_DRIFT, _MOST_DRIFT = 0.05, 1.5  # m/s^2 by which the height may be off; m
_BLIND_PATIENCE = 8.0  # s for which the filter may hold it up; by then the estimate that it acts on means nothing
_STRIKE = 0.25  # m/s of descent that is lost at once, though it is still asked for
# Standing, the estimate runs off sideways, and the filter would soon fly the drone away from a wall that is not there.
_STANDING = 0.8  # s from a strike in which the descent does not come back; in the air it does within half of that
_STRONGEST_GUST = 1.5  # m/s^2
_BERTH, _BERTH_STEP, _BERTH_STEPS = 0.6, 0.1, 4  # m, m
_AMPLE_BERTH = 0.25  # m of clearance with which the time for a sidestep would cost more than it gains
_COLUMN_SAMPLES = 8


class Descent:
    def __init__(
        self, room: Room, spot: Vec, yaw: float, ground: float, inputs: Inputs, top: float | None = None
    ) -> None:
        """`ground` is the height of the drone's centre when it stands on the floor, and `top` that on a table below."""
        self._room, self._yaw, self._floor, self._ground = room, yaw, ground, ground if top is None else top
        self._spot = _with_wide_berth(room, spot, ground, inputs) if inputs.is_blind and top is None else spot
        self._lowest, self._stalled_for, self._held_blind = math.inf, 0.0, 0.0
        self._still_at, self._still_for = math.inf, 0.0
        self._blind_way_left = self._blind_way(inputs)
        self._sink, self._has_struck = 0.0, False
        self._stood_for: float | None = None
        self.is_down = False
        self.is_blocked = False  # something has moved in below

    def watch(self, inputs: Inputs, dt: float, climb_setpoint: float) -> None:
        """`climb_setpoint` is the vertical velocity last sent."""
        is_pressing = climb_setpoint < _PRESSING
        if inputs.is_blind:
            self._feel_for_ground(inputs.velocity[2], dt, climb_setpoint)
            self._blind_way_left += (-_BLIND_SPEED if self._has_struck else climb_setpoint) * dt
            self._held_blind += 0.0 if is_pressing else dt
            drift = min(_BLIND_DRIFT * inputs.pose_age**2, _MOST_DRIFT)
            is_standing = (self._stood_for or 0.0) >= _STANDING
            self.is_down = is_standing or self._blind_way_left + drift <= 0 or self._held_blind > _BLIND_PATIENCE
            return
        self._stood_for = None
        height, self._blind_way_left = inputs.position[2] - self._ground, self._blind_way(inputs)
        if height < self._lowest - _PROGRESS:
            self._lowest, self._stalled_for = height, 0.0
        if abs(height - self._still_at) > _PROGRESS:
            self._still_at, self._still_for = height, 0.0
        self._stalled_for += dt
        self._still_for += dt
        if self._stalled_for > _STALL_SECONDS:
            self.is_blocked = not is_pressing
            # The real floor may be higher here than the arena says. A gust stalls it too, but does not hold it still.
            is_resting = self._still_for > _STALL_SECONDS or self._stalled_for > _BOBBING_PATIENCE
            self.is_down = is_pressing and is_resting and height < _SLOW_BELOW

    def target(self, inputs: Inputs) -> Target:
        """Only a velocity is asked for in height, so that no error builds up while the filter holds the drone."""
        speed = _BLIND_SPEED if inputs.is_blind else _SLOW if inputs.position[2] - self._ground < _SLOW_BELOW else _FAST
        velocity = (0.0, 0.0, -min(speed, self._room.arena.safety.max_speed))
        return Target((self._spot[0], self._spot[1], inputs.position[2]), velocity, self._yaw)

    def _feel_for_ground(self, climb: float, dt: float, climb_setpoint: float) -> None:
        """The accelerometer feels a stop that nobody asked for. After it the setpoints are too small to count by."""
        if not dt:  # a second look within one tick, which has no setpoint to go by
            return
        self._sink = min(max(self._sink - _STRONGEST_GUST * dt, -climb), -climb_setpoint)
        strikes = self._sink > 0 and self._sink + climb > _STRIKE
        self._has_struck |= strikes
        is_held_up = (strikes or self._stood_for is not None) and climb - climb_setpoint > _STRIKE
        self._stood_for = (self._stood_for or 0.0) + dt if is_held_up else None

    def _blind_way(self, inputs: Inputs) -> float:
        """To the floor, since a blind drone may miss a table."""
        return _BLIND_SHARE * max(inputs.position[2] - self._floor, 0.0) + _BLIND_EXTRA


def has_ample_berth(room: Room, spot: Vec, ground: float, inputs: Inputs) -> bool:
    return _nearest_to_column(room, spot, ground, inputs)[0] >= room.arena.drone.radius + _AMPLE_BERTH


def has_way_down(room: Room, ground: float, inputs: Inputs) -> bool:
    """Whether the way straight down keeps the margin, though perhaps no standoff."""
    keep = room.arena.drone.radius + room.arena.safety.margin
    return _nearest_to_column(room, inputs.position, ground, inputs)[0] > keep


def _nearest_to_column(room: Room, spot: Vec, ground: float, inputs: Inputs) -> tuple[float, str, Vec]:
    heights = (ground + (spot[2] - ground) * index / _COLUMN_SAMPLES for index in range(_COLUMN_SAMPLES + 1))
    return min(room.nearest((spot[0], spot[1], height), inputs.movers, floor=False) for height in heights)


def _with_wide_berth(room: Room, spot: Vec, ground: float, inputs: Inputs) -> Vec:
    """Step the spot away from whatever is nearest to the column below it, for as long as that gains room."""
    if has_ample_berth(room, spot, ground, inputs):
        return spot
    distance, _, away = _nearest_to_column(room, spot, ground, inputs)
    for _ in range(_BERTH_STEPS):
        moved = (spot[0] + _BERTH_STEP * away[0], spot[1] + _BERTH_STEP * away[1], spot[2])
        moved_distance, _, away = _nearest_to_column(room, moved, ground, inputs)
        if not distance < moved_distance <= _BERTH + _BERTH_STEP:
            break
        spot, distance = moved, moved_distance
    return spot
