"""A campaign at a glance: the paths, and every flight's clearance and tracking error."""

import io
import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from numpy import linspace

from srlf_cli.arena.references import arena_reference
from srlf_cli.arena.schema import Arena
from srlf_cli.files.messages import printable
from srlf_cli.learn.evaluation.campaign import CaseResult
from srlf_cli.views.plots import meshes


def plot_campaign(arena: Arena, results: Sequence[CaseResult], file_format: str) -> bytes:
    figure = Figure(figsize=(12, max(5.0, 1.5 + 0.35 * len(results))), layout="constrained")
    grid = figure.add_gridspec(2, 3, width_ratios=(3, 2, 2))
    above, side = figure.add_subplot(grid[0, 0]), figure.add_subplot(grid[1, 0])
    clearances, errors = figure.add_subplot(grid[:, 1]), figure.add_subplot(grid[:, 2])
    for axes, upwards in ((above, "y"), (side, "z")):
        draw_arena(axes, arena, upwards)
        for index, result in enumerate(results):
            axes.plot(result.column("x"), result.column(upwards), color=f"C{index}", linewidth=1)
    above.set_title("First seed, from above and from the side")

    draw_spread(clearances, [[flight.min_clearance for flight in result.flights] for result in results])
    clearances.axvline(0.0, color="red", linewidth=0.8, label="collision")
    clearances.axvline(arena.safety.margin, color="orange", linestyle="--", linewidth=0.8, label="margin")
    clearances.set_xlabel("least true clearance (m)")
    clearances.legend(loc="lower center", bbox_to_anchor=(0.5, 1.0), ncols=2, frameon=False)
    names = [printable(", ".join(result.flights[0][:3])) for result in results]
    clearances.set_yticks(range(len(results)), names, parse_math=False)

    draw_spread(errors, [[flight.rms_error for flight in result.flights] for result in results])
    errors.set(xlabel="RMS tracking error (m)", yticks=[])
    errors.set_xlim(left=0.0)
    content = io.BytesIO()
    figure.savefig(content, format=file_format, dpi=120, bbox_inches="tight")
    return content.getvalue()


def draw_arena(axes: Axes, arena: Arena, upwards: str) -> None:
    """Obstacles and reference, with x across the page and `upwards`, y or z, up it."""
    up = "xyz".index(upwards)
    outlines = [meshes.outline(body.vertices, up) for body in meshes.bodies([arena])]
    axes.add_collection(PolyCollection(outlines, facecolors="0.75", linewidths=0))
    reference = arena_reference(arena)
    axes.plot(*reference.positions(linspace(0.0, reference.span, 400)).T[[0, up]], ":", color="0.3", linewidth=0.8)
    axes.set(xlabel="x (m)", ylabel=f"{upwards} (m)")
    axes.set_aspect("equal", adjustable="datalim")


def draw_spread(axes: Axes, groups: Sequence[Sequence[float]]) -> None:
    """A box for each group, top down, with every value drawn on it: no outlier is left out."""
    for row, group in enumerate(groups):
        values = [value for value in group if math.isfinite(value)]
        axes.boxplot(
            values, positions=[row], orientation="horizontal", widths=0.6, whis=(0, 100), medianprops={"color": "k"}
        )
        axes.plot(values, row + linspace(-0.2, 0.2, len(values)), ".", color=f"C{row}", markersize=4)
    axes.set_ylim(len(groups) - 0.5, -0.5)
    axes.grid(axis="x", alpha=0.3)
