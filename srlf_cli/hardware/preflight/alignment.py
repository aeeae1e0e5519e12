"""Bringing the aircraft's own estimate into line with its position source, and proving that it is."""

import math
from collections.abc import Mapping
from functools import partial

from srlf_cli.flight.backend import Pose
from srlf_cli.flight.estimation.report_feed import SETTLED_VARIANCE
from srlf_cli.flight.estimation.stream_quality import WINDOW
from srlf_cli.geometry.rotations import yaw_of
from srlf_cli.geometry.vectors import wrap_angle
from srlf_cli.hardware.crazyflie.aircraft import Aircraft
from srlf_cli.hardware.crazyflie.onboard import configure, reset_estimator
from srlf_cli.hardware.preflight.checklist import Check, Verdict
from srlf_cli.hardware.preflight.lighthouse import SET_UP
from srlf_cli.hardware.tracking import PoseSource, Tracking
from srlf_cli.hardware.waits import now, wait_for
from srlf_cli.specs.positioning import MOCAP, PositionSource

_NAME = "estimator"
_DISTANCE = 0.03  # m
_ANGLE = math.radians(5)
_MOVED = 0.05  # m since preflight
_FRESH = 0.3  # s
_STEADY = 0.7  # s for which the two must agree
_SETTLE_LIMIT = 5.0  # s
_RECHECK_LIMIT = 1.0  # s

# A reset starts the estimate at the right place, so agreement alone would not show that any pose arrives.
# The position variances do: a reset makes them 1 m^2 or more, and only measurements bring them down.
_VARIANCES = ("kalman.varX", "kalman.varY", "kalman.varZ")


def forwards_attitude(aircraft: Aircraft, tracking: Tracking) -> bool:
    choice = tracking.mocap.forward
    return aircraft.link.firmware.fuses_attitude if choice == "auto" else choice == "pose"


def align_estimator(aircraft: Aircraft, tracking: PoseSource, mass: float, source: PositionSource = MOCAP) -> Check:
    """Start forwarding any mocap poses, configure the firmware, reset its estimator and wait for it to settle."""
    feeding = "Lighthouse"
    if isinstance(tracking, Tracking):
        tracking.feed.level(pose.orientation for pose in tracking.sample(WINDOW)[0])
        with_attitude = forwards_attitude(aircraft, tracking)
        tracking.forward = partial(aircraft.uplink.send_pose, with_attitude=with_attitude)
        feeding = "forwarded poses" if with_attitude else "forwarded positions"
    configure(aircraft.link, mass, aircraft.spec, source)
    wait_for(lambda: tracking.latest and tracking.latest.oriented, _RECHECK_LIMIT)
    if (pose := tracking.latest) is None or not pose.oriented:
        return Check(_NAME, Verdict.FAIL, _no_pose(tracking))
    reset_estimator(aircraft.link, pose)
    if problem := _wait_until_settled(aircraft, tracking):
        return Check(_NAME, Verdict.FAIL, problem)
    if source.on_board:
        tracking.recent.clear()  # the reset made these jump, which is not the stations' noise
    distance, angle = _offsets(aircraft, pose)
    found = f"{distance * 1000:.0f} mm and {math.degrees(angle):.1f} deg from where it was reset"
    return Check(_NAME, Verdict.OK, f"Kalman filter and PID set and read back; settled on {feeding}, {found}")


def check_still_aligned(aircraft: Aircraft, tracking: PoseSource, cleared_at: Pose) -> Check:
    if not wait_for(lambda: not _disagreement(aircraft, tracking), _RECHECK_LIMIT):
        return Check(_NAME, Verdict.FAIL, _disagreement(aircraft, tracking) or "the estimate is unsteady. Try again.")
    moved = math.dist((tracking.latest or cleared_at).position, cleared_at.position)
    if moved > _MOVED:
        return Check("position", Verdict.FAIL, f"the drone has moved {moved:.2f} m since it was checked. Start again.")
    return Check(_NAME, Verdict.OK, "still agrees with the poses")


def _wait_until_settled(aircraft: Aircraft, tracking: PoseSource) -> str:
    """Empty once it has settled, or else the last thing that was wrong."""
    variances = dict.fromkeys(_VARIANCES, math.inf)
    problem, problem_time = "", now()

    def receive(values: Mapping[str, float]) -> None:
        variances.update({name: values[name] for name in _VARIANCES})

    def settled() -> bool:
        nonlocal problem, problem_time
        fed = all(variance < SETTLED_VARIANCE for variance in variances.values())
        unfed = "the aircraft's Kalman filter is not settling on its measurements. Restart it and try again."
        if found := _disagreement(aircraft, tracking) or ("" if fed else unfed):
            problem, problem_time = found, now()
        return now() - problem_time > _STEADY

    unsubscribe = aircraft.link.subscribe(_VARIANCES, 100, receive)
    agreed = wait_for(settled, _SETTLE_LIMIT)
    unsubscribe()
    return "" if agreed else problem


def _disagreement(aircraft: Aircraft, tracking: PoseSource) -> str:
    pose = tracking.latest
    if pose is None or now() - pose.time > _FRESH or tracking.feed.occlusion > _FRESH:
        return _no_pose(tracking)
    if now() - aircraft.telemetry.time > _FRESH:
        return f"the aircraft has stopped reporting ({aircraft.error or 'no link error'}). Check its range and battery."
    distance, angle = _offsets(aircraft, pose)
    if distance <= _DISTANCE and (angle <= _ANGLE or not pose.oriented):
        return ""
    if not isinstance(tracking, Tracking):
        return f"the aircraft's estimate jumps by {distance:.2f} m. If it stands still, a station has moved. {SET_UP}"
    return (
        f"the aircraft's estimate is {distance:.2f} m and {math.degrees(angle):.0f} deg from mocap. Keep it still, "
        "and check that mocap.body is this aircraft."
    )


def _offsets(aircraft: Aircraft, pose: Pose) -> tuple[float, float]:
    telemetry = aircraft.telemetry
    return math.dist(telemetry.position, pose.position), abs(wrap_angle(telemetry.yaw - yaw_of(pose.orientation)))


def _no_pose(tracking: PoseSource) -> str:
    return f"no usable pose from {tracking.name} ({tracking.fault or 'none arrives'}). Check that it is in view."
