"""Stretches of the waveform, read again from the capture."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ledproto.edges import NO_TICKS, Chunk, Signal, Ticks


@dataclass
class Clip:
    """The lines between two ticks. It ends early where a line would have more than `most_edges`."""

    start: int
    end: int
    most_edges: int
    levels: list[int]  # at the start
    edges: list[Ticks]

    def take_from(self, chunk: Chunk) -> None:
        for line, edges in enumerate(chunk.edges):
            first, stop = np.searchsorted(edges, (self.start, self.end))
            self.levels[line] ^= int(first) % 2
            self.edges[line] = np.append(self.edges[line], edges[first:stop][: self.most_edges + 1])
        overflows = [int(edges[self.most_edges]) for edges in self.edges if len(edges) > self.most_edges]
        self.end = min([self.end, *overflows])
        self.edges = [edges[: np.searchsorted(edges, self.end)] for edges in self.edges]


def clips(signal: Signal, wanted: Sequence[tuple[int, int, int]]) -> list[Clip]:
    """Read a clip for each start, end and number of edges."""
    found = [
        Clip(max(start, signal.start), end, most_edges, list(signal.levels), [NO_TICKS] * len(signal.levels))
        for start, end, most_edges in wanted
    ]
    seen_until = signal.start
    for chunk in signal.chunks:
        for clip in found:
            if clip.end > seen_until:
                clip.take_from(chunk)
        seen_until = chunk.end
        if all(clip.end <= seen_until for clip in found):
            break
    for clip in found:
        clip.end = min(clip.end, seen_until)
    return found
