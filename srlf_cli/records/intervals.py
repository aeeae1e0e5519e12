"""95 % confidence intervals."""

import math
from collections.abc import Iterable
from statistics import fmean, stdev
from typing import NamedTuple

_TAIL = 0.025


class Interval(NamedTuple):
    """NaN marks what there are too few values to say."""

    mean: float
    low: float
    high: float

    def spelled(self, digits: int, factor: float = 1.0) -> str:
        """As `mean ± half the width`."""
        if math.isnan(self.mean):
            return "-"
        spread = "" if math.isnan(self.low) else f" ± {factor * (self.high - self.mean):.{digits}f}"
        return f"{factor * self.mean:.{digits}f}{spread}"


def mean_interval(values: Iterable[float]) -> Interval:
    """Student's t. A NaN is a figure that a flight does not have, such as the error of one that never tracked."""
    from scipy.special import stdtrit  # slow to import, and one log needs none

    known = [value for value in values if not math.isnan(value)]
    if len(known) < 2:
        return Interval(float(known[0]) if known else math.nan, math.nan, math.nan)
    mean, half = fmean(known), float(stdtrit(len(known) - 1, 1 - _TAIL)) * stdev(known) / math.sqrt(len(known))
    return Interval(mean, mean - half, mean + half)


def share_interval(hits: int, trials: int) -> Interval:
    """Clopper and Pearson's exact interval, which still says something when there are no hits."""
    from scipy.special import betaincinv

    low = float(betaincinv(hits, trials - hits + 1, _TAIL)) if hits else 0.0
    high = float(betaincinv(hits + 1, trials - hits, 1 - _TAIL)) if hits < trials else 1.0
    return Interval(hits / trials, low, high)
