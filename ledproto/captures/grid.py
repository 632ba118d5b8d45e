"""Recover an analyzer's sample rate from edge times that were rounded when they were printed."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache
from math import gcd

import numpy as np
from numpy.typing import NDArray

from ledproto.edges import Ticks

_BASE_CLOCKS_MHZ = (48, 100, 120, 125, 200, 400, 500, 800, 1000)


@cache
def _rates() -> NDArray[np.int64]:
    """Rows of (clock, divider), slowest first: rates of three digits, and what analyzers divide from their clocks."""
    rows = [(digits * 10**power, 1) for power in range(1, 8) for digits in range(100, 1000)]
    rows += [(mhz * 10**6, divider) for mhz in _BASE_CLOCKS_MHZ for divider in range(2, 129)]
    rates = np.array(rows)
    return rates[np.argsort(rates[:, 0] / rates[:, 1], kind="stable")]


def _errors(offsets: Ticks, periods: NDArray[np.float64]) -> NDArray[np.float64]:
    """How far each offset is from each period's grid, a row a period."""
    samples = offsets / periods[:, None]
    return np.asarray((samples - np.rint(samples)) * periods[:, None])


def _witnesses(offsets: Iterator[Ticks], period: NDArray[np.float64], spread: float) -> Ticks | None:
    """Some offsets that show a grid to be wrong. Rounding moves all edges within one unit of each other."""
    extremes = np.zeros(1, np.int64)
    for block in offsets:
        block = np.append(block, extremes)
        errors = _errors(block, period)[0]
        extremes = block[[errors.argmin(), errors.argmax()]]
        if np.ptp(errors) > spread:
            return np.append(block[:: len(block) // 32 + 1], extremes)
    return None


def infer_rate(offsets: Callable[[], Iterator[Ticks]], unit_s: Fraction, printed_to: int) -> Fraction:
    """The lowest rate on whose grid all edges lie. Too low a guess only widens the doubt; it makes no false verdict.

    `offsets` counts units from the first edge. They were rounded to `printed_to` units, or to a finer power of ten.
    """
    common = 0
    for block in offsets():
        common = gcd(common, int(np.gcd.reduce(block)))
    if not common:
        return 1 / (unit_s * printed_to)
    rounding = gcd(printed_to, 10 ** (len(str(common)) - len(str(common).rstrip("0"))))
    rates = _rates()
    periods = rates[:, 1] / rates[:, 0] / float(unit_s)
    left = np.flatnonzero(periods > max(common * 1.001, 2.1 * rounding))
    while len(left):
        witnesses = _witnesses(offsets(), periods[left[:1]], rounding * 1.01)
        if witnesses is None:
            return Fraction(*rates[left[0]].tolist())
        left = left[np.ptp(_errors(witnesses, periods[left]), axis=1) <= rounding * 1.01]
    return 1 / (unit_s * common)
