from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ledproto.chips.model import Span
from ledproto.timing.window import Timebase


@pytest.mark.parametrize(
    ("samples", "verdict"),
    [
        (3, "fail"),
        (4, "unresolved"),
        (5, "unresolved"),
        (6, "pass"),
        (8, "pass"),
        (9, "unresolved"),
        (10, "unresolved"),
        (11, "fail"),
    ],
)
def test_200_to_400_ns_at_24_mhz(samples, verdict):
    window = Timebase(Fraction(125, 3), sampled=True).window(Span(Fraction(200), Fraction(400)))
    assert window.verdict(samples) == verdict


@given(
    st.fractions(1, 200, max_denominator=7), st.integers(1, 400), st.integers(0, 400), st.integers(0, 60), st.booleans()
)
def test_verdicts_follow_the_interval(tick, low, width, samples, sampled):
    high = low + width
    least, most = (samples - sampled) * tick, (samples + sampled) * tick
    outside = most <= low or least >= high if sampled else most < low or least > high
    expected = "pass" if low <= least and most <= high else "fail" if outside else "unresolved"
    assert Timebase(tick, sampled).window(Span(Fraction(low), Fraction(high))).verdict(samples) == expected
