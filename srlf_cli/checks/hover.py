"""Whether a policy holds a hover under its interface, and which slip in that interface would explain it if not.

The slips are tried on a lagging point mass, which is quick. An oscillation is looked for on the whole aircraft.
"""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import Bounds, Waypoints
from srlf_cli.checks.findings import Finding
from srlf_cli.files.errors import InputError
from srlf_cli.flight.record import Outcome, Phase
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.geometry.rotations import quaternion_from, yawed
from srlf_cli.geometry.vectors import ZERO, Vec, add, clamp, limit_norm, norm, subtract, wrap_angle
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.policy.base import InterfacedPolicy, LoadedPolicy
from srlf_cli.policy.description import Interface, Term
from srlf_cli.policy.observation import Observation, Policy
from srlf_cli.records.summary import summarise
from srlf_cli.sim.simulate import simulate
from srlf_cli.specs.airframes import GRAVITY
from srlf_cli.specs.control import MAX_ACCELERATION, MAX_YAW_RATE, TICK

_STARTS: tuple[tuple[Vec, float], ...] = (((0.2, -0.1, 0.1), 0.0), ((-0.1, 0.2, -0.1), 2.2))  # offset and heading
_TICKS, _JUDGED_TICKS = 160, 40
_LAG = 0.15  # s
_HELD, _LOST = 0.35, 3.0  # m; a policy that does nothing stays 0.24 m off
_CURED = 0.2  # m
_BETTER, _TASK_SECONDS = 0.9, 20.0  # times the error on the task, over at most so many seconds
_HALL, _STEP_SECONDS, _STEADY = Bounds(min=(-4, -4, 0), max=(4, 4, 4)), 12.0, 0.05  # m
_CAUSES = "a sign, a frame (world or body), the quaternion's order, or a scale"


def hover_findings(policy: LoadedPolicy, plan: FlightPlan) -> list[Finding]:
    """A warning if the policy flies away from a hover where the flight begins, or oscillates in one."""
    place = plan.target.at(0.0).position

    def drift(interface: Interface) -> float:
        try:
            return max(_drift(InterfacedPolicy(policy.network, interface), place, *start) for start in _STARTS)
        except InputError:  # it raised or hung, which its rehearsals show
            return _LOST

    def error_on_task(interface: Interface) -> float:
        settings = FlightSettings(plan.plant, duration=min(plan.target.default_duration, _TASK_SECONDS))
        summary = summarise(simulate(plan, InterfacedPolicy(policy.network, interface), settings))
        return summary.rms_error if summary.outcome == Outcome.COMPLETED else math.inf

    if (distance := drift(policy.scaled_interface)) <= _HELD:
        return _oscillation(policy, plan)
    how_far = f"over {_LOST:g} m" if distance >= _LOST else f"up to {distance:.2f} m"
    message = (
        f"The policy flies away from a hover: begun {norm(_STARTS[0][0]):.2f} m off, it is {how_far} off within "
        f"{_TICKS * TICK:g} s. The likely causes are {_CAUSES}."
    )
    slips, error = dict(_slips(policy.scaled_interface)), error_on_task(policy.scaled_interface)
    holding = [
        change for distance, change in sorted((drift(slips[name]), name) for name in slips) if distance <= _CURED
    ]
    cures = list(islice((change for change in holding if error_on_task(slips[change]) < _BETTER * error), 3))
    fix = f"It holds the hover, and flies this arena better, with {', or with '.join(cures)}. " if cures else ""
    fix += f"Compare the interface {policy.interface.name} with the environment that trained it."
    return [Finding("warning", "policy_flies_away", "sampled", message, fix)]


def _oscillation(policy: LoadedPolicy, plan: FlightPlan) -> list[Finding]:
    """After a small step, in still air and with nothing near."""
    step = Waypoints(points=((0.0, 0.0, 1.5), (0.2, -0.1, 1.6)), speed=1.0)
    drone = plan.room.arena.drone.model_copy(update={"start": None})
    hall = plan.room.arena.model_copy(update={"bounds": _HALL, "reference": step, "obstacles": (), "drone": drone})
    records = simulate(
        FlightPlan(Room(hall), plan.plant, False), policy, FlightSettings(plan.plant, duration=_STEP_SECONDS)
    )
    path = np.array([each.flown_position for each in records if each.phase == Phase.TRACK][-2 * _JUDGED_TICKS :])
    if len(path) < 2 * _JUDGED_TICKS:
        return []
    # The way flown to and fro, which a steady creep does not have.
    swing = float(
        np.minimum(np.ptp(path, axis=0), np.abs(np.diff(path, axis=0)).sum(axis=0) - np.ptp(path, axis=0)).max()
    )
    if swing < _STEADY + plan.room.arena.source.error * 2:
        return []
    message = (
        f"The policy oscillates by {swing:.2f} m in a hover, in still air. It is too sharp for the aircraft's lag."
    )
    fix = "Lower its scale or the interface's velocity_gain, or train it in srlf/Flight-v0, which has that lag."
    return [Finding("warning", "policy_oscillates", "sampled", message, fix)]


def _drift(policy: Policy, place: Vec, offset: Vec, heading: float) -> float:
    """The farthest that it is from `place` towards the end."""
    position, velocity, acceleration, rates = add(place, offset), ZERO, ZERO, ZERO
    roll, pitch, yaw, memory, distances = 0.0, 0.0, heading, None, []
    for _ in range(_TICKS):
        seen = Observation((*position, *velocity, yaw, *place, *ZERO, heading))
        seen.orientation, seen.rates, seen.memory = quaternion_from(roll, pitch, yaw), rates, memory
        x, y, z, yaw_rate = policy.act(seen)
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
    forward, left, up = yawed(add(acceleration, (0.0, 0.0, GRAVITY)), -yaw)
    return math.atan2(-left, math.hypot(forward, up)), math.atan2(forward, up)


def _slips(interface: Interface) -> Iterator[tuple[str, Interface]]:
    """The interface with one usual slip undone, each with its name."""
    action = interface.action

    def with_action(**changes: object) -> Interface:
        return interface.model_copy(update={"action": action.model_copy(update=changes)})

    def scaled(factor: float, *names: str) -> Interface:
        factors = zip(action.outputs, action.scale * (len(action.outputs) // len(action.scale)), strict=True)
        return with_action(scale=tuple(each * (factor if name in names else 1.0) for name, each in factors))

    axes = ("roll", "pitch") if action.type == "attitude" else ("x", "y", "z")[: 3 - action.is_planar]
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
