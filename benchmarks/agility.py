"""What the filters cost a good policy: python -m benchmarks.agility"""

import math
from dataclasses import replace

import numpy as np

from benchmarks.judge import fly_and_judge
from srlf_cli.arena.load import load_arena
from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import Arena
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.planning.gaps import width_needed
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.policy.loaded import load_policy
from srlf_cli.records.summary import summarise
from srlf_cli.safety.plant import Plant
from srlf_cli.safety.robust.envelope import build_envelope
from srlf_cli.sim.harness import Harness
from srlf_cli.sim.vehicle.parameters import STEP
from srlf_cli.sim.world import declared_airframe
from srlf_cli.specs.airframes import AIRFRAMES

SEEDS = 10
CALIBRATED = {"calibrated": True, "mass": 0.033, "response": 0.9, "delay": 0.03}
ROOM = {"min": (-2, -2, 0), "max": (2, 2, 2)}


def campaign(arena, settings, seeds=SEEDS):
    """Each flight's summary, and its least clearance by the independent geometry."""
    plan, policy = FlightPlan(Room(arena), settings.plant, settings.uses_detour), load_policy("sppof.onnx")
    flights = (fly_and_judge(plan, policy, replace(settings, seed=seed)) for seed in range(seeds))
    return [(summarise(records, arena.safety.margin), clearances.min()) for records, _, clearances in flights]


def through_gap(yaw_deg, disturbance):
    """How far past a 0.75 m doorway in a 0.3 m wall the flight gets, of 1.2 m, and its least clearance."""
    cos, sin = math.cos(math.radians(yaw_deg)), math.sin(math.radians(yaw_deg))
    halves = [
        {"shape": "box", "center": (-sin * side, cos * side, 1), "size": (0.3, 4, 2), "yaw_deg": yaw_deg}
        for side in (2.375, -2.375)
    ]
    path = {"type": "waypoints", "points": [(-1.2 * cos, -1.2 * sin, 1), (1.2 * cos, 1.2 * sin, 1)], "speed": 0.3}
    plan = FlightPlan(Room(Arena(bounds=ROOM, obstacles=halves, reference=path)), Plant(), detour=True)
    _, points, clearances = fly_and_judge(plan, load_policy("sppof.onnx"), FlightSettings(disturbance=disturbance))
    return float((points @ (cos, sin, 0)).max()), float(clearances.min())


def give_way(disturbance, offset=0.0, tracked=False, airframe=None, delay=None):
    """A sphere sets off at a hovering drone at 0.5 m/s and stops 0.3 m past its place. Gives the least clearance."""
    sphere = {
        "shape": "sphere",
        "center": (-1.5, offset, 1),
        "radius": 0.15,
        "max_speed": 0.5,
        "body": "ball" if tracked else None,
        "motion": {"type": "waypoints", "points": [(0, 0, 0), (1.8, 0, 0)], "speed": 0.5},
        "motion_start": 6,
    }
    arena = Arena(bounds=ROOM, obstacles=[sphere], reference={"type": "hover", "position": (0, 0, 1)})
    plan, settings = FlightPlan(Room(arena), Plant(), detour=True), FlightSettings(disturbance=disturbance)
    records, _, _ = fly_and_judge(plan, load_policy("sppof.onnx"), settings, airframe, delay)
    assert records[-1].outcome == "completed"
    apart = [math.dist((r.true_x, r.true_y, r.true_z), plan.room.scripted_obstacle(0, r.t).center) for r in records]
    return min(apart) - sphere["radius"] - arena.drone.radius


def closing_speeds(gaps, drone, disturbance=1.0):
    """The true speed at each of these gaps beyond the margin, in a charge at a wall in still air."""
    arena = Arena(
        bounds={"min": (-20, -9, -9), "max": (0, 9, 9)},
        drone=drone,
        safety={"max_speed": 3, "disturbance": disturbance},
    )
    harness = Harness(
        Room(arena), Plant(), declared_airframe(arena.drone, Plant()), arena.drone.delay, (-12.0, 0.0, 0.0)
    )
    for _ in range(300):
        harness.tick((5.0, 0.0, -3 * harness.aircraft.z - 3 * harness.aircraft.vz))
    left = -np.array(harness.path)[:, 0] - arena.drone.radius - arena.safety.margin
    return [float(-np.diff(left)[np.argmax(left <= gap)] / STEP) for gap in gaps]


def narrowest_gate(yaw_deg, drone, disturbance=1.0):
    """The side of the smallest square gate that the check accepts."""
    envelope = build_envelope(Arena(bounds=ROOM, drone=drone, safety={"disturbance": disturbance}), Plant())
    across = (-math.sin(math.radians(yaw_deg)), math.cos(math.radians(yaw_deg)), 0.0)
    return max(width_needed(envelope, across), width_needed(envelope, (0.0, 0.0, 1.0)))


def with_drone(arena, drone, **keys):
    return Arena.model_validate(arena.model_dump() | {"drone": drone} | keys)


def main():
    lab, paper, ideal = load_arena("lab.yaml"), load_arena("paper.yaml"), Plant("ideal")
    windy = FlightSettings(disturbance="uniform")
    print("| Arena, model | Filter | RMS error, mean / worst | Least clearance | Flights that hit | Actions changed |")
    print("|---|---|---|---|---|---|")
    for name, arena, plant, filters in (
        ("paper.yaml, ideal", paper, ideal, ("robust", "paper", "none")),
        ("lab.yaml, crazyflie", lab, Plant(), ("robust", "paper", "none")),
        ("lab.yaml, calibrated", with_drone(lab, CALIBRATED), Plant(), ("robust",)),
        (
            "lab.yaml, calibrated, at 0.5",
            with_drone(lab, CALIBRATED, safety={"disturbance": 0.5}),
            Plant(),
            ("robust",),
        ),
        *(
            (f"lab.yaml emptied, {name}", with_drone(lab, {"airframe": name}, obstacles=()), Plant(), ("robust",))
            for name in AIRFRAMES
        ),
    ):
        for filter_name in filters:
            settings = replace(windy, plant=replace(plant, mass=arena.drone.mass), filter=filter_name)
            summaries, clearances = zip(*campaign(arena, settings), strict=True)
            errors = [summary.rms_error for summary in summaries]
            print(
                f"| {name} | {filter_name} | {np.mean(errors):.4f} / {max(errors):.4f} m | {min(clearances):.3f} m | "
                f"{sum(clearance < 0 for clearance in clearances)} of {SEEDS} | "
                f"{np.mean([summary.intervention_rate + summary.limit_rate for summary in summaries]):.1%} |"
            )
    for name, drone in (("uncalibrated", {}), ("calibrated", CALIBRATED)):
        for bound in (1.0, 0.5):
            speeds = ", ".join(f"{speed:.2f}" for speed in closing_speeds((0.3, 0.5, 1, 2), drone, bound))
            print(f"\n{name}: closing speeds at 0.3, 0.5, 1 and 2 m, disturbance {bound}: {speeds} m/s")
            sides = " and ".join(f"{narrowest_gate(yaw, drone, bound):.2f}" for yaw in (0, 45))
            print(f"{name}: narrowest square gate at 0 and 45 degrees, disturbance {bound}: {sides} m")
    for disturbance in ("none", "uniform", "fan", "worst"):
        gaps = ", ".join("{} deg {:.2f} m ({:.3f})".format(yaw, *through_gap(yaw, disturbance)) for yaw in (0, 20, 45))
        print(f"\n{disturbance}: past the 0.75 m gap (least clearance): {gaps}")
        print(f"{disturbance}: least clearance from the oncoming sphere: {give_way(disturbance):.3f} m")


if __name__ == "__main__":
    main()
