"""Every speed figure in one run, beside the peers: python -m benchmarks.speed [--minutes 7]

Needs the `bench` extra, a POSIX system and an otherwise idle machine.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np
import yaml

from benchmarks import filter_speed, pacing
from srlf_cli.api import load_arena
from srlf_cli.arena.references import arena_reference

SRLF = [sys.executable, "-m", "srlf_cli"]
RUNS = 7


def run(command):
    """Wall seconds and peak megabytes. A small launcher measures, as a child starts out at its parent's size."""
    launcher = (
        "import os, subprocess, sys, time; began = time.perf_counter();"
        "process = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL);"
        "_, status, usage = os.wait4(process.pid, 0);"
        "print(time.perf_counter() - began, usage.ru_maxrss); sys.exit(status != 0)"
    )
    seconds, peak = subprocess.check_output([sys.executable, "-c", launcher, *command], text=True).split()
    return float(seconds), int(peak) / (2**20 if sys.platform == "darwin" else 2**10)


def median_seconds(command):
    return statistics.median(run(command)[0] for _ in range(RUNS))


def seconds_to_first_tick(log):
    """Until the log has its first row."""
    log.unlink(missing_ok=True)
    began = time.perf_counter()
    command = [*SRLF, "fly", "--sim", "--log", str(log), "--force"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as flight:
        while not (log.exists() and log.read_bytes().count(b"\n") > 1):
            if flight.poll() is not None:
                raise RuntimeError(f"The flight exited with {flight.returncode} before its first tick.")
            time.sleep(0.005)
        seconds = time.perf_counter() - began
        flight.kill()
    return seconds


def start_up(folder):
    ours = statistics.median(seconds_to_first_tick(folder / "start.csv") for _ in range(RUNS))
    theirs = median_seconds([sys.executable, "-m", "benchmarks.peers"])
    print(f"srlf --help: {median_seconds([*SRLF, '--help']):.2f} s")
    print(f"Start to the first simulated tick: {ours:.2f} s. CBFpy's start-up: {theirs:.2f} s ({ours / theirs:.2f} x)")
    print(f"srlf check-arena lab.yaml: {median_seconds([*SRLF, 'check-arena', 'lab.yaml']):.2f} s")


def memory(folder):
    fly = [*SRLF, "fly", "--sim", "--fast", "--disturbance", "uniform", "--log", str(folder / "long.csv"), "--force"]
    peaks = [f"{run([*fly, '--duration', str(25 * laps)])[1]:.0f} MB for {laps}" for laps in (1, 10, 100)]
    print(f"Peak memory of a flight: {', '.join(peaks)} laps")


def evaluation(folder, flights=100):
    log = folder / "one.csv"
    run([*SRLF, "fly", "--sim", "--fast", "--disturbance", "uniform", "--log", str(log)])
    flown = flights * (len(log.read_text().splitlines()) - 1) * pacing.PERIOD_MS / 1000
    seconds, _ = run([*SRLF, "evaluate", "--disturbance", "uniform", "--seeds", str(flights), "--jobs", "1"])
    print(f"srlf evaluate, {flights} flights on one core, start-up included: {flown / seconds:.0f} x real time")


def long_references(folder, rows=100_000):
    """The room and the figure-8 of lab.yaml, as a file. The check and the flight take turns, as a machine drifts."""
    arena, lab = folder / "long.yaml", load_arena("lab.yaml")
    fly = [*SRLF, "fly", "--sim", "--fast", "--arena", str(arena), "--log", str(folder / "long.csv"), "--force"]
    for seconds, obstacles in product((500, 1000), (lab.obstacles, ())):
        times = np.arange(rows) * seconds / rows
        table = np.column_stack([times, arena_reference(lab).positions(times)])
        np.savetxt(folder / "rows.csv", table, "%.6f", ",", header="t,x,y,z", comments="")
        keys = lab.model_copy(update={"obstacles": obstacles}).model_dump(mode="json", exclude_unset=True)
        arena.write_text(yaml.safe_dump(keys | {"reference": {"type": "csv", "file": "rows.csv"}}))
        pairs = np.array([(run([*SRLF, "check-arena", str(arena)])[0], run(fly)[0]) for _ in range(RUNS)])
        (check, flight), ratios = np.median(pairs, axis=0), pairs[:, 1] / pairs[:, 0]
        print(
            f"{rows:,} rows over {seconds} s, {len(obstacles)} obstacles: check {check:.1f} s, flight {flight:.1f} s "
            f"({np.median(ratios):.2f} x, {ratios.min():.2f} to {ratios.max():.2f})"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=7.0, help="of the paced flight; 0 leaves it out")
    minutes = parser.parse_args().minutes
    print(f"{os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}\n", flush=True)
    # In a process of its own, so that JAX's threads are gone before the rest is measured.
    subprocess.run([sys.executable, "-m", filter_speed.__name__], check=True)
    with tempfile.TemporaryDirectory() as folder:
        for measure in (start_up, memory, evaluation, long_references):
            measure(Path(folder))
    if minutes > 0:
        result = pacing.measure_pacing(minutes)
        print(
            f"Setpoint spacing over {result.minutes:.1f} minutes: off 50 ms by {result.median_deviation_ms:.2f} ms "
            f"(median) and {result.p99_deviation_ms:.2f} ms (p99); largest gap {result.largest_gap_ms:.1f} ms. "
            f"A bare loop's p99 beside it: {result.bare_p99_deviation_ms:.2f} ms"
        )


if __name__ == "__main__":
    main()
