"""The figures of the paper's study in docs/evidence.md. A system has the same colour in all of them."""

import io
import math
from collections.abc import Sequence

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from PIL import Image

from benchmarks.paper_results import Studied
from srlf_cli.arena.references import arena_reference
from srlf_cli.arena.schema import Arena
from srlf_cli.records.intervals import mean_interval
from srlf_cli.specs.control import MAX_ACCELERATION
from srlf_cli.views.plots import meshes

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
            axes.plot(
                _while_tracking(disturbed, across), _while_tracking(disturbed, upwards), color="0.25", linewidth=0.5
            )
            axes.plot(_while_tracking(calm, across), _while_tracking(calm, upwards), color=f"C{index}", linewidth=1.4)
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


def draw_arena(axes: Axes, arena: Arena, upwards: str) -> None:
    """Obstacles and reference, with x across the page and `upwards`, y or z, up it."""
    up = "xyz".index(upwards)
    outlines = [meshes.outline(body.vertices, up) for body in meshes.bodies([arena])]
    axes.add_collection(PolyCollection(outlines, facecolors="0.75", linewidths=0))
    reference = arena_reference(arena)
    axes.plot(*reference.positions(np.linspace(0.0, reference.span, 400)).T[[0, up]], ":", color="0.3", linewidth=0.8)
    axes.set(xlabel="x (m)", ylabel=f"{upwards} (m)")
    axes.set_aspect("equal", adjustable="datalim")


def draw_spread(axes: Axes, groups: Sequence[Sequence[float]]) -> None:
    """A box for each group, top down, with every value drawn on it: no outlier is left out."""
    for row, group in enumerate(groups):
        values = [value for value in group if math.isfinite(value)]
        axes.boxplot(
            values, positions=[row], orientation="horizontal", widths=0.6, whis=(0, 100), medianprops={"color": "k"}
        )
        axes.plot(values, row + np.linspace(-0.2, 0.2, len(values)), ".", color=f"C{row}", markersize=4)
    axes.set_ylim(len(groups) - 0.5, -0.5)
    axes.grid(axis="x", alpha=0.3)


def _while_tracking(result, name):
    series = result.series[0]
    command = np.linalg.norm(series.points("a"), axis=1)
    columns = dict(zip("xyz", series.path().T, strict=True)) | {"t": series.task_time(), "error": series["error"]}
    return columns.get(name, command)[series["tracking"] > 0]
