"""The firmware's side of CRTP. A packet is a header byte (port x 16 + 12 + channel) and a little-endian payload.

It is stricter than the firmware: what would harm a real flight, or be ignored there, is also noted as a complaint.
"""

import math
import struct
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

from srlf_cli.flight.backend import Setpoint
from srlf_cli.geometry.vectors import ZERO
from srlf_cli.sim.emulator.estimator import Estimator
from srlf_cli.sim.emulator.hand import Hand
from srlf_cli.sim.emulator.onboard_state import packed_state, station_maps
from srlf_cli.sim.emulator.services import Logs, Parameters
from srlf_cli.sim.emulator.tables import DECKS
from srlf_cli.sim.world import World
from srlf_cli.specs.airframes import BRUSHED, FULL_COMMAND, GRAVITY
from srlf_cli.specs.control import VelocityGains


class Release(NamedTuple):
    name: str
    full_thrust: float  # N that a brushed aircraft's thrust gains over the whole range of its command
    zero_command: float = 0.0  # at which that line passes through no thrust


# By protocol version. Before 2025.09 a 32 g aircraft with the propellers of a 2.1+ hovers at 43950.
RELEASES = {
    12: Release("2026.08", BRUSHED.full_thrust),
    8: Release("2024.10", 0.055 * GRAVITY, 43950 - FULL_COMMAND * 0.032 / 0.055),
}

_PARAMETERS, _ATTITUDE, _MEMORY, _LOGS, _LOCALIZATION, _GENERIC, _SUPERVISOR, _PLATFORM, _LINK = (
    2,
    3,
    4,
    5,
    6,
    7,
    9,
    13,
    15,
)
_LOG_DATA, _HIGH_LEVEL, _LAND = 2, 8, 8
_STOP, _OLD_VELOCITY, _VELOCITY = 0, 1, 8
_ARM, _RECOVER, _EMERGENCY_STOP, _FULL_POSE, _ASK_STATE = 1, 2, 3, 8, 12
_PID = 1
_LOGS_DROPPED_AFTER = 1.0  # s without a packet
_STARVED_AFTER = 0.5  # s without a pose
_AIRBORNE = 0.1  # m


class EmulatedCrazyflie:
    def __init__(self, world: World, protocol: int, hand: Hand, decks: Collection[str] = ()) -> None:
        spec = world.room.arena.drone.spec
        self.device = spec.devices[-1]
        self.parameters = Parameters(protocol, self._on_write)
        values = self.parameters.values
        values.update({"posCtlPid.thrustBase": spec.stock_thrust_base, "ctrlMel.mass": spec.firmware_mass})
        values.update(spec.stock_tuning)
        values.update({name: 1 for deck in decks for name in DECKS[deck]})
        values["stabilizer.estimator"] += bool(decks)  # a position deck selects the Kalman filter
        self.estimator = Estimator(world, values, decks)
        self.complaints: list[str] = []  # each once
        self.setpoints = self.positions = self.full_poses = 0  # how many have arrived
        self._world, self._protocol, self._hand = world, protocol, hand
        self._thrust_unit = RELEASES[protocol].full_thrust / BRUSHED.full_thrust
        self._zero_command = RELEASES[protocol].zero_command
        self._logs = Logs()
        self._heard = 0.0
        self._ports: dict[int, Callable[[int, bytes], bytes | None]] = {
            _PARAMETERS: self.parameters.answer,
            _ATTITUDE: self._attitude,
            _MEMORY: lambda channel, request: request[:1] + b"\0",  # it has none
            _LOGS: self._logs.answer,
            _LOCALIZATION: self._localization,
            _GENERIC: self._generic,
            _HIGH_LEVEL: self._high_level,
            _PLATFORM: self._platform,
            _LINK: self._link,
        }
        if protocol >= 12:
            self._ports[_SUPERVISOR] = self._supervisor

    def answer(self, packet: bytes) -> bytes | None:
        if not packet or not self._world.is_linked:
            return None
        self._heard = self._world.time
        port, channel = packet[0] >> 4, packet[0] & 3
        try:
            reply = self._ports[port](channel, packet[1:])
        except (LookupError, ValueError, struct.error):
            self._complain(f"ignored a packet on port {port}, channel {channel} that this firmware does not know")
            return None
        return None if reply is None else _header(port, channel) + reply

    def step(self) -> Iterator[bytes]:
        """Call after each step of the world. Yields the log packets that are due."""
        world = self._world
        if world.time - self._heard > _LOGS_DROPPED_AFTER:
            self._logs.clear()
        self.estimator.step()
        if world.firmware.motors_on and self.estimator.unfed_for > _STARVED_AFTER and world.stations is None:
            self._complain("flying without poses")
        self._hand.step(tilting=self._logs.reports_on("acc.z") and not world.firmware.flying)
        if world.is_reporting:
            for report in self._logs.reports(world.time, self._variables):
                yield _header(_LOGS, _LOG_DATA) + report

    def _link(self, channel: int, request: bytes) -> bytes:
        return b"Bitcraze Crazyflie".ljust(30, b"\0") if channel == 1 else request

    def _platform(self, channel: int, request: bytes) -> bytes:
        if channel == 0:
            return request[:1] + self._arm_or_recover(request)
        texts = (RELEASES[self._protocol].name.encode(), self.device.encode())
        return request[:1] + (struct.pack("<i", self._protocol), *texts)[request[0]]

    def _supervisor(self, channel: int, request: bytes) -> bytes | None:
        echo = bytes([request[0] | 0x80])
        if (channel, request[0]) == (0, _ASK_STATE):
            return echo + struct.pack("<H", self._world.firmware.info)
        if request[0] == _EMERGENCY_STOP:
            self._world.firmware.emergency_stop()
            return None
        return echo + self._arm_or_recover(request)

    def _arm_or_recover(self, request: bytes) -> bytes:
        firmware = self._world.firmware
        if request[0] == _ARM:
            if not request[1]:
                self._world.disarm()
            return bytes([not request[1] or firmware.request_arming(True), firmware.armed])
        if request[0] == _RECOVER:
            return bytes([firmware.request_recovery(), not firmware.crashed])
        raise ValueError(request)

    def _localization(self, channel: int, request: bytes) -> None:
        if channel == 0:
            self.positions += 1
            self._take_pose(struct.unpack("<3f", request))
        elif request[0] == _FULL_POSE:
            self.full_poses += 1
            self._take_pose(struct.unpack("<x7f", request))
        elif request[0] == _EMERGENCY_STOP:
            self._world.firmware.emergency_stop()
        else:
            raise ValueError(request)

    def _take_pose(self, values: tuple[float, ...]) -> None:
        orientation = (values[3], values[4], values[5], values[6]) if len(values) > 3 else None
        if not math.isfinite(sum(values)) or (orientation and abs(math.hypot(*orientation) - 1) > 0.01):
            self._wreck("a pose that is not finite, or not a rotation, reached the estimator")
            return
        if orientation and self._protocol < 10 and abs(self._world.aircraft.yaw) > math.pi / 2:
            self._complain("full poses beyond 90 degrees of yaw make this firmware's estimate oscillate")
        if math.dist(values[:3], self._world.aircraft.position) > 0.4:
            self._complain("a forwarded pose is far from where the aircraft is")
        self.estimator.receive((values[0], values[1], values[2]), orientation)

    def _high_level(self, channel: int, request: bytes) -> bytes:
        command, _, height, _, keeps_yaw, seconds = struct.unpack("<2B2f?f", request)
        if command != _LAND or not (math.isfinite(height) and 0 < seconds < math.inf):
            raise ValueError(request)
        if not keeps_yaw:
            self._complain("a landing that does not keep the heading turns the aircraft")
        return request[:3] + bytes([self._world.land(height, seconds) or 0])

    def _attitude(self, channel: int, request: bytes) -> None:
        """cflib sends one of these, all zeros, as it closes the link."""
        if struct.unpack("<3fH", request)[3]:
            raise ValueError(request)
        self._world.send(None)

    def _generic(self, channel: int, request: bytes) -> None:
        if channel == 1 and request[0] == 0:
            if self._world.height > _AIRBORNE and self._world.firmware.motors_on and not self._world.firmware.landing:
                self._complain("a notify-stop in the air, with no landing planned, cuts the thrust")
            self._world.notify_stop()
        elif request == bytes([_STOP]):
            self._world.send(None)
        elif request[0] == _OLD_VELOCITY or (request[0] == _VELOCITY and self._protocol > 8):
            vx, vy, vz, turn_deg = struct.unpack("<x4f", request)
            self._fly(vx, vy, vz, math.radians(-turn_deg if request[0] == _OLD_VELOCITY else turn_deg))
        else:
            raise ValueError(request)

    def _fly(self, vx: float, vy: float, vz: float, yaw_rate: float) -> None:
        self.setpoints += 1
        if not math.isfinite(vx + vy + vz + yaw_rate):
            self._wreck("a setpoint is not finite")
        elif self.parameters.values["stabilizer.controller"] != _PID:
            self._complain("only the PID controller follows velocity setpoints; the motors stay off")
            self._world.send(None)
        else:
            self._apply_gains()
            self._world.send(Setpoint(self.estimator.as_flown((vx, vy, vz)), yaw_rate, ZERO))

    def _apply_gains(self) -> None:
        values, unit, airframe = self.parameters.values, self._thrust_unit, self._world.aircraft.airframe
        airframe.thrust_base = (values["posCtlPid.thrustBase"] - self._zero_command) * unit
        airframe.gains = VelocityGains(
            xy_kp=values["velCtlPid.vxKp"],
            xy_ki=values["velCtlPid.vxKi"],
            z_kp=values["velCtlPid.vzKp"] * unit,
            z_ki=values["velCtlPid.vzKi"] * unit,
            tilt_limit_deg=values["posCtlPid.rLimit"],
            thrust_min=(values["posCtlPid.thrustMin"] - self._zero_command) * unit,
        )

    def _on_write(self, name: str) -> None:
        value = self.parameters.values[name]
        if name == "stabilizer.estimator" or (name == "kalman.resetEstimation" and value):
            self.estimator.reset()
        elif name == "stabilizer.stop" and value:
            self._world.firmware.emergency_stop()

    def _variables(self) -> dict[str, float]:
        world, estimator, command = self._world, self.estimator, self._world.aircraft.command
        names = [f"stateEstimate.{name}" for name in ("x", "y", "z", "vx", "vy", "vz", "yaw")]
        return {
            **dict(zip(names, (*estimator.position, *estimator.velocity, math.degrees(estimator.yaw)), strict=True)),
            **dict(zip(("acc.x", "acc.y", "acc.z"), self._hand.accelerometer, strict=True)),
            **dict(zip(("kalman.varX", "kalman.varY", "kalman.varZ"), estimator.variances, strict=True)),
            **packed_state(world, estimator),
            **station_maps(world),
            "pm.vbat": world.vbat,
            "stabilizer.thrust": command and command / self._thrust_unit + self._zero_command,
            "supervisor.info": world.firmware.info,
        }

    def _wreck(self, cause: str) -> None:
        self._complain(f"{cause}; the aircraft is out of control")
        self._world.firmware.emergency_stop()

    def _complain(self, complaint: str) -> None:
        if complaint not in self.complaints:
            self.complaints.append(complaint)


def _header(port: int, channel: int) -> bytes:
    return bytes([port << 4 | 12 | channel])
