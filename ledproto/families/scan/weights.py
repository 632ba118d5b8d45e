"""Work out from its lit time what each step weighs in a pixel's value."""

from collections.abc import Sequence
from math import log2

import numpy as np
from numpy.typing import NDArray

from ledproto.bounds import MAX_DEPTH
from ledproto.edges import Indices, Ticks, share

# The next four are ratios of a longer lit time to a shorter one.
_SAME_PLANE = 1.4  # about midway to double
_NEXT_PLANE = 2.9  # about midway from double to four times
_SAME_LEVEL = 1.15  # software timing wanders this much
_LEAST_DOUBLE, _MOST_DOUBLE = 1.7, 2.35  # a few cycles of overhead bend the lowest planes this far
_MOSTLY_REGULAR = 0.8  # of the lit times must be near their plane's median; the rest may be stretched
FINE_DEPTH = 8  # lit time in proportion is given at least so finely

TWO_PLANES = (
    "With two bit planes, a capture that starts amid them cannot show which two make a frame. "
    "Where the picture changes, a frame may mix two."
)
NOT_BINARY = "The lit times are not binary weights, so levels are in proportion to lit time."

Weights = NDArray[np.float64]


def plane_step(earlier: float, later: float, slack: int) -> int | None:
    """Return 0 if two lit times are alike, 1 if the later is roughly double, -1 if it is half, and otherwise None."""
    short, long = sorted((earlier, later))
    differs_by_sampling = slack and long - short <= 1 and short > 1
    if long < short * _SAME_PLANE or differs_by_sampling:
        return 0
    if long - slack < (short + slack) * _NEXT_PLANE:
        return 1 if later > earlier else -1
    return None


def binary_weights(lit: Sequence[float], slack: float) -> list[int] | None:
    """Return each time as a power of two times the shortest, or None if they are no such series."""
    level = min(lit)  # the shortest time that has the present weight
    if not level:
        return None
    weight = 1
    weights = {}
    for time in sorted(set(lit)):
        is_beyond_sampling = time - level > slack or time >= level * _LEAST_DOUBLE
        if time > level * _SAME_LEVEL and is_beyond_sampling:
            is_double = (level - slack) * _LEAST_DOUBLE <= time <= (level + slack) * _MOST_DOUBLE
            if not is_double:
                return None
            level = time
            weight *= 2
        weights[time] = weight
    return [weights[time] for time in lit]


def by_row(rows: Ticks) -> Indices | None:
    """Return a table of the steps' indices with one line for each row, or None unless all rows have equally many."""
    counts = np.bincount(rows)
    counts = counts[counts > 0]
    if counts.min() != counts.max():
        return None
    return np.argsort(rows, kind="stable").reshape(len(counts), -1)


def plane_weights(lit: Ticks, rows: Ticks, slack: int) -> tuple[Weights, int] | None:
    """Return binary weights that add up to all ones on each row, and their depth. Return None if there are none.

    Rows repeat one pattern of times, so their mean is finer than a sample, and blind to a stretched pulse.
    """
    as_sent = by_row(rows)
    if as_sent is None:
        return None
    shortest_first = np.take_along_axis(as_sent, np.argsort(lit[as_sent]), axis=1)
    for places in (as_sent, shortest_first):  # the planes' order may vary by row
        times = lit[places]
        medians = np.sort(times, axis=0)[len(times) // 2]
        is_near = abs(times - medians) <= medians // 6 + slack
        means = np.sum(times, axis=0, where=is_near) / is_near.sum(axis=0)
        pattern = binary_weights(means.tolist(), slack / 2)
        if not pattern or share(is_near) < _MOSTLY_REGULAR:
            continue
        depth = sum(pattern).bit_length()
        if sum(pattern) == 2**depth - 1 and depth <= MAX_DEPTH:
            weights = np.empty(len(lit))
            weights[places] = pattern
            return weights, depth
    return None


def lit_shares(lit: Ticks, rows: Ticks, depth: int) -> tuple[Weights, int]:
    """Return weights in proportion to lit time, and their depth. An LED that is lit whenever its row is gets all ones.

    If `depth` is 0, it is chosen so that the shortest time weighs about 1.
    """
    row_totals = np.bincount(rows, lit)
    if not depth:
        shortest = np.sort(lit)[len(lit) // 32]  # this passes over a few odd ones
        needed = round(log2(row_totals.max() / shortest))
        depth = min(max(needed, FINE_DEPTH), MAX_DEPTH)
    return lit * (2**depth - 1) / row_totals[rows], depth
