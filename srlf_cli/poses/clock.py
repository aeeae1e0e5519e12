"""The unit of a time column that states none."""

import numpy as np

from srlf_cli.geometry.vectors import Array

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}

_UNIX_TIMES = (3e8, 5e9)  # s; the years 1979 to 2128
_SHORTEST_STEP, _LONGEST_STEP = 2e-4, 600.0  # s between rows
_SHORTEST, _LONGEST = 0.5, 1800.0  # s in all; a battery lasts ten minutes
_SPARSE = 0.9  # s between rows, below which a file may be as long as it likes
_SLOWEST, _FASTEST = 0.02, 15.0  # m/s; under a thousand times apart, so a path that moves fits one unit at most
_MOVED = 0.05  # m; more than a tracker's noise


class UnknownUnitError(Exception):
    """Its text names the choices."""


def time_unit(stamps: Array, positions: Array) -> tuple[str, str]:
    """The one unit that gives a plausible rate, speed and duration, and a sentence that says why."""
    steps = np.diff(np.unique(stamps))
    if not len(steps):
        return "s", ""
    step, span = float(np.median(steps)), float(steps.sum())
    for unit, factor in SECONDS.items():
        if _UNIX_TIMES[0] < stamps[0] * factor < _UNIX_TIMES[1] and _SHORTEST_STEP < step * factor < _LONGEST_STEP:
            return unit, f"Its stamps are Unix times in {unit}."
    speed = _usual_speed(stamps, positions)
    fitting = [unit for unit, factor in SECONDS.items() if _fits(step * factor, span * factor, speed / factor)]
    counts_frames = stamps[0] in (0, 1) and bool((steps == 1).all())
    if fitting == ["s"] or (len(fitting) == 1 and not counts_frames):
        return fitting[0], f"Its times have no unit, and are plausible only in {fitting[0]}."
    if not fitting and (span <= _LONGEST or step <= _SPARSE):
        return "s", "Its times have no unit, and are taken as seconds."  # any smaller unit is stranger still
    choices = " or ".join(
        f"{round(span * factor, 1):.12g} s in {unit}" for unit, factor in SECONDS.items() if span * factor > 0.1
    )
    raise UnknownUnitError(f"the times have no unit, and the file would last {choices}")


def _fits(step: float, span: float, speed: float) -> bool:
    is_too_long = step > _LONGEST_STEP or (span > _LONGEST and step > _SPARSE)
    return not (step < _SHORTEST_STEP or span < _SHORTEST or is_too_long or speed < _SLOWEST or speed > _FASTEST)


def _usual_speed(stamps: Array, positions: Array) -> float:
    """In metres per unit of the stamps, while it moves. NaN for a body at rest."""
    for stride in (1, 10, 100):
        lengths, times = np.linalg.norm(np.diff(positions[::stride], axis=0), axis=1), np.diff(stamps[::stride])
        moving = (lengths > _MOVED) & (times > 0)
        if moving.sum() > len(moving) / 20:
            return float(np.median(lengths[moving] / times[moving]))
    return np.nan
