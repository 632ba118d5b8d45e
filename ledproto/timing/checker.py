"""Where decoders book what they measure, and where faults get their frame, pixel and bit."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ledproto.chips.model import Span
from ledproto.edges import Mask, Ticks
from ledproto.timing.histogram import EMPTY, Histogram
from ledproto.timing.window import FAIL, PASS, UNRESOLVED, UNSPECIFIED, Timebase, Window, worst

_SEEN_PULSES = ("glitch", "clock-in-latch")  # they fail on a pulse that is there, whichever others were missed


class Events(NamedTuple):
    """Measurements with their times. An ordinal counts the bits of the whole capture."""

    values: Ticks
    times: Ticks
    ordinals: Ticks

    def where(self, chosen: Mask) -> "Events":
        return Events(self.values[chosen], self.times[chosen], self.ordinals[chosen])


class Placement(NamedTuple):
    """A frame owns the bits before ordinal `through`. Its pixels take `span` bits from ordinal `first`."""

    through: int
    frame: int
    first: int
    span: int


@dataclass
class Fault:
    time: int
    ordinal: int
    value: int
    detail: str = ""
    on_bit: bool = True
    frame: int | None = None
    pixel: int | None = None
    bit: int | None = None
    offset: int = 0  # bits from the start of the frame


@dataclass
class Tally:
    """One rule's measurements. A rule without a window counts events instead."""

    judged: bool
    span: Span = field(default_factory=Span)
    window: Window | None = None
    count: int = 0
    failed: int = 0
    unresolved: int = 0
    total: float = 0
    lowest: int | None = None
    highest: int | None = None
    settle_hz: int | None = None
    histogram: Histogram = EMPTY
    faults: list[Fault] = field(default_factory=list)

    @property
    def verdict(self) -> str:
        if not self.judged:
            return UNSPECIFIED
        return FAIL if self.failed else UNRESOLVED if self.unresolved else PASS


def failing(values: Ticks, window: Window) -> Mask:
    return (values <= window.fails_up_to) | (values >= window.fails_from)


def _count_verdicts(histogram: Histogram, window: Window) -> tuple[int, int]:
    """How many fail, and how many are unresolved."""
    values, counts = histogram.values, histogram.counts
    failed = int(counts[failing(values, window)].sum())
    return failed, int(counts[(values < window.passes_from) | (values > window.passes_to)].sum()) - failed


class Checker:
    def __init__(self, timebase: Timebase, spans: Mapping[str, Span], keep: int) -> None:
        """Every fault is counted; the first `keep` of each rule are kept."""
        self.timebase = timebase
        self.keep = keep
        self.tallies = {rule: Tally(bool(span), span, timebase.window(span)) for rule, span in spans.items()}
        self.notes: dict[str, None] = {}
        self._unplaced: list[Fault] = []
        self._placements: list[Placement] = []
        self._frame_start = 0

    def note(self, text: str) -> None:
        self.notes[text] = None

    def counted(self, rule: str, *, judged: bool) -> Tally:
        return self.tallies.setdefault(rule, Tally(judged))

    def measure(self, rule: str, events: Events, *, on_bit: bool = True) -> None:
        self.measure_counts(rule, Histogram.of(events.values), lambda: events, on_bit=on_bit)

    def measure_counts(self, rule: str, seen: Histogram, events: Callable[[], Events], *, on_bit: bool = True) -> int:
        """Book a histogram, and return how many failed. `events` is called only to look up failures."""
        tally = self.tallies[rule]
        if not seen or tally.window is None:
            return 0
        lowest, highest = int(seen.values[0]), int(seen.values[-1])
        tally.lowest = lowest if tally.lowest is None else min(tally.lowest, lowest)
        tally.highest = max(tally.highest or 0, highest)
        tally.count += seen.total
        tally.total += int(seen.values @ seen.counts)
        tally.histogram += seen.coarse()
        if tally.window.passes_from <= lowest and highest <= tally.window.passes_to:
            return 0
        failed, unresolved = _count_verdicts(seen, tally.window)
        tally.failed += failed
        tally.unresolved += unresolved
        if failed and len(tally.faults) < self.keep:
            found = events()
            self._keep(tally, found.where(failing(found.values, tally.window)), on_bit)
        return failed

    def unmeasured(self, rules: Iterable[str], count: int, settle_hz: int) -> None:
        """Book pulses that the sample rate is too low to measure."""
        for tally in map(self.tallies.__getitem__, rules):
            tally.count, tally.unresolved, tally.settle_hz = tally.count + count, tally.unresolved + count, settle_hz

    def doubt(self, rule: str) -> None:
        """A missed pulse only lengthens what is measured, so a time that is too short stays a failure."""
        tally = self.tallies[rule]
        if not tally.window and rule not in _SEEN_PULSES:
            tally.failed, tally.faults = 0, []
        tally.unresolved = tally.count - tally.failed

    def drop_limits(self) -> None:
        for tally in self.tallies.values():
            tally.judged, tally.span = False, Span()

    def verdict_under(self, spans: Mapping[str, Span], *, binding: bool) -> str:
        """Only the extremes matter."""
        verdicts = []
        for rule, tally in self.tallies.items():
            if not tally.window:
                verdicts.append(tally.verdict if binding and tally.count else UNSPECIFIED)
            elif spans.get(rule) and tally.count:
                verdict = self.timebase.window(spans[rule]).verdict
                verdicts += [UNRESOLVED if ticks is None else verdict(ticks) for ticks in (tally.lowest, tally.highest)]
        return worst(verdicts)

    def failing(self, rule: str, values: Ticks) -> Mask:
        window = self.tallies[rule].window
        return failing(values, window) if window else np.zeros(len(values), bool)

    def fail_each(self, rule: str, events: Events, *, on_bit: bool = True) -> None:
        self.tallies[rule].failed += len(events.values)
        self._keep(self.tallies[rule], events, on_bit)

    def fail(self, rule: str, time: int, ordinal: int, value: int, detail: str, *, on_bit: bool = False) -> None:
        tally = self.tallies[rule]
        tally.failed += 1
        if len(tally.faults) < self.keep:
            tally.faults.append(Fault(time, ordinal, value, detail, on_bit))
            self._unplaced.append(tally.faults[-1])

    def _keep(self, tally: Tally, events: Events, on_bit: bool) -> None:
        room = self.keep - len(tally.faults)
        if room <= 0 or not len(events.times):
            return
        first = np.lexsort((events.values, events.times))[:room]
        rows = zip(*(column[first].tolist() for column in events), strict=True)
        faults = [Fault(time, max(ordinal, 0), value, on_bit=on_bit) for value, time, ordinal in rows]
        tally.faults += faults
        self._unplaced += faults

    def add_frame(self, placement: Placement) -> None:
        # A frame with no bits of its own, such as a repeated latch, has no faults either.
        if not self._placements or placement.through > self._placements[-1].through:
            self._placements.append(placement)

    def place(self, locate: Callable[[int, int], tuple[int | None, int | None]]) -> None:
        """Give the faults of the finished frames their places. `locate` maps (offset, span) to (pixel, bit)."""
        ends = [placement.through for placement in self._placements]
        waiting = []
        for fault in self._unplaced if ends else ():
            index = bisect_right(ends, fault.ordinal)
            if index == len(ends):
                waiting.append(fault)
                continue
            _, fault.frame, first, span = self._placements[index]
            fault.offset = fault.ordinal - (ends[index - 1] if index else self._frame_start)
            if fault.on_bit and first <= fault.ordinal < first + span:
                fault.pixel, fault.bit = locate(fault.ordinal - first, span)
        if ends:
            self._unplaced = waiting
        if len(ends) > 1:  # the last frame stays: its hold time is measured only when the data next changes
            self._frame_start = ends[-2]
            del self._placements[:-1]
