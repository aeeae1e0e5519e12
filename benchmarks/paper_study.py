"""The study of arXiv 2410.06852: six systems, five training seeds, twenty tests with and without disturbance.

    python -m benchmarks.paper_study [--jobs N | --cluster ADDRESS]

It prints tables and draws figures for docs/evidence.md. Finished runs are reused, so it can be stopped at any time.
"""

import argparse
import math
import sys
from pathlib import Path

from benchmarks.paper_figures import draw_figures
from benchmarks.paper_results import Studied
from srlf_cli.files.errors import InputError
from srlf_cli.files.outputs import write_file
from srlf_cli.flight.errors import FlightError
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.learn.evaluation.campaign import Case, CaseResult, PackedPolicy, fly_cases
from srlf_cli.learn.evaluation.scores import flights_csv, score
from srlf_cli.learn.systems import SYSTEMS, plan_runs
from srlf_cli.learn.training.run_folder import RunFolder
from srlf_cli.learn.training.runs import train_all
from srlf_cli.policy.loaded import load_policy
from srlf_cli.records.intervals import mean_interval
from srlf_cli.safety.plant import Plant

TESTS = 20
DISTURBANCES = ("none", "uniform")


def fly_tests(folders: list[RunFolder], disturbance: str, options: argparse.Namespace) -> list[CaseResult]:
    """The tests are shared out among the training seeds, so that they sample training too."""
    each, cases = math.ceil(options.tests / len(folders)), []
    for index, folder in enumerate(folders):
        safety_filter = "none" if folder.run.system.safety == "lagrangian" else "paper"
        settings = FlightSettings(Plant("ideal"), safety_filter, disturbance=disturbance)
        policy = PackedPolicy.of(load_policy(folder.policy), folder.run.folder_name)
        cases.append(
            Case(folder.run.arena, policy, settings, range(index * each, (index + 1) * each), traced=index * each + 1)
        )
    return fly_cases(cases, options.jobs, options.cluster)


def training_row(studied: Studied) -> list[str]:
    points = [point for curve in studied.curves for point in curve]
    returns = [curve[-1].mean_return for curve in studied.curves]
    row = [studied.system.label, f"{points[-1].steps:,.0f}", mean_interval(returns).spelled(0), f"{min(returns):.0f}"]
    if studied.system.safety == "post":
        return [*row, "no obstacles", "-", "-"]
    totals = (sum(p.episodes * p.collisions for p in points), sum(p.episodes * p.wall_collisions for p in points))
    return [*row, *(f"{total:,.0f}" for total in totals), f"{min(point.min_clearance for point in points):.3f}"]


def testing_row(studied: Studied, disturbance: str) -> list[str]:
    flights = studied.flights(disturbance)
    scored = score(flights)
    # Flights of one policy are not independent, so intervals are over the policies' means.
    by_policy = [score(result.flights) for result in studied.tests[disturbance]]
    return [
        studied.system.label,
        disturbance,
        f"{scored.completed}/{scored.flights}",
        f"{scored.collided}",
        f"{scored.collisions.mean:.2f}",
        f"{mean_interval(flight.below_margin_ticks for flight in flights).mean:.1f}",
        f"{scored.min_clearance:.3f}",
        mean_interval(each.rms_error.mean for each in by_policy).spelled(3),
        f"{max(flight.max_command for flight in flights):.2f}",
    ]


def tables(study: list[Studied]) -> str:
    training = "System|Steps|Last return|Worst seed|Obstacle collisions|Wall collisions|Least clearance (m)"
    testing = "System|Disturbance|Completed|Collided|Collisions a flight|Ticks inside D_s|Least clearance (m)"
    rows = [testing_row(studied, disturbance) for disturbance in DISTURBANCES for studied in study]
    first = _markdown(training.split("|"), [training_row(studied) for studied in study])
    return first + "\n" + _markdown([*testing.split("|"), "RMS error (m)", "Largest command (m/s²)"], rows)


def _markdown(header: list[str], rows: list[list[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])


def run_study(options: argparse.Namespace) -> None:
    folders = {
        name: [RunFolder(run, options.out) for run in plan_runs(name, "paper", range(options.seeds), options.steps)]
        for name in SYSTEMS
    }
    every = [folder for group in folders.values() for folder in group]
    train_all(every, resume=True, force=False, processes=options.jobs, cluster=options.cluster)
    study = [
        Studied(
            SYSTEMS[name],
            [folder.read_curve() for folder in group],
            {disturbance: fly_tests(group, disturbance, options) for disturbance in DISTURBANCES},
        )
        for name, group in folders.items()
    ]
    flights = [flight for studied in study for name in DISTURBANCES for flight in studied.flights(name)]
    write_file(options.out / "flights.csv", flights_csv(flights))
    for name, content in draw_figures(study, every[0].run.arena).items():
        write_file((options.figures or options.out) / name, content)
    print(tables(study), end="")


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", type=Path, default=Path("runs/paper"), help="for the runs (default: %(default)s)")
    parser.add_argument("--figures", type=Path, help="for the figures (default: with the runs)")
    parser.add_argument("--seeds", type=int, default=5, help="training seeds a system")
    parser.add_argument("--steps", type=int, help="steps a run (default: the preset's budget)")
    parser.add_argument("--tests", type=int, default=TESTS, help="flights a system and disturbance")
    parser.add_argument("--jobs", type=int, default=1, help="local cores to use")
    parser.add_argument("--cluster", metavar="ADDRESS", help="a Dask scheduler")
    try:
        run_study(parser.parse_args(arguments))
    except (InputError, FlightError) as error:
        sys.exit(f"Error: {error}")


if __name__ == "__main__":
    main()
