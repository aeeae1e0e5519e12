"""The checklist's items that judge the poses of the drone at rest."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import Arena, Bounds, Mocap
from srlf_cli.flight.backend import Pose
from srlf_cli.flight.estimation.pose_feed import MOST_RESTING_TILT
from srlf_cli.flight.estimation.stream_quality import WINDOW, measure_jitter, measure_noise, measure_timing
from srlf_cli.geometry.rotations import resting_tilt, tilt_of
from srlf_cli.geometry.vectors import Vec, as_vec, norm, scale
from srlf_cli.hardware.preflight.checklist import Check, Verdict
from srlf_cli.hardware.preflight.lighthouse import check_spot
from srlf_cli.hardware.tracking import PoseSource, Tracking
from srlf_cli.hardware.waits import wait_for
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.specs.positioning import MOCAP, PositionSource

_GOOD_RATE_SHARE, _GOOD_NOISE_SHARE = 0.7, 0.5  # of the assumed rate, and of the worst noise
_LONG_WINDOW = 6.0  # s
_GROUND = (-0.05, 0.10)  # m from the floor to the body's origin

# Metres read as millimetres put the drone at the origin, where it might really be, and make it stiller than any
# camera could see it.
_NEAR_ORIGIN = 0.02  # m
_IMPOSSIBLY_STILL = 3e-6  # m


class Sample(NamedTuple):
    poses: list[Pose]
    began: float
    seconds: float


def watch(tracking: PoseSource, source: PositionSource) -> Sample:
    """A stream that falls a little short may be having a bad moment, and is watched for longer."""
    sample = Sample(*tracking.sample(WINDOW), WINDOW)
    is_doubtful = 0.5 < len(sample.poses) / (WINDOW * source.worst_stream.rate) < 1
    return Sample(*tracking.sample(_LONG_WINDOW), _LONG_WINDOW) if is_doubtful else sample


def check_tracking(tracking: PoseSource, plan: FlightPlan) -> Iterator[Check]:
    sample = watch(tracking, plan.room.arena.source)
    failed = False
    for check in check_stream(tracking, plan.room.arena, sample):
        failed |= check.failed
        yield check
    if failed:
        return
    if plan.room.arena.source.on_board:
        yield check_spot(_middle(sample.poses), plan.start_place())
    yield check_takeoff(_middle(sample.poses), plan, tracking)


def check_stream(tracking: PoseSource, arena: Arena, sample: Sample) -> Iterator[Check]:
    poses, began, seconds = sample
    rate = check_rate(poses, seconds, tracking.name, arena.source, began)
    yield rate
    if rate.failed:
        return
    frame = check_frame(poses, arena, tracking.mocap if isinstance(tracking, Tracking) else None)
    yield frame
    if frame.failed:
        return
    yield check_noise(poses, arena.source)
    if not wait_for(lambda: not tracking.fault, 0.2):
        yield Check("poses", Verdict.FAIL, f"they are being refused: {tracking.fault}. Check that it is in view.")


def check_rate(
    poses: Sequence[Pose], seconds: float, body: str, source: PositionSource = MOCAP, began: float = 0.0
) -> Check:
    arrivals, worst = [pose.time for pose in poses], source.worst_stream
    rate, stall = measure_timing(arrivals, began, began + seconds)
    found = f"{body} at {rate:.0f} Hz, jitter {measure_jitter(arrivals) * 1000:.1f} ms"
    found += f", longest stall {stall * 1000:.0f} ms"
    if rate >= _GOOD_RATE_SHARE * source.stream.rate and stall <= MOCAP.hold_after:
        return Check("pose rate", Verdict.OK, found)
    advice = "Try another radio channel." if source.on_board else "Stream at 100 Hz by cable, with all markers in view."
    if rate >= worst.rate and stall <= worst.stall:
        return Check("pose rate", Verdict.WARN, f"{found}: the filter keeps further off. {advice}")
    limits = f"srlf needs {worst.rate:g} Hz, and no stall over {worst.stall * 1000:.0f} ms"
    return Check("pose rate", Verdict.FAIL, f"{found}; {limits}. {advice}")


def check_noise(poses: Sequence[Pose], source: PositionSource = MOCAP) -> Check:
    noise, worst = measure_noise(poses), source.worst_stream.noise
    found = f"{noise * 1000:.2f} mm, one standard deviation"
    if noise <= _GOOD_NOISE_SHARE * worst:
        return Check("pose noise", Verdict.OK, found)
    cure = "if a station has moved, estimate the geometry again" if source.on_board else "calibrate the system again"
    advice = f"srlf allows {worst * 1000:g} mm. Keep the drone still, and {cure}."
    return Check("pose noise", Verdict.FAIL if noise > worst else Verdict.WARN, f"{found}; {advice}")


def check_frame(poses: Sequence[Pose], arena: Arena, mocap: Mocap | None) -> Check:
    """Units and up axis are plausible if they put the drone level on the ground, inside the bounds."""
    name, position = "units and axes", _middle(poses)
    place, surface = "({:.2f}, {:.2f}, {:.2f}) m".format(*position), Room(arena).surface_under(position)
    tilt = tilt_of(resting_tilt(pose.orientation for pose in poses))
    if mocap and mocap.units == "mm" and norm(position) < _NEAR_ORIGIN and measure_noise(poses) < _IMPOSSIBLY_STILL:
        return Check(name, Verdict.FAIL, f"the drone is at {place} and impossibly still. Set mocap.units to m.")
    if not _stands_at(position, arena.bounds, surface.level):
        advice = (mocap and _other_reading(position, arena.bounds, mocap)) or "Put it there, or correct the bounds."
        return Check(name, Verdict.FAIL, f"the drone is at {place}, not on the floor inside the bounds. {advice}")
    if tilt > MOST_RESTING_TILT:
        advice = "Check mocap.up, and define the rigid body with the drone level and its nose along +x."
        found = f"the poses have the drone tilted by {math.degrees(tilt):.0f} deg"
        return Check(name, Verdict.FAIL, f"{found}. {advice if mocap else 'Stand it level.'}")
    found = f"on {surface.name} at {place}, resting tilt {math.degrees(tilt):.1f} deg"
    return Check(name, Verdict.OK, f"{mocap.units}, {mocap.up} up: {found}, which is taken out" if mocap else found)


def check_takeoff(position: Vec, plan: FlightPlan, tracking: PoseSource) -> Check:
    room, name = plan.room, "take-off"
    surface = room.surface_under(position)
    clearance, nearest = room.clearance(position, floor=False, surface=surface)
    above = plan.climb_end(position)
    if above is None:
        return Check(name, Verdict.FAIL, f"the way straight up is not clear ({nearest} is nearest). Move the drone.")
    if plan.route(above, plan.target.at(0.0).position) is None:
        return Check(name, Verdict.FAIL, "no clear way leads from here to the reference's start. Move the drone.")
    moving_obstacles = tracking.obstacles()
    for point in np.linspace(position, above, 11):
        gap, blocker = room.clearance(as_vec(point), moving_obstacles, floor=False, surface=surface)
        if gap < room.arena.safety.margin:
            return Check(name, Verdict.FAIL, f"{blocker} is in the way of the climb. Move it or the drone.")
        clearance, nearest = min((clearance, nearest), (gap, blocker))
    return Check(name, Verdict.OK, f"clear, {clearance:.2f} m from {nearest}")


def _middle(poses: Sequence[Pose]) -> Vec:
    return as_vec(np.median([pose.position for pose in poses], axis=0))


def _stands_at(position: Vec, bounds: Bounds, level: float) -> bool:
    inside = all(bounds.min[axis] < position[axis] < bounds.max[axis] for axis in (0, 1))
    return inside and _GROUND[0] <= position[2] - level <= _GROUND[1]


def _other_reading(position: Vec, bounds: Bounds, mocap: Mocap) -> str:
    """Advice, if other units or another up axis would put the drone on the floor."""
    (x, y, z), floor = position, bounds.min[2]
    turned, other_up = ((x, -z, y), "y") if mocap.up == "z" else ((x, z, -y), "z")
    readings = [(turned, f"mocap.up: {other_up}")]
    if mocap.units == "m" and norm(position) > 2 * max(norm(bounds.min), norm(bounds.max)):
        readings += [
            (scale(position, 0.001), "mocap.units: mm"),
            (scale(turned, 0.001), f"mocap.units: mm and mocap.up: {other_up}"),
        ]
    return next((f"With {keys} it would be." for reading, keys in readings if _stands_at(reading, bounds, floor)), "")
