"""A clock with its data lines: the bits it takes in, and its timing. Clocked and latched chips share this."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ledproto.edges import NEVER, Bits, Chunk, Mask, Ticks, levels_at, prepend
from ledproto.protocols.decoder import Decoder
from ledproto.timing import rules
from ledproto.timing.histogram import Histogram
from ledproto.timing.ledger import Events


class Spans(NamedTuple):
    starts: Ticks
    ends: Ticks

    @property
    def widths(self) -> Ticks:
        return self.ends - self.starts

    def whole(self) -> "Spans":
        """Without the first, if the capture does not show its start."""
        return Spans(self.starts[1:], self.ends[1:]) if len(self.starts) and self.starts[0] == NEVER else self


class Line:
    """Follows one line across chunks."""

    def __init__(self, level: int) -> None:
        self.level = level
        self.last_edge = NEVER

    def feed(self, edges: Ticks) -> tuple[Spans, Spans]:
        """The lows that end in a rise, and the highs that end in a fall. The very first starts at NEVER."""
        starts, level = prepend(self.last_edge, edges), self.level
        self.last_edge, self.level = int(starts[-1]), level ^ len(edges) % 2
        return Spans(starts[level:-1:2], edges[level::2]), Spans(starts[1 - level : -1 : 2], edges[1 - level :: 2])


class Lead:
    """Measures from the last event of one kind to the next of another, across chunks."""

    def __init__(self, *, simultaneous: bool = True) -> None:
        self._simultaneous = simultaneous
        self._waiting = NEVER

    def feed(self, firsts: Ticks, seconds: Ticks) -> Spans:
        firsts = prepend(self._waiting, firsts)
        index = np.searchsorted(firsts, seconds, "right" if self._simultaneous else "left") - 1
        self._waiting = NEVER if len(index) and index[-1] == len(firsts) - 1 else int(firsts[-1])
        fresh = np.diff(index, prepend=0 if firsts[0] == NEVER else -1) != 0
        return Spans(firsts[index[fresh]], seconds[fresh])


class Clocks(NamedTuple):
    """The rising edges of a chunk. A word holds one bit a data line. `periods` and `lows` end at each rise."""

    ordinal: int
    rises: Ticks
    words: Bits
    periods: Ticks
    lows: Ticks
    pauses: Mask
    latching: Mask  # the rest before this rise ended a frame

    def ordinals_at(self, times: Ticks) -> Ticks:
        """The last clock at or before each time."""
        return self.ordinal + np.searchsorted(self.rises, times, "right") - 1


class Bus:
    def __init__(self, decoder: Decoder, data_roles: Sequence[str]) -> None:
        """Each data role that is present gives the bit of its position in `data_roles`."""
        self.ledger, self.chip, timebase = decoder.ledger, decoder.chip, decoder.timebase
        self.count = 0
        self.cut_start = True  # until the second clock shows that the first one followed a pause
        self.last_rise = NEVER
        self.lead_in = 0
        self._last_period = 0
        self._start = decoder.signal.start
        self._clock_index = decoder.roles.index("clock")
        self.clock = Line(decoder.level("clock"))
        present = [(bit, role) for bit, role in enumerate(data_roles) if role in decoder.roles]
        self._data = [
            (bit, decoder.roles.index(role), Line(decoder.level(role)), Lead(), Lead(simultaneous=False))
            for bit, role in present
        ]
        self._pause_from = timebase.ticks(rules.PAUSE_NS)
        reset = self.chip.limit("reset")
        self.reset_from = timebase.provably_under(reset.min or reset.typ or 0) + 1
        self._reset_most = timebase.ticks(reset.max) if reset.max else -NEVER

    def feed(self, chunk: Chunk) -> Clocks:
        lows, highs = self.clock.feed(chunk.edges[self._clock_index])
        rises = np.ascontiguousarray(lows.ends)
        periods = np.diff(rises, prepend=self.last_rise)
        earlier = prepend(self._last_period, periods)[:-1]
        known = np.arange(self.count, self.count + len(rises)) > 0
        pauses = (periods >= self._pause_from) & (periods // rules.PAUSE_PERIODS >= earlier) & known
        latching = known & self._latching(periods, lows.widths, earlier)
        clocks = Clocks(self.count, rises, np.zeros(len(rises), np.uint8), periods, lows.widths, pauses, latching)
        self._measure_clock(clocks, lows, highs, running=~(pauses | latching))
        setups, holds = [], []
        for bit, index, line, setup, hold in self._data:
            edges = chunk.edges[index]
            np.bitwise_or(clocks.words, levels_at(rises, edges, line.level) << bit, out=clocks.words)
            line.level ^= len(edges) % 2
            setups.append(setup.feed(edges, rises))
            holds.append(hold.feed(rises, edges))
        for rule, spans in (("setup", setups), ("hold", holds)):
            self.measure(rule, clocks, Spans(*map(np.concatenate, zip(*spans, strict=True))), at_end=True)
        self._advance(rises, periods)
        return clocks

    def _advance(self, rises: Ticks, periods: Ticks) -> None:
        if not len(rises):
            return
        if not self.count:
            self.lead_in = int(rises[0]) - self._start
        if self.count < 2 <= self.count + len(rises):
            self.cut_start = self.lead_in // rules.PAUSE_PERIODS < int(periods[1 - self.count])
        self.count += len(rises)
        self.last_rise, self._last_period = int(rises[-1]), int(periods[-1])

    def _latching(self, periods: Ticks, lows: Ticks, earlier: Ticks) -> Mask:
        if "reset" not in self.chip.limits:
            return np.zeros(len(periods), bool)
        if self.chip.reset_periods:
            return periods >= self.reset_after(earlier)
        return lows >= self.reset_from

    def reset_after(self, periods: Ticks) -> Ticks:
        """How long without a rise makes a chip latch that counts in its own clock periods."""
        times = self.chip.reset_periods
        return np.asarray(np.maximum(np.minimum(periods, self._reset_most // times) * times, self.reset_from))

    def has_latched(self, now: int) -> bool:
        """Whether the rest since the last clock has ended a frame by now."""
        low = 0 if self.clock.level else now - self.clock.last_edge
        return bool(self._latching(*(np.array([ticks]) for ticks in (now - self.last_rise, low, self._last_period))))

    def has_paused(self, now: int) -> bool:
        rest = now - self.last_rise
        return rest >= self._pause_from and rest // rules.PAUSE_PERIODS >= self._last_period

    def _measure_clock(self, clocks: Clocks, lows: Spans, highs: Spans, running: Mask) -> None:
        """The rests between frames are left out, so that the means say something about the clock."""
        rises = clocks.rises[running]
        self.measure("clock-rate", clocks, Spans(rises - clocks.periods[running], rises), at_end=True)
        self.measure("clock-low", clocks, Spans(lows.starts[running], rises), at_end=True)
        self.measure("clock-high", clocks, highs)

    def measure(self, rule: str, clocks: Clocks, spans: Spans, *, at_end: bool = False, on_bit: bool = True) -> None:
        """Book spans under a rule, if the chip has it. A fault gets the time of the span's start or end."""
        if rule not in self.ledger.tallies:
            return
        spans = spans.whole()
        widths, times = spans.widths, spans.ends if at_end else spans.starts

        def events() -> Events:
            return Events(widths, times, clocks.ordinals_at(spans.ends - 1 if rule == "hold" else times))

        self.ledger.measure_counts(rule, Histogram.of(widths), events, on_bit=on_bit)
