"""Take pulses that are too short to be meant out of a signal."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ledproto.edges import NO_TICKS, Chunk, Ticks, every_other, joined, split_at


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
        lines = (joined([self.held, chunk]) if self.held and self.held.size else chunk).edges
        horizon, (starts, widths) = chunk.end - self._reach, NO_PULSES
        for line, width in self._widest.items():
            edges = lines[line]
            spans = np.diff(edges)
            if len(spans) and spans.min() <= width:
                first = every_other(np.flatnonzero((spans <= width) & (edges[:-1] < horizon)))
                starts, widths = np.append(starts, edges[first]), np.append(widths, spans[first])
                clean = np.delete(edges, np.concatenate((first, first + 1)))
                lines = [clean if other == line else own for other, own in enumerate(lines)]
        settled, self.held = split_at(Chunk(lines, chunk.end), horizon)
        return settled, Pulses(starts, widths)


def without_spikes(chunks: Iterable[Chunk], widest: Mapping[int, int]) -> Iterator[Chunk]:
    spikes = SpikeFilter(widest)
    yield from (spikes.feed(chunk)[0] for chunk in chunks)
    if spikes.held:
        yield spikes.held
