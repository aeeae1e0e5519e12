"""Comparing mocap's attitude with the accelerometer while somebody tilts the drone.

A rigid body defined sideways or backwards passes every check at rest, and sends the aircraft the wrong way in flight.
"""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

from srlf_cli.geometry.rotations import inverse, up_of
from srlf_cli.geometry.vectors import Vec, norm, scale
from srlf_cli.hardware.crazyflie.aircraft import Aircraft
from srlf_cli.hardware.crazyflie.onboard import watch_accelerometer
from srlf_cli.hardware.mocap.frames import is_finite
from srlf_cli.hardware.preflight.checklist import Check, Verdict
from srlf_cli.hardware.tracking import Tracking
from srlf_cli.hardware.waits import now, wait_for

_NAME = "tilt test"
_TILT_LIMIT = 30.0  # s
_TILTED = math.sin(math.radians(20))
_SAMPLES_PER_AXIS = 8
_STILL = 0.1  # g by which a reading may differ from gravity alone
_FRESH = 0.1  # s
_MOST_TURN = math.radians(15)
_MOST_MISFIT = math.radians(10)  # rms


class Tilt(NamedTuple):
    """Which way is up, in the body's axes, as each sensor has it. Both are unit vectors."""

    imu: Vec
    mocap: Vec


def run_tilt_test(aircraft: Aircraft, tracking: Tracking) -> Check:
    """Ends once the drone has been tilted about both axes."""
    tilts: list[Tilt] = []

    def receive(reading: Vec) -> None:
        pose = tracking.recent[-1]
        if abs(norm(reading) - 1) < _STILL and now() - pose.time < _FRESH and is_finite(pose):
            tilts.append(Tilt(scale(reading, 1 / norm(reading)), up_of(inverse(pose.orientation))))

    unsubscribe = watch_accelerometer(aircraft.link, receive)
    wait_for(lambda: _covers_both_axes(tilts), _TILT_LIMIT)
    unsubscribe()
    return judge_tilts(tilts)


def judge_tilts(tilts: Sequence[Tilt]) -> Check:
    if not _covers_both_axes(tilts):
        advice = "Hold it nose down by 30 deg for a second, then on one side, with the markers in view."
        return Check(_NAME, Verdict.FAIL, f"the drone was not seen tilted both ways. {advice}")
    # Seen from above, each tilt is a complex number, and a turned rigid body multiplies them all by one phase.
    directions = [(complex(*imu[:2]), complex(*mocap[:2])) for imu, mocap in tilts if math.hypot(*imu[:2]) > _TILTED]
    turn = cmath.phase(sum(imu * mocap.conjugate() for imu, mocap in directions))
    misfit = math.sqrt(sum(abs(imu - mocap * cmath.rect(1, turn)) ** 2 for imu, mocap in directions) / len(directions))
    if misfit > _MOST_MISFIT:
        advice = "Axes are swapped or mirrored: check mocap.up, mocap.body, and that the server streams right-handed."
        return Check(_NAME, Verdict.FAIL, f"mocap and the IMU tilt about different axes. {advice}")
    if abs(turn) > _MOST_TURN:
        found = f"the rigid body's x axis points {abs(math.degrees(turn)):.0f} deg {'left' if turn > 0 else 'right'}"
        return Check(_NAME, Verdict.FAIL, f"{found} of the nose. Define the body again with the nose along +x.")
    return Check(
        _NAME, Verdict.OK, f"mocap and the IMU agree; x is within {abs(math.degrees(turn)):.0f} deg of the nose"
    )


def _covers_both_axes(tilts: Sequence[Tilt]) -> bool:
    """One direction of tilt cannot tell a turn from a mirror image."""
    directions = [(abs(tilt.imu[0]), abs(tilt.imu[1])) for tilt in tilts]
    pitched = sum(along > max(_TILTED, 2 * across) for along, across in directions)
    rolled = sum(across > max(_TILTED, 2 * along) for along, across in directions)
    return min(pitched, rolled) >= _SAMPLES_PER_AXIS
