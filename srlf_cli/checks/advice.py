"""What would open a way that the check has found blocked. Each remedy is tried on the check before it is given."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from srlf_cli.arena.schema import Arena, Capsule, Gate, changed
from srlf_cli.checks.findings import Finding
from srlf_cli.checks.path import sample_times
from srlf_cli.files.messages import at_least, spell
from srlf_cli.geometry.vectors import Vec, add, dot, subtract
from srlf_cli.planning.gaps import Gap, admits, calmer_air, width_needed
from srlf_cli.planning.gates import openings
from srlf_cli.planning.narrow_passages import NarrowPassage, find_narrow_passages, gaps_at, too_narrow
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.safety.robust.envelope import STILL_AIR

BLOCKED = ("unreachable", "gate_too_narrow", "gate_blocked")

_CRAMPED = {"start_unsafe", "hover_unsafe", "no_landing"}
_MOST_GAPS = 5  # each costs several plans
_MOST_SOLIDS = 900  # over all those gaps, as a plan's cost grows with the clutter

Check = Callable[[Arena], list[Finding]]
Trial = Callable[[Arena], bool]


def advised(plan: FlightPlan, finding: Finding, errors_of: Check) -> Finding:
    """With the remedies that make it go away, if any do. `errors_of` checks a changed arena."""
    is_gate = finding.code != "unreachable"

    def mends(arena: Arena) -> bool:
        blocked = (each for each in errors_of(arena) if each.code in BLOCKED)
        return not any(each.obstacles == finding.obstacles or not is_gate for each in blocked)

    if finding.code == "gate_too_narrow":
        gate = next(each for each in openings(plan.room, plan.envelope) if each.center == finding.position)
        ways = [*_larger_gate(plan, gate.index, gate.gaps, mends), *_narrower_tubes(plan, gate.gaps, mends)]
        return replace(finding, fix=_sentence(ways)) if ways else finding
    if not (tries := min(_MOST_GAPS, _MOST_SOLIDS // max(len(plan.room.static), 1))):
        return finding
    narrow = too_narrow(find_narrow_passages(plan.room, plan.passable_width), plan.envelope)
    written = plan.room.reference
    path = np.vstack([written.positions(sample_times(written)), plan.start_place()])
    likely = sorted(
        (each for each in narrow if each.width > plan.envelope.keep),
        key=lambda each: float(np.linalg.norm(path - each.middle, axis=1).min()) - each.width,
    )[:tries]
    # A gap whose widening opens the way is the one that blocks it. Only a narrower tube opens several in a row.
    for must_widen in (True, False):
        for passage in likely:
            ways = list(_moved_apart(plan, passage, mends)) if must_widen else []
            if bool(ways) == must_widen and (ways := [*ways, *_narrower_tubes(plan, gaps_at(passage, narrow), mends)]):
                return replace(finding, fix=f"The {passage} is too narrow. {_sentence(ways)}")
    return finding


def with_still_air(plan: FlightPlan, findings: list[Finding], errors_of: Check) -> list[Finding]:
    """An error for want of room to rest in also names the bound for still air, if that mends it."""
    arena = plan.room.arena
    if arena.safety.disturbance <= STILL_AIR or not any(each.code in _CRAMPED for each in findings):
        return findings
    left = {each.code for each in errors_of(changed(arena, "safety", disturbance=STILL_AIR))}
    remedy = f" Or lower safety.disturbance to {STILL_AIR:g}, if the air is still."
    return [replace(each, fix=each.fix + remedy) if each.code in _CRAMPED - left else each for each in findings]


def _sentence(ways: Sequence[str]) -> str:
    return f"To fly through it, {', or '.join(ways)}."


def _narrower_tubes(plan: FlightPlan, gaps: Sequence[Gap], mends: Trial) -> Iterator[str]:
    arena = plan.room.arena
    calm = calmer_air(arena, plan.plant, gaps)
    if calm is not None and mends(changed(arena, "safety", disturbance=calm)):
        yield f"lower safety.disturbance to {calm:g} if the air is that calm"
    if not arena.drone.calibrated:
        measured, calibrate = changed(arena, "drone", calibrated=True), "run `srlf calibrate` and set drone.calibrated"
        milder = calmer_air(measured, plan.plant, gaps)
        if milder is not None and milder != calm and mends(changed(measured, "safety", disturbance=milder)):
            is_enough = milder == arena.safety.disturbance
            yield calibrate if is_enough else f"{calibrate} with a safety.disturbance of {milder:g}"


def _larger_gate(plan: FlightPlan, index: int, gaps: Sequence[Gap], mends: Trial) -> Iterator[str]:
    width = at_least(max(width_needed(plan.envelope, gap.normal) for gap in gaps if not admits(plan.envelope, [gap])))
    if mends(_with_obstacle(plan.room.arena, index, opening=tuple(max(gap.width, float(width)) for gap in gaps))):
        yield f"widen it to {width} m"


def _moved_apart(plan: FlightPlan, passage: NarrowPassage, mends: Trial) -> Iterator[str]:
    """The first of the gap's two obstacles whose moving opens the way."""
    room, width = plan.room, at_least(width_needed(plan.envelope, passage.normal))
    for index in (index for index, solid in enumerate(room.solids) if solid.name in passage.names):
        spec = room.arena.obstacles[index]
        if isinstance(spec, Gate) and passage.names[0] == passage.names[1]:
            continue
        side = np.sign(dot(subtract(spec.center, passage.middle), passage.normal))
        # The centimetre survives the rounding of the printed move.
        x, y, z = np.round(np.multiply(passage.normal, side * (float(width) + 0.01 - passage.width)), 2).tolist()
        move: Vec = (x, y, z)
        place: dict[str, Any] = {"center": add(spec.center, move)}
        if isinstance(spec, Capsule):
            place = {"ends": tuple(add(end, move) for end in spec.ends)}
        if mends(_with_obstacle(room.arena, index, **place)):
            yield f"widen it to {width} m, as by moving {room.solids[index].name} by {spell(move)}"
            return


def _with_obstacle(arena: Arena, index: int, **keys: Any) -> Arena:
    obstacles = list(arena.obstacles)
    obstacles[index] = obstacles[index].model_copy(update=keys)
    return arena.model_copy(update={"obstacles": tuple(obstacles)})
