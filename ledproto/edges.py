"""Logic signals as chunks of edges: what readers yield, decoders take and the encoder makes."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Ticks = NDArray[np.int64]
Indices = NDArray[np.intp]
Bits = NDArray[np.uint8]
Mask = NDArray[np.bool_]

NO_TICKS: Ticks = np.empty(0, np.int64)
NO_BITS: Bits = np.empty(0, np.uint8)
NEVER = -(1 << 62)  # the time of an edge that was not seen


class Chunk(NamedTuple):
    """The edges before `end` that no earlier chunk held: one ascending array a line. Each edge inverts its line."""

    edges: Sequence[Ticks]
    end: int


class Signal(NamedTuple):
    """Some lines from `start` on, with their levels at that moment."""

    start: int
    levels: Sequence[int]
    chunks: Iterable[Chunk]

    def inverted(self) -> "Signal":
        return self._replace(levels=[1 - level for level in self.levels])


class Waveform(NamedTuple):
    """A signal to be written to a file."""

    names: Sequence[str]
    signal: Signal
    tick_s: Fraction
    sampled: bool


def prepend(first: int, rest: Ticks) -> Ticks:
    return np.concatenate((np.array([first], np.int64), rest))


def middle(values: Ticks) -> int:
    """The upper median. NumPy's own costs an import that is slow beside a short check."""
    return int(np.sort(values)[len(values) // 2])


def distinct(values: Ticks) -> Ticks:
    """Ascending; likewise in place of NumPy's unique."""
    ordered = np.sort(values, kind="stable")
    return np.compress(np.diff(ordered, prepend=NEVER) != 0, ordered)


def joined(chunks: Sequence[Chunk]) -> Chunk:
    return Chunk([np.concatenate(parts) for parts in zip(*(c.edges for c in chunks), strict=True)], chunks[-1].end)


def split_at(chunk: Chunk, time: int) -> tuple[Chunk, Chunk]:
    """The edges before that time, and the rest."""
    counts = [np.searchsorted(edges, time) for edges in chunk.edges]
    early = Chunk([edges[:count] for edges, count in zip(chunk.edges, counts, strict=True)], min(time, chunk.end))
    return early, Chunk([edges[count:] for edges, count in zip(chunk.edges, counts, strict=True)], chunk.end)


def commonest(values: NDArray[np.integer]) -> int:
    """Of a tie, the largest."""
    ordered = np.sort(values)[::-1]
    firsts = np.flatnonzero(np.append(True, ordered[1:] != ordered[:-1]))
    return int(ordered[firsts[np.diff(firsts, append=len(ordered)).argmax()]])


def share(mask: Mask) -> float:
    """How much of it is true; 0 if it is empty."""
    return np.count_nonzero(mask) / max(mask.size, 1)


def in_time_order(chunk: Chunk, labels: Sequence[Ticks] | None = None) -> tuple[Ticks, Ticks]:
    """The edges of all lines as one series, and the label of each: by default, its line."""
    labels = labels or [np.full(len(edges), line) for line, edges in enumerate(chunk.edges)]
    times = np.concatenate(chunk.edges)
    order = np.argsort(times, kind="stable")
    return times[order], np.concatenate(labels)[order]


def levels_at(times: Ticks, edges: Ticks, level: int) -> Bits:
    """A line's level at each time. An edge at that very time has already happened."""
    return ((np.searchsorted(edges, times, "right") + level) & 1).astype(np.uint8)


def every_other(marked: Indices) -> Indices:
    """The first, third, ... member of each run of consecutive indices."""
    run_start = np.maximum.accumulate(np.where(np.diff(marked, prepend=-2) > 1, marked, 0))
    return np.compress((marked - run_start) % 2 == 0, marked)


class Pulses(NamedTuple):
    starts: Ticks
    widths: Ticks


NO_PULSES = Pulses(NO_TICKS, NO_TICKS)


class SpikeFilter:
    """Takes out of line i each pulse of at most widest[i] ticks."""

    def __init__(self, widest: Mapping[int, int]) -> None:
        self._widest, self._reach = widest, max(widest.values(), default=-1)
        self.held: Chunk | None = None  # edges that may yet turn out to start a short pulse

    def feed(self, chunk: Chunk) -> tuple[Chunk, Pulses]:
        if self._reach < 0:
            return chunk, NO_PULSES
        lines = list((joined([self.held, chunk]) if self.held and any(map(len, self.held.edges)) else chunk).edges)
        horizon, (starts, widths) = chunk.end - self._reach, NO_PULSES
        for line, width in self._widest.items():
            edges = lines[line]
            spans = np.diff(edges)
            if len(spans) and spans.min() <= width:
                first = every_other(np.flatnonzero((spans <= width) & (edges[:-1] < horizon)))
                starts, widths = np.append(starts, edges[first]), np.append(widths, spans[first])
                lines[line] = np.delete(edges, np.concatenate((first, first + 1)))
        settled, self.held = split_at(Chunk(lines, chunk.end), horizon)
        return settled, Pulses(starts, widths)


def without_spikes(chunks: Iterable[Chunk], widest: Mapping[int, int]) -> Iterator[Chunk]:
    spikes = SpikeFilter(widest)
    yield from (spikes.feed(chunk)[0] for chunk in chunks)
    if spikes.held:
        yield spikes.held
