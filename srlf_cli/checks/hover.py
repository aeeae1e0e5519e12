"""Whether a policy holds a hover under its interface, and which slip in that interface would explain it if not.

This is about the policy alone, so it flies a lagging point mass with no filter and no room. It says nothing on safety.
"""

import math
from collections.abc import Iterator

from srlf_cli.checks.findings import Finding
from srlf_cli.geometry.rotations import quaternion_from
from srlf_cli.geometry.vectors import ZERO, Vec, add, clamp, limit_norm, norm, subtract, wrap_angle
from srlf_cli.policy.description import Interface, Term
from srlf_cli.policy.loaded import OnnxPolicy
from srlf_cli.policy.observation import Observation
from srlf_cli.policy.stepping import Stepper
from srlf_cli.specs.airframes import GRAVITY
from srlf_cli.specs.control import MAX_ACCELERATION, MAX_YAW_RATE, TICK

_STARTS: tuple[tuple[Vec, float], ...] = (((0.2, -0.1, 0.1), 0.0), ((-0.1, 0.2, -0.1), 2.2))  # offset and heading
_TICKS, _JUDGED_TICKS = 160, 40
_LAG = 0.15  # s
_HELD, _LOST = 0.35, 3.0  # m; a policy that does nothing stays 0.24 m off
_CURED = 0.2  # m
_CAUSES = "a sign, a frame (world or body), the quaternion's order, or a scale"


def hover_findings(policy: OnnxPolicy, place: Vec) -> list[Finding]:
    """A warning if the policy flies away from a hover at `place`."""

    def drift(interface: Interface) -> float:
        stepper = Stepper(policy.network, interface)
        return max(_drift(stepper, place, offset, heading) for offset, heading in _STARTS)

    if (distance := drift(policy.scaled_interface)) <= _HELD:
        return []
    how_far = f"over {_LOST:g} m" if distance >= _LOST else f"up to {distance:.2f} m"
    message = (
        f"The policy flies away from a hover: begun {norm(_STARTS[0][0]):.2f} m off, it is {how_far} off within "
        f"{_TICKS * TICK:g} s. The likely causes are {_CAUSES}."
    )
    tried = sorted((drift(changed), change) for change, changed in _slips(policy.scaled_interface))
    cures = [change for distance, change in tried if distance <= _CURED][:3]
    fix = f"It holds the hover with {', or with '.join(cures)}. " if cures else ""
    fix += f"Compare the interface {policy.interface.name} with the environment that trained it."
    return [Finding("warning", "policy_flies_away", "sampled", message, fix)]


def _drift(stepper: Stepper, place: Vec, offset: Vec, heading: float) -> float:
    """The farthest that it is from `place` towards the end."""
    position, velocity, acceleration, rates = add(place, offset), ZERO, ZERO, ZERO
    roll, pitch, yaw, memory, distances = 0.0, 0.0, heading, None, []
    for _ in range(_TICKS):
        seen = Observation((*position, *velocity, yaw, *place, *ZERO, heading))
        seen.orientation, seen.rates, seen.memory = quaternion_from(roll, pitch, yaw), rates, memory
        x, y, z, yaw_rate = stepper.act(seen)
        distances.append(math.dist(position, place))
        if not (distances[-1] < _LOST and math.isfinite(x + y + z + yaw_rate)):
            return _LOST
        wanted, yaw_rate = limit_norm((x, y, z), MAX_ACCELERATION), clamp(yaw_rate, -MAX_YAW_RATE, MAX_YAW_RATE)
        acceleration = add(acceleration, subtract(wanted, acceleration), TICK / _LAG)
        velocity = add(velocity, acceleration, TICK)
        position, yaw, memory = add(position, velocity, TICK), wrap_angle(yaw + TICK * yaw_rate), seen.memory
        before, (roll, pitch) = (roll, pitch), _tilt(acceleration, yaw)
        rates = ((roll - before[0]) / TICK, (pitch - before[1]) / TICK, yaw_rate)
    return max(distances[-_JUDGED_TICKS:])


def _tilt(acceleration: Vec, yaw: float) -> tuple[float, float]:
    """The roll and pitch that give this acceleration."""
    x, y, up = acceleration[0], acceleration[1], acceleration[2] + GRAVITY
    forward, left = math.cos(yaw) * x + math.sin(yaw) * y, math.cos(yaw) * y - math.sin(yaw) * x
    return math.atan2(-left, math.hypot(forward, up)), math.atan2(forward, up)


def _slips(interface: Interface) -> Iterator[tuple[str, Interface]]:
    """The interface with one usual slip undone, each with its name."""
    action = interface.action

    def with_action(**changes: object) -> Interface:
        return interface.model_copy(update={"action": action.model_copy(update=changes)})

    def scaled(factor: float, *names: str) -> Interface:
        factors = zip(action.outputs, action.scale * (len(action.outputs) // len(action.scale)), strict=True)
        return with_action(scale=tuple(each * (factor if name in names else 1.0) for name, each in factors))

    axes = ("roll", "pitch") if action.type == "attitude" else ("x", "y", "z")
    for names in (axes, axes[-2:], *((axis,) for axis in axes)):
        yield f"the sign of the action's {', '.join(names)} reversed", scaled(-1.0, *names)
    for factor in (0.2, 5.0):
        yield f"the action's scale times {factor:g}", scaled(factor, *axes)
    if action.type in ("acceleration", "velocity"):
        frame = "heading" if action.frame == "world" else "world"
        yield f"the action in the {frame} frame", with_action(frame=frame)
    present = {term.term: term for terms in interface.terms.values() for term in terms}
    if "quaternion" in present:
        order = "wxyz" if present["quaternion"].order == "xyzw" else "xyzw"
        yield f"the quaternion's order as {order}", _with_term(interface, "quaternion", order=order)
    for name in sorted(present.keys() & {"position_error", "velocity_error", "velocity", "points_ahead"}):
        frame = "body" if present[name].frame == "world" else "world"
        yield f"{name} in the {frame} frame", _with_term(interface, name, frame=frame)
        reversed_scale = tuple(-each for each in present[name].scale)
        yield f"the sign of {name} reversed", _with_term(interface, name, scale=reversed_scale)


def _with_term(interface: Interface, name: str, **changes: object) -> Interface:
    def changed(terms: tuple[Term, ...]) -> tuple[Term, ...]:
        return tuple(term.model_copy(update=changes) if term.term == name else term for term in terms)

    if interface.inputs is None:
        return interface.model_copy(update={"observation": changed(interface.terms[""])})
    return interface.model_copy(update={"inputs": {key: changed(terms) for key, terms in interface.inputs.items()}})
