"""The part of a capture that is decoded."""

from collections.abc import Collection, Sequence
from fractions import Fraction
from itertools import chain
from math import floor

import numpy as np

from ledproto.bounds import MAX_TICKS
from ledproto.captures.capture import Capture, span_of
from ledproto.edges import NO_TICKS, Chunk, Signal, delayed
from ledproto.errors import CaptureError, SettingError
from ledproto.families.base.excerpt import Excerpt
from ledproto.timing.window import Timebase
from ledproto.units import NS_PER_S

_LINE_EDGES = 1 << 16  # kept of one line: a thousand pixels, or five hundred rows of a panel
_KEPT_EDGES = 1 << 22  # and of all lines, which bounds memory
_PATIENT_EDGES = 1 << 23  # read before giving up on the quieter lines: a fraction of a second
# A live stream cannot be waited for as long.
_LIVE_EDGES = 48
_LIVE_NS = 200_000_000


_NO_RATE = {
    "": "it states no sample rate; give --samplerate",
    "VCD": "it has no $timescale; add a line such as '$timescale 1ns $end' at its top, or give the steps a second, "
    "as --samplerate 1GHz does for 1 ns",
}


class Source:
    """A capture, cut to the chosen span and inverted if asked."""

    def __init__(self, capture: Capture, start_s: Fraction | None, until_s: Fraction | None, invert: bool) -> None:
        if not capture.tick_s:
            raise CaptureError(f"{capture.name}: {_NO_RATE.get(capture.format, _NO_RATE[''])}")
        self.capture, self.invert = capture, invert
        self._seen: tuple[list[int], Signal] | None = None  # of a live stream, which will not give it again
        self.timebase = Timebase(capture.tick_s * NS_PER_S, capture.sampled, capture.origin_s)
        self.start, self.until = (
            None
            if time is None
            else max(min(floor((time - Fraction(capture.origin_s)) / capture.tick_s + 1e-6), MAX_TICKS), -MAX_TICKS)
            for time in (start_s, until_s)
        )
        first = capture.start if self.start is None else max(self.start, capture.start)
        if any(end is not None and end <= first for end in (self.until, capture.end if start_s else None)):
            extent = f"{self.timebase.seconds(capture.start):g} s to {self.timebase.seconds(capture.end or 0):g} s"
            raise SettingError(f"--from and --until leave nothing of {capture.name}, which runs from {extent}")

    def signal(self, lines: Sequence[int], late: Collection[int] = ()) -> Signal:
        """Return these lines, with the `late` ones one tick later than they were recorded."""
        signal = self._recorded(lines)
        if places := [place for place, line in enumerate(lines) if line in late]:
            return signal._replace(chunks=delayed(signal.chunks, places))
        return signal

    def _recorded(self, lines: Sequence[int]) -> Signal:
        """From the start, however often it is asked for; but a live stream only once after its excerpt."""
        if self._seen:
            excerpted, (start, levels, (seen,)) = self._seen
            ended = self.until is not None and seen.end >= self.until
            rest = () if ended else span_of(self.capture.signal(lines), None, self.until).chunks
            places = [excerpted.index(line) for line in lines]
            first = Chunk([seen.edges[place] for place in places], seen.end)
            return Signal(start, [levels[place] for place in places], chain([first], rest))
        signal = span_of(self.capture.signal(lines), self.start, self.until)
        return signal.inverted() if self.invert else signal

    def excerpt(self, lines: Sequence[int], *, patient: bool = False) -> Excerpt:
        """Read until one line has shown enough; or, if `patient`, until all have."""
        signal, live = self.signal(lines), self.capture.live
        most = max(min(_LINE_EDGES, _KEPT_EDGES // len(lines)), 512)
        kept, counts = [[NO_TICKS] for _ in lines], np.zeros(len(lines), np.int64)
        end, first_edge, whole = signal.start, None, False
        for chunk in signal.chunks:
            for place, edges in enumerate(chunk.edges):
                if len(edges) and counts[place] <= most:
                    kept[place].append(edges)
                counts[place] += len(edges)
            quiet, end = chunk.end == end, chunk.end
            first_edge = end if first_edge is None and counts.any() else first_edge
            waited = first_edge is not None and end - first_edge > self.timebase.ticks(_LIVE_NS)
            enough = counts.min() > most or counts.sum() > _PATIENT_EDGES if patient else counts.max() > most
            if enough or (live and counts.max() >= _LIVE_EDGES and (quiet or waited)):
                break
        else:
            whole = True
        seen = dict(zip(lines, map(np.concatenate, kept), strict=True))
        if live:
            self._seen = list(lines), signal._replace(chunks=[Chunk(list(seen.values()), end)])
        # Where chunks end must not matter, so an impatient excerpt stops at the very edge that filled it.
        ends = {line: int(edges[most]) if len(edges) > most else end for line, edges in seen.items()}
        ends = ends if patient else dict.fromkeys(ends, min(ends.values()))
        edges_of = {line: edges[: np.searchsorted(edges, ends[line])] for line, edges in seen.items()}
        return Excerpt(
            timebase=self.timebase,
            start=signal.start,
            levels=dict(zip(lines, signal.levels, strict=True)),
            edges=edges_of,
            ends=ends,
            is_whole=whole and max(ends.values()) == end,
            names={line: self.capture.channels[line].name for line in lines},
            depths={line: self.capture.channels[line].depth for line in lines},
        )
