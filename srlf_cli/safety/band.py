"""The aircraft for which the robust filter keeps its margin: all of a type, or those near one that was measured."""

from typing import NamedTuple

from srlf_cli.arena.schema import Drone
from srlf_cli.specs.airframes import MAX_DELAY, RESPONSE_RANGE, Range

# How far a calibrated aircraft may be from its figures: the error of `srlf calibrate`, and a battery's ageing.
MASS_TOLERANCE = 0.001  # kg
RESPONSE_TOLERANCE = 0.05
DELAY_TOLERANCE = 0.01  # s


class Band(NamedTuple):
    """Calibration does not measure motor lag or inertia, so every band has the airframe's whole range of those."""

    mass: Range  # kg
    response: Range
    delay: Range  # s


def covered_band(drone: Drone) -> Band:
    """Without calibration, the airframe's range, stretched to take in the declared aircraft."""
    if drone.calibrated:
        return Band(
            (drone.mass - MASS_TOLERANCE, drone.mass + MASS_TOLERANCE),
            (max(drone.response - RESPONSE_TOLERANCE, drone.response / 2), drone.response + RESPONSE_TOLERANCE),
            (max(drone.delay - DELAY_TOLERANCE, 0.0), drone.delay + DELAY_TOLERANCE),
        )
    ranges = (drone.spec.mass_range, RESPONSE_RANGE, (0.0, MAX_DELAY))
    declared = (drone.mass, drone.response, drone.delay)
    return Band(*((min(low, value), max(high, value)) for (low, high), value in zip(ranges, declared, strict=True)))
