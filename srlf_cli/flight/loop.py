"""The loop that runs the tick over a back end, on absolute deadlines."""

import math
from collections.abc import Callable
from itertools import dropwhile
from time import perf_counter

from srlf_cli.arena.room import Room
from srlf_cli.arena.vectors import ZERO
from srlf_cli.flight.backend import Backend, Senses, Truth
from srlf_cli.flight.errors import FlightError
from srlf_cli.flight.events import POSE_GAP, Alarms
from srlf_cli.flight.handover import BRAKING, HANDED_OVER, hand_over_landing
from srlf_cli.flight.pose_guard import FLIPPING
from srlf_cli.flight.record import Phase, Record
from srlf_cli.flight.sensing import Sensing
from srlf_cli.flight.tick import Controller
from srlf_cli.safety.plant import TICK

_FIRST_POSE_TICKS = 20
_COMPUTE, _TRUE_X = Record._fields.index("compute_ms"), Record._fields.index("true_x")


def run_flight(
    backend: Backend,
    room: Room,
    controller: Controller,
    emit: Callable[[Record], None],
    outside_alarms: Callable[[], Alarms] = dict,
) -> None:
    """Fly from take-off to motors off. However it ends, the motors are stopped.

    An exception in flight gives the landing to the firmware, and is raised once that is over.
    `emit` gets each record and `outside_alarms` is asked for a new dict each tick; neither may block.
    """
    bounds, height = room.arena.bounds, None  # None while no motor turns
    try:
        senses = _first_senses(backend)
        sensing = Sensing(room, senses.poses[0], senses.time, backend.plant.mass)
        deadline, commanded, ending = senses.time, ZERO, Alarms()
        while True:
            truth, began = backend.truth(), perf_counter()
            inputs = sensing.read(senses, commanded, outside_alarms() | ending)
            setpoint, record = controller.tick(inputs)
            compute_ms = 1000 * (perf_counter() - began)
            height = None if setpoint is None else inputs.position[2]
            if setpoint is not None:
                backend.send(sensing.for_aircraft(setpoint))
            emit(_completed(record, compute_ms, truth))
            if setpoint is None:
                return
            if "link_failing" in inputs.notes:  # it has been braking since the reports stopped
                ending = hand_over_landing(backend, bounds, inputs.position[2], 0.0, outside_alarms)
                ending, height = ending or {"handed_over": ""}, None
                sensing.pause()
            # After a stall, start afresh: a burst of catching-up ticks would help nothing.
            deadline, commanded = max(deadline + TICK, backend.now() + TICK / 5), setpoint.acceleration
            backend.wait_until(deadline)
            senses = backend.sense()
    except Exception as error:
        if height is not None:
            hand_over_landing(backend, bounds, height, BRAKING, outside_alarms)
            error.add_note(HANDED_OVER)
        raise
    finally:
        backend.stop_motors()


def _first_senses(backend: Backend) -> Senses:
    for _ in range(_FIRST_POSE_TICKS):
        senses = backend.sense()
        poses = tuple(dropwhile(lambda pose: not pose.oriented, senses.poses))
        if poses and senses.time - poses[-1].time < POSE_GAP:
            return senses._replace(poses=poses)
        backend.wait_until(senses.time + TICK)
    fault = senses.pose_fault or (FLIPPING if senses.poses else "missing")
    raise FlightError(f"The drone's poses are {fault}, so no motor was started. Check that it is in view.")


def _completed(record: Record, compute_ms: float, truth: Truth | None) -> Record:
    """Add what the tick itself may not know. Slicing is several times faster than `_replace` on so many fields."""
    fields: list[object] = list(record)
    fields[_COMPUTE] = round(compute_ms, 3)
    if truth is not None:
        clearance = min(truth.clearance, truth.floor_clearance if record.phase == Phase.TRACK else math.inf)
        fields[_TRUE_X : _TRUE_X + 4] = (*truth.position, clearance)
    return Record._make(fields)
