"""A filter call and a whole tick among 3, 100 and 1,000 spheres, beside the peers on the same recorded states."""

import math
import time
from random import Random

import numpy as np

from benchmarks import peers
from srlf_cli.arena.load import load_arena
from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import Arena
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.policy.loaded import load_policy
from srlf_cli.safety.filters import build_filter
from srlf_cli.safety.plant import Plant
from srlf_cli.sim.simulate import simulate

COUNTS = (3, 100, 1000)
HALL = {"min": (-4, -3, 0), "max": (4, 3, 3)}
_CLEAR_OF_PATH = 0.5  # m from the figure-8 to an added sphere's centre
_CALLS_A_TURN = 200


def hall_with(count):
    """lab.yaml's figure-8 and spheres in an 8 x 6 x 3 m hall, with more spheres strewn evenly round the path."""
    lab = load_arena("lab.yaml")
    path = FlightPlan(Room(lab), Plant(), detour=True).target.positions(np.arange(0, 25, 0.1))
    path = np.vstack([path, [(0, 0, height) for height in np.arange(0, 1, 0.1)]])
    obstacles, random = [obstacle.model_dump() for obstacle in lab.obstacles], Random(0)
    while len(obstacles) < count:
        center = [random.uniform(low, high) for low, high in zip(HALL["min"], HALL["max"], strict=True)]
        if np.linalg.norm(path - center, axis=1).min() > _CLEAR_OF_PATH:
            obstacles.append({"shape": "sphere", "center": center, "radius": random.uniform(0.05, 0.1)})
    return Arena.model_validate(lab.model_dump() | {"bounds": HALL, "obstacles": obstacles})


def record_flight(arena):
    """The tracking ticks of two laps under the uniform disturbance."""
    plan = FlightPlan(Room(arena), Plant(), detour=True)
    records = simulate(plan, load_policy("sppof.onnx"), FlightSettings(disturbance="uniform", duration=50))
    assert records[-1].outcome == "completed"
    return [record for record in records if record.phase == "track"]


def _microseconds(*contenders):
    """Each is a function and its calls. They take turns, so that a machine whose speed drifts favours none."""
    spent = np.empty((len(contenders), len(contenders[0][1])))
    for first in range(0, spent.shape[1], _CALLS_A_TURN):
        for row, (function, calls) in zip(spent, contenders, strict=True):
            for index, arguments in enumerate(calls[first : first + _CALLS_A_TURN], first):
                began = time.perf_counter()
                function(*arguments)
                row[index] = time.perf_counter() - began
    return 1e6 * spent


def srlf_calls(arena, records):
    """A new room, so that its cache of neighbours starts as cold as in a flight."""
    calls = [((r.x, r.y, r.z), (r.vx, r.vy, r.vz), (r.policy_ax, r.policy_ay, r.policy_az)) for r in records]
    return build_filter("robust", Room(arena), Plant()).apply, calls


def peer_calls(arena, records):
    from cvxopt import solvers

    states = [
        (np.array([r.x, r.y, r.z, r.vx, r.vy, r.vz]), np.array([r.policy_ax, r.policy_ay, r.policy_az]))
        for r in records
    ]
    cbfpy, spheres = peers.cbfpy_filter(arena), peers.Spheres(arena)
    cbfpy(*states[0])  # compiles
    solvers.options["show_progress"] = False
    problems = [peers.cvxopt_problem(spheres, *state) for state in states]
    # The peers solve one problem, so their answers show that both were set up right.
    apart = max(math.dist(cbfpy(*s), solvers.qp(*p)["x"]) for s, p in zip(states[::10], problems[::10], strict=True))
    assert apart < 0.05, f"CBFpy and CVXOPT disagree by {apart} m/s^2"
    return (cbfpy, states), (solvers.qp, problems)


def _figures(spent):
    return "{:.0f} / {:.0f}".format(*np.percentile(spent, [50, 99]))


def main():
    print("| Obstacles | Ticks | srlf | CBFpy | CVXOPT solve | srlf / CBFpy | srlf / CVXOPT | Whole tick |")
    print("|---|---|---|---|---|---|---|---|")
    tick_cost = {}
    for count in COUNTS:
        arena = hall_with(count)
        records = record_flight(arena)
        ours, cbfpy, cvxopt = _microseconds(srlf_calls(arena, records), *peer_calls(arena, records))
        ticks = 1000 * np.array([record.compute_ms for record in records])
        tick_cost[count] = np.median(ticks)
        intervened = np.array([record.filter != "pass" for record in records])
        for name, chosen in (("all", np.ones_like(intervened)), (f"intervening ({intervened.mean():.0%})", intervened)):
            ratios = [f"{np.median(ours[chosen]) / np.median(peer[chosen]):.2f}" for peer in (cbfpy, cvxopt)]
            times = [_figures(spent[chosen]) for spent in (ours, cbfpy, cvxopt)]
            print("|", " | ".join([str(count), name, *times, *ratios, _figures(ticks[chosen])]), "|")
    print("\nMicroseconds, median / p99; ratios of medians.")
    print(f"A whole tick grows {tick_cost[1000] / tick_cost[100]:.2f} x from 100 to 1,000 obstacles.")


if __name__ == "__main__":
    main()
