"""A figure for a paper: two views of the path, and clearance, tracking error and command against time."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from srlf_cli.arena.schema import Arena
from srlf_cli.files.messages import printable
from srlf_cli.records.results import Summary
from srlf_cli.views.plots import charts, meshes
from srlf_cli.views.plots.charts import Chart, Flight
from srlf_cli.views.trials import by_group

_SIZE = (7.16, 3.8)  # inches: the full width of a two-column page
_STRIP, _LEGEND_WIDTH, _LONGEST_LABEL = 0.17, 130, 40  # inches for a group; characters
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

Results = Mapping[str, Sequence[Summary]]


def figure_bytes(flights: Sequence[Flight], file_format: str, results: Results | None = None) -> bytes:
    """`file_format` is png, pdf or svg. `results` has every flight of each group, if `flights` are only some."""
    palette, is_pooled = charts.colours(flights), charts.is_pooled(flights)
    results = results or by_group((each.group, each.summary) for each in flights)
    with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        strips = is_pooled * (0.5 + _STRIP * len(palette))
        figure = Figure(figsize=(_SIZE[0], _SIZE[1] + strips + _STRIP * (len(palette) // 3)), layout="constrained")
        grid = figure.add_gridspec(
            1 + is_pooled, 2, width_ratios=(4, 5), height_ratios=(_SIZE[1], strips)[: 1 + is_pooled]
        )
        left, right = figure.add_subfigure(grid[0, 0]), figure.add_subfigure(grid[0, 1])
        keys = _draw_views(left, flights)
        columns = max(min(_LEGEND_WIDTH // (max(map(len, keys)) + 8), len(keys)), 1)
        figure.legend(keys.values(), keys.keys(), loc="outside upper center", ncols=columns)
        rows = right.subplots(3, 1, sharex=True)
        for axes, chart in zip(rows, (charts.CLEARANCE, charts.ERROR, charts.COMMAND_NORM), strict=True):
            _draw_chart(axes, chart, flights)
        rows[-1].set_xlabel("time from the hand-over (s); mean and range" if is_pooled else "time (s)")
        right.align_ylabels()
        if is_pooled:
            _draw_results(figure.add_subfigure(grid[1, :]), flights, results, palette)
        file = io.BytesIO()
        figure.savefig(file, format=file_format)
    return file.getvalue()


def _draw_results(part: SubFigure, flights: Sequence[Flight], results: Results, palette: dict[str, str]) -> None:
    """A dot for every flight, and a bar at each group's mean."""
    is_task = any(each.summary.success is not None for each in flights)
    score = ("time_to_success", "time to success (s)") if is_task else ("rms_error", "RMS error (m)")
    figures = (("min_clearance", "least clearance (m)"), score, ("intervention_rate", "share of ticks filtered"))
    panels = part.subplots(1, 3, sharey=True)
    for axes, (name, label) in zip(panels, figures, strict=True):
        for row, (group, colour) in enumerate(palette.items()):
            if values := [value for each in results[group] if np.isfinite(value := getattr(each, name))]:
                axes.plot(
                    values, row + np.linspace(-0.25, 0.25, len(values) + 2)[1:-1], ".", color=colour, markersize=3
                )
                axes.vlines(np.mean(values), row - 0.35, row + 0.35, "black", linewidth=0.8)
        axes.set(xlabel=label, ylim=(len(palette) - 0.5, -0.5))
        axes.locator_params("x", nbins=4)
    for _, level in charts.limits(charts.CLEARANCE, flights):
        panels[0].axvline(level, color=charts.LIMIT_COLOUR, linestyle="--" if level else ":", linewidth=0.6)
    panels[0].set_yticks(range(len(palette)), map(_label, palette))


def _label(name: str) -> str:
    """The end of a long path tells most."""
    return printable(name if len(name) <= _LONGEST_LABEL else "…" + name[1 - _LONGEST_LABEL :])


def _draw_views(part: SubFigure, flights: Sequence[Flight]) -> dict[str, Line2D]:
    """From above and from the side: in either alone, a pass over or round an obstacle can look like a collision."""
    points = np.concatenate([path for each in flights for path in (each.series.path(), each.series.points("ref_"))])
    points = points[np.isfinite(points).all(axis=1)]
    points = points if len(points) else np.zeros((1, 3))
    low, high = points.min(axis=0) - _SURROUND, points.max(axis=0) + _SURROUND
    above, side = part.subplots(
        2, 1, sharex=True, height_ratios=np.maximum((high - low)[1:], 0.3 * (high - low)[1:].max())
    )
    arenas = [flight.arena for flight in flights if flight.arena]
    bodies = list(meshes.bodies(arenas))
    for axes, up in ((above, 1), (side, 2)):
        keys = _draw_paths(axes, flights, up)
        _draw_room(axes, arenas, bodies, up)
        axes.set(xlim=(low[0], high[0]), ylim=(low[up], high[up]), ylabel=f"{'xyz'[up]} (m)", aspect="equal")
    side.set_xlabel("x (m)")
    return keys


def _draw_paths(axes: Axes, flights: Sequence[Flight], up: int) -> dict[str, Line2D]:
    keys, plane, palette, is_pooled = {}, [0, up], charts.colours(flights), charts.is_pooled(flights)
    look: dict[str, Any] = {"linewidth": 0.6, "alpha": max(len(flights) ** -0.3, 0.3)} if is_pooled else {}
    for flight in flights:
        series, colour = flight.series, palette[flight.group]
        path = (series.while_tracking(series.path()) if is_pooled else series.path()).T[plane]
        reference = charts.reference_path(series, "ref_").T[plane]
        if flight.summary.success is None:
            (keys["reference"],) = axes.plot(*reference, "--", color=charts.REFERENCE_COLOUR, linewidth=0.7)
        else:
            (keys["aim"],) = axes.plot(*np.unique(reference, axis=1), "+", color=charts.REFERENCE_COLOUR, zorder=3)
        for moving in series.obstacle_paths.values():
            (keys["moving obstacle"],) = axes.plot(*moving.T[plane], ":", color=charts.OBSTACLE_COLOUR)
        axes.plot(*path[:, charts.path_ticks(series)], color=colour, **look)
        if not is_pooled and (closest := series.closest()) is not None:
            (keys["closest approach"],) = axes.plot(*path[:, closest], "D", color=charts.LIMIT_COLOUR, markersize=3)
    names = ["flown"] if len(flights) == 1 else map(_label, palette)
    return {name: Line2D([], [], color=colour) for name, colour in zip(names, palette.values(), strict=True)} | keys


def _draw_room(axes: Axes, arenas: Sequence[Arena], bodies: Sequence[meshes.Body], up: int) -> None:
    for low, high in {(arena.bounds.min, arena.bounds.max) for arena in arenas}:
        corner, width, height = (low[0], low[up]), high[0] - low[0], high[up] - low[up]
        axes.add_patch(Rectangle(corner, width, height, fill=False, color=charts.OBSTACLE_COLOUR, linewidth=0.6))
    outlines = [meshes.outline(body.vertices, up) for body in bodies]
    axes.add_collection(PolyCollection(outlines, facecolors=charts.OBSTACLE_COLOUR, linewidths=0, alpha=0.7))
    named = {body.name: corners for body, corners in zip(bodies, outlines, strict=True)}  # a gate once, for its bars
    for name, corners in named.items() if up == 1 and len(named) <= _MOST_NAMED else ():
        axes.annotate(name[:24], corners.max(axis=0), fontsize=6, color=charts.REFERENCE_COLOUR)


def _draw_chart(axes: Axes, chart: Chart, flights: Sequence[Flight]) -> None:
    found = charts.curves(chart, flights)
    lines = [axes.plot(curve.t, curve.values, color=curve.colour, linewidth=0.8)[0] for curve in found]
    for curve in found:
        if curve.spread:
            axes.fill_between(curve.t, *curve.spread, color=curve.colour, alpha=0.2, linewidth=0)
    for label, level in charts.limits(chart, flights):
        if level:
            axes.axhline(level, color=charts.LIMIT_COLOUR, linestyle="--", linewidth=0.6)
            place = {"xycoords": ("axes fraction", "data"), "verticalalignment": "center"}
            axes.annotate(label, (1.01, level), fontsize=6, color=charts.LIMIT_COLOUR, **place)  # type: ignore[arg-type]
    for flight in () if charts.is_pooled(flights) else flights:
        times, colour = [event.t for event in flight.summary.events], charts.colours(flights)[flight.group]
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
    axes.set_ylim(bottom=min([0.0, *(1.1 * np.nanmin(curve.spread or curve.values) for curve in found)]))
    axes.margins(x=0)
