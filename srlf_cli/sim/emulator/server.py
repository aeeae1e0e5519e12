"""The emulator: one simulated world behind a radio socket and a mocap server, stepped in real time."""

import contextlib
import select
import socket
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import Arena, Mocap
from srlf_cli.flight.backend import Pose
from srlf_cli.flight.settings import DisturbanceName
from srlf_cli.geometry.rotations import product, quaternion_from
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.safety.plant import Plant
from srlf_cli.sim.emulator import natnet, vrpn
from srlf_cli.sim.emulator.crazyflie import EmulatedCrazyflie
from srlf_cli.sim.emulator.hand import Hand
from srlf_cli.sim.emulator.mocap_frame import as_streamed
from srlf_cli.sim.emulator.sockets import HOST, Address, bind, datagrams, port_of
from srlf_cli.sim.faults import Fault
from srlf_cli.sim.sensors.delivery import Delivery
from srlf_cli.sim.vehicle.parameters import STEP, VehicleParameters
from srlf_cli.sim.world import World


@dataclass(frozen=True)
class Options:
    """Where mass, response or delay is None, the aircraft is as the arena declares it."""

    port: int = 0  # 0 takes a free one
    mocap_port: int | None = 0  # None takes the protocol's usual one
    protocol: int = 12
    disturbance: DisturbanceName = "none"
    faults: tuple[Fault, ...] = ()
    seed: int = 0
    mass: float | None = None
    response: float | None = None
    delay: float | None = None
    yaw: float = 0.5  # rad; not zero, which would hide a missing first heading
    body_yaw: float = 0.0  # rad from the nose to the rigid body's x axis
    delivery: Delivery | None = None  # of mocap's frames
    decks: tuple[str, ...] = ()  # keys of tables.DECKS; an arena that uses Lighthouse has that one anyway
    natnet: str = "3.0"  # 4.2 gets only as far as describing the bodies, on which motioncapture 1.1 fails


class TrueState(NamedTuple):
    """One step of the world. The fields are the columns of --trace."""

    t: float  # s since the emulator started
    x: float
    y: float
    z: float
    yaw: float
    height: float  # above where it would stand
    clearance: float  # the floor aside
    motors: bool
    locked: bool
    setpoints: int  # how many have arrived so far
    setpoint_time: float  # when the last one did, on the same clock as t but not rounded to steps


class Emulator:
    """A `with` block owns the sockets."""

    def __init__(self, arena: Arena, options: Options) -> None:
        self.world = _build_world(arena, options)
        self._hand = Hand()
        decks = dict.fromkeys((*options.decks, *["lighthouse"] * arena.source.on_board))
        self.crazyflie = EmulatedCrazyflie(self.world, options.protocol, self._hand, decks)
        self._frames: deque[tuple[float, Mapping[str, Sequence[float]], float | None]] = deque()  # when due, and stamp
        self._mocap, self._options = arena.mocap or Mocap(), options
        self._client: Address | None = None
        self._started = self._setpoint_time = 0.0

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            self._radio = stack.enter_context(bind(socket.SOCK_DGRAM, self._options.port))
            self._mocap_server = None
            if self.world.stations is None:
                self._mocap_server = stack.enter_context(contextlib.closing(self._open_mocap_server()))
            self._cleanup = stack.pop_all()
        self.uri = f"udp://{HOST}:{port_of(self._radio)}"
        self.mocap_host = self._mocap_server.host if self._mocap_server else ""
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def run(self, observe: Callable[[TrueState], None], should_stop: Callable[[], bool]) -> None:
        self._started = time.perf_counter() - self.world.time
        while not should_stop():
            self._serve_radio(until=self.world.time + STEP)
            while self.world.time + STEP <= self._clock():  # more than once only after a stall
                self.world.step()
                for packet in self.crazyflie.step():
                    self._transmit(packet)
                observe(self._true_state())
                self._queue_frames()

    def _clock(self) -> float:
        return time.perf_counter() - self._started

    def _serve_radio(self, until: float) -> None:
        while True:
            for packet, sender in datagrams(self._radio):
                self._client = sender
                arrival, setpoints = self._clock(), self.crazyflie.setpoints
                if reply := self.crazyflie.answer(packet):
                    self._transmit(reply)
                if self.crazyflie.setpoints > setpoints:
                    self._setpoint_time = arrival
            while self._mocap_server and self._frames and self._frames[0][0] <= self._clock():
                self._mocap_server.stream(*self._frames.popleft()[1:])
            if until <= (now := self._clock()):
                return
            select.select(
                [self._radio], [], [], max(min(until, self._frames[0][0] if self._frames else until) - now, 0)
            )

    def _transmit(self, packet: bytes) -> None:
        if self._client:
            with contextlib.suppress(OSError):
                self._radio.sendto(packet, self._client)

    def _open_mocap_server(self) -> vrpn.VrpnServer | natnet.NatNetServer:
        followed = [obstacle.body for obstacle in self.world.room.arena.obstacles if obstacle.body]
        names, port = list(dict.fromkeys([self._mocap.body, *followed])), self._options.mocap_port
        if self._mocap.type == "optitrack":
            is_4_2 = self._options.natnet == "4.2"
            return natnet.NatNetServer(natnet.DEFAULT_PORT if port is None else port, names, is_4_2)
        return vrpn.VrpnServer(vrpn.DEFAULT_PORT if port is None else port, names)

    def _queue_frames(self) -> None:
        """A recording's frames arrive between steps, so they go out a step late, spaced as they came."""
        if self._mocap_server is None:
            return
        lag = STEP if self._options.delivery else 0.0
        self._frames += [(pose.time + lag, self._bodies(pose), pose.stamp) for pose in self.world.arrivals]
        if not (self.world.arrivals or self._options.delivery):
            self._frames.append((self.world.time, self._bodies(None), self.world.time))

    def _bodies(self, drone: Pose | None) -> dict[str, tuple[float, ...]]:
        poses = self.world.body_poses()
        if drone:
            held = quaternion_from(self._hand.roll, self._hand.pitch, 0.0)
            markers = quaternion_from(0.0, 0.0, self._options.body_yaw)
            poses[self._mocap.body] = drone._replace(orientation=product(product(drone.orientation, held), markers))
        return {name: as_streamed(pose, self._mocap) for name, pose in poses.items()}

    def _true_state(self) -> TrueState:
        world, firmware = self.world, self.world.firmware
        truth = world.truth()
        return TrueState(
            round(world.time, 2),
            *truth.position,
            world.aircraft.yaw,
            world.height,
            truth.clearance,
            firmware.motors_on,
            firmware.locked,
            self.crazyflie.setpoints,
            self._setpoint_time,
        )


def _build_world(arena: Arena, options: Options) -> World:
    drone, room = arena.drone, Room(arena)
    world = World(
        room,
        FlightPlan(room, Plant(mass=drone.mass), detour=True).start_place(),
        VehicleParameters(options.mass or drone.mass, options.response or drone.response),
        delay=drone.delay if options.delay is None else options.delay,
        disturbance=options.disturbance,
        faults=options.faults,
        seed=options.seed,
        yaw=options.yaw,
        delivery=options.delivery,
        stamps=True,
    )
    world.firmware.armed = world.firmware.auto_arm
    return world
