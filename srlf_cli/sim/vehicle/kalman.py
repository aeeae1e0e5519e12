"""The firmware's Kalman filter, as the error of its estimate.

It predicts from the accelerometer along the thrust alone, so it learns of a sideways push only through poses, and it
takes every pose for the present. x and y each have a position, a velocity and a tilt, and share one covariance; z has a
position and a velocity.
"""

from collections.abc import Mapping
from typing import Final

from mypy_extensions import mypyc_attr

from srlf_cli.geometry.rotations import Quaternion, up_of
from srlf_cli.geometry.vectors import ZERO, Vec, add, squared
from srlf_cli.sim.vehicle.parameters import STEP
from srlf_cli.specs.airframes import GRAVITY

STOCK_PARAMETERS = {
    "locSrv.extPosStdDev": 0.01,
    "locSrv.extQuatStdDev": 0.0045,
    "kalman.pNAcc_xy": 0.5,
    "kalman.pNAcc_z": 1.0,
}

_NOISE_PER_STEP: Final = STEP * 0.001  # s^2; the firmware adds (setting x 1 ms)^2 every millisecond
_GYRO_NOISE: Final = 0.1**2 * _NOISE_PER_STEP
_LEAST_VARIANCE: Final = 1e-6  # the firmware's floor, which raises the gains of a precise stream
_DRIFT_SPEED: Vec = (0.4, 0.3, 0.0)  # m/s of position error under the estimate_drift fault
_DRIFT_VELOCITY_ERROR: Vec = (0.08, 0.06, 0.0)


@mypyc_attr(serializable=True)
class OnboardEstimate:
    """Each error is the estimate minus the truth."""

    def __init__(self, imu_bias: Vec, parameters: Mapping[str, float] | None = None) -> None:
        """`imu_bias` is in m/s^2. `parameters` has the keys of STOCK_PARAMETERS, and may be changed or replaced."""
        self.parameters = STOCK_PARAMETERS if parameters is None else parameters
        self._imu_bias = imu_bias
        self._faulty = False
        self.drift = ZERO  # m/s^2 by which the IMU is out for the moment, on top of its bias
        self.position_error = self.velocity_error = ZERO
        self.tilt_error = (0.0, 0.0)  # of the thrust's direction, in x and y
        self.reset()

    @property
    def variance(self) -> float:
        """Of x and of y, in m^2."""
        return self._across[0]

    @property
    def acceleration_error(self) -> Vec:
        """Of what it predicts from the thrust."""
        return add(add(self._imu_bias, self.drift), (self.tilt_error[0], self.tilt_error[1], 0.0), GRAVITY)

    @property
    def process_noise(self) -> list[float]:
        """What a STEP adds to the variances of position, velocity and the two tilts."""
        across, upright = (self.parameters[f"kalman.pNAcc_{axis}"] ** 2 * _NOISE_PER_STEP for axis in ("xy", "z"))
        return [0.0, 0.0, 0.0, across, across, upright, _GYRO_NOISE, _GYRO_NOISE]

    def correct(self, change: list[float]) -> None:
        """Of those eight, by a measurement that the caller has weighed."""
        self.position_error = add(self.position_error, (change[0], change[1], change[2]))
        self.velocity_error = add(self.velocity_error, (change[3], change[4], change[5]))
        self.tilt_error = (self.tilt_error[0] + change[6], self.tilt_error[1] + change[7])

    def reset(self) -> None:
        self.position_error = self.velocity_error = ZERO
        self.tilt_error = (0.0, 0.0)
        # The upper triangles, row by row.
        self._across = (1.0, 0.0, 0.0, 1e-4, 0.0, 1e-4)
        self._upright = (1.0, 0.0, 1e-4)

    def step(self, airborne: bool, faulty: bool, unfelt: Vec = (0.0, 0.0, 0.0)) -> None:
        """Predict over one STEP. `unfelt` is the acceleration across the thrust."""
        self._faulty = faulty
        if faulty:
            self.velocity_error = _DRIFT_VELOCITY_ERROR
            self.position_error = add(self.position_error, _DRIFT_SPEED, STEP)
            return
        x, y, z = self.position_error
        vx, vy, vz = self.velocity_error
        tilt_x, tilt_y = self.tilt_error
        self.position_error = (x + STEP * vx, y + STEP * vy, z + STEP * vz)
        bias = add(self._imu_bias, self.drift) if airborne else ZERO
        self.velocity_error = (
            vx + STEP * (GRAVITY * tilt_x - unfelt[0] + bias[0]),
            vy + STEP * (GRAVITY * tilt_y - unfelt[1] + bias[1]),
            vz + STEP * (bias[2] - unfelt[2]),
        )
        pp, pv, pt, vv, vt, tt = self._across
        tilt, noise = STEP * GRAVITY, self.parameters["kalman.pNAcc_xy"]
        pt += STEP * vt
        self._across = (
            pp + STEP * (2 * pv + STEP * vv),
            pv + STEP * vv + tilt * pt,
            pt,
            vv + tilt * (2 * vt + tilt * tt) + noise * noise * _NOISE_PER_STEP,
            vt + tilt * tt,
            tt + _GYRO_NOISE,
        )
        pp, pv, vv = self._upright
        noise = self.parameters["kalman.pNAcc_z"]
        self._upright = (pp + STEP * (2 * pv + STEP * vv), pv + STEP * vv, vv + noise * noise * _NOISE_PER_STEP)

    def receive_pose(
        self,
        position: Vec,
        true_position: Vec,
        orientation: Quaternion | None = None,
        true_up: Vec = (0.0, 0.0, 1.0),
    ) -> None:
        """Correct with a position and, if there is one, an orientation."""
        if self._faulty:
            return
        x, y, z = self.position_error
        vx, vy, vz = self.velocity_error
        tilt_x, tilt_y = self.tilt_error
        noise = squared(self.parameters["locSrv.extPosStdDev"])

        pp, pv, vv = self._upright
        weight = 1 / (pp + noise)
        off_z = weight * (position[2] - true_position[2] - z)
        z, vz, kept = z + pp * off_z, vz + pv * off_z, weight * noise
        self._upright = (max(pp * kept, _LEAST_VARIANCE), pv * kept, max(vv - weight * pv * pv, _LEAST_VARIANCE))

        pp, pv, pt, vv, vt, tt = self._across
        weight = 1 / (pp + noise)
        off_x, off_y = weight * (position[0] - true_position[0] - x), weight * (position[1] - true_position[1] - y)
        x, vx, tilt_x = x + pp * off_x, vx + pv * off_x, tilt_x + pt * off_x
        y, vy, tilt_y = y + pp * off_y, vy + pv * off_y, tilt_y + pt * off_y
        vv, vt, tt, kept = vv - weight * pv * pv, vt - weight * pv * pt, tt - weight * pt * pt, weight * noise
        pp, pv, pt = max(pp * kept, _LEAST_VARIANCE), pv * kept, pt * kept

        if orientation is not None:
            up = up_of(orientation)
            weight = 1 / (tt + squared(self.parameters["locSrv.extQuatStdDev"]))
            off_x = weight * (up[0] - true_up[0] - tilt_x)
            off_y = weight * (up[1] - true_up[1] - tilt_y)
            x, vx, tilt_x = x + pt * off_x, vx + vt * off_x, tilt_x + tt * off_x
            y, vy, tilt_y = y + pt * off_y, vy + vt * off_y, tilt_y + tt * off_y
            pp, pv, vv, kept = pp - weight * pt * pt, pv - weight * pt * vt, vv - weight * vt * vt, 1 - weight * tt
            pt, vt, tt = pt * kept, vt * kept, tt * kept
        self._across = (pp, pv, pt, vv, vt, tt if tt > _LEAST_VARIANCE else _LEAST_VARIANCE)
        self.position_error, self.velocity_error, self.tilt_error = (x, y, z), (vx, vy, vz), (tilt_x, tilt_y)
