"""Simulated flights of a policy in an arena, before the real one."""

from dataclasses import replace
from random import Random
from typing import NamedTuple, get_args

from srlf_cli.checks.shaking import Shaking
from srlf_cli.flight.record import Outcome, Record
from srlf_cli.flight.settings import DisturbanceName, FlightSettings
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.policy.observation import Policy
from srlf_cli.records.summary import summarise
from srlf_cli.sim.simulate import simulate

_MAX_SECONDS = 120.0  # of tracking, unless the reference is longer: further laps show nothing new
_SHAKEN_SECONDS = 15.0


class Rehearsal(NamedTuple):
    disturbance: DisturbanceName
    outcome: str
    min_clearance: float  # m, on the true path
    nearest: str  # the surface that was nearest then
    rms_error: float  # m, against the reference as written; NaN if it never tracked
    last_event: str
    arrived: bool | None = None  # at a path's end; None for a hover or a lap
    shaken: bool = False  # a shake was added to the policy's actions
    success: bool | None = None  # at a goal or a course. To fail at one is the policy's own result, and bars no flight

    @property
    def collided(self) -> bool:
        return self.min_clearance < 0

    @property
    def ok(self) -> bool:
        """The filter may hold the drone back from its goal against the worst wind, or while it is shaken."""
        fell_short = self.arrived is False and self.disturbance != "worst" and not self.shaken
        return self.outcome == Outcome.COMPLETED and not self.collided and not fell_short

    def __str__(self) -> str:
        gap = f"{'hit' if self.collided else 'least gap to'} {self.nearest} ({self.min_clearance:.3f} m)"
        if self.outcome != Outcome.COMPLETED:
            return f"{'shaken, ' * self.shaken}{gap}, ended as {self.outcome} on {self.last_event}"
        if self.shaken:
            return f"shaken as by a half-trained policy, {gap}"
        if self.success is not None:
            return f"{gap}, {'succeeded' if self.success else 'did not succeed'}"
        return f"{gap}, RMS error {self.rms_error:.3f} m{', did not arrive' * (self.arrived is False)}"


def rehearse(plan: FlightPlan, policy: Policy, settings: FlightSettings) -> list[Rehearsal]:
    """One flight under each disturbance, on the aircraft that the arena describes."""
    longest = max(_MAX_SECONDS, plan.reference.default_duration)
    settings = replace(settings, sim=True, faults=(), duration=settings.duration and min(settings.duration, longest))
    return [
        _judge(plan, disturbance, simulate(plan, policy, replace(settings, disturbance=disturbance)))
        for disturbance in get_args(DisturbanceName)
    ]


def rehearse_shaken(plan: FlightPlan, policy: Policy, settings: FlightSettings) -> Rehearsal:
    """A short flight in which the policy also shakes the aircraft, as it may on meeting the real one."""
    settings = replace(settings, sim=True, faults=(), duration=_SHAKEN_SECONDS, disturbance="uniform")
    return _judge(plan, "uniform", simulate(plan, Shaking(policy, Random(0)), settings))._replace(shaken=True)


def _judge(plan: FlightPlan, disturbance: DisturbanceName, records: list[Record]) -> Rehearsal:
    summary = summarise(records, arena=plan.room.arena)
    least, last_event = (
        (summary.min_clearance, summary.nearest or ""),
        next((each.event for each in reversed(records) if each.event), ""),
    )
    return Rehearsal(
        disturbance,
        records[-1].outcome,
        *least,
        summary.rms_error,
        last_event,
        summary.arrived,
        success=summary.success,
    )
