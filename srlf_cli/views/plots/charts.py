"""What is plotted against time. The report and the figure both draw from this list."""

import colorsys
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from srlf_cli.arena.schema import Arena
from srlf_cli.files.errors import InputError
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.geometry.vectors import Array
from srlf_cli.records.meta import LogMeta
from srlf_cli.records.results import Summary
from srlf_cli.records.series import BUCKETS, Indices, Series, thinned, thinned_path
from srlf_cli.safety.limits import Limits
from srlf_cli.safety.robust.envelope import build_envelope
from srlf_cli.specs.airframes import FULL_COMMAND
from srlf_cli.specs.control import MAX_ACCELERATION, MAX_YAW_RATE, TICK

# Okabe and Ito's colours, which stay distinct for colour-blind readers.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#000000")
CONTRAST_COLOUR, LIMIT_COLOUR, REFERENCE_COLOUR, OBSTACLE_COLOUR = "#e69f00", "#d55e00", "#666666", "#9aa5b1"


class Flight(NamedTuple):
    name: str
    group: str  # flights of one group share a colour, and are drawn as their mean and range
    arena: Arena | None
    meta: LogMeta | None
    summary: Summary
    series: Series
    notes: Sequence[str] = ()


class Signal(NamedTuple):
    label: str
    columns: tuple[str, ...]  # several make a vector, whose length is drawn
    factor: float = 1.0


class Chart(NamedTuple):
    title: str
    unit: str
    main: Signal
    beside: Signal | None = None  # drawn for a single flight only
    limits: tuple[tuple[str, float], ...] = ()


class Curve(NamedTuple):
    label: str
    colour: str
    t: Array
    values: Array
    spread: tuple[Array, Array] | None = None  # the least and the most of a group


def _signal(label: str, *columns: str, factor: float = 1.0) -> Signal:
    return Signal(label, columns, factor)


CLEARANCE = Chart("clearance", "m", _signal("clearance", "judged_clearance"), limits=(("contact", 0.0),))
BARRIER = Chart("barrier", "", _signal("barrier", "barrier"), limits=(("", 0.0),))
TUBE = Chart("tube use", "%", _signal("tube use", "tube_use", factor=100), limits=(("tube", 100.0),))
ERROR = Chart("tracking error", "m", _signal("error", "error"))
COMMAND_NORM = Chart(
    "command",
    "m/s²",
    _signal("filtered", "ax", "ay", "az"),
    _signal("policy", "policy_ax", "policy_ay", "policy_az"),
    (("limit", MAX_ACCELERATION),),
)
COMMAND_AXES = tuple(
    Chart(axis, "m/s²", _signal("filtered", f"a{axis}"), _signal("policy", f"policy_a{axis}")) for axis in "xyz"
)
YAW_RATE = Chart(
    "yaw rate",
    "rad/s",
    _signal("filtered", "cmd_yaw_rate"),
    _signal("policy", "policy_yaw_rate"),
    (("limit", MAX_YAW_RATE), ("", -MAX_YAW_RATE)),
)
VELOCITIES = tuple(
    Chart(axis, "m/s", _signal("achieved", f"v{axis}"), _signal("setpoint", f"cmd_v{axis}")) for axis in "xyz"
)
HEALTH = (
    Chart("compute", "ms", _signal("compute", "compute_ms")),
    Chart("tick period", "ms", _signal("period", "interval_ms"), limits=(("nominal", 1000 * TICK),)),
    Chart("pose age", "ms", _signal("pose age", "pose_age", factor=1000)),
    Chart("link age", "ms", _signal("link age", "link_age", factor=1000)),
    Chart("battery", "V", _signal("battery", "vbat")),
)
DISTURBANCE = Chart("disturbance", "m/s²", _signal("disturbance", "push"))
THRUST = Chart("thrust", "%", _signal("thrust", "thrust", factor=100 / FULL_COMMAND), limits=(("ceiling", 100.0),))


def colours(flights: Sequence[Flight]) -> dict[str, str]:
    """By group. Too many for the palette get evenly spaced hues, dark and light in turn."""
    groups = list(dict.fromkeys(flight.group for flight in flights))
    hues = (colorsys.hls_to_rgb(index / len(groups), 0.33 + 0.25 * (index % 2), 0.8) for index in range(len(groups)))
    many = ["#" + bytes(round(255 * part) for part in hue).hex() for hue in hues]
    return dict(zip(groups, _COLOURS if len(groups) <= len(_COLOURS) else many, strict=False))


def is_pooled(flights: Sequence[Flight]) -> bool:
    """Some group has several flights. Time then counts from the hand-over, and only tracking is drawn against it."""
    return len({flight.group for flight in flights}) < len(flights)


def curves(chart: Chart, flights: Sequence[Flight]) -> list[Curve]:
    """The chart's thinned curves, bottom one first, without those that the logs have no values for."""
    palette, found = colours(flights), []
    if is_pooled(flights):
        members = {group: [flight.series for flight in flights if flight.group == group] for group in palette}
        return [curve for group in palette if (curve := _pooled(chart.main, members[group], group, palette[group]))]
    drawn = [(flight, chart.main, flight.group, palette[flight.group]) for flight in flights]
    if len(flights) == 1:
        signals = ((chart.beside, CONTRAST_COLOUR), (chart.main, _COLOURS[0]))
        drawn = [(flights[0], signal, signal.label, colour) for signal, colour in signals if signal]
    for flight, signal, label, colour in drawn:
        if not np.isnan(values := _values(signal, flight.series)).all():
            ticks = thinned([values], flight.series.approaches() if chart is CLEARANCE else None)
            found.append(Curve(label, colour, flight.series["t"][ticks], values[ticks]))
    return found


def _values(signal: Signal, series: Series) -> Array:
    columns = [series[name] for name in signal.columns]
    return signal.factor * (columns[0] if len(columns) == 1 else np.linalg.norm(columns, axis=0))


def _pooled(signal: Signal, members: Sequence[Series], label: str, colour: str) -> Curve | None:
    """Every tick counts, in the bin of its time, so that the range loses no outlier."""
    times = np.concatenate([series.task_time() for series in members])
    values = np.concatenate([series.while_tracking(_values(signal, series)) for series in members])
    times, values = times[~np.isnan(values + times)], values[~np.isnan(values + times)]
    if not len(times):
        return None
    step = TICK * math.ceil(max(times.max() / TICK, 1) / BUCKETS)
    bins, places, counts = np.unique(np.rint(times / step), return_inverse=True, return_counts=True)
    least, most = np.full(len(bins), np.inf), np.full(len(bins), -np.inf)
    np.minimum.at(least, places, values)
    np.maximum.at(most, places, values)
    return Curve(label, colour, bins * step, np.bincount(places, values) / counts, (least, most))


def limits(chart: Chart, flights: Sequence[Flight]) -> Iterator[tuple[str, float]]:
    yield from chart.limits
    if chart is CLEARANCE:
        margins = {flight.arena.safety.margin for flight in flights if flight.arena}
        yield from (("margin", margin) for margin in sorted(margins))
    if chart is DISTURBANCE:
        bounds = {flight.arena.safety.disturbance for flight in flights if flight.arena}
        yield from (("bound", bound) for bound in sorted(bounds))
    for allowed in filter(None, {_command_limits(flight.meta) for flight in flights} if chart in COMMAND_AXES else ()):
        upright = chart.title == "z"
        yield "limit", allowed.up if upright else allowed.horizontal
        yield "", -allowed.down if upright else -allowed.horizontal


def _command_limits(meta: LogMeta | None) -> Limits | None:
    """The robust filter keeps to what the aircraft can do; the others only to the action box."""
    if meta is None:
        return None
    try:
        settings = FlightSettings.from_dict(meta.settings)
    except InputError:  # a plot is worth having without them, and --verify names the fault
        return None
    return build_envelope(meta.arena, settings.plant).limits if settings.filter == "robust" else Limits()


def path_ticks(series: Series) -> Indices:
    """The ticks of a path that keep its shape, its extent and every closest approach."""
    return thinned_path(series.path(), series.approaches())


def reference_path(series: Series, prefix: str) -> Array:
    """The `ref_` or `target_` path while tracking, thinned."""
    points = series.while_tracking(series.points(prefix))
    return points[thinned_path(points)]
