"""How each measured part fares with the widths that were seen."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from math import inf
from typing import Any, NamedTuple

import numpy as np

from ledproto.chips.catalogue import load_chip
from ledproto.chips.model import Chip, MeasuredPart, Span
from ledproto.edges import Ticks
from ledproto.families.diagnosis.evidence import Evidence
from ledproto.families.diagnosis.outcome import (
    BREAKS,
    DEPENDS,
    OUTCOMES,
    UNKNOWN,
    WORKS,
    PartOutcome,
    across_parts,
    worst_outcome,
)
from ledproto.families.onewire.rules import BIT_RULES, nominal_bits
from ledproto.timing.histogram import Histogram
from ledproto.timing.window import Timebase
from ledproto.units import format_time

_MARGIN = Fraction(1, 10)  # one sample says nothing of supply, temperature or lot
_LONGEST_TRIED_NS = 1333  # where the sweep of high times stops
# Assumed: no low under 667 ns was measured, but ESP-IDF's 300 ns work (espressif/idf-extra-components issue 816).
_SHORTEST_LOW_NS = 250
_EARLY_LATCH_NS = 2500  # one article infers a latch once a bit takes 3.5 µs (dntruong.wordpress.com, 2015-07-03)
_FEWEST_FOR_MEAN = 8
TOPICS = ("T0H", "T1H", "T0L", "T1L", "period", "stalls", "resets")
_WORDS = {
    "T0H": ("zeros of {}", "as ones"),
    "T1H": ("ones of {}", "as zeros"),
    "T0L": ("lows of {}", ""),
    "T1L": ("lows of {}", ""),
    "period": ("bits of {}", "wrongly"),
}
Band = tuple[float, float]


class Bands(NamedTuple):
    """Widths in ns that a part takes as meant, and those that it surely does not. The rest are undecided."""

    right: list[Band]
    wrong: Band | None = None

    def judge(self, low: float, high: float) -> str:
        """The width lies somewhere between these."""
        reached = -inf  # how far the right widths run on from `low` without a break
        for first, last in sorted(self.right):
            reached = max(reached, last) if first <= max(low, reached) and low <= last else reached
        if high <= reached:
            return WORKS
        touches = any(first <= high and low <= last for first, last in self.right)
        if self.wrong and self.wrong[0] <= low and high <= self.wrong[1]:
            return BREAKS
        return UNKNOWN if touches else DEPENDS


def _band(span: Span, *, open_ended: bool = True) -> list[Band]:
    return [(float(span.low or 0), float(span.high or inf))] if span and (open_ended or span.high) else []


def _bands(part: MeasuredPart, chip: Chip) -> dict[str, Bands]:
    """A width inside the part's own datasheet is right. Outside it, the measurement decides, with a margin."""
    sheet = load_chip(part.sheet) if part.sheet else chip

    def under(ns: Fraction | None) -> float:
        return float((ns or 0) * (1 - _MARGIN))

    def over(ns: Fraction | None) -> float:
        return float(ns * (1 + _MARGIN)) if ns else inf

    zeros = (
        min(over(part.shortest_pulse), float(sheet.span("T0H").low or nominal_bits(sheet).highs[0] / 2)),
        under(part.zero_up_to),
    )
    sums = [(sheet.span(f"T{bit}H").low or 0) + (sheet.span(f"T{bit}L").low or 0) for bit in (0, 1)]
    period = min(float(max(min(sums), sheet.span("period").low or 0)) or inf, over(part.shortest_period))
    return {
        "T0H": Bands([*_band(sheet.span("T0H")), zeros], (over(part.one_from), inf)),
        "T1H": Bands(
            [*_band(sheet.span("T1H")), (over(part.one_from), _LONGEST_TRIED_NS)], (0, under(part.zero_up_to))
        ),
        **{rule: Bands([*_band(sheet.span(rule)), (_SHORTEST_LOW_NS, inf)]) for rule in ("T0L", "T1L")},
        "period": Bands([(period if part.shortest_period else 0, inf)], (0, under(part.shortest_period))),
        "stalls": Bands(
            [*_band(sheet.span("idle"), open_ended=False), (0, under(part.latches_after))],
            (over(part.latches_after), inf),
        ),
        "resets": Bands(
            [*_band(Span(sheet.span("reset").low)), (over(part.latches_after), inf)], (0, under(part.latches_after))
        ),
    }


def _widths(seen: Histogram, timebase: Timebase) -> list[Band]:
    """Where the true widths lie. One pulse shows as two adjacent counts, and then their mean stands for it."""
    if not seen:
        return []
    values = seen.values.astype(float)
    firsts = np.flatnonzero(np.diff(seen.values, prepend=-2) > timebase.sampled)
    sizes, totals = np.diff(firsts, append=len(values)), np.add.reduceat(seen.counts, firsts)
    means = np.add.reduceat(values * seen.counts, firsts) / totals
    by_mean = ((sizes <= 2) & (totals >= _FEWEST_FOR_MEAN)) | (not timebase.sampled)
    # The outermost counts come from pulses that lie inwards of them, if a neighbour was seen too.
    inwards = 0.5 * (sizes > 2)
    lowest = np.where(by_mean, means, values[firsts] + inwards)
    highest = np.where(by_mean, means, values[firsts + sizes - 1] - inwards)
    centres = values.clip(lowest.repeat(sizes), highest.repeat(sizes))
    doubts = np.where(by_mean, 0, 1 - inwards).repeat(sizes)
    lows, highs = (np.array([centres - doubts, centres + doubts]) * float(timebase.tick_ns)).tolist()
    return list(zip(lows, highs, strict=True))


def _why(topic: str, outcome: str, ns: float) -> str:
    time = format_time(round(ns), 3)
    if topic in _WORDS:
        pulses, wrongly = _WORDS[topic][0].format(time), _WORDS[topic][1]
        texts = f"reads {pulses} {wrongly}", f"may misread {pulses}", pulses
    elif topic == "stalls":
        texts = f"latches at a stall of {time}", f"may latch at a stall of {time}", f"a stall of {time}"
    else:
        texts = f"does not latch in {time}", f"may not latch in {time}", f"a rest of {time}"
    return {BREAKS: texts[0], DEPENDS: texts[1]}.get(outcome, f"cannot be judged on {texts[2]} at this sample rate")


class PartJudge:
    """`stalls` are the pauses that the sender meant to lie inside frames, and `resets` those between."""

    def __init__(self, evidence: Evidence[Any], stalls: Histogram, resets: Histogram) -> None:
        self._chip, self._timebase = evidence.chip, evidence.timebase
        self._bands = {part.name: _bands(part, evidence.chip) for part in evidence.chip.measured_parts}
        self._seen = {rule: evidence.tally(rule).histogram for rule in BIT_RULES} | {"stalls": stalls, "resets": resets}
        self._found = {topic: self._judged(topic, seen) for topic, seen in self._seen.items()}

    def _judged(self, topic: str, seen: Histogram) -> dict[str, tuple[str, str]]:
        """For each part, the worst outcome and the reason."""
        found, widths = {}, _widths(seen, self._timebase) if self._bands else []
        for name, bands in self._bands.items():
            judged = ((bands[topic].judge(*band), sum(band) / 2) for band in widths)
            outcome, ns = max(judged, key=lambda pair: OUTCOMES.index(pair[0]), default=(WORKS, 0))
            found[name] = outcome, _why(topic, outcome, ns)
        return found

    def effect(self, topics: Iterable[str], otherwise: str = DEPENDS) -> str:
        """What these widths alone would do; `otherwise` where no part was measured."""
        found = [self._found[topic] for topic in topics if topic in self._found]
        each = (worst_outcome(own[name][0] for own in found) for name in self._bands)
        return across_parts(each) if self._bands else otherwise

    def effect_on_zeros(self, highs: Ticks) -> str:
        judged = self._judged("T0H", Histogram.of(highs))
        return across_parts(outcome for outcome, _ in judged.values()) if judged else DEPENDS

    def parts_that_mind(self, topic: str, seen: Histogram) -> str:
        """Such as 'The WS2812B-V5 may misread zeros of 520 ns.'"""
        return "".join(
            f" The {name} {why}." for name, (own, why) in self._judged(topic, seen).items() if own in (DEPENDS, BREAKS)
        )

    def outcomes(self) -> Iterator[PartOutcome]:
        for name in self._bands:
            outcome, why = max((own[name] for own in self._found.values()), key=lambda pair: OUTCOMES.index(pair[0]))
            yield PartOutcome(name, outcome, "reads every bit as sent" if outcome == WORKS else why)

    def notes(self) -> Iterator[str]:
        lows = self._seen["T0L"] + self._seen["T1L"]
        if not (lows and self._bands):
            return
        if (longest := self._timebase.ns(int(lows.values[-1]) - self._timebase.sampled)) > _EARLY_LATCH_NS:
            yield f"Lows reach {format_time(longest, 2)}. No measured part minds, but one WS2812B is said to latch."
        shortest = self._timebase.ns(lows.quantile(0.01) + self._timebase.sampled)
        for (
            part
        ) in self._chip.parts:  # the sheet's own lows are too short for it, so only still shorter ones get a note
            if part.shortest_low and shortest <= min(part.shortest_low, self._chip.span("T1L").low or inf):
                yield f"The rare {part.name} is reported to stay dark with lows under {format_time(part.shortest_low)}."
