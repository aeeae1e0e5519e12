"""Whether healthy flights raise failsafes, and how blind landings end: python -m benchmarks.false_alarms

Each flight is a lap of lab.yaml with sppof.onnx. The aircraft is drawn from the range that the robust filter covers,
with its mass declared as 33 g, and the disturbances take turns. Exits with 1 if a healthy flight raises any event.

With --recordings, each file drives one lap instead, as `fly --sim --poses` would. Exits with 1 if one loses the margin
or has its motors stopped in the air.
"""

import argparse
import random
from collections import Counter
from pathlib import Path
from typing import get_args

from srlf_cli.arena.load import load_arena
from srlf_cli.arena.room import Room
from srlf_cli.files.errors import InputError
from srlf_cli.flight.errors import FlightError
from srlf_cli.flight.estimation.stream_quality import no_worse_than
from srlf_cli.flight.failsafes.events import EVENTS, Action
from srlf_cli.flight.settings import DisturbanceName, FlightSettings
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.policy.loaded import load_policy
from srlf_cli.policy.observation import Policy
from srlf_cli.records.results import Summary
from srlf_cli.records.summary import summarise
from srlf_cli.safety.plant import Plant
from srlf_cli.sim.sensors.recorded_stream import load_recording
from srlf_cli.sim.simulate import build_world, simulate_in
from srlf_cli.sim.vehicle.parameters import VehicleParameters
from srlf_cli.specs.airframes import BRUSHED, MAX_DELAY, RESPONSE_RANGE

DISTURBANCES = get_args(DisturbanceName)
IN_THE_AIR = 0.05  # m


def fly_one(plan: FlightPlan, policy: Policy, seed: int, blind: bool) -> tuple[Summary, float]:
    """The summary, and the true height at which the motors stopped."""
    draw = random.Random(seed)
    airframe = VehicleParameters(
        draw.uniform(*BRUSHED.mass_range), draw.uniform(*RESPONSE_RANGE), BRUSHED.hover_command(plan.plant.mass)
    )
    delay = draw.uniform(0.0, MAX_DELAY)
    faults = (f"pose_lost@{draw.uniform(0.5, 30.0):.2f}",) if blind else ()
    settings = FlightSettings(plan.plant, disturbance=DISTURBANCES[seed % len(DISTURBANCES)], seed=seed, faults=faults)
    world = build_world(plan, settings, airframe, delay)
    summary = summarise(simulate_in(world, plan, policy, settings), plan.room.arena.safety.margin)
    return summary, world.stop_height or 0.0


def fly_recording(room: Room, policy: Policy, path: Path) -> tuple[Summary, float]:
    delivery = load_recording(path)
    stream = no_worse_than(delivery.stream, room.arena.source.worst_stream)
    settings = FlightSettings(Plant(mass=room.arena.drone.mass, stream=stream))
    plan = FlightPlan(room, settings.plant, detour=True)
    world = build_world(plan, settings, delivery=delivery)
    records = simulate_in(world, plan, policy, settings)
    entries = [(record.t, entry) for record in records if record.event for entry in record.event.split(" | ")]
    for time, entry in [each for each in entries if EVENTS[each[1].partition(":")[0]].action >= Action.LAND][:1]:
        print(f"{path.name}: at {time:.1f} s, {entry}")
    return summarise(records, room.arena.safety.margin), world.stop_height or 0.0


def fly_recordings(room: Room, policy: Policy, paths: list[Path]) -> bool:
    """Whether all were safe."""
    flights = []
    for path in paths:
        try:
            flights.append(fly_recording(room, policy, path))
        except (InputError, FlightError) as error:
            print(f"{path.name}: not flown. {error}")
    report(f"{len(flights)} recordings", flights)
    return not any(summary.below_margin_ticks or height > IN_THE_AIR for summary, height in flights)


def report(title: str, flights: list[tuple[Summary, float]]) -> None:
    summaries = [summary for summary, _ in flights]
    events = sum((Counter(summary.event_counts) for summary in summaries), Counter[str]())
    print(f"{title}: {dict(Counter(summary.outcome for summary in summaries))}")
    print(f"  events                      {dict(events) or 'none'}")
    print(f"  flights inside the margin   {sum(summary.below_margin_ticks > 0 for summary in summaries)}")
    print(f"  flights with a collision    {sum(summary.collisions > 0 for summary in summaries)}")
    print(f"  least true clearance        {min(summary.min_clearance for summary in summaries):.3f} m")
    print(f"  highest at motors off       {max(height for _, height in flights):.3f} m")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flights", type=int, default=100, help="of each kind")
    parser.add_argument("--recordings", type=Path, nargs="+", metavar="FILE")
    arguments = parser.parse_args()
    seeds = range(arguments.flights)
    arena = load_arena("lab.yaml")
    plan, policy = FlightPlan(Room(arena), Plant(mass=arena.drone.mass), detour=True), load_policy("sppof.onnx")
    if arguments.recordings:
        raise SystemExit(not fly_recordings(plan.room, policy, arguments.recordings))
    healthy = [fly_one(plan, policy, seed, blind=False) for seed in seeds]
    report("Healthy", healthy)
    blind = [fly_one(plan, policy, seed, blind=True) for seed in seeds]
    for turn, disturbance in enumerate(DISTURBANCES[: len(blind)]):
        report(f"Poses lost at a random time, disturbance {disturbance}", blind[turn :: len(DISTURBANCES)])
    raise SystemExit(any(summary.events or not summary.ok for summary, _ in healthy))


if __name__ == "__main__":
    main()
