"""A logged flight's inputs through today's tick."""

from collections.abc import Iterable, Iterator

from srlf_cli.files.errors import InputError
from srlf_cli.flight.inputs import Inputs, logged_inputs
from srlf_cli.flight.record import Record
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.flight.tick import Controller
from srlf_cli.geometry.vectors import is_finite
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.policy.observation import Policy

_FARTHEST = 1e6  # m, m/s and s: beyond it a cell is damaged


def rerun(records: Iterable[Record], plan: FlightPlan, policy: Policy, settings: FlightSettings) -> Iterator[Record]:
    """One new record for each logged one, from the flight's first. What no tick computes is copied over.

    Raises InputError for a row that cannot be an input.
    """
    controller = Controller(plan, policy, settings)
    for row, logged in enumerate(records, start=1):
        inputs = logged_inputs(logged)
        if not _is_usable(inputs, plan):
            raise InputError(f"Row {row} lacks a usable time, state or moving obstacle. Use the log as it was written.")
        record = controller.tick(inputs)[1]
        yield record._replace(
            nearest=logged.nearest if logged.true_clearance < 0 else record.nearest,
            compute_ms=logged.compute_ms,
            true_x=logged.true_x,
            true_y=logged.true_y,
            true_z=logged.true_z,
            true_clearance=logged.true_clearance,
        )


def _is_usable(inputs: Inputs, plan: FlightPlan) -> bool:
    numbers = (inputs.time, inputs.yaw, *inputs.position, *inputs.velocity)
    return all(abs(number) < _FARTHEST for number in numbers) and all(
        moving.obstacle in plan.room.moving and is_finite(moving.center) for moving in inputs.moving_obstacles
    )
