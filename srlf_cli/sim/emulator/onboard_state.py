"""The log variables of the aircraft's own state, and of Lighthouse."""

import math

from srlf_cli.geometry.rotations import Quaternion
from srlf_cli.sim.emulator.estimator import Estimator
from srlf_cli.sim.world import World

_BOTH_STATIONS = 0b11
_NOTHING_SEEN, _MISSING_DATA, _IN_USE = 0, 1, 2
_MAGNITUDE = 511  # a quaternion's part has nine bits and a sign


def packed_state(world: World, estimator: Estimator) -> dict[str, float]:
    """Millimetres in 16 bits, and the quaternion in 32."""
    names = (f"stateEstimateZ.{name}" for name in ("x", "y", "z", "vx", "vy", "vz", "ax", "ay", "az"))
    values, orientation = (*estimator.position, *estimator.velocity, *world.inertial.force), world.inertial.orientation
    numbers = (max(-32768.0, min(32767.0, 1000 * value)) for value in values)
    return dict(zip(names, numbers, strict=True)) | {"stateEstimateZ.quat": _packed(orientation)}


def station_maps(world: World) -> dict[str, float]:
    """The firmware renews these five times a second, so an occlusion shows late and a short one not at all."""
    stations, has_geometry = world.stations, "no_geometry" not in world.faults
    seen = 0 if stations is None else stations.seen if has_geometry else _BOTH_STATIONS
    return {
        "lighthouse.status": _NOTHING_SEEN if not seen else _IN_USE if has_geometry else _MISSING_DATA,
        "lighthouse.bsReceive": seen,
        "lighthouse.bsActive": seen * has_geometry,
        "lighthouse.bsGeoVal": _BOTH_STATIONS * has_geometry,
        "lighthouse.bsCalVal": _BOTH_STATIONS,
        "lighthouse.bsCalUd": 0,
    }


def _packed(orientation: Quaternion) -> int:
    """The index of the largest part, which is made positive and left out, and then the other three."""
    packed = largest = max(range(4), key=lambda index: abs(orientation[index]))
    for index, part in enumerate(orientation):
        if index != largest:
            is_negative = (part < 0) != (orientation[largest] < 0)
            packed = packed << 10 | is_negative << 9 | min(round(_MAGNITUDE * abs(part) * math.sqrt(2)), _MAGNITUDE)
    return packed
