"""The report's Plotly figures."""

import html
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from srlf_cli.arena.schema import Arena
from srlf_cli.files.messages import printable
from srlf_cli.geometry.vectors import Array
from srlf_cli.records.series import thinned, thinned_path
from srlf_cli.views.plots import charts, meshes
from srlf_cli.views.plots.charts import Chart, Flight

_ROW_HEIGHT, _STRIP_HEIGHT, _ROW_GAP, _MARGINS = 150, 26, 24, {"l": 76, "r": 64, "t": 34, "b": 44}  # px
_LEGEND = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"}
_MOST_EVENTS = 500  # marked for each flight
_MOVING_BUCKETS = 200
_MOST_NAMED = 20  # obstacles


def time_figure(rows: Sequence[Chart], flights: Sequence[Flight]) -> go.Figure | None:
    """Charts stacked on one time axis, under a strip of events. None if the logs have nothing for any of them."""
    drawn = [(chart, found) for chart in rows if (found := charts.curves(chart, flights))]
    if not drawn:
        return None
    row_height = _ROW_HEIGHT if len(drawn) > 2 else 1.4 * _ROW_HEIGHT
    height = _STRIP_HEIGHT + len(drawn) * (row_height + _ROW_GAP)
    figure = go.Figure(layout={"template": "plotly_white", "margin": _MARGINS, "legend": _LEGEND, "hovermode": "x"})
    figure.update_layout(height=height + _MARGINS["t"] + _MARGINS["b"], xaxis=_time_axis(flights, drawn))
    _add_events(figure, () if charts.is_pooled(flights) else flights, 1 - _STRIP_HEIGHT / height)
    listed: set[str] = set()
    for row, (chart, found) in enumerate(drawn):
        axis, bottom = f"y{row + 2}", (len(drawn) - 1 - row) * (row_height + _ROW_GAP) / height
        title = {"text": f"{chart.title} ({chart.unit})" if chart.unit else chart.title, "font": {"size": 12}}
        figure.update_layout({f"yaxis{row + 2}": {"domain": [bottom, bottom + row_height / height], "title": title}})
        for label, colour, t, values, spread in found:
            legend = (len(flights) > 1 or chart.beside is not None) and label not in listed
            trace = {"name": _text(label), "legendgroup": _text(label), "showlegend": legend, "yhoverformat": ".4~f"}
            if spread:
                outline = {"x": np.append(t, t[::-1]), "y": np.append(spread[0], spread[1][::-1]), "yaxis": axis}
                band = {"mode": "none", "fill": "toself", "fillcolor": colour, "opacity": 0.2, "hoverinfo": "skip"}
                figure.add_scatter(legendgroup=_text(label), showlegend=False, **outline, **band)
            figure.add_scatter(x=t, y=values, yaxis=axis, mode="lines", line={"color": colour, "width": 1.5}, **trace)
            listed.add(label)
        _add_limits(figure, axis, list(charts.limits(chart, flights)))
    return figure


def path_figure(flights: Sequence[Flight]) -> go.Figure:
    arenas = [flight.arena for flight in flights if flight.arena]
    figure = go.Figure([*_room_traces(arenas), *_reference_traces(flights)])
    palette, firsts = charts.colours(flights), {flight.group: flight for flight in reversed(flights)}
    traces = (_flight_traces(each, palette[each.group], len(flights), firsts[each.group] is each) for each in flights)
    figure.add_traces([trace for each in traces for trace in each])
    scene: dict[str, Any] = {f"{axis}axis": {"title": f"{axis} (m)", "showspikes": False} for axis in "xyz"}
    scene |= {"aspectmode": "data", "camera": {"eye": {"x": 0.7, "y": -1.6, "z": 1.2}, "center": {"z": -0.15}}}
    margin = {"l": 0, "r": 0, "t": 30, "b": 0}
    return figure.update_layout(template="plotly_white", height=620, margin=margin, legend=_LEGEND, scene=scene)


def _text(text: str) -> str:
    """Plotly reads tags, links among them, in any label."""
    return html.escape(printable(text), quote=False)


def _time_axis(flights: Sequence[Flight], drawn: Sequence[tuple[Chart, list[charts.Curve]]]) -> dict[str, Any]:
    times = np.concatenate([curve.t[[0, -1]] for _, found in drawn for curve in found])
    title = "time from the hand-over (s); mean and range" if charts.is_pooled(flights) else "time (s)"
    span = [times.min(), times.max()]
    return {"title": title, "anchor": f"y{len(drawn) + 1}", "range": span, "hoverformat": ".2f", "zeroline": False}


def _add_limits(figure: go.Figure, axis: str, limits: Sequence[tuple[str, float]]) -> None:
    labelled = [level for label, level in limits if label]
    for label, level in limits:
        line = {"color": charts.LIMIT_COLOUR, "width": 1, "dash": "dot" if label == "contact" else "dash"}
        figure.add_shape(type="line", xref="paper", x0=0, x1=1, yref=axis, y0=level, y1=level, line=line)
        if label:
            anchor = "middle" if len(labelled) == 1 else "top" if level == min(labelled) else "bottom"
            place = {"xref": "paper", "x": 1, "xanchor": "left", "yref": axis, "y": level, "yanchor": anchor}
            figure.add_annotation(text=label, showarrow=False, font={"size": 11, "color": charts.LIMIT_COLOUR}, **place)


def _add_events(figure: go.Figure, flights: Sequence[Flight], bottom: float) -> None:
    """A strip that shows when the filter intervened, a marker on it for each event, and a line down from each."""
    figure.update_layout(yaxis={"domain": [bottom, 1], "range": [-1, 1], "visible": False, "fixedrange": True})
    for flight in flights:
        series, colour = flight.series, charts.colours(flights)[flight.group] if len(flights) > 1 else "#333333"
        if len(flights) == 1 and series["intervening"].any():
            ticks = thinned([series["intervening"]])
            band = {"mode": "none", "fill": "tozeroy", "fillcolor": "#cc79a7", "line_shape": "hv", "hoverinfo": "skip"}
            figure.add_scatter(x=series["t"][ticks], y=-series["intervening"][ticks], name="filter intervening", **band)
        if events := series.events[:_MOST_EVENTS]:
            times = [event.t for event in events]
            texts = [_text(f"{event.name}: {event.message}".removesuffix(": ")) for event in events]
            marker = {"symbol": "triangle-down", "size": 10, "color": colour}
            trace = {"name": "event", "showlegend": len(flights) == 1, "hovertext": texts, "hoverinfo": "text"}
            figure.add_scatter(x=times, y=[0.4] * len(times), mode="markers", marker=marker, **trace)
            path = " ".join(f"M{t:.3f},0 L{t:.3f},{bottom:.3f}" for t in times)
            figure.add_shape(type="path", path=path, yref="paper", opacity=0.4, line={"color": colour, "width": 1})


def _line(points: Array, name: str, colour: str, width: float, **more: object) -> go.Scatter3d:
    x, y, z = points.T
    return go.Scatter3d(x=x, y=y, z=z, name=name, mode="lines", line={"color": colour, "width": width}, **more)


def _room_traces(arenas: Sequence[Arena]) -> Iterator[go.Scatter3d | go.Mesh3d]:
    for bounds in {arena.bounds for arena in arenas}:
        corners = list(itertools.product(*zip(bounds.min, bounds.max, strict=True)))
        pairs = [pair for pair in itertools.combinations(corners, 2) if np.count_nonzero(np.subtract(*pair)) == 1]
        edges = np.array([point for pair in pairs for point in (*pair, (np.nan,) * 3)])
        yield _line(edges, "bounds", charts.OBSTACLE_COLOUR, 2, hoverinfo="skip")
    bodies = list(meshes.bodies(arenas))
    if not bodies:
        return
    starts = itertools.accumulate((len(body.vertices) for body in bodies), initial=0)
    faces = [meshes.triangles(body.vertices) + start for body, start in zip(bodies, starts, strict=False)]
    (x, y, z), (i, j, k) = np.concatenate([body.vertices for body in bodies]).T, np.concatenate(faces).T
    look = {"color": charts.OBSTACLE_COLOUR, "opacity": 0.6, "lighting": {"ambient": 0.95, "diffuse": 0.1}}
    yield go.Mesh3d(x=x, y=y, z=z, i=i, j=j, k=k, name="obstacles", showlegend=True, hoverinfo="skip", **look)
    x, y, z = np.array([[*body.vertices.mean(axis=0)[:2], body.vertices[:, 2].max()] for body in bodies]).T
    names = [_text(body.name + " (moves)" * body.moves) for body in bodies]
    labels = {"mode": "text" if len(bodies) <= _MOST_NAMED else "markers", "marker": {"size": 1, "color": "gray"}}
    yield go.Scatter3d(x=x, y=y, z=z, text=names, hoverinfo="text", showlegend=False, **labels)


def _reference_traces(flights: Sequence[Flight]) -> Iterator[go.Scatter3d]:
    for index, flight in enumerate(flights):
        shared = {"legendgroup": "reference", "showlegend": index == 0}
        yield _line(charts.reference_path(flight.series, "ref_"), "reference", charts.REFERENCE_COLOUR, 2, **shared)
        for path in flight.series.obstacle_paths.values():
            points = path[thinned_path(path, buckets=_MOVING_BUCKETS)]
            yield _line(points, "moving obstacle", charts.OBSTACLE_COLOUR, 5, showlegend=False)
    if len(flights) == 1 and flights[0].series.has_detour():
        yield _line(charts.reference_path(flights[0].series, "target_"), "detour", charts.CONTRAST_COLOUR, 2)


def _flight_traces(flight: Flight, colour: str, count: int, is_listed: bool) -> Iterator[go.Scatter3d]:
    series, ticks = flight.series, charts.path_ticks(flight.series)
    facts = np.column_stack([series["t"], series["judged_clearance"]])
    hover = "%{customdata[0]:.2f} s<br>%{x:.3f}, %{y:.3f}, %{z:.3f}<br>clearance %{customdata[1]:.3f} m<extra></extra>"
    alone = count == 1
    name = "flown" if alone else _text(flight.group)
    legend = {"legendgroup": name, "showlegend": is_listed}
    yield _line(
        series.path()[ticks],
        name,
        colour,
        4 if count < 10 else 2,
        customdata=facts[ticks],
        hovertemplate=hover,
        **legend,
    )
    if (closest := series.closest()) is not None:
        x, y, z = series.path()[[closest]].T
        marker = {
            "size": 5 if count < 10 else 2,
            "symbol": "diamond",
            "color": charts.LIMIT_COLOUR if alone else colour,
        }
        more = {"customdata": facts[[closest]], "hovertemplate": hover, "showlegend": alone, "legendgroup": name}
        yield go.Scatter3d(x=x, y=y, z=z, name="closest approach", mode="markers", marker=marker, **more)
