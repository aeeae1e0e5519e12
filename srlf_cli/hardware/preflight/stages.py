"""The hardware's part of the checklist, shared by fly, calibrate and doctor. No motor turns."""

from collections.abc import Iterator
from functools import partial

from srlf_cli.flight.estimation.stream_quality import measure_stream, no_better_than, no_worse_than
from srlf_cli.hardware.backend import HardwareBackend
from srlf_cli.hardware.preflight.aircraft_checks import check_aircraft, check_radius
from srlf_cli.hardware.preflight.alignment import align_estimator
from srlf_cli.hardware.preflight.checklist import Check
from srlf_cli.hardware.preflight.pose_checks import check_stream, check_tracking, watch
from srlf_cli.hardware.tracking import PoseSource
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.specs.positioning import PositionSource, Stream


def stream_of(tracking: PoseSource, source: PositionSource) -> Stream:
    """As measured now, within what the filter covers."""
    poses, began, seconds = watch(tracking, source)
    stream = measure_stream(poses, began, began + seconds)
    return no_worse_than(no_better_than(stream, source.stream), source.worst_stream)


def survey(backend: HardwareBackend) -> list[Check]:
    """The items that need no plan. It changes nothing on the aircraft."""
    arena, tracking = backend.arena, backend.tracking
    checks = list(_check_aircraft(backend))
    if arena.source.on_board:  # its estimate means little until it has been reset
        return checks
    return [*checks, *check_stream(tracking, arena, watch(tracking, arena.source))]


def check_hardware(backend: HardwareBackend, plan: FlightPlan) -> Iterator[Check]:
    """Yields each item as it is settled. The back end can be armed once all have been taken and none failed."""
    backend.cleared_at = None
    arena, tracking = backend.arena, backend.tracking
    poses = partial(check_tracking, tracking, plan)

    def alignment() -> Iterator[Check]:
        yield align_estimator(backend.aircraft, tracking, arena.drone.mass, arena.source.on(backend.stream))

    # An aircraft that will not fly is left as it was found, as far as can be.
    stages = (alignment, poses) if arena.source.on_board else (poses, alignment)
    failed = False
    for stage in (partial(_check_aircraft, backend), *stages):
        for check in stage():
            failed |= check.failed
            yield check
        if failed:
            return
    backend.cleared_at = tracking.latest


def _check_aircraft(backend: HardwareBackend) -> Iterator[Check]:
    arena = backend.arena
    yield check_radius(arena.drone.radius, arena.drone.spec)
    yield from check_aircraft(backend.aircraft, arena.source)
