import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from srlf_cli.geometry.vectors import rounded


@given(st.floats(-1e6, 1e6), st.integers(0, 6))
def test_a_rounded_number_is_the_nearest_that_has_so_few_decimals(value, decimals):
    result = rounded(value, 10.0**decimals)
    assert result == float(f"{result:.{decimals}f}")
    assert abs(result - value) <= 0.5 / 10**decimals + 1e-9


@pytest.mark.parametrize("value", [math.inf, -math.inf, math.nan, 1e308])
def test_what_cannot_be_rounded_stays_as_it_is(value):
    assert repr(rounded(value, 1e6)) == repr(value)
