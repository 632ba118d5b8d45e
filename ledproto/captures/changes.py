"""Captures that are stored as a list of changes with their times: VCD, FST, CSV and Saleae's exports."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ledproto.bounds import MAX_TICKS
from ledproto.captures.capture import Capture, Channel, check_channel_count
from ledproto.captures.grid import infer_rate
from ledproto.captures.holes import Holes
from ledproto.captures.spool import Spool
from ledproto.edges import NO_TICKS, Bits, Chunk, Ticks
from ledproto.errors import CaptureError
from ledproto.spikes import without_spikes

PICOSECOND = Fraction(1, 10**12)
NO_LEVEL = 2


def picoseconds(seconds: NDArray[np.float64]) -> Ticks:
    if not (abs(seconds) < MAX_TICKS * 1e-12).all():
        raise CaptureError("a time is not a number, or more than 26 days from the start")
    return np.rint(seconds * 1e12).astype(np.int64)


class Changes:
    """Collects the edges of some lines, in time order. Times count `unit_s` from any origin."""

    def __init__(self, spool: Spool, count: int, unit_s: Fraction) -> None:
        check_channel_count(count)
        self.holes = Holes()
        self._start: int | None = None
        self._end = 0
        self._has_unknowns = False
        self._initial = np.full(count, NO_LEVEL, np.uint8)
        self._levels = self._initial.copy()
        self._spool, self._unit_s = spool, unit_s
        self._first_edge: int | None = None

    @property
    def end(self) -> int | None:
        """The latest time so far."""
        return None if self._start is None else self._end

    def reach(self, *times: int) -> None:
        """The capture covers these times. The first that is ever given is its start."""
        for time in times:
            if self._start is None:
                self._start = self._end = time
            self._end = max(self._end, time)

    def add_edges(self, times: Ticks, lines: NDArray[np.integer]) -> None:
        if len(times):
            self._first_edge = int(times[0]) if self._first_edge is None else self._first_edge
            self._spool.add(times, lines.astype(np.uint16))

    def add_levels(self, times: Ticks, lines: NDArray[np.integer], levels: Bits) -> None:
        """A line starts at its first known level, and keeps its last one while it is unknown."""
        known = levels != NO_LEVEL
        if not known.all():
            self._has_unknowns |= not np.isin(times[~known], [self._start or 0, *self.holes.blackouts()]).all()
            times, lines, levels = times[known], lines[known], levels[known]
        if not len(times):
            return
        order = np.argsort(lines.astype(np.uint16), kind="stable")
        by_line, sorted_levels = lines[order], levels[order]
        firsts = np.flatnonzero(np.diff(by_line, prepend=-1))
        earlier = np.roll(sorted_levels, 1)
        earlier[firsts] = self._levels[by_line[firsts]]
        self._levels[by_line[firsts]] = sorted_levels[np.append(firsts[1:], 0) - 1]
        starting = (earlier == NO_LEVEL) | (times[order] == self._start)
        self._initial[by_line[starting]] = sorted_levels[starting]
        changed = np.zeros(len(times), bool)
        changed[order] = (earlier != sorted_levels) & ~starting
        self.add_edges(times[changed], lines[changed])

    def infer_rate(self, printed_to: int, *others: Spool) -> Fraction:
        """The first column of the `others` holds further times on the same grid."""
        first, spools = self._first_edge or 0, (self._spool, *others)
        return infer_rate(lambda: (times - first for s in spools for times in s.column(0)), self._unit_s, printed_to)

    def ticks(self, times: Ticks, rate: Fraction | None) -> Ticks:
        """On the grid of that rate, which runs through the first edge."""
        if not rate:
            return times
        offsets, scale = times - (self._first_edge or 0), float(rate * self._unit_s)
        return offsets if scale == 1 else np.floor(offsets * scale + 0.5).astype(np.int64)

    def capture(
        self, format: str, names: Sequence[str], rate: Fraction | None, numbers: Sequence[int] | None = None
    ) -> Capture:
        """With a rate, times move to that grid and count as sampled. Without, they are exact."""
        scale, snap = float(rate * self._unit_s) if rate else 1.0, partial(self.ticks, rate=rate)
        first = (self._first_edge or 0) if rate else 0
        start = self._start or 0
        if (self._end - start) * scale >= MAX_TICKS:
            raise CaptureError("it is too long for that sample rate")

        start, end = snap(np.array([start, self._end], np.int64)).tolist()

        def chunks(wanted: Sequence[int]) -> Iterator[Chunk]:
            for times, lines in self._spool:
                ticks = snap(times)
                if len(wanted) > 8:
                    order = np.argsort(lines, kind="stable")
                    each = np.split(ticks[order], np.searchsorted(lines[order], np.arange(1, len(names))))
                    yield Chunk([each[line] for line in wanted], int(ticks[-1]))
                else:
                    yield Chunk([ticks[lines == line] for line in wanted], int(ticks[-1]))
            yield Chunk([NO_TICKS] * len(wanted), end + 1)

        def read(wanted: Sequence[int]) -> Iterator[Chunk]:
            # Two changes in one tick, such as a simulator's delta cycles, are no pulse.
            return without_spikes(chunks(wanted), dict.fromkeys(range(len(wanted)), 0))

        levels = (self._initial & 1).tolist()
        channels = list(map(Channel, names, numbers or range(len(names)), levels))
        tick_s = 1 / rate if rate else self._unit_s
        notes = ["Where a line is x or z, it is taken to keep its last level."] * self._has_unknowns
        origin = float(first * self._unit_s)
        return self.holes.placed(
            Capture(format, channels, read, tick_s, end, start, origin, bool(rate), notes=notes), snap
        )
