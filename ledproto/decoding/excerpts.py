"""The waveform around chosen moments, read again from the capture."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ledproto.decoding.subject import Subject
from ledproto.detection.source import Source

_MOST_EDGES = 120


@dataclass
class Excerpt:
    """For each role, its level at `start_s` and its edges in seconds."""

    start_s: float
    end_s: float
    levels: dict[str, int]
    edges: dict[str, list[float]]


def excerpts(source: Source, subject: Subject, spans: Sequence[tuple[float, float]]) -> list[Excerpt]:
    """None for a live stream, which cannot be read again."""
    roles = list(subject.roles)
    if source.capture.live or not spans:
        return []
    timebase, signal = source.timebase, subject.signal()
    bounds = np.rint((np.array(spans) - timebase.origin_s) / timebase.tick_s).astype(np.int64).clip(signal.start)
    found = [
        Excerpt(
            timebase.seconds(start),
            timebase.seconds(end),
            dict(zip(roles, signal.levels, strict=True)),
            {r: [] for r in roles},
        )
        for start, end in bounds.tolist()
    ]
    for chunk in signal.chunks:
        for role, edges in zip(roles, chunk.edges, strict=True):
            for excerpt, (first, stop) in zip(found, np.searchsorted(edges, bounds).tolist(), strict=True):
                excerpt.levels[role] ^= first % 2
                kept = excerpt.edges[role]
                kept += map(timebase.seconds, edges[first:stop][: _MOST_EDGES + 1 - len(kept)].tolist())
        if chunk.end > bounds.max():
            break
    for excerpt in found:
        excerpt.end_s = min(
            [excerpt.end_s, *(edges[-1] for edges in excerpt.edges.values() if len(edges) > _MOST_EDGES)]
        )
    return found
