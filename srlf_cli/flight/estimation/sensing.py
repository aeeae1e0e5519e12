"""From a back end's raw senses to a tick's inputs. What happens here is not logged, only its result."""

import math

from srlf_cli.arena.room import Room
from srlf_cli.flight.backend import Pose, Senses, Setpoint, Telemetry
from srlf_cli.flight.estimation.moving_obstacles import MovingObstacleTracker
from srlf_cli.flight.estimation.navigation import Navigator
from srlf_cli.flight.estimation.report_feed import DISPLACED
from srlf_cli.flight.failsafes import events
from srlf_cli.flight.failsafes.events import MISMATCH_DEGREES, MISMATCH_DISTANCE, MISMATCH_SECONDS, POSE_GAP, Alarms
from srlf_cli.flight.failsafes.heading_check import LIFTED, HeadingCheck
from srlf_cli.flight.failsafes.thrust_check import ThrustCheck
from srlf_cli.flight.inputs import POSE_FAULT, UNCERTAINTY, UNLIT, Inputs
from srlf_cli.geometry.rotations import tilt_of
from srlf_cli.geometry.vectors import ZERO, Vec, add, is_finite, norm, rounded, subtract, wrap_angle
from srlf_cli.safety.plant import Plant
from srlf_cli.specs.control import TICK

_UPSIDE_DOWN = math.radians(100)
_FALLING = 0.5  # m/s beyond the arena's speed limit
_FALLING_TICKS = 2  # one jump of the tracker looks like a fall for one tick
_COMPARABLE_AGE = 0.2  # s; an older report says nothing about the estimate now
_REPORT_LAG = 0.1  # s by which a report may trail the pose on top of its age


class Sensing:
    def __init__(self, room: Room, first: Pose, start: float, plant: Plant) -> None:
        """`start` is the back end's time at the first tick."""
        arena = room.arena
        self._navigator = Navigator(first, arena)
        self._heading = HeadingCheck(arena.source, plant.stream or arena.source.stream)
        self._lifted_above = first.position[2] + LIFTED
        self._velocity = ZERO
        self._moving_obstacles, self._start = MovingObstacleTracker(room), start
        self._thrust = ThrustCheck(arena, plant.mass, first.position[2])
        self._source, self._fall_speed = arena.source, arena.safety.max_speed + _FALLING
        self._previous_time = math.nan
        self._agreed_at = self._oriented_at = start
        self._falling_ticks = 0

    def read(self, senses: Senses, commanded: Vec, notes: Alarms) -> Inputs:
        """`commanded` is the acceleration last sent. `notes` holds the alarms from outside, and is added to."""
        navigator, now, telemetry = self._navigator, senses.time, senses.telemetry
        previous = navigator.pose
        for pose in senses.poses:
            navigator.see(pose)
        usable = telemetry if telemetry is not None and is_finite(telemetry.position) else None
        navigator.feel(senses.inertial)
        is_wrong = senses.pose_fault == DISPLACED
        position, velocity = navigator.state(now, commanded, senses.occlusion, is_wrong)
        (x, y, z, w), rates = navigator.attitude(now, usable)
        yaw, pose_age, time = (
            navigator.yaw,
            rounded(max(now - navigator.pose.time, senses.occlusion * is_wrong), 1e4),
            rounded(now - self._start, 1e6),
        )
        link_age = time if telemetry is None else rounded(now - telemetry.time, 1e4)
        self._note_poses(senses, pose_age, notes)
        self._note_link(senses, notes)
        self._check_heading(senses, position, velocity, pose_age, notes)
        self._note_tumble(previous, navigator.pose, telemetry, notes)
        if telemetry is not None:
            self._check_agreement(telemetry, now, position, norm(velocity), yaw, notes)
        moving_obstacles = self._moving_obstacles.locate(now, time, senses.bodies, notes)
        vbat = math.nan if telemetry is None else rounded(telemetry.vbat, 1e3)
        thrust = math.nan if telemetry is None else rounded(telemetry.thrust, 1.0)
        interval_ms, self._previous_time = rounded(1000 * (now - self._previous_time), 1e3), now
        state = (_to_micro(position), _to_micro(velocity), rounded(yaw, 1e6))
        attitude = ((rounded(x, 1e6), rounded(y, 1e6), rounded(z, 1e6), rounded(w, 1e6)), _to_micro(rates))
        inputs = Inputs(time, *state, moving_obstacles, pose_age, link_age, vbat, interval_ms, notes, *attitude, thrust)
        if factor := self._thrust.finding(inputs):
            notes["thrust_mismatch"] = factor
        return inputs

    def for_aircraft(self, setpoint: Setpoint) -> Setpoint:
        """The same command, for a velocity loop that goes by the aircraft's own estimate."""
        error, seen = self._navigator.onboard_error, self._velocity
        if self._heading.finding:
            return setpoint._replace(velocity=add(seen, self._heading.for_aircraft(subtract(setpoint.velocity, seen))))
        return setpoint if error == ZERO else setpoint._replace(velocity=add(setpoint.velocity, error))

    def _check_heading(self, senses: Senses, position: Vec, velocity: Vec, pose_age: float, notes: Alarms) -> None:
        check, self._velocity = self._heading, velocity
        if not check.is_over:
            is_evidence = pose_age <= POSE_GAP and position[2] > self._lifted_above
            check.observe(senses.time, self._navigator.pose if is_evidence else None, velocity, senses.inertial)
        if check.finding:
            notes["heading_wrong"] = check.finding

    def _note_poses(self, senses: Senses, pose_age: float, notes: Alarms) -> None:
        if pose_age > POSE_GAP:
            self._oriented_at = senses.time  # the lack of poses has events of its own
            if senses.pose_fault:
                notes[POSE_FAULT] = senses.pose_fault
        self._oriented_at = max(self._oriented_at, self._navigator.oriented_at)
        if (seconds := senses.time - self._oriented_at) > events.ATTITUDE_GAP:
            notes["attitude_gap"] = f"{seconds:.2f} s"
            if seconds > events.ATTITUDE_LOST:
                notes["attitude_lost"] = f"{seconds:.1f} s"
        if senses.uncertainty > 0:
            notes[UNCERTAINTY] = f"{senses.uncertainty:.3f}"
        if senses.pose_fault == DISPLACED:
            notes["station_moved"] = ""
            return
        if senses.occlusion > TICK:
            notes[UNLIT] = f"{senses.occlusion:.2f}"
        if senses.occlusion > self._source.hold_after:
            notes["shadow"] = f"{senses.occlusion:.2f} s"
            if senses.occlusion > self._source.land_after:
                notes["shadow_long"] = f"{senses.occlusion:.1f} s"

    def _note_link(self, senses: Senses, notes: Alarms) -> None:
        if senses.link_error:
            notes["link_error"] = senses.link_error
        if senses.telemetry is not None and senses.telemetry.locked:
            notes["locked"] = ""

    def _note_tumble(self, previous: Pose, pose: Pose, telemetry: Telemetry | None, notes: Alarms) -> None:
        """A tracker can turn a drone over, but it cannot make it fall as well. The firmware goes by its own IMU."""
        if pose.time > previous.time:
            is_falling = previous.position[2] - pose.position[2] > self._fall_speed * (pose.time - previous.time)
            self._falling_ticks = self._falling_ticks + 1 if is_falling else 0
        if self._falling_ticks >= _FALLING_TICKS and tilt_of(pose.orientation) > _UPSIDE_DOWN:
            notes["tumbled"] = "its poses, which show it falling"
        if telemetry is not None and telemetry.tumbled:
            notes["tumbled"] = "the firmware"

    def _check_agreement(
        self, telemetry: Telemetry, now: float, position: Vec, speed: float, yaw: float, notes: Alarms
    ) -> None:
        age = now - telemetry.time
        distance, degrees = math.dist(position, telemetry.position), abs(math.degrees(wrap_angle(yaw - telemetry.yaw)))
        is_near = distance < MISMATCH_DISTANCE + speed * (age + _REPORT_LAG)
        is_comparable = age < _COMPARABLE_AGE and now - self._navigator.pose.time <= POSE_GAP
        if (is_near and degrees < MISMATCH_DEGREES) or not is_comparable:
            self._agreed_at = now
        elif now - self._agreed_at >= MISMATCH_SECONDS:
            notes["estimate_mismatch"] = f"{degrees:.0f} degrees" if is_near else f"{distance:.2f} m"


def _to_micro(vector: Vec) -> Vec:
    """Micrometres keep a log short, and exact even after a spreadsheet has saved it."""
    return (rounded(vector[0], 1e6), rounded(vector[1], 1e6), rounded(vector[2], 1e6))
