"""A clock with its data lines: the bits it takes in, and its timing. Clocked and latched chips share this."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ledproto.edges import NEVER, Bits, Chunk, Mask, Ticks, levels_at, prepend
from ledproto.families.bus import ALIGNMENT_RULES, BUS_RULES, PAUSE_NS, PAUSE_PERIODS
from ledproto.families.bus.sampling import Undersampling, undersampling_of
from ledproto.families.decoder import Decoder, Setup
from ledproto.families.diagnosis.framelog import FrameLog
from ledproto.families.spans import Lead, Line, Spans
from ledproto.timing.checker import Events
from ledproto.timing.histogram import Histogram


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
        return np.searchsorted(self.rises, times, "right").astype(np.int64) + (self.ordinal - 1)


class Bus:
    def __init__(self, decoder: Decoder, data_roles: Sequence[str]) -> None:
        """Each data role that is present gives the bit of its position in `data_roles`."""
        self.checker, self.chip, timebase = decoder.checker, decoder.chip, decoder.timebase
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
        self._pause_from = timebase.ticks(PAUSE_NS)
        reset = self.chip.limit("reset")
        self.reset_from = timebase.provably_under(reset.min or reset.typ or 0) + 1
        self._reset_most = timebase.ticks(reset.max) if reset.max else -NEVER

    def feed(self, chunk: Chunk) -> Clocks:
        lows, highs = self.clock.feed(chunk.edges[self._clock_index])
        rises = np.ascontiguousarray(lows.ends)
        periods = np.diff(rises, prepend=self.last_rise)
        earlier = prepend(self._last_period, periods)[:-1]
        known = np.arange(self.count, self.count + len(rises)) > 0
        pauses = (periods >= self._pause_from) & (periods // PAUSE_PERIODS >= earlier) & known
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
            self.cut_start = self.lead_in // PAUSE_PERIODS < int(periods[1 - self.count])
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
        return rest >= self._pause_from and rest // PAUSE_PERIODS >= self._last_period

    def _measure_clock(self, clocks: Clocks, lows: Spans, highs: Spans, running: Mask) -> None:
        """The rests between frames are left out, so that the means say something about the clock."""
        rises = clocks.rises[running]
        self.measure("clock-rate", clocks, Spans(rises - clocks.periods[running], rises), at_end=True)
        self.measure("clock-low", clocks, Spans(lows.starts[running], rises), at_end=True)
        self.measure("clock-high", clocks, highs)

    def measure(self, rule: str, clocks: Clocks, spans: Spans, *, at_end: bool = False, on_bit: bool = True) -> None:
        """Book spans under a rule, if the chip has it. A fault gets the time of the span's start or end."""
        if rule not in self.checker.tallies:
            return
        spans = spans.whole()
        widths, times = spans.widths, spans.ends if at_end else spans.starts

        def events() -> Events:
            return Events(widths, times, clocks.ordinals_at(spans.ends - 1 if rule == "hold" else times))

        self.checker.measure_counts(rule, Histogram.of(widths), events, on_bit=on_bit)


class BusDecoder(Decoder):
    glitch_roles: tuple[str, ...] = ("clock",)
    data_roles: tuple[str, ...] = ("data",)

    def __init__(self, setup: Setup, *, watch_clock: bool = True) -> None:
        watched = watch_clock and setup.timebase.sampled
        self._undersampling = undersampling_of(setup.head) if watched else Undersampling()
        super().__init__(setup, readable=not self._undersampling.misses)
        self._bus = Bus(self, self.data_roles)

    def is_misaligned(self, log: FrameLog) -> bool:
        return any(tally.failed for rule, tally in self.checker.tallies.items() if rule in ALIGNMENT_RULES)

    def doubt_counts(self, log: FrameLog) -> bool:
        doubtful = self._undersampling.misses or (self._undersampling.may_miss and self.is_misaligned(log))
        for rule, tally in self.checker.tallies.items():
            if doubtful and (rule in BUS_RULES or not tally.window):
                self.checker.doubt(rule)
        return doubtful
