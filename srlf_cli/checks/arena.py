"""The arena check: the aircraft, the places where it must rest, and moving obstacles."""

import math
from collections.abc import Iterator

import numpy as np

from srlf_cli.arena.references import build_reference
from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import Arena
from srlf_cli.arena.tasks import Task
from srlf_cli.checks.advice import BLOCKED, advised, with_still_air
from srlf_cli.checks.findings import Finding, Report
from srlf_cli.checks.path import check_path, sample_times
from srlf_cli.checks.task import task_findings
from srlf_cli.files.messages import at_least, at_most, printable, spell
from srlf_cli.geometry.vectors import Vec, add, norm
from srlf_cli.planning.gaps import width_needed
from srlf_cli.planning.narrow_passages import NarrowPassage, find_narrow_passages, too_narrow
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.safety.robust.envelope import LEAST_BRAKING, Envelope
from srlf_cli.safety.robust.nominal import BRAKING
from srlf_cli.specs.airframes import MAX_DELAY, MAX_RESONANCE, RESPONSE_RANGE
from srlf_cli.specs.control import VelocityGains

_SPEED_TOLERANCE = 1.02  # a sampled curve may peak a little above the speed its author had in mind
_LISTED_GAPS = 8
_PUSHED_ASIDE = 0.1  # m; a detour cuts a little into a standoff, and the filter sees to the rest


def full_check(plan: FlightPlan) -> Report:
    """The quick check, with tried advice for a way that is blocked, and the gaps that the drone will not enter."""
    report = quick_check(plan)
    if not plan.envelope.can_brake:
        return report

    def errors_of(arena: Arena) -> list[Finding]:
        return quick_check(FlightPlan(Room(arena), plan.plant, plan.detour)).errors

    report.findings = [advised(plan, each, errors_of) if each.code in BLOCKED else each for each in report.findings]
    report.findings = with_still_air(plan, report.findings, errors_of)
    named = {finding.obstacles for finding in report.errors if finding.code == "gate_too_narrow"}
    passages = [
        each for each in find_narrow_passages(plan.room, plan.passable_width) if tuple(set(each.names)) not in named
    ]
    report.findings += _narrow_gaps(passages, plan.envelope)
    if plan.room.moving:
        report.sampled.append("Moving obstacles were not tried. One can pin the drone against a wall.")
    return report


def quick_check(plan: FlightPlan) -> Report:
    """Every error. It takes milliseconds."""
    envelope, report = plan.envelope, Report()
    standoff = envelope.tube
    straight, diagonal, vertical = (settling + 1 / (2 * BRAKING) for settling in envelope.dynamics.settlings)
    report.derived += [
        f"Against a disturbance of {plan.room.arena.safety.disturbance:g} m/s^2 per axis, a stop from 1 m/s is planned "
        f"to take {straight:.2f} m along x or y, {diagonal:.2f} m at 45 degrees and {vertical:.2f} m vertically.",
        f"Beyond the margin the filter holds {standoff.at(0, 0, 1):.3f} m above a surface, "
        f"{standoff.at(0, 0, -1):.3f} m below one, "
        f"{standoff.at(1, 0, 0):.3f} m beside one that faces along x or y, "
        f"and {standoff.at(math.sqrt(0.5), math.sqrt(0.5), 0):.3f} m beside one at 45 degrees.",
    ]
    report.findings += [*_authority(plan), *_coverage(plan), *_moving_obstacles(plan)]
    if not plan.envelope.can_brake:
        return report  # the standoffs mean nothing, so neither would a finding that rests on them
    report.findings += _resting_places(plan)
    if not any(finding.code in ("start_unsafe", "hover_unsafe") for finding in report.findings):
        report.findings += list(_take_off(plan)) or _landing(plan)
        if task := Task.of(plan.room.arena):
            report.findings += task_findings(plan, task)
    check_path(plan, report)
    return report


def _authority(plan: FlightPlan) -> Iterator[Finding]:
    bound = plan.room.arena.safety.disturbance
    weakest = min(plan.envelope.authorities, key=lambda authority: authority.largest_disturbance)
    if not plan.envelope.is_stable:
        message = "No tracking law was found that is stable on this aircraft, with its delay and its on-board gains."
        fix = f"Fly with stock gains, a delay of at most {MAX_DELAY:g} s, and a response of at most 1."
        yield Finding("error", "no_authority", "derived", message, fix)
    elif not plan.envelope.can_brake:
        message = (
            f"The aircraft can sustain {max(weakest.acceleration, 0):.2f} m/s^2 {weakest.direction}. The disturbance "
            f"takes {weakest.exposure * bound:.2f} of that, which leaves less than {LEAST_BRAKING:g} to brake with."
        )
        fix = f"Lower safety.disturbance to {at_most(weakest.largest_disturbance)}, if the air is that calm."
        if weakest.largest_disturbance <= 0:
            heaviest = plan.room.arena.drone.spec.mass_range[1]
            fix = f"Fly an aircraft of {heaviest:g} kg or less, with a response of {RESPONSE_RANGE[0]:g} or more."
        yield Finding("error", "no_authority", "derived", message, fix)


def _coverage(plan: FlightPlan) -> Iterator[Finding]:
    if plan.plant.model == "ideal":
        return
    drone, gains, stock = plan.room.arena.drone, plan.plant.gains, VelocityGains()
    for key, value, (low, high) in (
        ("drone.mass", drone.mass, drone.spec.mass_range),
        ("drone.response", drone.response, RESPONSE_RANGE),
        ("drone.delay", drone.delay, (0.0, MAX_DELAY)),
        ("drone.resonance", drone.resonance or 0.0, (0.0, MAX_RESONANCE)),
        ("The horizontal velocity gain", gains.xy_kp, (0.9 * stock.xy_kp, 1.1 * stock.xy_kp)),
        ("The vertical velocity gain", gains.z_kp, (0.9 * stock.z_kp, 1.1 * stock.z_kp)),
    ):
        if not low <= value <= high:
            message = f"{key} is {value:g}, but the filter has been shown to keep its margin from {low:g} to {high:g}."
            fix = (
                f"Bring it into that range, or raise safety.margin to {at_least(plan.room.arena.safety.margin + 0.1)}."
            )
            yield Finding("warning", "aircraft_not_covered", "derived", message, fix)


def _resting_places(plan: FlightPlan) -> Iterator[Finding]:
    reference = plan.reference
    start = reference.at(0.0).position
    if Task.of(plan.room.arena):
        yield from _resting_place(plan, start, "start_unsafe", "The hover above drone.start at")
        return
    if reference.span <= 0:
        yield from _resting_place(plan, start, "hover_unsafe", "The hover point")
        return
    if not _is_joined_elsewhere(plan):
        yield from _resting_place(plan, start, "start_unsafe", "The reference's start")
    if not reference.periodic:
        yield from _resting_place(plan, reference.at(reference.span).position, "hover_unsafe", "The reference's end")


def _is_joined_elsewhere(plan: FlightPlan) -> bool:
    """A lap's start that lacks only standoff is bent like the rest, so a poorer stream does not bar the flight."""
    written, bent = plan.reference.at(0.0).position, plan.target.at(0.0).position
    if not plan.reference.periodic or plan.target is plan.reference:
        return False
    place = plan.roadmap.free_place(bent)
    is_near = place is not None and math.dist(place, bent) < _PUSHED_ASIDE
    return is_near and plan.room.nearest(written)[0] >= plan.envelope.keep


def _resting_place(plan: FlightPlan, point: Vec, code: str, what: str) -> Iterator[Finding]:
    spare = plan.roadmap.spare(point)
    if spare >= 0:
        return
    distance, name, away = plan.room.nearest(point)
    where = f"{distance:.2f} m from {name}" if distance >= 0 else f"{-distance:.2f} m past the surface of {name}"
    message = f"{what} {spell(point)} is {where}, and the drone needs {distance - spare:.2f} m clear there."
    moved = add(point, away, 0.01 - spare)  # the centimetre survives the rounding of the printed point
    fix = f"Move it {at_least(-spare)} m away from {name}"
    fix += f", to {spell(moved)}." if plan.roadmap.spare(moved) >= 0 else ", and make room on its other side."
    yield Finding("error", code, "derived", message, fix, (name,), point)


def _take_off(plan: FlightPlan) -> Iterator[Finding]:
    spot = plan.start_place()
    above, start, surface = plan.climb_end(spot), plan.target.at(0.0).position, plan.room.surface_under(spot)
    if above is None:
        climb = (add(spot, (0.0, 0.0, up)) for up in (0.0, 0.15, 0.3))
        distance, name, _ = min(plan.room.nearest(point, floor=False, surface=surface) for point in climb)
        message = f"The climb from {spell(spot)} comes within {max(distance, 0):.2f} m of {name}."
        fix = (
            f"Start, by drone.start, from a spot with {at_least(plan.passable_width / 2)} m clear all round and above."
        )
        yield Finding("error", "start_unsafe", "derived", message, fix, (name,), spot)
    elif plan.route(above, start) is None:
        name = plan.room.nearest(start, floor=False)[1]
        message = f"No way leads from the take-off spot {spell(spot)} to the reference's start, which is near {name}."
        fix = f"Leave an opening of {at_least(plan.passable_width)} m, or set drone.start on the same side."
        yield Finding("error", "unreachable", "sampled", message, fix, (name,), start)
    elif surface.support is not None and plan.return_point(spot) is None:
        message = f"The top of {surface.name} is too small to land on, so the drone will land on the floor."
        fix = f"To land where it took off, start from a top {at_least(2 * plan.landing_radius)} m across."
        yield Finding("warning", "small_stand", "derived", message, fix, (surface.name,), spot)


def _landing(plan: FlightPlan) -> Iterator[Finding]:
    end = plan.target.at(plan.target.span).position
    if plan.roadmap.spare(end) >= 0 and not plan.can_land_from(end):
        message = f"No clear place to land was found near {spell(end)}, where the reference ends."
        fix = f"End it within reach of {at_least(plan.passable_width)} m of open floor."
        yield Finding("error", "no_landing", "sampled", message, fix, (), end)


def _moving_obstacles(plan: FlightPlan) -> Iterator[Finding]:
    arena = plan.room.arena
    for index in plan.room.moving:
        spec, name = arena.obstacles[index], arena.obstacle_name(index)
        declared = spec.max_speed or 0.0
        if spec.body is not None and arena.positioning != "mocap":
            message = f"{name} follows the body {printable(spec.body)}, and tracked obstacles need mocap."
            fix = f"Set positioning to mocap in place of {arena.positioning}, or give {name} a motion and no body."
            yield Finding("error", "needs_mocap", "derived", message, fix, (name,), spec.center)
        if declared >= arena.safety.max_speed:
            message = f"{name} may move at {declared:g} m/s, which the drone cannot outrun at safety.max_speed."
            fix = f"Raise safety.max_speed to {at_least(1.5 * declared)}, or slow {name} down."
            yield Finding("error", "obstacle_too_fast", "derived", message, fix, (name,), spec.center)
        if spec.motion is not None:
            script = build_reference(spec.motion)
            fastest = float(np.max([norm(script.at(time).velocity) for time in sample_times(script).tolist()]))
            if fastest > declared * _SPEED_TOLERANCE:
                message = f"The script of {name} reaches {fastest:.2f} m/s, above its max_speed of {declared:g}."
                fix = f"Raise its max_speed to {at_least(fastest)}."
                yield Finding("error", "obstacle_too_fast", "sampled", message, fix, (name,), spec.center)


def _narrow_gaps(passages: list[NarrowPassage], envelope: Envelope) -> Iterator[Finding]:
    """Warnings for openings that the filter will not let the drone enter: the widest between each two things."""
    by_pair: dict[frozenset[str], NarrowPassage] = {}
    for passage in too_narrow(passages, envelope):
        by_pair.setdefault(frozenset(passage.names), passage)
    narrow = list(by_pair.values())
    for passage in narrow[:_LISTED_GAPS]:
        fix = f"To fly through it, widen it to {at_least(width_needed(envelope, passage.normal))} m."
        message = f"The {passage} is too narrow to enter."
        yield Finding("warning", "narrow_gap", "derived", message, fix, passage.names, passage.middle)
    if rest := narrow[_LISTED_GAPS:]:
        message = f"At least {len(rest)} more gaps, none wider than {rest[0].width:.2f} m, are too narrow to enter."
        widest = max(width_needed(envelope, passage.normal) for passage in rest)
        yield Finding(
            "warning", "narrow_gap", "derived", message, f"A width of {at_least(widest)} m would open any of them."
        )
