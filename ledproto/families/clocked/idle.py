"""Clocked chips that latch when the clock rests, like the WS2801."""

import numpy as np

from ledproto.chips.model import Span
from ledproto.edges import Chunk, Ticks, prepend
from ledproto.families.bursts import Bursts
from ledproto.families.bus.clock import BusDecoder, Clocks
from ledproto.families.decoder import Setup
from ledproto.families.spans import Spans
from ledproto.timing.checker import Events

_STALL_PERIODS = 6  # a port's pause between bytes is shorter; a loop's between frames is not


class IdleLatchDecoder(BusDecoder):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        chip, checker = self.chip, self.checker
        self._bursts = Bursts(self)
        self._last_period = 0
        # A pause inside a frame breaks no limit, but explains frames that merge.
        checker.counted("gap", judged=False)
        self._reset = self.timebase.window(Span() if chip.reset_periods else chip.span("reset"))

    def feed(self, chunk: Chunk) -> tuple[int, Ticks]:
        clocks = self._bus.feed(chunk)
        second = clocks.ordinal <= 1 < self._bus.count
        if second and (
            self._bus.cut_start or self._bus.lead_in < self._bus.reset_from or clocks.latching[1 - clocks.ordinal]
        ):
            self._bursts.mark_cut()
        after_latch = np.flatnonzero(clocks.latching)
        if len(after_latch) and after_latch[0] == 0:
            self._bursts.close(cut_end=False)
        self._bursts.add(clocks.words, clocks.rises, clocks.rises, (after_latch[after_latch > 0] - 1).tolist())
        self._book_rests(clocks)
        if self._bus.has_latched(chunk.end):
            self._bursts.close(cut_end=False)
        return clocks.ordinal, clocks.rises

    def _book_rests(self, clocks: Clocks) -> None:
        earlier = prepend(self._last_period, clocks.periods)[:-1]
        stalls = np.flatnonzero((clocks.periods // _STALL_PERIODS >= earlier) & (earlier > 0) & ~clocks.latching)
        stalls = stalls[clocks.ordinal + stalls > 1]
        self._last_period = int(clocks.periods[-1]) if len(earlier) else self._last_period
        rests = Events(clocks.lows[stalls], clocks.rises[stalls] - clocks.lows[stalls], clocks.ordinal + stalls - 1)
        self.checker.tallies["gap"].count += len(stalls)
        self.checker.fail_each("gap", rests)
        if (clocks.lows[clocks.latching] < self._reset.passes_from).any():
            self.checker.note("A rest of the clock is within one sample of the reset time; it was taken as a latch.")
        if self.chip.reset_periods and len(clocks.rises):
            rises = clocks.rises[clocks.latching]
            latches = rises - clocks.periods[clocks.latching] + self._bus.reset_after(earlier[clocks.latching])
            self._bus.measure("latch-to-clock", clocks, Spans(latches, rises), at_end=True, on_bit=False)

    def finish(self, end: int) -> None:
        if self._bus.count == 1:
            self._bursts.mark_cut()
        self._bursts.close(cut_end=True)
