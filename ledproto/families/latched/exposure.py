"""How long each latched word is lit, on which row, and what that makes it weigh."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ledproto.edges import Ticks, distinct, levels_at, prepend

_SAME_PLANE = 1.4
_NEXT_PLANE = 2.9


TWO_PLANES = (
    "With two bit planes, a capture that starts amid them cannot show which two make a frame. "
    "Where the picture changes, a frame may mix two."
)


class Exposure(NamedTuple):
    lit: int
    address: int
    complete: bool = True


class ExposureMeter:
    """Follows the enable and address lines from one latch to the next. Without an enable line, all of it is lit."""

    def __init__(self, start: int, enable: int | None, address: Sequence[int]) -> None:
        self._levels = [enable or 0, *address]
        self._since = start
        self._lit = 0
        self._longest = (-1, 0)  # the longest lit spell since the last latch, and its address

    def feed(self, latches: Ticks, lines: Sequence[Ticks]) -> list[Exposure]:
        """What each of these latches ends. `lines` holds the edges of the enable line, then of each address line."""
        bounds = prepend(self._since, distinct(np.concatenate((latches, *lines))))
        starts = bounds[:-1]
        off, *address_bits = (levels_at(starts, edges, level) for edges, level in zip(lines, self._levels, strict=True))
        addresses = sum((bits.astype(np.int64) << place for place, bits in enumerate(address_bits)), starts * 0)
        lit = np.diff(bounds) * (off == 0)
        self._levels = [level ^ len(edges) % 2 for edges, level in zip(lines, self._levels, strict=True)]
        self._since = int(bounds[-1])

        # What came before this chunk joins the first step as one more spell.
        steps = np.append(0, np.searchsorted(latches, starts, "right"))
        spells, addresses = prepend(self._longest[0], lit), prepend(self._longest[1], addresses)
        totals = np.zeros(len(latches) + 1, np.int64)
        np.add.at(totals, steps, prepend(self._lit, lit))
        order = np.lexsort((spells, steps))
        longest = order[np.searchsorted(steps[order], np.arange(len(totals)), "right") - 1]
        self._lit = int(totals[-1])
        self._longest = (
            (int(spells[longest[-1]]), int(addresses[longest[-1]])) if steps[-1] == len(latches) else (-1, 0)
        )
        return list(map(Exposure, totals[:-1].tolist(), addresses[longest[:-1]].tolist()))

    def finish(self, end: int) -> Exposure:
        still_lit = not self._levels[0]
        spell = (end - self._since) * still_lit
        address = sum(level << place for place, level in enumerate(self._levels[1:]))
        lit = self._lit + spell
        return Exposure(lit, address if spell >= self._longest[0] else self._longest[1], lit > 0 and not still_lit)


def plane_step(earlier: int, later: int, slack: int) -> int | None:
    """0 if two lit times are alike, 1 or -1 if the later is double or half, else None."""
    short, long = sorted((earlier, later))
    if long < short * _SAME_PLANE or (slack and long - short <= 1 and short > 1):
        return 0
    if long - slack < (short + slack) * _NEXT_PLANE:
        return 1 if later > earlier else -1
    return None


def binary_weights(lit: Sequence[int], slack: int) -> list[int] | None:
    """Each time as a power of two times the shortest, or None if they are no such series."""
    times = sorted(set(lit))
    if not times[0]:
        return None
    weights, level_start = {times[0]: 1}, times[0]
    for earlier, later in pairwise(times):
        step = plane_step(level_start, later, slack)
        if step is None:
            return None
        weights[later] = weights[earlier] << step
        level_start = later if step else level_start
    return [weights[time] for time in lit]
