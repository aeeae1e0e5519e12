"""The aircraft for which the robust filter keeps its margin: all of a type, or those near one that was measured."""

from typing import NamedTuple

from srlf_cli.arena.schema import Drone
from srlf_cli.specs.airframes import MAX_DELAY, MAX_RESONANCE, RESPONSE_RANGE, Range

# How far a calibrated aircraft may be from its figures: the error of `srlf calibrate`, and a battery's ageing.
MASS_TOLERANCE = 0.001  # kg
RESPONSE_TOLERANCE = 0.05
DELAY_TOLERANCE = 0.01  # s
RESONANCE_TOLERANCE = 0.2


class UncertaintyRange(NamedTuple):
    mass: Range  # kg
    response: Range
    delay: Range  # s
    resonance: float  # the most; it bounds motor lag and inertia together


def covered_band(drone: Drone) -> UncertaintyRange:
    """The airframe's range, stretched to take in the declared aircraft. A calibration keeps a part of that."""
    figures, ranges = (drone.mass, drone.response, drone.delay), (drone.spec.mass_range, RESPONSE_RANGE, (0, MAX_DELAY))
    tolerances = (MASS_TOLERANCE, RESPONSE_TOLERANCE, DELAY_TOLERANCE)
    mass, response, delay = (
        (max(min(low, own), own - reach), min(max(high, own), own + reach))
        if drone.calibrated
        else (min(low, own), max(high, own))
        for own, (low, high), reach in zip(figures, ranges, tolerances, strict=True)
    )
    resonance = max(drone.resonance or 0.0, MAX_RESONANCE)
    if drone.calibrated and drone.resonance:
        resonance = min(resonance, drone.resonance + RESONANCE_TOLERANCE)
    return UncertaintyRange(mass, response, delay, resonance)
