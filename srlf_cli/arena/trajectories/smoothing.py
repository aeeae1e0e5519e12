"""Making a recorded path flyable: taking out its noise, and its time on or near the ground."""

import math

import numpy as np

from srlf_cli.arena.references import SampledReference, eased_clock
from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import MAX_PATH_ROWS
from srlf_cli.geometry.vectors import Array, Vec, norm

_LONGEST_STEP = 0.11  # s; rows further apart were placed by hand or by a planner
_FEWEST_ROWS = 20
_STEP = 0.05  # s between the rows that come out
_QUIET = 0.005  # m/s of noise between two rows, below which a file is left as it is
_BANDWIDTH = 9.0  # rad/s; the aircraft follows nothing quicker
_NOISE_ACCELERATION = 0.1  # m/s^2 that the noise may leave
_LONG_GAP = 0.5  # s; over a longer one the smoothest curve would swing wide, so it is held to a straight line
_LEAST_GLITCH = 0.03  # m
_JERK = np.array([-1.0, 3.0, -3.0, 1.0])
_GROUNDED = 0.12  # m from what a drone stands on to its markers, at most
_LOW = 0.15  # m beyond the margin; a recording that stops below it was landing
_DIP = 0.1  # m that a lifted touch-down still sinks
_AIRBORNE = 0.35  # m beyond the margin; more than the filter holds above a floor


def is_dense(times: Array) -> bool:
    return len(times) >= _FEWEST_ROWS and 0 < float(np.median(np.diff(times))) <= _LONGEST_STEP


def is_noisy(rows: Array) -> bool:
    return _noise(rows) > _QUIET * float(np.median(np.diff(rows[:, 0])))


def smoothed(rows: Array) -> tuple[Array, float]:
    """Evenly spaced rows of t, x, y, z[, yaw] with the least jerk for their fit, and the RMS distance moved."""
    times, step, noise = rows[:, 0], float(np.median(np.diff(rows[:, 0]))), max(_noise(rows), 1e-9)
    grid = np.linspace(0.0, times[-1], min(max(math.ceil(times[-1] / _STEP), 4), MAX_PATH_ROWS // 2) + 1)
    # White noise below the frequency w has an acceleration whose variance is noise^2 * step * w^5 / (5 pi).
    bandwidth = max(min(_BANDWIDTH, (5 * math.pi * (_NOISE_ACCELERATION / noise) ** 2 / step) ** 0.2), 1.0)
    values = np.column_stack([rows[:, 1:4], np.unwrap(rows[:, 4:], axis=0)])
    kept = np.ones(len(rows), dtype=bool)
    for share in (0.5, 0.25, 0.1, 0.0, 0.0):  # the worst glitches go first, since they drag good rows' fit along
        fit = _fit(times[kept], values[kept], grid, step, bandwidth)
        misses = np.linalg.norm(_resampled(grid, fit[:, :3], times) - values[:, :3], axis=1)
        kept = misses <= max(_LEAST_GLITCH, 6 * float(np.median(misses)), share * float(misses.max()))
        if kept.all():
            break
    return np.column_stack([grid, fit]).round(6), math.sqrt(np.mean(misses[kept] ** 2))


def is_grounded(point: Array, room: Room) -> bool:
    return bool(abs(point[2] - room.surface_under(point.tolist()).level) <= _GROUNDED)


def airborne_span(rows: Array, offset: Vec, room: Room) -> tuple[float, float] | None:
    """The times from and to which the path is clear of the ground that it begins or ends on. None if it never is."""
    points, keep = rows[:, 1:4] + offset, _kept_height(room)
    span = []
    for order in (slice(None), slice(None, None, -1)):
        times, heights = rows[order, 0], points[order, 2] - room.surface_under(points[order][0].tolist()).level
        was_landing = is_dense(rows[:, 0]) and 0 < heights[0] < keep + _LOW and heights.max() > keep + 2 * _AIRBORNE
        if not (was_landing or is_grounded(points[order][0], room)):
            span.append(float(times[0]))
            continue
        if heights.max() < 2 * _GROUNDED:
            return None
        clear = min(keep + _AIRBORNE, 0.9 * float(heights.max()))
        above = int(np.argmax(heights >= clear))
        span.append(float(np.interp(clear, heights[above - 1 : above + 1], times[above - 1 : above + 1])))
    return (span[0], span[1]) if span[1] - span[0] > _STEP or len(rows) == 1 else None


def lift_touchdowns(points: Array, offset: Vec, room: Room) -> list[int]:
    """Raise each low stretch that reaches the floor, in place. Returns their lowest rows."""
    heights = points[:, 2] + offset[2] - room.arena.bounds.min[2]
    clear, lowest = min(_kept_height(room) + _AIRBORNE, 0.9 * float(heights.max())), []
    edges = np.flatnonzero(np.diff(heights < clear, prepend=False, append=False))
    for begin, end in edges.reshape(-1, 2).tolist() if heights.max() >= 2 * _GROUNDED else ():
        depths = clear - heights[begin:end]
        if abs(clear - depths.max()) <= _GROUNDED:
            points[begin:end, 2] += depths + _DIP * np.expm1(-depths / _DIP)
            lowest.append(begin + int(depths.argmax()))
    return lowest


def _kept_height(room: Room) -> float:
    return room.arena.drone.radius + room.arena.safety.margin + room.arena.source.error


def excerpt(rows: Array, begin: float, end: float) -> Array:
    """The path between two times. It sets off from rest and comes to rest, which takes a little longer."""
    path = SampledReference(rows[:, 0], rows[:, 1:4], rows[:, 4] if rows.shape[1] > 4 else None)
    first, last = (norm(path.at(time).velocity) if 0 < time < path.span else 0.0 for time in (begin, end))
    times, written = eased_clock(end - begin, first, last, max(_STEP, 2 * (end - begin) / MAX_PATH_ROWS))
    targets = [path.at(begin + time) for time in written.tolist()]
    values = np.array([(*target.position, target.yaw) for target in targets])
    return np.column_stack([times, values])[:, : rows.shape[1]].round(6)


def _noise(rows: Array) -> float:
    """One standard deviation per axis, from how far each row lies off the cubic through its four neighbours."""
    count, others = len(rows) - 4, (0, 1, 3, 4)
    times = [rows[index : index + count, 0] for index in range(5)]
    miss, spread = rows[2:-2, 1:4].copy(), np.ones(count)
    for index in others:
        weight = np.prod([(times[2] - times[k]) / (times[index] - times[k]) for k in others if k != index], axis=0)
        miss -= weight[:, None] * rows[index : index + count, 1:4]
        spread += weight**2
    # 85 % of a normal variable lies within 1.44 deviations. A median would miss a stream that repeats its frames.
    return float(np.quantile(np.abs(miss) / np.sqrt(spread)[:, None], 0.85, axis=0).max() / 1.44)


def _resampled(times: Array, values: Array, wanted: Array) -> Array:
    return np.column_stack([np.interp(wanted, times, column) for column in values.T])


def _fit(times: Array, values: Array, grid: Array, step: float, bandwidth: float) -> Array:
    """Least squares on the grid, with a cost on jerk: a banded system."""
    from scipy.linalg import solveh_banded

    spacing, size = float(grid[1]), len(grid)
    after = np.clip(np.searchsorted(times, grid), 1, len(times) - 1)
    in_gap = (times[after] - times[after - 1] > _LONG_GAP) | (grid < times[0]) | (grid > times[-1])
    anchor = np.where(in_gap, 0.05, 1e-9)
    cell = np.minimum((times / spacing).astype(int), size - 2)
    late, weight = times / spacing - cell, step / spacing
    bands, right = np.zeros((4, size)), anchor[:, None] * _resampled(times, values, grid)
    bands[0] = anchor
    for shift, share in ((0, 1 - late), (1, late)):
        np.add.at(bands[0], cell + shift, weight * share**2)
        np.add.at(right, cell + shift, weight * share[:, None] * values)
    np.add.at(bands[1], cell, weight * late * (1 - late))
    for band in range(4):
        products = _JERK[band:] * _JERK[: 4 - band]
        bands[band, : size - band] += np.convolve(np.ones(size - 3), products) / (bandwidth * max(spacing, 0.01)) ** 6
    solution: Array = solveh_banded(bands, right, lower=True)
    return solution
