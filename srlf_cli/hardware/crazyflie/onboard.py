"""Setting up the firmware's controller and estimator, and reading its reports. Nothing here outlasts a reboot."""

import math
import time
from collections import deque
from collections.abc import Callable, Mapping
from enum import IntFlag

from cflib.utils.encoding import decompress_quaternion

from srlf_cli.flight.backend import Inertial, Pose, Telemetry
from srlf_cli.flight.errors import FlightError
from srlf_cli.geometry.rotations import Quaternion, yaw_of
from srlf_cli.geometry.vectors import Vec
from srlf_cli.hardware.crazyflie.decks import deck_settings
from srlf_cli.hardware.crazyflie.link import Link
from srlf_cli.hardware.crazyflie.subscription import STAMP
from srlf_cli.hardware.waits import now, wait_for
from srlf_cli.specs.airframes import BRUSHED, AirframeSpec
from srlf_cli.specs.control import FLOWN_GAINS, VelocityGains, flight_parameters
from srlf_cli.specs.positioning import INERTIAL_PERIOD, MOCAP, STOCK_ESTIMATOR, PositionSource

_RESET_PULSE = 0.1  # s

# One block of exactly the 26 bytes allowed, since reports compete with poses for the radio.
_REPORT = (
    *(f"stateEstimate.{name}" for name in ("x", "y", "z", "yaw")),
    "pm.vbat",
    "stabilizer.thrust",
    "supervisor.info",
)
_REPORT_PERIOD_MS = 50
_FIRST_REPORT_LIMIT = 3.0  # s
_INERTIAL = tuple(f"stateEstimateZ.{name}" for name in ("vx", "vy", "vz", "ax", "ay", "az", "quat"))
_INERTIAL_KEPT = 50
_ACCELEROMETER = ("acc.x", "acc.y", "acc.z")


class Status(IntFlag):
    """The bits of supervisor.info."""

    CAN_ARM = 1 << 0
    ARMED = 1 << 1
    AUTO_ARM = 1 << 2
    CAN_FLY = 1 << 3
    FLYING = 1 << 4
    TUMBLED = 1 << 5
    LOCKED = 1 << 6
    CRASHED = 1 << 7
    DECK_FAULT = 1 << 11


class Reports:
    """The aircraft's latest report. Building one waits for the first."""

    def __init__(self, link: Link, spec: AirframeSpec = BRUSHED) -> None:
        self.status = Status(0)
        self._scale = link.firmware.thrust_scale(spec)
        self.inertial: Inertial | None = None  # the latest
        self._unread: deque[Inertial] = deque(maxlen=_INERTIAL_KEPT)
        link.subscribe(_INERTIAL, round(1000 * INERTIAL_PERIOD), self._feel)
        link.subscribe(_REPORT, _REPORT_PERIOD_MS, self._receive)
        if not wait_for(lambda: hasattr(self, "latest"), _FIRST_REPORT_LIMIT):
            raise FlightError(f"The Crazyflie at {link.uri} connects but sends no telemetry. Restart it.")

    def take_inertial(self) -> tuple[Inertial, ...]:
        """Those that have come since the last call."""
        return tuple(self._unread.popleft() for _ in range(len(self._unread)))

    def _feel(self, values: Mapping[str, float]) -> None:
        self.inertial = Inertial(now(), values[STAMP], unpack(values, "v"), unpack_turn(values), unpack(values, "a"))
        self._unread.append(self.inertial)

    def _receive(self, values: Mapping[str, float]) -> None:
        x, y, z, yaw_deg, vbat, thrust, info = (values[name] for name in _REPORT)
        self.status = status = Status(int(info))
        self.latest: Telemetry = Telemetry(
            time=now(),
            position=(x, y, z),
            yaw=math.radians(yaw_deg),
            vbat=vbat,
            thrust=self._scale.to_srlf(thrust),
            can_fly=Status.CAN_FLY in status,
            flying=Status.FLYING in status,
            tumbled=bool(status & (Status.TUMBLED | Status.CRASHED)),
            locked=Status.LOCKED in status,
        )


def unpack(values: Mapping[str, float], prefix: str) -> Vec:
    """A vector of the group stateEstimateZ, which is in millimetres."""
    x, y, z = (values[f"stateEstimateZ.{prefix}{axis}"] / 1000 for axis in "xyz")
    return (x, y, z)


def unpack_turn(values: Mapping[str, float]) -> Quaternion:
    x, y, z, w = map(float, decompress_quaternion(values["stateEstimateZ.quat"]))
    return (x, y, z, w)


def watch_accelerometer(link: Link, receive: Callable[[Vec], None]) -> Callable[[], None]:
    """Readings in g along the nose, left and up. Unlike the attitude estimate, they owe nothing to forwarded poses."""
    return link.subscribe(
        _ACCELEROMETER, _REPORT_PERIOD_MS, lambda values: receive((values["acc.x"], values["acc.y"], values["acc.z"]))
    )


def read_gains(link: Link, spec: AirframeSpec = BRUSHED) -> VelocityGains:
    """The gains after `configure`. srlf's model has one set for x and y, so it takes the weaker of the two."""
    scale = link.firmware.thrust_scale(spec)
    unit = scale.unit
    gains = VelocityGains(
        xy_kp=min(link.read("velCtlPid.vxKp"), link.read("velCtlPid.vyKp")),
        xy_ki=FLOWN_GAINS.xy_ki,
        z_kp=link.read("velCtlPid.vzKp") * unit,
        z_ki=link.read("velCtlPid.vzKi") * unit,
        tilt_limit_deg=min(link.read("posCtlPid.rLimit"), link.read("posCtlPid.pLimit")),
        thrust_min=scale.to_srlf(link.read("posCtlPid.thrustMin")),
    )
    usable = gains.xy_kp > 0 and gains.z_kp > 0 and gains.tilt_limit_deg > 0
    if not (usable and all(math.isfinite(value) for value in vars(gains).values())):
        raise FlightError(
            f"The Crazyflie at {link.uri} cannot follow velocities with its stored gains: {gains}. "
            "Clear the velCtlPid and posCtlPid parameters in cfclient."
        )
    return gains


def configure(link: Link, mass: float, spec: AirframeSpec = BRUSHED, source: PositionSource = MOCAP) -> None:
    """Set the controller, the estimator and the thrust at which `mass` kg hovers, and read each back."""
    hover = link.firmware.thrust_scale(spec).to_firmware(spec.hover_command(mass))
    for name, value in (
        *flight_parameters(hover, source).items(),
        *(each for each in STOCK_ESTIMATOR.items() if link.has(each[0]) and abs(link.read(each[0]) - each[1]) > 1e-6),
        *deck_settings(link, source).items(),
    ):
        confirmed = link.write(name, value)
        if not math.isclose(confirmed, value, rel_tol=1e-5):
            raise FlightError(f"The Crazyflie keeps {name} at {confirmed:g}, and srlf needs {value:g}. Restart it.")


def reset_estimator(link: Link, pose: Pose) -> None:
    """Restart the Kalman filter from `pose`. Positions alone could never correct a wrong first heading."""
    for name, value in zip(("X", "Y", "Z", "Yaw"), (*pose.position, yaw_of(pose.orientation)), strict=True):
        link.write(f"kalman.initial{name}", value)
    link.write("kalman.resetEstimation", 1)
    time.sleep(_RESET_PULSE)
    link.write("kalman.resetEstimation", 0)
