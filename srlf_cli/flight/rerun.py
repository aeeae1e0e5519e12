"""A logged flight's inputs through today's tick."""

from collections.abc import Iterable, Iterator, Sequence

from srlf_cli.files.errors import InputError
from srlf_cli.flight.inputs import Inputs, logged_inputs
from srlf_cli.flight.record import Record
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.flight.tick import Controller
from srlf_cli.geometry.vectors import is_finite
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.policy.observation import Policy, PolicyAction

_FARTHEST = 1e6  # m, m/s and s: beyond it a cell is damaged


class _StandIn:
    """The policy, or the logged action where there is no policy or its answer was not the one flown."""

    def __init__(self, policy: Policy | None) -> None:
        self._policy = policy
        self.logged: PolicyAction = (0.0, 0.0, 0.0, 0.0)
        self.was_slow = False

    def act(self, observation: Sequence[float]) -> PolicyAction:
        answer = self.logged if self._policy is None else self._policy.act(observation)
        return self.logged if self.was_slow else answer


def rerun(
    records: Iterable[Record], plan: FlightPlan, policy: Policy | None, settings: FlightSettings
) -> Iterator[Record]:
    """One new record for each logged one, from the flight's first. What no tick computes is copied over.

    Without a policy, the logged actions stand in for it. Raises InputError for a row that cannot be an input.
    """
    stand_in = _StandIn(policy)
    controller = Controller(plan, stand_in, settings)
    for row, logged in enumerate(records, start=1):
        inputs = logged_inputs(logged)
        if not _is_usable(inputs, plan):
            raise InputError(f"Row {row} lacks a usable time, state or moving obstacle. Use the log as it was written.")
        stand_in.logged = (logged.policy_ax, logged.policy_ay, logged.policy_az, logged.policy_yaw_rate)
        stand_in.was_slow = "policy_slow" in inputs.notes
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
