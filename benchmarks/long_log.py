"""What an hour's log costs to summarise and to report on. Run with `python -m benchmarks.long_log` (POSIX).

The log repeats the lap of one simulated flight, since no battery lasts an hour. Approaches that last a single tick
are planted in it, and counted again in the report.
"""

import itertools
import os
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from srlf_cli.flight.record import Phase, Record
from srlf_cli.specs.control import TICK
from tests.support.records import report_figures, save, simulated

ROWS = 72_000
APPROACHES = 200
RUNS = 5


def hour_of(lap: Sequence[Record], planted: dict[int, float]) -> Iterator[Record]:
    for tick, record in zip(range(ROWS), itertools.cycle(lap)):
        yield record._replace(t=round(tick * TICK, 6), true_clearance=planted.get(tick, record.true_clearance))


def measure(*arguments: object) -> tuple[float, float, float]:
    """Wall seconds, processor seconds and peak megabytes of one `srlf replay`, start-up included."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "srlf_cli", "replay", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed")
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * bytes_per_unit / 1e6


def approaches_kept(page: str, planted: dict[int, float]) -> tuple[int, int]:
    """How many stand in the clearance chart, and how many in the 3-D path."""
    traces = {trace.get("name"): trace for plot in report_figures(page).values() for trace in plot["data"]}
    chart, path = set(traces["clearance"]["y"]), set(traces["flown"]["customdata"])
    return sum(gap in chart for gap in planted.values()), sum(gap in path for gap in planted.values())


def main() -> None:
    metadata, flight = simulated(disturbance="uniform")
    draw = random.Random(0)
    planted = {tick: draw.uniform(0.001, 0.03) for tick in draw.sample(range(1, ROWS - 1, 2), APPROACHES)}
    folder = Path(tempfile.mkdtemp())
    try:
        log = save(folder / "hour.csv", metadata, hour_of([r for r in flight if r.phase == Phase.TRACK], planted))
        print(f"log: {ROWS:,} rows, {log.stat().st_size / 1e6:.0f} MB")
        wall, processor, memory = zip(*(measure(log, "--json") for _ in range(RUNS)), strict=True)
        print(f"summary: median {statistics.median(wall):.2f} s, slowest {max(wall):.2f} s of {RUNS} runs", end="")
        print(f" ({statistics.median(processor):.2f} s of processor), {max(memory):.0f} MB")
        report = Path(sys.argv[1]) if len(sys.argv) > 1 else folder / "hour.html"
        print("report: {:.1f} s ({:.1f} s of processor), {:.0f} MB".format(*measure(log, "--report", report)), end="")
        print(f", a file of {report.stat().st_size / 1e6:.1f} MB")
        in_chart, in_path = approaches_kept(report.read_text(encoding="utf-8"), planted)
        print(f"planted approaches: {in_chart} of {APPROACHES} in the chart, {in_path} in the 3-D path")
    finally:
        shutil.rmtree(folder)


if __name__ == "__main__":
    main()
