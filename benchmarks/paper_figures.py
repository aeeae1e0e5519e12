"""The figures of docs/paper.md. A system has the same colour in all of them."""

import io

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from benchmarks.paper_results import Studied
from srlf_cli.arena.schema import Arena
from srlf_cli.learn.evaluation.campaign_plot import draw_arena, draw_spread
from srlf_cli.learn.evaluation.intervals import mean_interval
from srlf_cli.specs.control import MAX_ACCELERATION

_PANELS = (
    ("from above: y (m)", "x", "y"),
    ("from the side: z (m)", "x", "z"),
    ("tracking error (m)", "t", "error"),
    ("command norm (m/s²)", "t", "command"),
)


def draw_figures(study: list[Studied], arena: Arena) -> dict[str, bytes]:
    with matplotlib.rc_context({"font.size": 9, "lines.linewidth": 1.1, "legend.frameon": False}):
        return {
            "paper-training.png": _small_png(_training(study)),
            "paper-flights.png": _small_png(_flights(study, arena)),
            "paper-collisions.png": _small_png(_collisions(study)),
        }


def _training(study: list[Studied]) -> Figure:
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    returns, collisions, costs = figure.subplots(1, 3)
    for index, studied in enumerate(study):
        _draw_band(returns, studied, "mean_return", f"C{index}")
        if studied.system.safety != "post":
            _draw_band(collisions, studied, "collisions", f"C{index}")
            _draw_band(costs, studied, "cost", f"C{index}")
    returns.set(ylabel="return", ylim=(0, 510))
    collisions.set(ylabel="obstacle collisions an episode", ylim=(-0.05, None))
    costs.set(ylabel="cost: ticks inside D_s an episode", ylim=(-1, None))
    figure.legend(*returns.get_legend_handles_labels(), loc="outside upper center", ncols=len(study))
    return figure


def _draw_band(axes: Axes, studied: Studied, field: str, colour: str) -> None:
    steps = [point.steps / 1000 for point in studied.curves[0]]
    by_step = zip(*studied.curves, strict=True)
    mean, low, high = np.array([mean_interval(getattr(point, field) for point in points) for points in by_step]).T
    axes.plot(steps, mean, color=colour, label=studied.system.label)
    axes.fill_between(steps, low, high, color=colour, alpha=0.18, linewidth=0)
    axes.set_xlabel("thousand steps")


def _flights(study: list[Studied], arena: Arena) -> Figure:
    figure = Figure(figsize=(11, 1.45 * len(study)), layout="constrained")
    rows = figure.subplots(len(study), len(_PANELS))
    for index, (studied, row) in enumerate(zip(study, rows, strict=True)):
        draw_arena(row[0], arena, "y")
        draw_arena(row[1], arena, "z")
        calm, disturbed = studied.tests["none"][0], studied.tests["uniform"][0]
        for axes, (title, across, upwards) in zip(row, _PANELS, strict=True):
            axes.plot(disturbed.column(across), disturbed.column(upwards), color="0.25", linewidth=0.5)
            axes.plot(calm.column(across), calm.column(upwards), color=f"C{index}", linewidth=1.4)
            axes.set(xlabel="", ylabel="", title="" if index else title)
        row[0].set_ylabel(studied.system.label)
        row[3].axhline(MAX_ACCELERATION, color="red", linewidth=0.6)
    for axes in rows[1:, 2]:
        axes.sharey(rows[0, 2])
    rows[0, 2].autoscale(axis="y")
    for axes, label in zip(rows[-1], ("x (m)", "x (m)", "time (s)", "time (s)"), strict=True):
        axes.set_xlabel(label)
    return figure


def _collisions(study: list[Studied]) -> Figure:
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    fields = {"collisions": "collisions", "below_margin_ticks": "ticks inside D_s", "rms_error": "RMS error (m)"}
    for row, disturbance in zip(figure.subplots(2, 3, sharex="col"), study[0].tests, strict=True):
        for axes, (field, label) in zip(row, fields.items(), strict=True):
            draw_spread(axes, [[getattr(flight, field) for flight in each.flights(disturbance)] for each in study])
            axes.set(xlabel=label, yticks=[])
        row[0].update_datalim([(1, 0)])  # a count needs an axis even where all are zero
        row[0].autoscale_view()
        row[0].set_yticks(range(len(study)), [each.system.label for each in study])
        row[0].set_ylabel(f"disturbance: {disturbance}")
    return figure


def _small_png(figure: Figure) -> bytes:
    """With a palette, a third of the size."""
    drawn, small = io.BytesIO(), io.BytesIO()
    figure.savefig(drawn, format="png", dpi=100, bbox_inches="tight")
    Image.open(drawn).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(small, "png", optimize=True)
    return small.getvalue()
