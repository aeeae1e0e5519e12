"""Does the arena check agree with the flight? `python -m benchmarks.arrival --results FILE` goes on where it stopped.

Every room is checked, and then flown by sppof.onnx under each disturbance but `worst`, and in a steady wind
at the bound on both level axes, whatever the check said.
A flight counts by its true path: it must reach the last waypoint, go through every gate, keep the margin, and land.
"""

import argparse
import json
import math
from collections import Counter
from pathlib import Path
from random import Random

import numpy as np

from benchmarks.judge import fly_and_judge, goes_through
from benchmarks.random_courses import random_course
from srlf_cli.arena.room import Room
from srlf_cli.checks.arena import quick_check
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.policy.loaded import load_policy
from srlf_cli.safety.plant import Plant
from srlf_cli.sim.disturbances import Lagged

DISTURBANCES = ("none", "uniform", "fan", "crosswind")
AT_THE_END = 0.2  # m


def fly(plan, policy, disturbance, seed):
    """What went wrong, if anything; and the least clearance."""
    arena = plan.room.arena
    settings, steady = (
        FlightSettings(disturbance="none" if disturbance == "crosswind" else disturbance, seed=seed),
        None,
    )
    if disturbance == "crosswind":
        x, y = (arena.safety.disturbance * Random(f"{seed} {axis}").choice([-1, 1]) for axis in "xy")
        steady = Lagged(lambda _: (x, y, 0.0))
    records, points, clearances = fly_and_judge(plan, policy, settings, disturbance=steady)
    tracked = np.array([(each.true_x, each.true_y, each.true_z) for each in records if each.phase == "track"])
    short = np.linalg.norm(tracked[-40:] - arena.reference.points[-1], axis=1).min() if len(tracked) else math.inf
    checks = {
        f"ended as {records[-1].outcome}": records[-1].outcome == "completed",
        f"stopped {short:.2f} m short": short <= AT_THE_END,
        "says that it did not arrive": records[-1].arrived == "true",
        "missed a gate": len(tracked)
        and all(goes_through(each, tracked) for each in arena.obstacles if each.shape == "gate"),
        "lost the margin": clearances.min() >= arena.safety.margin,
    }
    is_home = abs(points[-1, 2] - points[0, 2]) < 0.05
    return [fault for fault, holds in checks.items() if not holds], float(clearances.min()), bool(is_home)


def try_room(seed, policy, draw=random_course):
    arena, kind = draw(seed)
    plan = FlightPlan(Room(arena), Plant(), detour=True)
    errors = sorted({finding.code for finding in quick_check(plan).errors})
    result = {"seed": seed, "kind": kind, "errors": errors, "faults": [], "clearance": math.inf, "home": True}
    for disturbance in DISTURBANCES:
        faults, clearance, is_home = fly(plan, policy, disturbance, seed)
        result["faults"] += [f"{disturbance}: {fault}" for fault in faults]
        result |= {"clearance": min(result["clearance"], clearance), "home": result["home"] and is_home}
        if faults and errors:
            break  # the refusal was right
    return result


def report(results):
    print("| Rooms | Tried | Accepted | Of those, not flown to the end | Refused | Of those, flown anyway |")
    print("|---|---|---|---|---|---|")
    for kind in (*sorted({each["kind"] for each in results}), "all"):
        some = [each for each in results if kind in (each["kind"], "all")]
        accepted, refused = [each for each in some if not each["errors"]], [each for each in some if each["errors"]]
        failed, flown = sum(bool(each["faults"]) for each in accepted), sum(not each["faults"] for each in refused)
        print(f"| {kind} | {len(some)} | {len(accepted)} | {failed} | {len(refused)} | {flown} |")
    print(f"Refusals: {dict(Counter(code for each in results for code in each['errors']))}")
    print(f"Least clearance where accepted: {min((each['clearance'] for each in accepted), default=math.nan):.3f} m")
    elsewhere = [each["seed"] for each in accepted if not each["home"]]
    print(f"Accepted, and landed at another level than the start's: {elsewhere}")
    for each in results:
        if bool(each["errors"]) != bool(each["faults"]):
            print(f"  room {each['seed']} ({each['kind']}): {', '.join(each['errors'] or each['faults'])}")
    return failed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rooms", type=int, default=300)
    parser.add_argument("--first", type=int, default=0, help="The first seed.")
    parser.add_argument("--results", type=Path, help="A line of JSON is added for each room; those in it are skipped.")
    options, policy = parser.parse_args(), load_policy("sppof.onnx")
    saved = options.results.read_text() if options.results and options.results.exists() else ""
    done = {each["seed"]: each for each in (json.loads(line) for line in saved.splitlines() if line.endswith("}"))}
    seeds = range(options.first, options.first + options.rooms)
    for seed in (seed for seed in seeds if seed not in done):
        done[seed] = try_room(seed, policy)
        if options.results:
            with options.results.open("a") as file:
                file.write(f"\n{json.dumps(done[seed])}")
    raise SystemExit(report([done[seed] for seed in seeds]) > 0)


if __name__ == "__main__":
    main()
