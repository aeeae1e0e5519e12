import math

import pytest
from scipy import stats

from srlf_cli.records.intervals import mean_interval, share_interval


def test_the_interval_of_a_mean_is_students():
    values = [1.0, 4.0, 2.0, 8.0, 5.0]
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert mean_interval([*values, math.nan]) == pytest.approx((4.0, *expected))


@pytest.mark.parametrize("hits", [0, 7, 20])
def test_the_interval_of_a_share_is_exact(hits):
    assert share_interval(hits, 20)[1:] == pytest.approx(tuple(stats.binomtest(hits, 20).proportion_ci()))


def test_too_few_values_claim_no_interval():
    assert [mean_interval(values).spelled(1) for values in ([], [2], [2, 2])] == ["-", "2.0", "2.0 ± 0.0"]
