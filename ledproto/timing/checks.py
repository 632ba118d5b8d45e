"""Turn a checker's tallies into the report's checks and violations."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np

from ledproto.timing.checker import Checker, Tally
from ledproto.timing.window import Timebase
from ledproto.units import NS_PER_S, common_rate_from, count_of

_DETAILS = {"header": "a fixed bit is wrong", "check-bits": "they do not match the colour"}
_FINEST_MARGIN = 0.1  # of a sample: a mean says nothing closer than that


@dataclass(frozen=True)
class Check:
    """One rule. A rule that counts events has no times. For `clock-rate` the times are periods."""

    rule: str
    verdict: str
    count: int
    failed: int
    unresolved: int
    min_ns: float | None = None
    mean_ns: float | None = None
    max_ns: float | None = None
    limit_min_ns: float | None = None
    limit_max_ns: float | None = None
    margin_ns: float | None = None
    settle_hz: int | None = None
    detail: str = ""
    histogram: list[tuple[float, int]] = field(default_factory=list, repr=False, compare=False)

    def as_dict(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "histogram"}


@dataclass(frozen=True)
class Violation:
    """`bit` counts from the first bit of the pixel on the wire."""

    rule: str
    time_s: float
    frame: int | None
    pixel: int | None
    bit: int | None
    measured_ns: float | None
    detail: str = ""


def _ns(timebase: Timebase, ticks: float) -> float:
    return round(timebase.ns(ticks), 3)


def _number(value: Fraction | None) -> float | None:
    return None if value is None else int(value) if value.denominator == 1 else round(float(value), 3)


def settling_rate(tally: Tally, timebase: Timebase) -> int | None:
    """A rate at which two samples fit between the limit and where the unresolved widths truly lie."""
    seen, margins = tally.histogram, []
    for limit in (tally.span.low, tally.span.high):
        if limit is not None and (doubtful := abs(seen.values - (edge := float(limit / timebase.tick_ns))) < 1).any():
            cluster = (seen.values >= seen.values[doubtful][0] - 1) & (seen.values <= seen.values[doubtful][-1] + 1)
            margins.append(max(abs(seen.where(cluster).mean - edge), _FINEST_MARGIN))
    return common_rate_from(2 * NS_PER_S / timebase.ns(min(*margins, 1.0))) if margins else None


def make_check(rule: str, tally: Tally, timebase: Timebase) -> Check:
    failed, unresolved = (tally.failed, tally.unresolved) if tally.judged else (0, 0)
    low, high = _number(tally.span.low), _number(tally.span.high)
    check = Check(rule, tally.verdict, tally.count, failed, unresolved, limit_min_ns=low, limit_max_ns=high)
    if tally.lowest is None or tally.highest is None:
        detail = f"{tally.failed:,} of {tally.count:,} are irregular" if tally.failed and not tally.judged else ""
        return replace(check, settle_hz=tally.settle_hz if unresolved else None, detail=detail)
    lowest, highest = _ns(timebase, tally.lowest), _ns(timebase, tally.highest)
    margins = [lowest - low] if low is not None else []
    margins += [high - highest] if high is not None else []
    values = np.round(tally.histogram.values * float(timebase.tick_ns), 3)
    check = replace(check, min_ns=lowest, mean_ns=_ns(timebase, tally.total / tally.count), max_ns=highest)
    histogram = list(zip(values.tolist(), tally.histogram.counts.tolist(), strict=True))
    settle = settling_rate(tally, timebase) if unresolved else None
    return replace(check, margin_ns=round(min(margins), 3) if margins else None, settle_hz=settle, histogram=histogram)


def make_checks(checker: Checker, order: Sequence[str]) -> list[Check]:
    """A rule that had nothing to measure is left out rather than passed."""
    found = ((rule, checker.tallies.get(rule)) for rule in order)
    return [make_check(rule, tally, checker.timebase) for rule, tally in found if tally and tally.count]


def make_violations(checker: Checker, order: Sequence[str], most: int) -> list[Violation]:
    found = []
    for rule, tally in checker.tallies.items():
        for fault in tally.faults[:most] if tally.judged else ():
            measured = _ns(checker.timebase, fault.value) if tally.window or rule == "glitch" else None
            detail = (
                f"{count_of(fault.value, 'clock')} while it is high" if rule == "clock-in-latch" else _DETAILS.get(rule)
            )
            time = round(checker.timebase.seconds(fault.time), 15)
            found.append(
                Violation(rule, time, fault.frame, fault.pixel, fault.bit, measured, fault.detail or detail or "")
            )
    return sorted(found, key=lambda violation: (violation.time_s, order.index(violation.rule)))
