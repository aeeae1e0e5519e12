"""The simulator as a back end."""

import math
import time
from collections.abc import Sequence

from mypy_extensions import mypyc_attr

from srlf_cli.flight.backend import Inertial, Pose, Senses, Setpoint, Telemetry, Truth
from srlf_cli.flight.errors import FlightError
from srlf_cli.flight.estimation.pose_feed import MOST_RESTING_TILT, PoseFeed
from srlf_cli.flight.estimation.report_feed import MOST_OFF_SPOT, ReportFeed
from srlf_cli.flight.estimation.stream_quality import measure_noise
from srlf_cli.flight.failsafes.events import Alarms
from srlf_cli.geometry.rotations import yaw_of
from srlf_cli.geometry.vectors import wrap_angle
from srlf_cli.policy.observation import Policy, PolicyAction, PolicyLateError
from srlf_cli.safety.plant import Plant
from srlf_cli.sim.vehicle.parameters import STEP
from srlf_cli.sim.world import World
from srlf_cli.specs.control import TICK

_LEVELLING, _WARM_UP = 0.4, 0.6  # s of poses in which the resting tilt is measured, and before the first tick
_SETTLING = 2.0  # s that an on-board estimate is given to become steady
_SHUTDOWN = 2.2  # s of stop setpoints, until the firmware knows that it has landed
_MAX_PACING_DEBT = 0.25  # s; a machine that falls further behind slows the flight down and does not race after it
_INJECTED_ALARMS = {
    "land_key": ("operator_land", "asked for by --fault"),
    "cut_key": ("operator_cut", "asked for by --fault"),
    "disk_full": ("log_lost", "no space left on the disk, by --fault"),
    "display_error": ("display_lost", "the dashboard failed, by --fault"),
}


@mypyc_attr(serializable=True)
class SimulatedBackend:
    """Its clock is the world's. Pacing only adds sleep, so a paced flight is the same flight as an unpaced one."""

    def __init__(self, world: World, plant: Plant, paced: bool = False) -> None:
        self.world, self._plant = world, plant
        self._is_oriented = plant.on(world.room.arena).oriented
        self._feed = ReportFeed(world.room.arena.source) if world.stations else PoseFeed()
        self._guard = self._feed.guard
        self._poses: list[Pose] = []  # have passed the guard, and are yet to be timed
        self._bodies: dict[str, Pose] = {}
        self._telemetry: Telemetry | None = None
        self._inertial: list[Inertial] = []
        self._stopped = self._handed_over = self._has_raised = False
        self._warm_up()
        self._paced, self._wall_offset = paced, -math.inf

    @property
    def plant(self) -> Plant:
        return self._plant

    def now(self) -> float:
        return self.world.time

    def wait_until(self, time: float) -> None:
        self._run_until(max(time, self.world.time + 2 * TICK) if "overrun" in self.world.faults else time)
        if self._paced:
            self._keep_pace()

    def sense(self) -> Senses:
        world, feed = self.world, self._feed
        self._time_poses(world.time)
        if world.room.moving:
            self._bodies = self._bodies | world.body_poses()
        self._telemetry = world.telemetry() or self._telemetry
        link_error = "the simulated link is dead" if "link_lost" in world.faults else ""
        inertial, self._inertial = tuple(self._inertial), []
        health = (self._telemetry, link_error, feed.occlusion)
        return Senses(world.time, feed.take(), self._guard.fault, self._bodies, *health, inertial, feed.uncertainty)

    def truth(self) -> Truth:
        return self.world.truth()

    def send(self, setpoint: Setpoint) -> None:
        if not self._handed_over:
            self.world.send(setpoint)

    def ignore_stations(self) -> None:
        self.world.mute_stations()

    def ask_to_land(self, height: float, seconds: float) -> bool:
        self._handed_over = True
        status = self.world.land(height, seconds)
        self.world.notify_stop()
        return status in (0, 1) and self.world.is_reporting

    def stop_motors(self) -> None:
        if self._stopped:
            return
        self._stopped, end = True, self.world.time + _SHUTDOWN
        while self.world.firmware.flying and self.world.time < end:
            self.world.send(None)
            self._run_until(self.world.time + TICK)
            self._disarm()
            if self.world.height == 0 and self.world.is_linked and not self.world.firmware.motors_on:
                break  # nothing more can happen to it
        self._disarm()
        self.world.notify_stop()

    def injected_alarms(self) -> Alarms:
        """The faults that stand for an operator, a disk or a terminal."""
        faults = self.world.faults
        if "tick_broken" in faults or ("tick_error" in faults and not self._has_raised):
            self._has_raised = True
            raise RuntimeError("injected by --fault")
        return dict(alarm for fault, alarm in _INJECTED_ALARMS.items() if fault in faults) if faults else {}

    def _warm_up(self) -> None:
        """What preflight does for a real aircraft."""
        self._run_until(_LEVELLING)
        tilt = self._feed.level(pose.orientation for pose in self._feed.take())
        if tilt > MOST_RESTING_TILT:
            raise FlightError(f"The poses have the drone tilted by {math.degrees(tilt):.0f} deg: no motor was started.")
        self.world.estimate.tilt_error = (0.0, 0.0)
        if self._feed.history and self.world.stations is None:  # its estimator is reset to the heading of the poses
            turn = yaw_of(self._feed.history[-1].orientation) - self.world.aircraft.yaw
            self.world.aircraft.heading_error = round(wrap_angle(turn), 2)
        self._run_until(_WARM_UP)
        while self.world.stations and not self._is_settled():
            if self.world.time > _SETTLING:
                raise FlightError("The aircraft's estimate is not where it stands, so no motor was started.")
            self._run_until(self.world.time + _WARM_UP)
        if isinstance(self._feed, ReportFeed):
            self._feed.is_watching = True
        if self.world.firmware.blocked:
            raise FlightError("The Crazyflie did not arm: a motor does not turn.")

    def _is_settled(self) -> bool:
        world, feed = self.world, self._feed
        since, most_noise = max(world.time - _WARM_UP, _LEVELLING), world.room.arena.source.worst_stream.noise
        is_steady = measure_noise([pose for pose in feed.history if pose.time > since]) <= most_noise
        return (
            is_steady
            and feed.occlusion <= _LEVELLING
            and math.hypot(*world.estimate.position_error[:2]) <= MOST_OFF_SPOT
        )

    def _disarm(self) -> None:
        if self.world.is_linked and not self.world.firmware.auto_arm:
            self.world.disarm()

    def _run_until(self, time: float) -> None:
        world, feed = self.world, self._feed
        for _ in range(round((time - world.time) / STEP)):
            world.step()
            if world.inertial.time == world.time and world.is_reporting:
                self._inertial.append(world.inertial)
            for pose in world.arrivals:
                if pose.report is not None and isinstance(feed, ReportFeed):
                    feed.report(pose, pose.report)
                elif self._guard.accept(pose):
                    self._poses.append(pose)
                else:
                    self._time_poses(pose.time)
                    feed.clock.skip()
            self._time_poses(world.time)
            if (fresh := feed.for_aircraft(world.time)) is not None:
                world.forward_pose(fresh.position, fresh.orientation if fresh.oriented and self._is_oriented else None)

    def _time_poses(self, now: float) -> None:
        for pose in self._poses:
            self._feed.admit(pose)
        self._poses.clear()
        self._feed.settle(now)

    def _keep_pace(self) -> None:
        ahead = self.world.time + self._wall_offset - time.perf_counter()
        if ahead < -_MAX_PACING_DEBT:
            self._wall_offset = time.perf_counter() - self.world.time
        elif ahead > 0:
            time.sleep(ahead)


class FaultyPolicy:
    """A policy under the world's policy faults."""

    def __init__(self, policy: Policy, world: World) -> None:
        self._policy, self._world = policy, world

    def act(self, observation: Sequence[float]) -> PolicyAction:
        faults = self._world.faults
        if "policy_error" in faults:
            raise RuntimeError("injected by --fault")
        if "policy_stall" in faults:
            raise PolicyLateError
        if "policy_nan" in faults:
            return (math.nan, math.nan, math.nan, math.nan)
        return self._policy.act(observation)
