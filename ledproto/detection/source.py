"""The part of a capture that is decoded."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import chain
from math import floor

from ledproto.bounds import MAX_TICKS
from ledproto.captures.capture import Capture, span_of
from ledproto.edges import NO_TICKS, Chunk, Signal, before, joined
from ledproto.errors import CaptureError, SettingError
from ledproto.families.survey import Survey
from ledproto.timing.window import Timebase
from ledproto.units import NS_PER_S

HEAD_EDGES = 1 << 15
_MOST_HEAD_EDGES = 1 << 22  # over all lines
# A live stream cannot be waited for as long.
_LIVE_EDGES = 48
_LIVE_NS = 200_000_000


class Source:
    """A capture, cut to the chosen span and inverted if asked."""

    def __init__(self, capture: Capture, start_s: Fraction | None, until_s: Fraction | None, invert: bool) -> None:
        if not capture.tick_s:
            raise CaptureError(f"{capture.name}: it states no sample rate; give --samplerate")
        self.capture, self.invert, self._span = capture, invert, (start_s, until_s)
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

    def inverted(self) -> "Source":
        return Source(self.capture, *self._span, not self.invert)

    def signal(self, lines: Sequence[int]) -> Signal:
        signal = span_of(self.capture.signal(lines), self.start, self.until)
        return Signal(signal.start, [level ^ self.invert for level in signal.levels], signal.chunks)

    def resumed(self, survey: Survey, lines: Sequence[int]) -> Signal:
        """The whole signal, after it was surveyed."""
        if not self.capture.live:
            return self.signal(lines)
        ended = self.until is not None and survey.seen.end >= self.until
        rest = () if ended else span_of(self.capture.signal(lines), None, self.until).chunks
        head = survey.signal(lines)
        return Signal(head.start, head.levels, chain([survey.select(survey.seen, lines)], rest))

    def survey(self, lines: Sequence[int]) -> Survey:
        signal = self.signal(lines)
        most = max(min(HEAD_EDGES, _MOST_HEAD_EDGES // len(lines)), 512)
        parts, counts = [Chunk([NO_TICKS] * len(lines), signal.start)], [0] * len(lines)
        first_edge = None
        for chunk in signal.chunks:
            quiet = chunk.end == parts[-1].end
            counts = [count + len(edges) for count, edges in zip(counts, chunk.edges, strict=True)]
            if not any(map(len, parts[-1].edges)):
                parts.pop()
            parts.append(chunk)
            if first_edge is None and any(counts):
                first_edge = chunk.end
            waited = first_edge is not None and chunk.end - first_edge > self.timebase.ticks(_LIVE_NS)
            if max(counts) > most or (self.capture.live and max(counts) >= _LIVE_EDGES and (quiet or waited)):
                break
        seen = joined(parts)
        end = min((int(edges[most]) for edges in seen.edges if len(edges) > most), default=seen.end)
        levels = dict(zip(lines, signal.levels, strict=True))
        return Survey(list(lines), signal.start, levels, before(seen, end), end < seen.end, seen)
