"""Shift, latch, enable: what a chain of shift registers holds at each latch, and the timing around it."""

from collections import Counter, deque
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ledproto.bounds import MAX_PIXELS
from ledproto.edges import NEVER, NO_BITS, NO_TICKS, Bits, Chunk, Ticks, prepend
from ledproto.families.bus import ADDRESS_ROLES
from ledproto.families.bus.clock import BusDecoder, Clocks
from ledproto.families.decoder import Decoder, Extent, Setup
from ledproto.families.latched.exposure import Exposure, ExposureMeter
from ledproto.families.spans import Lead, Line, Spans
from ledproto.families.survey import Head
from ledproto.timing.checker import Events
from ledproto.units import count_of


class Latch(NamedTuple):
    """`words` is what the registers hold, in the order sent; `clocks` is how many came since the last latch."""

    words: Bits
    clocks: int
    through: int
    start: int
    end: int
    cut: bool


def extent_of(latches: Sequence[Latch], cut: tuple[str, ...]) -> Extent:
    return Extent((latches[0].start, latches[-1].end), cut, latches[-1].through, sum(latch.clocks for latch in latches))


class Assembler(Protocol):
    """Makes frames of latches."""

    needs_exposure: bool

    def add(self, latch: Latch, exposure: Exposure | None) -> None: ...

    def finish(self, unlatched: Latch | None) -> None: ...


def starts_running(decoder: Decoder, first: Latch) -> bool:
    """Whether the capture opens on a display that is already being shifted or lit."""
    return first.cut or ("enable" in decoder.roles and not decoder.level("enable"))


class LatchPattern(NamedTuple):
    """What the start of a capture shows: the usual clocks a latch, and whether latch lengths are commands."""

    width: int
    commands: bool


def latch_pattern(head: Head) -> LatchPattern:
    rises, pulses = head.spans("clock")[0].ends, head.spans("latch")[1]
    at_fall = np.searchsorted(rises, pulses.ends)
    inside = (at_fall - np.searchsorted(rises, pulses.starts, "right"))[pulses.starts != NEVER]
    between = np.diff(at_fall) if len(at_fall) > 2 else np.diff(at_fall, prepend=0)
    usual = Counter(sorted(between[between > 0].tolist(), reverse=True)).most_common(1)  # of a tie, the longer
    # A PWM driver is told what to do by how many clocks pass while the latch is high.
    commands = np.count_nonzero(inside) * 2 > len(inside) and len(set(inside[inside > 0].tolist())) > 2
    return LatchPattern(usual[0][0] if usual else 0, bool(commands))


class LatchedDecoder(BusDecoder):
    glitch_roles = ("clock", "latch")

    def __init__(self, setup: Setup, assembler: Callable[["LatchedDecoder"], Assembler]) -> None:
        chip, roles, signal = setup.chip, setup.head.levels, setup.signal
        self.pattern = pattern = latch_pattern(setup.head)
        super().__init__(setup, watch_clock=not pattern.commands)
        self.assembler, checker = assembler(self), self.checker
        self.clocks_in_latch: Counter[int] = Counter()
        self._panel = chip.is_matrix
        self._latch = Line(self.level("latch"))
        self._enable = Line(self.level("enable")) if "enable" in roles else None
        self._leads = {rule: Lead() for rule in ("clock-to-latch", "latch-to-clock", "latch-to-enable")}
        address = [self.level(role) if role in roles else 0 for role in ADDRESS_ROLES]
        self._meter = ExposureMeter(signal.start, self._enable.level if self._enable else None, address)
        self._unlit: deque[Latch | None] = deque()  # latches that wait for their exposure
        if not (self._latch.level and not chip.edge_latch):
            self._unlit.append(None)  # stands for the time before the first latch
        self._exposures: deque[Exposure] = deque()
        self._words: Bits = NO_BITS  # the last words shifted in
        self._most = MAX_PIXELS * chip.pixel_bits
        self._taken = 0  # the number of clocks before the last latch
        self._at_rise = 0  # and before the last rise of the latch line
        self._first_clock = NEVER  # since the last latch
        self._last: Latch | None = None
        checker.counted("bit-count", judged=chip.binding and not pattern.commands)
        if not chip.edge_latch:
            checker.counted("clock-in-latch", judged=chip.binding)

    def locate(self, offset: int, span: int) -> tuple[int | None, int | None]:
        if not self.chip.has_planes:
            return super().locate(offset, span)
        return divmod(span - 1 - offset, self.chip.channels)

    def _edges(self, chunk: Chunk, role: str) -> Ticks:
        return chunk.edges[self.roles.index(role)] if role in self.roles else NO_TICKS

    def feed(self, chunk: Chunk) -> tuple[int, Ticks]:
        clocks = self._bus.feed(chunk)
        lows, pulses = self._latch.feed(self._edges(chunk, "latch"))
        self._measure(chunk, clocks, lows.ends, pulses)
        at_rise = clocks.ordinals_at(lows.ends) + 1
        at_fall = clocks.ordinals_at(pulses.ends - 1) + 1
        if not self.chip.edge_latch:
            # A pulse that began in an earlier chunk is the first to end in this one.
            began_earlier = len(pulses.ends) > 0 and (not len(lows.ends) or pulses.ends[0] < lows.ends[0])
            at_starts = prepend(self._at_rise, at_rise) if began_earlier else at_rise
            self._check_clocks_in_latch(pulses, at_starts[: len(at_fall)], at_fall)
            self._check_coincidences(clocks, self._edges(chunk, "latch"))
        if len(at_rise):
            self._at_rise = int(at_rise[-1])
        self._words = np.append(self._words, clocks.words)
        if self.assembler.needs_exposure and not self.pattern.commands:
            lines = [self._edges(chunk, role) for role in ("enable", *ADDRESS_ROLES)]
            self._exposures += self._meter.feed(lows.ends, lines)
        counts, times = (at_rise, lows.ends) if self.chip.edge_latch else (at_fall, pulses.ends)
        for count, time in zip(counts.tolist(), times.tolist(), strict=True):
            self._note_first_clock(clocks)
            self._take(count, time)
        self._note_first_clock(clocks)
        self._words = self._words[-self._most :]
        self._hand_over()
        return clocks.ordinal, clocks.rises

    def finish(self, end: int) -> None:
        count = self._bus.count
        if self._latch.level and not self.chip.edge_latch:  # the outputs already show what was shifted in
            began, inside = self._latch.last_edge, np.array([count])
            self._check_clocks_in_latch(Spans(np.array([began]), np.array([end])), np.array([self._at_rise]), inside)
            self._take(count, max(began, self._bus.last_rise, self.signal.start))
        if self.assembler.needs_exposure:
            self._exposures.append(self._meter.finish(end))
        self._hand_over()
        left = count - self._taken
        unlatched = Latch(NO_BITS, left, count, self._first_clock, self._bus.last_rise, not self._taken)
        if not self.pattern.commands:
            self.assembler.finish(unlatched if left else None)

    def _note_first_clock(self, clocks: Clocks) -> None:
        if 0 <= self._taken - clocks.ordinal < len(clocks.rises):
            self._first_clock = int(clocks.rises[self._taken - clocks.ordinal])

    def _measure(self, chunk: Chunk, clocks: Clocks, latch_rises: Ticks, pulses: Spans) -> None:
        measure, leads = self._bus.measure, self._leads
        measure("latch-width", clocks, pulses, at_end=True, on_bit=False)
        lead = leads["clock-to-latch"].feed(clocks.rises, latch_rises)
        measure("clock-to-latch", clocks, lead, at_end=True, on_bit=False)
        lead = leads["latch-to-clock"].feed(latch_rises if self.chip.edge_latch else pulses.ends, clocks.rises)
        measure("latch-to-clock", clocks, lead, at_end=True, on_bit=False)
        if self._enable:
            lit, dark = self._enable.feed(self._edges(chunk, "enable"))
            measure("enable-width", clocks, lit, at_end=True, on_bit=False)
            measure("blank-width", clocks, dark, at_end=True, on_bit=False)
            lead = leads["latch-to-enable"].feed(latch_rises, dark.ends)
            measure("latch-to-enable", clocks, lead, at_end=True, on_bit=False)

    def _check_clocks_in_latch(self, pulses: Spans, at_rise: Ticks, at_fall: Ticks) -> None:
        inside = at_fall - at_rise
        self.clocks_in_latch.update(inside.tolist())
        self.checker.tallies["clock-in-latch"].count += len(inside)
        events = Events(inside, np.maximum(pulses.starts, self.signal.start), at_fall - 1)
        self.checker.fail_each("clock-in-latch", events.where(inside > 0), on_bit=False)

    def _check_coincidences(self, clocks: Clocks, latch_edges: Ticks) -> None:
        """A clock in the same sample as an edge of the latch may have come on either side of it."""
        if self.timebase.sampled:
            same = clocks.ordinals_at(latch_edges) != clocks.ordinals_at(latch_edges - 1)
            self.checker.tallies["clock-in-latch"].unresolved += int(same.sum())

    def _take(self, through: int, time: int) -> None:
        clocks, word = through - self._taken, self.chip.word_bits
        latch = self._last and self._last._replace(clocks=0, start=time, end=time)
        if clocks:
            size = min(self.pattern.width or clocks, self._most) if self._panel else max(round(clocks / word), 1) * word
            cut = not self._taken and (self._bus.cut_start or clocks == 1)
            if not cut:
                self.checker.tallies["bit-count"].count += 1
                if clocks != size:
                    wanted = f"the other rows have {size}" if self._panel else f"not a multiple of {word}"
                    self.checker.fail("bit-count", time, through - 1, clocks, f"{count_of(clocks, 'clock')}, {wanted}")
            elif not self._panel:
                size = clocks
            if size > self._most:
                self.checker.note(f"A latch follows more than {MAX_PIXELS:,} pixels; only the nearest are listed.")
                size, cut = self._most // word * word, True
            # What the registers held before the capture is unknown.
            held = len(self._words) - (self._bus.count - through)
            words = self._words[max(held - size, 0) : held]
            latch = self._last = Latch(words, clocks, through, self._first_clock, time, cut)
        self._taken = through
        if not self.pattern.commands:
            self._unlit.append(latch)

    def _hand_over(self) -> None:
        while self._unlit and (self._exposures or not self.assembler.needs_exposure):
            latch = self._unlit.popleft()
            exposure = self._exposures.popleft() if self._exposures else None
            if latch:
                self.assembler.add(latch, exposure)
