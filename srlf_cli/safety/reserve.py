"""What the policy may ask for, so that the barriers have lift and lean in reserve.

Turning takes lift: the mixer serves the attitude and heading loops first. So the policy's lean and yaw rate change only
so fast, and more slowly still where a surface below may call for all the lift. Near any surface it gets less lean,
climb and yaw rate. The barriers themselves may use all of `Limits`.
"""

import math

from mypy_extensions import mypyc_attr

from srlf_cli.arena.vectors import Vec, limit_norm
from srlf_cli.safety.barriers import Constraints
from srlf_cli.safety.envelope import Envelope
from srlf_cli.safety.equations import NEAR
from srlf_cli.safety.funnels import Funnels
from srlf_cli.safety.limits import Limits
from srlf_cli.safety.plant import MAX_ACCELERATION, MAX_YAW_RATE
from srlf_cli.safety.predictor import Predictor
from srlf_cli.safety.rows import worst_row
from srlf_cli.safety.speed_limit import within_speed_limit

# Each pair is the limit at a standoff, and in the open.
_LEAN = (1.6, 2.5)  # m/s^2: enough against the strongest covered wind; short of the firmware's tilt limit
_CLIMB = (1.2, 2.5)  # m/s^2, up or down
_DESCENT = (0.5, 2.5)  # m/s^2, over a surface
_TURN = (0.2, 0.25)  # m/s^2 a tick, for as long as the policy likes
_OVERRIDE_TURN = (_TURN[0], 6.6)  # m/s^2 a tick; the second is from one full lean to the other
_SWING = (0.35, 1.6)  # m/s^2 of ringing, whatever caused it, to which the policy may add
_YAW_RATE = (0.2, MAX_YAW_RATE)  # rad/s; the lean turns with the body, and so away from where a wall needs it
_YAW_TURN = (0.012, 0.1)  # rad/s a tick
_BURST, _BURST_BUDGET = 0.7, 1.2  # m/s^2 a tick, and m/s^2 in all beyond the sustained rate: one brisk manoeuvre
_PRESSING = 0.05  # m/s^2 beyond a row that the wish may go, so that the row is what holds the drone
_UPRIGHT = 0.5  # of a row's squared length, in x and y
_CALLED_CLIMB = (0.7, 2.0)  # m/s^2 that a row calls for, from which the lean is cut and at which none is left
_HARD_CLIMB = 2.2  # m/s^2 of thrust beyond hover at which turning is cut as if a surface were below


@mypyc_attr(serializable=True)
class Reserve:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._wish: Vec | None = None
        self._spent = self._yaw_rate = 0.0
        self._room = self.lift_to_spare = 1.0  # from 0 to 1

    def shape(self, action: Vec, envelope: Envelope, memory: Predictor, constraints: Constraints, floor: bool) -> Vec:
        """The action itself if it is smooth and moderate. A filter with no past does not limit its rate."""
        wish = within_speed_limit(envelope, memory, memory.velocity, limit_norm(action, MAX_ACCELERATION))
        if envelope.band is None:
            return envelope.limits.clip(wish)
        x, y, z = wish
        room = self._room = _share(constraints.slack / NEAR)
        lift = self.lift_to_spare = _lift_to_spare(memory, constraints)

        climb, lean = _between(_CLIMB, room), min(_between(_LEAN, room), envelope.limits.horizontal)
        # While a wall needs all the lean, none goes on sliding along it. Nor is lift given up: lean is lift times tilt.
        lean *= _share(constraints.wall_bound + _LEAN[1])
        # Likewise while a surface below calls for a hard climb.
        lean *= _share((constraints.floor_bound + _CALLED_CLIMB[1]) / (_CALLED_CLIMB[1] - _CALLED_CLIMB[0]))
        descent = min(climb, _between(_DESCENT, lift)) * _share(constraints.wall_bound / _LEAN[1] + 1)
        if not floor:  # or a drone that is wedged between two walls could never land
            descent = max(descent, _DESCENT[0])
        z = climb if z > climb else -descent if z < -descent else z
        if (sideways := math.hypot(x, y)) > lean:
            x, y = x * lean / sideways, y * lean / sideways
        if self._wish is not None:
            before_x, before_y, _ = self._wish
            if lift < 1:
                x, y = _without_the_futile((x, y, z), self._wish, constraints)
            burst = min(_BURST - _TURN[1], _BURST_BUDGET - self._spent)
            change = math.hypot(x - before_x, y - before_y)
            calm = change * memory.swing.share_within(x - before_x, y - before_y, _between(_SWING, min(lift, room)))
            most = min(_between(_TURN, lift) + lift * burst, calm)
            if change > most:
                x, y = before_x + (x - before_x) * most / change, before_y + (y - before_y) * most / change
            self._spent = max(self._spent + min(change, most) - _TURN[1], 0.0)
        self._wish = (x, y, z)
        return self._wish

    def hold_back(self, wish: Vec, funnels: Funnels, floor: bool) -> Vec:
        """The wish that `shape` or `override` has just given, less what would run too far into a narrowing gap."""
        # A take-off or a landing is in a column that is known to be clear, and must not be kept from its end.
        self._wish = funnels.hold_back(wish, level_only=not floor)
        return self._wish

    def follow(self, command: Vec) -> None:
        """A barrier has turned the aircraft. Where lift is short it turns back slowly, or gusts would shake it."""
        if self._wish is not None and (share := 1 - self.lift_to_spare):
            (x, y, z), (to_x, to_y, _) = self._wish, limit_norm((command[0], command[1], 0.0), _LEAN[0])
            self._wish = (x + share * (to_x - x), y + share * (to_y - y), z)

    def override(self, wish: Vec, memory: Predictor, constraints: Constraints) -> Vec:
        """The filter has set the action aside for `wish`, so the next one begins from there.

        Where lift is short, the drone turns towards it no faster than towards an action.
        """
        if memory.tuning.leans:
            most = _between(_OVERRIDE_TURN, _lift_to_spare(memory, constraints))
            wish = Limits(turn=most).clip(wish, memory.command)
        self._wish = wish
        return wish

    def turn(self, yaw_rate: float) -> float:
        fastest = _between(_YAW_RATE, self._room)
        wanted = min(max(yaw_rate, -fastest), fastest) if math.isfinite(yaw_rate) else 0.0
        most = _between(_YAW_TURN, self.lift_to_spare)
        self._yaw_rate = min(max(wanted, self._yaw_rate - most), self._yaw_rate + most)
        return self._yaw_rate


def _lift_to_spare(memory: Predictor, constraints: Constraints) -> float:
    return _share(min(constraints.slack_below / NEAR, _HARD_CLIMB - memory.thrust[2]))


def _without_the_futile(wish: Vec, before: Vec, constraints: Constraints) -> tuple[float, float]:
    """No turning goes on leaning further at a wall than its row allows, which would leave none for steering."""
    excess, row = worst_row(wish, constraints.rows)
    if row is None or (level := row[0] ** 2 + row[1] ** 2) < _UPRIGHT:
        return wish[:2]
    further = row[0] * (wish[0] - before[0]) + row[1] * (wish[1] - before[1])
    cut = max(min(excess - _PRESSING, further), 0.0) / level
    return (wish[0] - cut * row[0], wish[1] - cut * row[1])


def _share(value: float) -> float:
    return 1.0 if value > 1 else value if value > 0 else 0.0


def _between(limits: tuple[float, float], share: float) -> float:
    return limits[0] + share * (limits[1] - limits[0])
