"""The loop that runs the tick over a back end, on absolute deadlines."""

import math
from collections.abc import Callable
from itertools import dropwhile
from time import perf_counter

from srlf_cli.arena.room import FLOOR, Room
from srlf_cli.flight.backend import Backend, Senses, Truth
from srlf_cli.flight.errors import FlightError
from srlf_cli.flight.estimation.pose_guard import FLIPPING
from srlf_cli.flight.estimation.sensing import Sensing
from srlf_cli.flight.failsafes.events import POSE_GAP, Alarms, describe_error
from srlf_cli.flight.failsafes.handover import FLOWN_ON, HANDED_OVER, hand_over_landing
from srlf_cli.flight.record import Phase, Record
from srlf_cli.flight.tick import Controller
from srlf_cli.geometry.vectors import ZERO, rounded
from srlf_cli.specs.control import TICK

_FIRST_POSE_TICKS = 20
_COMPUTE, _NEAREST, _TRUE_X = map(Record._fields.index, ("compute_ms", "nearest", "true_x"))


def run_flight(
    backend: Backend,
    room: Room,
    controller: Controller,
    emit: Callable[[Record], None],
    outside_alarms: Callable[[], Alarms] = dict,
) -> None:
    """Fly from take-off to motors off. However it ends, the motors are stopped.

    A tick that raises lands the drone, and a second gives that landing to the firmware. The first exception is raised
    once the drone is down. `emit` gets each record and `outside_alarms` is asked for a new dict each tick; neither may
    block.
    """
    height: float | None = None  # None while no motor turns
    failure: Exception | None = None
    try:
        senses = _first_senses(backend)
        sensing = Sensing(room, senses.poses[0], senses.time, backend.plant)
        deadline, commanded, ending = senses.time, ZERO, Alarms()
        while True:
            try:
                truth, began = backend.truth(), perf_counter()
                inputs = sensing.read(senses, commanded, outside_alarms() | ending)
                setpoint, record = controller.tick(inputs)
                compute_ms = 1000 * (perf_counter() - began)
                height = None if setpoint is None else inputs.position[2]
                if setpoint is not None:
                    backend.send(sensing.for_aircraft(setpoint))
                if "station_moved" in inputs.notes:  # stations that disagree would go on shaking its estimate
                    backend.ignore_stations()
                emit(_completed(record, compute_ms, truth))
                if setpoint is None:
                    break
                commanded = setpoint.acceleration
            except Exception as error:
                if failure is not None or height is None:
                    raise
                failure, ending = error, {"tick_failed": describe_error(error)}
            # After a stall, start afresh: a burst of catching-up ticks would help nothing.
            deadline = max(deadline + TICK, backend.now() + TICK / 5)
            backend.wait_until(deadline)
            senses = backend.sense()
    except Exception as error:
        if height is None:
            raise
        hand_over_landing(backend, room.arena.bounds, height, outside_alarms)
        (failure or error).add_note(HANDED_OVER)
        raise failure or error from None
    finally:
        backend.stop_motors()
    if failure is not None:
        failure.add_note(FLOWN_ON)
        raise failure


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
    fields[_COMPUTE] = rounded(compute_ms, 1e3)
    if truth is not None:
        floor = truth.floor_clearance if record.phase == Phase.TRACK else math.inf
        floor = min(floor, truth.fall) if record.phase == Phase.OFF else floor
        clearance, nearest = min((truth.clearance, truth.nearest), (floor, FLOOR))
        if clearance < 0:  # the estimate may not even know what it has hit
            fields[_NEAREST] = nearest
        fields[_TRUE_X : _TRUE_X + 4] = (*truth.position, clearance)
    return Record._make(fields)
