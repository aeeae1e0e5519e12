"""How wide a gap must be for the drone to fly through it, and what would open one that is not."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

from srlf_cli.arena.schema import Arena
from srlf_cli.arena.vectors import Vec
from srlf_cli.safety.envelope import Envelope, build_envelope
from srlf_cli.safety.findings import at_least
from srlf_cli.safety.plant import Plant

LEAST_STANDOFF = 0.04  # m beyond the margin that a route keeps even in still air
GAP_SLACK = 0.004  # m beyond the standoff; at the standoff itself the filter allows no speed towards a gap's edges

_ROUNDING = 0.003  # m a side, for the tolerance with which a path is checked


class Gap(NamedTuple):
    width: float  # m
    normal: Vec  # across it


def room_needed(envelope: Envelope, normal: Vec) -> float:
    """From the drone's centre to a surface with this normal, on any way that srlf plans."""
    return envelope.keep + max(envelope.standoff.at(*normal) + GAP_SLACK, LEAST_STANDOFF)


def most_room_needed(envelope: Envelope) -> float:
    return envelope.keep + max(envelope.standoff.largest + GAP_SLACK, LEAST_STANDOFF)


def width_needed(envelope: Envelope, normal: Vec) -> float:
    x, y, z = normal
    return room_needed(envelope, (x, y, z)) + room_needed(envelope, (-x, -y, -z)) + 2 * _ROUNDING


def admits(envelope: Envelope, gaps: Sequence[Gap]) -> bool:
    return all(gap.width >= width_needed(envelope, gap.normal) for gap in gaps)


class Remedies:
    """Each is tried on the envelope that it would give."""

    def __init__(self, arena: Arena, plant: Plant) -> None:
        self._arena, self._plant = arena, plant
        self._envelope = functools.cache(self._build_envelope)

    def advice(self, gaps: Sequence[Gap]) -> str:
        """A sentence on what would let the drone through all of these gaps."""
        drone, bound = self._arena.drone, self._arena.safety.disturbance
        envelope = self._envelope(bound, drone.calibrated)
        width = max(width_needed(envelope, gap.normal) for gap in gaps if not admits(envelope, [gap]))
        ways = [f"widen it to {at_least(width)} m"]
        if (calm := self._largest_disturbance(gaps, drone.calibrated)) is not None:
            ways.append(f"lower safety.disturbance to {calm:g} if the air is that calm")
        if not drone.calibrated:
            calibrate = "run `srlf calibrate` and set drone.calibrated"
            if admits(self._envelope(bound, True), gaps):
                ways.append(calibrate)
            elif (milder := self._largest_disturbance(gaps, True)) is not None and (calm is None or milder > calm):
                ways.append(f"{calibrate} with a safety.disturbance of {milder:g}")
        return f"To fly through it, {', or '.join(ways)}."

    def _largest_disturbance(self, gaps: Sequence[Gap], calibrated: bool) -> float | None:
        """In hundredths, by bisection."""
        fits, too_large = 0, round(100 * self._arena.safety.disturbance) + 1
        if not admits(self._envelope(0.0, calibrated), gaps):
            return None
        while too_large - fits > 1:
            trial = (fits + too_large) // 2
            is_open = admits(self._envelope(trial / 100, calibrated), gaps)
            fits, too_large = (trial, too_large) if is_open else (fits, trial)
        return fits / 100

    def _build_envelope(self, disturbance: float, calibrated: bool) -> Envelope:
        arena = self._arena
        safety = arena.safety.model_copy(update={"disturbance": disturbance})
        drone = arena.drone.model_copy(update={"calibrated": calibrated})
        return build_envelope(arena.model_copy(update={"safety": safety, "drone": drone}), self._plant)
