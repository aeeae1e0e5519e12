"""A whole flight as arrays, for plotting."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from srlf_cli.flight.record import Phase, Record
from srlf_cli.geometry.vectors import Array
from srlf_cli.records.cells import NUMBER_COLUMNS
from srlf_cli.records.results import LoggedEvent
from srlf_cli.records.summary import INTERVENTIONS, record_events, tracking_error

Indices: TypeAlias = NDArray[np.intp]

BUCKETS = 1500  # about one for each pixel across a chart

_DERIVED = ("judged_clearance", "error", "tracking", "intervening")
_LEAST_DIP = 0.005  # m; a shallower dip in clearance is pose noise, not an approach
_LEAST_DETOUR = 0.001  # m
_DIP_WINDOW = 401  # ticks within which a dip's depth is measured
_DRAWABLE = 1e12  # beyond it, axis arithmetic overflows


class Series:
    """Each numeric column by name, and: error (NaN outside tracking), tracking, intervening."""

    def __init__(self, records: Iterable[Record]) -> None:
        self.events: list[LoggedEvent] = []
        numbers, values = attrgetter(*NUMBER_COLUMNS), array("d")
        moving_obstacles: defaultdict[int, array[float]] = defaultdict(lambda: array("d"))
        for record in records:
            tracking = record.phase == Phase.TRACK
            error = tracking_error(record) if tracking else np.nan
            values.extend((*numbers(record), record.judged_clearance, error, tracking, record.filter in INTERVENTIONS))
            self.events += record_events(record) if record.event else ()
            for moving in record.movers:
                moving_obstacles[moving.obstacle].extend(moving.center)
        names = (*NUMBER_COLUMNS, *_DERIVED)
        self._columns = dict(zip(names, _drawable(values).reshape(-1, len(names)).T, strict=True))
        self.obstacle_paths = {index: _drawable(path).reshape(-1, 3) for index, path in moving_obstacles.items()}

    def __getitem__(self, name: str) -> Array:
        return self._columns[name]

    def points(self, prefix: str = "") -> Array:
        """(ticks, 3) from the columns <prefix>x, <prefix>y and <prefix>z."""
        return np.column_stack([self[prefix + axis] for axis in "xyz"])

    def path(self) -> Array:
        """Where the drone was: truly where the log says so, else by the estimate."""
        true = self.points("true_")
        return np.where(np.isnan(true), self.points(), true)

    def while_tracking(self, values: Array) -> Array:
        return np.where(self["tracking"] > 0, values.T, np.nan).T

    def task_time(self) -> Array:
        """Seconds since the policy took over."""
        return self["t"] - float(self["t"][np.argmax(self["tracking"])])

    def has_detour(self) -> bool:
        offsets = self.while_tracking(self.points("target_") - self.points("ref_"))
        return bool((np.abs(offsets) > _LEAST_DETOUR).any())

    def closest(self) -> int | None:
        clearance = self["judged_clearance"]
        return None if np.isnan(clearance).all() else int(np.nanargmin(clearance))

    def approaches(self) -> Indices:
        """Every tick at which the drone was closest to something that it passed."""
        from scipy.signal import find_peaks  # a second's import, which the player does without

        gaps = -np.nan_to_num(self["judged_clearance"], nan=_DRAWABLE)
        peaks: Indices = find_peaks(gaps, prominence=_LEAST_DIP, wlen=_DIP_WINDOW, plateau_size=(1, 100))[0]
        closest = self.closest()
        return peaks if closest is None else np.union1d(peaks, [closest])


def thinned(signals: Sequence[Array], keep: Indices | None = None, buckets: int = BUCKETS) -> Indices:
    """The ticks to draw: `keep`, the ends, and in each stretch every signal's lowest, highest and first gap."""
    count = len(signals[0])
    if count <= 2 * buckets:
        return np.arange(count)
    size = -(-count // buckets)
    starts = np.arange(0, count, size)
    chosen = [np.array([0, count - 1]), *([] if keep is None else [keep])]
    for signal in signals:
        stretches = np.pad(signal, (0, len(starts) * size - count), mode="edge").reshape(-1, size)
        gaps = np.isnan(stretches)
        chosen.append(starts + np.where(gaps, np.inf, stretches).argmin(axis=1))
        chosen.append(starts + np.where(gaps, -np.inf, stretches).argmax(axis=1))
        chosen.append((starts + gaps.argmax(axis=1))[gaps.any(axis=1)])
    return np.unique(np.minimum(np.concatenate(chosen), count - 1))


def thinned_path(points: Array, keep: Indices | None = None, buckets: int = BUCKETS) -> Indices:
    """As `thinned`, with evenly spaced ticks as well, or the line would cut corners through obstacles."""
    even = np.arange(0, len(points), 1 + len(points) // (10 * buckets))
    return np.union1d(thinned(list(points.T), keep, buckets), even)


def _drawable(values: "array[float]") -> Array:
    numbers = np.frombuffer(values)
    numbers[~(np.abs(numbers) < _DRAWABLE)] = np.nan
    return numbers
