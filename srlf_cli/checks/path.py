"""The arena check's look along the reference and its detour."""

import math
from collections.abc import Iterator

import numpy as np

from srlf_cli.arena.references import Reference
from srlf_cli.arena.schema import CsvReference, Waypoints
from srlf_cli.checks.findings import Finding, Report
from srlf_cli.files.messages import at_least, at_most, spell
from srlf_cli.geometry.vectors import Array, as_vec, subtract
from srlf_cli.planning.gates import Opening, openings
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.specs.control import TICK

_MOST_SAMPLES = 12_000
_TOLERANCE = 1.01  # a reference written at exactly the limit is allowed
_SLIGHT_STRAY = 0.01  # m
_SLIGHT_DELAY = 0.05  # s
_ACCELERATION_WINDOW = 0.2  # s; the aircraft cannot follow faster changes, and a recorded path has noise in them


def sample_times(reference: Reference) -> Array:
    return np.linspace(0.0, reference.span, min(max(math.ceil(reference.span / TICK), 8), _MOST_SAMPLES) + 1)


def check_path(plan: FlightPlan, report: Report) -> None:
    if plan.reference.span <= 0:
        return
    times = sample_times(plan.reference)
    written = plan.reference.positions(times)
    flown_times = sample_times(plan.target)
    flown = written if plan.target is plan.reference else plan.target.positions(flown_times)
    step = float(times[1])
    report.sampled.append(f"The reference and its detour were checked at {len(times)} points, {step:.2f} s apart.")
    report.findings += _bounds(plan, written)
    too_brisk = list(_pace(plan, written, step, "The reference"))
    report.findings += too_brisk
    gates = list(_gates(plan, written, flown))
    blocked = list(_blockage(plan, flown))
    report.findings += gates + blocked
    if plan.target is not plan.reference and not blocked:
        matching = plan.reference.positions(np.array([plan.written_time(time) for time in flown_times.tolist()]))
        report.findings += _stray(plan, matching, flown)
        report.findings += [] if too_brisk else _pace(plan, flown, float(flown_times[1]), "The detour")


def _gates(plan: FlightPlan, written: Array, flown: Array) -> Iterator[Finding]:
    """Whoever lays a path through a gate means it to be flown, so a way round it will not do."""
    for gate in openings(plan.room, plan.envelope):
        meant, taken = (len(list(gate.passings(path, frame_counts=False))) for path in (written, flown))
        if meant and not (gate.is_passable and taken):
            yield gate_finding(plan, gate)


def gate_finding(plan: FlightPlan, gate: Opening) -> Finding:
    """Why it cannot be flown through."""
    if gate.is_passable:
        message = f"The reference goes through {gate.name}, but other surfaces leave no way to its middle."
        fix = f"Keep {at_least(gate.run_in)} m clear before and behind it."
        return Finding("error", "gate_blocked", "sampled", message, fix, (gate.name,), gate.center)
    size = " by ".join(f"{gap.width:g}" for gap in gate.gaps)
    message = f"The reference goes through {gate.name}, and the filter will not enter its opening of {size} m."
    fix = f"Widen it to {at_least(plan.passable_width)} m, and keep other surfaces that far from its middle."
    return Finding("error", "gate_too_narrow", "derived", message, fix, (gate.name,), gate.center)


def _bounds(plan: FlightPlan, points: Array) -> Iterator[Finding]:
    for wall in plan.room.walls:
        distances = wall.sign * (points[:, wall.axis] - wall.level)
        worst, keep = int(np.argmin(distances)), plan.envelope.keep
        distance, point = float(distances[worst]), as_vec(points[worst])
        needed = keep + plan.envelope.tube.at(*wall.normal)
        fix = f"Move or shrink it by {at_least(needed - distance)} m."
        if isinstance(plan.room.arena.reference, CsvReference):
            fix = fix.replace(" m.", " m: `offset` moves a file's path.")
        if distance < keep:
            where = f"{-distance:.2f} m beyond" if distance < 0 else f"only {distance:.2f} m inside"
            message = f"The reference leaves the room for the drone: at {spell(point)} it is {where} {wall.name}."
            yield Finding("error", "out_of_bounds", "sampled", message, fix, (wall.name,), point)
        elif distance < needed:
            message = f"At {spell(point)} the filter will hold the drone further from {wall.name} than the reference."
            yield Finding("warning", "near_bounds", "sampled", message, fix, (wall.name,), point)


def _pace(plan: FlightPlan, points: Array, step: float, what: str) -> Iterator[Finding]:
    """Every finding names the one slower pace that mends them all."""
    velocities = np.diff(points, axis=0) / step
    speeds, max_speed = np.linalg.norm(velocities, axis=1), plan.envelope.dynamics.max_speed
    found: list[tuple[str, str, int, float]] = []  # code, message, sample, and how many times as long it must take
    worst = int(np.argmax(speeds))
    if speeds[worst] > max_speed * _TOLERANCE:
        where = spell(as_vec(points[worst]))
        message = f"{what} needs {speeds[worst]:.2f} m/s at {where}, above safety.max_speed of {max_speed:g}."
        found.append(("too_fast", message, worst, float(speeds[worst]) / max_speed))

    demands, peaks = _demands(velocities, step, _ACCELERATION_WINDOW), _demands(velocities, step, step)
    for authority in plan.envelope.authorities:
        demand, available = demands[authority.direction], authority.acceleration
        worst = int(np.argmax(demand))
        if demand[worst] > available * _TOLERANCE > 0:
            message = (
                f"{what} needs {demand[worst]:.2f} m/s^2 {authority.direction} at {spell(as_vec(points[worst]))}, "
                f"and the aircraft can be relied on for {available:.2f}."
            )
            # Slowed down, the window covers less of the path, so it sees more of a peak.
            found.append(("too_sharp", message, worst, math.sqrt(peaks[authority.direction].max() / available)))
    for code, message, worst, _ in found:
        fix = _slow_down(plan, max(factor for *_, factor in found))
        fix += f", or raise safety.max_speed to {at_least(speeds[worst])}." if code == "too_fast" else "."
        yield Finding("error", code, "sampled", message, fix, (), as_vec(points[worst]), as_vec(velocities[worst]))


def _demands(velocities: Array, step: float, window: float) -> dict[str, Array]:
    stride = min(max(round(window / step), 1), len(velocities) - 1)
    accelerations = (velocities[stride:] - velocities[:-stride]) / (stride * step)
    return {
        "horizontal": np.hypot(accelerations[:, 0], accelerations[:, 1]),
        "upward": accelerations[:, 2],
        "downward": -accelerations[:, 2],
    }


def _slow_down(plan: FlightPlan, factor: float) -> str:
    spec, factor = plan.room.arena.reference, factor * 1.02  # the samples can miss the very peak
    if plan.reference.periodic:
        return f"Raise the reference's period to {at_least(plan.reference.span * factor)} s"
    if isinstance(spec, CsvReference):
        return f"Set the reference's time_scale to {at_least(spec.time_scale * factor)}"
    if isinstance(spec, Waypoints):
        return f"Lower the reference's speed to {at_most(min(spec.speed / factor, plan.envelope.dynamics.max_speed))}"
    return f"Make the reference take {at_least(factor)} times as long"


def _blockage(plan: FlightPlan, points: Array) -> Iterator[Finding]:
    """The first place at which the filter will stop a drone that follows the path given to the policy."""
    point = plan.roadmap.obstruction([as_vec(point) for point in points]) if plan.room.static else None
    if point is None:
        return
    name = min((shape.signed_distance(*subtract(point, center))[0], name) for name, center, shape in plan.room.static)[
        1
    ]
    if plan.detour:
        message = f"The reference meets {name} at {spell(point)}, and no way round was found."
        fix = f"Leave an opening of {at_least(plan.passable_width)} m beside it, or move the reference."
        yield Finding("error", "unreachable", "sampled", message, fix, (name,), point)
    else:
        message = f"The reference meets {name} at {spell(point)}, and this flight has no detour."
        fix = f"Use the robust filter's detour, or keep the reference {at_least(plan.passable_width / 2)} m from it."
        yield Finding("warning", "no_detour", "sampled", message, fix, (name,), point)


def _stray(plan: FlightPlan, written: Array, flown: Array) -> Iterator[Finding]:
    strays = np.linalg.norm(flown - written, axis=1)
    worst = int(np.argmax(strays))
    if strays[worst] > _SLIGHT_STRAY:
        point = as_vec(written[worst])
        name = plan.room.nearest(point, floor=False)[1]
        message = (
            f"The detour strays up to {strays[worst]:.2f} m from the reference, round {name} at {spell(point)}, "
            f"and {math.sqrt(np.mean(strays**2)):.3f} m RMS."
        )
        if (longer := plan.target.span - plan.reference.span) > _SLIGHT_DELAY:
            message += f" It takes {longer:.1f} s longer."
        fix = f"To fly it as written, keep obstacles {at_least(plan.passable_width / 2)} m from the path."
        yield Finding("warning", "detour", "sampled", message, fix, (name,), point)
