"""A figure for a paper: two views of the path, and clearance, tracking error and command against time."""

import io
from collections.abc import Sequence

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from srlf_cli.arena.schema import Arena
from srlf_cli.files.messages import printable
from srlf_cli.views.plots import charts, meshes
from srlf_cli.views.plots.charts import Chart, Flight

_SIZE = (7.16, 3.8)  # inches: the full width of a two-column page
_SURROUND = 0.25  # m of the room shown round the paths
_MOST_NAMED = 12  # obstacles
_STYLE = {
    "font.size": 8,
    "lines.linewidth": 1.0,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 7,
    "savefig.dpi": 300,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "text.parse_math": False,  # a name with dollar signs is still a name
    "text.usetex": False,
}


def figure_bytes(flights: Sequence[Flight], file_format: str) -> bytes:
    """`file_format` is png, pdf or svg."""
    with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        figure = Figure(figsize=_SIZE, layout="constrained")
        grid = figure.add_gridspec(1, 2, width_ratios=(4, 5))
        left, right = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
        _draw_views(left, flights)
        rows = right.subplots(3, 1, sharex=True)
        for axes, chart in zip(rows, (charts.CLEARANCE, charts.ERROR, charts.COMMAND_NORM), strict=True):
            _draw_chart(axes, chart, flights)
        rows[-1].set_xlabel("time (s)")
        right.align_ylabels()
        file = io.BytesIO()
        figure.savefig(file, format=file_format)
    return file.getvalue()


def _draw_views(part: SubFigure, flights: Sequence[Flight]) -> None:
    """From above and from the side: in either alone, a pass over or round an obstacle can look like a collision."""
    points = np.concatenate([path for each in flights for path in (each.series.path(), each.series.points("ref_"))])
    points = points[np.isfinite(points).all(axis=1)]
    points = points if len(points) else np.zeros((1, 3))
    low, high = points.min(axis=0) - _SURROUND, points.max(axis=0) + _SURROUND
    above, side = part.subplots(2, 1, sharex=True, height_ratios=(high - low)[1:])
    arenas = [flight.log.arena for flight in flights if flight.log.arena]
    bodies = list(meshes.bodies(arenas))
    for axes, up in ((above, 1), (side, 2)):
        keys = _draw_paths(axes, flights, up)
        _draw_room(axes, arenas, bodies, up)
        axes.set(xlim=(low[0], high[0]), ylim=(low[up], high[up]), ylabel=f"{'xyz'[up]} (m)", aspect="equal")
    side.set_xlabel("x (m)")
    part.legend(keys.values(), keys.keys(), loc="outside upper center", ncols=3)


def _draw_paths(axes: Axes, flights: Sequence[Flight], up: int) -> dict[str, Line2D]:
    keys, plane = {}, [0, up]
    for index, flight in enumerate(flights):
        series, colour = flight.series, charts.flight_colour(index)
        reference, path = charts.reference_path(series, "ref_").T[plane], series.path().T[plane]
        (keys["reference"],) = axes.plot(*reference, "--", color=charts.REFERENCE_COLOUR, linewidth=0.7)
        for moving in series.obstacle_paths.values():
            (keys["moving obstacle"],) = axes.plot(*moving.T[plane], ":", color=charts.OBSTACLE_COLOUR)
        name = "flown" if len(flights) == 1 else printable(flight.name)
        (keys[name],) = axes.plot(*path[:, charts.path_ticks(series)], color=colour)
        if (closest := series.closest()) is not None:
            (keys["closest approach"],) = axes.plot(*path[:, closest], "D", color=charts.LIMIT_COLOUR, markersize=3)
    return keys


def _draw_room(axes: Axes, arenas: Sequence[Arena], bodies: Sequence[meshes.Body], up: int) -> None:
    for low, high in {(arena.bounds.min, arena.bounds.max) for arena in arenas}:
        corner, width, height = (low[0], low[up]), high[0] - low[0], high[up] - low[up]
        axes.add_patch(Rectangle(corner, width, height, fill=False, color=charts.OBSTACLE_COLOUR, linewidth=0.6))
    outlines = [meshes.outline(body.vertices, up) for body in bodies]
    axes.add_collection(PolyCollection(outlines, facecolors=charts.OBSTACLE_COLOUR, linewidths=0, alpha=0.7))
    for body, corners in zip(bodies, outlines, strict=True) if up == 1 and len(bodies) <= _MOST_NAMED else ():
        axes.annotate(body.name[:24], corners.max(axis=0), fontsize=6, color=charts.REFERENCE_COLOUR)


def _draw_chart(axes: Axes, chart: Chart, flights: Sequence[Flight]) -> None:
    found = charts.curves(chart, flights)
    lines = [axes.plot(curve.t, curve.values, color=curve.colour, linewidth=0.8)[0] for curve in found]
    for label, level in charts.limits(chart, flights):
        if level:
            axes.axhline(level, color=charts.LIMIT_COLOUR, linestyle="--", linewidth=0.6)
            place = {"xycoords": ("axes fraction", "data"), "verticalalignment": "center"}
            axes.annotate(label, (1.01, level), fontsize=6, color=charts.LIMIT_COLOUR, **place)  # type: ignore[arg-type]
    for index, flight in enumerate(flights):
        times, colour = [event.t for event in flight.summary.events], charts.flight_colour(index)
        axes.vlines(times, 0, 1, colour, ":", linewidth=0.5, transform=axes.get_xaxis_transform())
        if chart is charts.CLEARANCE and len(flights) == 1 and times:
            first = printable(flight.summary.events[0].name)[:24] + (f" +{len(times) - 1}" if times[1:] else "")
            axes.annotate(
                first, (times[0], 1), xycoords=("data", "axes fraction"), ha="center", va="bottom", fontsize=6
            )
    if len(flights) == 1 and len(found) > 1:
        labels = [curve.label for curve in found]
        axes.legend(lines, labels, loc="lower right", bbox_to_anchor=(1, 0.92), ncols=2, borderaxespad=0)
    axes.set_ylabel(f"{chart.title}\n({chart.unit})")
    axes.set_ylim(bottom=min([0.0, *(1.1 * curve.values[curve.values < 0].min(initial=0) for curve in found)]))
    axes.margins(x=0)
