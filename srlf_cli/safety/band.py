"""The aircraft for which the robust filter keeps its margin: all of a type, or those near one that was measured."""

from typing import NamedTuple

from srlf_cli.arena.schema import Drone
from srlf_cli.specs.airframes import MAX_DELAY, RESPONSE_RANGE, AirframeSpec, Range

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
    return widened(Band(*((value, value) for value in (drone.mass, drone.response, drone.delay))), drone.spec)


def widened(band: Band, spec: AirframeSpec) -> Band:
    """To take in the airframe's whole range."""
    ranges = (spec.mass_range, RESPONSE_RANGE, (0.0, MAX_DELAY))
    return Band(*((min(low, own[0]), max(high, own[1])) for (low, high), own in zip(ranges, band, strict=True)))
