"""Turn a ledger's tallies into the report's checks and violations."""

from collections.abc import Iterable, Mapping
from fractions import Fraction

import numpy as np

from ledproto.analysis.report import Check, Violation
from ledproto.captures.capture import Volts
from ledproto.chips.model import BUS_RULES, Chip
from ledproto.protocols.sampling import ClockSight
from ledproto.timing import rules
from ledproto.timing.ledger import Ledger, Tally
from ledproto.timing.window import FAIL, PASS, UNRESOLVED, UNSPECIFIED, WORST_FIRST, Timebase
from ledproto.units import NS_PER_S, common_rate_from, count_of

_DETAILS = {"header": "a fixed bit is wrong", "check-bits": "they do not match the colour"}
_SEEN_PULSES = ("glitch", "clock-in-latch")  # they fail on a pulse that is there, whichever others were missed
_FINEST_MARGIN = 0.1  # of a sample: a mean says nothing closer than that


def worst(verdicts: Iterable[str]) -> str:
    return min(verdicts, key=WORST_FIRST.index, default=UNSPECIFIED)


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


def rate_for_bits(chip: Chip) -> int:
    """A rate that puts three samples into the shortest pulse, and into the difference between a 0 and a 1."""
    nominal = rules.nominal_bits(chip)
    zero, one = nominal.highs
    return common_rate_from(3 * NS_PER_S / min(zero, one - zero, nominal.periods[1] - one))


def make_check(rule: str, tally: Tally, timebase: Timebase, chip: Chip) -> Check:
    failed, unresolved = (tally.failed, tally.unresolved) if tally.judged else (0, 0)
    low, high = _number(tally.span.low), _number(tally.span.high)
    if tally.lowest is None or tally.highest is None:
        detail = f"{tally.failed:,} of {tally.count:,} are irregular" if tally.failed and not tally.judged else ""
        settle = rate_for_bits(chip) if unresolved and tally.window else None
        return Check(
            rule, tally.verdict, tally.count, failed, unresolved, None, None, None, low, high, None, settle, detail
        )
    lowest, highest = _ns(timebase, tally.lowest), _ns(timebase, tally.highest)
    margins = [lowest - low] if low is not None else []
    margins += [high - highest] if high is not None else []
    values = np.round(tally.histogram.values * float(timebase.tick_ns), 3)
    return Check(
        rule, tally.verdict, tally.count, failed, unresolved, lowest, _ns(timebase, tally.total / tally.count), highest,
        low, high, round(min(margins), 3) if margins else None, settling_rate(tally, timebase) if unresolved else None,
        histogram=list(zip(values.tolist(), tally.histogram.counts.tolist(), strict=True)),
    )  # fmt: skip


def allow_for_missed_clocks(ledger: Ledger, sight: ClockSight, *, uneven_latches: bool) -> bool:
    """Withdraw the verdicts that rest on having seen every pulse, if there is cause to; and say whether there was."""
    tallies = ledger.tallies
    misaligned = any(tallies[rule].failed for rule in rules.ALIGNMENT_RULES if rule in tallies)
    if not (sight.misses or (sight.may_miss and (misaligned or uneven_latches))):
        return False
    for rule, tally in tallies.items():
        # A missed pulse only lengthens what is measured, so a time that is too short stays a failure.
        if not tally.window and rule not in _SEEN_PULSES:
            tally.failed, tally.faults = 0, []
        if rule in BUS_RULES or not tally.window:
            tally.unresolved = tally.count - tally.failed
    return True


def make_checks(ledger: Ledger, chip: Chip) -> list[Check]:
    """A rule that had nothing to measure is left out rather than passed."""
    found = ((rule, ledger.tallies.get(rule)) for rule in rules.RULE_ORDER)
    return [make_check(rule, tally, ledger.timebase, chip) for rule, tally in found if tally and tally.count]


def make_violations(ledger: Ledger, most: int) -> list[Violation]:
    found = []
    for rule, tally in ledger.tallies.items():
        for fault in tally.faults[:most] if tally.judged else ():
            measured = _ns(ledger.timebase, fault.value) if tally.window or rule == "glitch" else None
            detail = (
                f"{count_of(fault.value, 'clock')} while it is high" if rule == "clock-in-latch" else _DETAILS.get(rule)
            )
            time = round(ledger.timebase.seconds(fault.time), 15)
            found.append(
                Violation(rule, time, fault.frame, fault.pixel, fault.bit, measured, fault.detail or detail or "")
            )
    return sorted(found, key=lambda violation: (violation.time_s, rules.RULE_ORDER.index(violation.rule)))


def verdict_as(other: Chip, ledger: Ledger) -> str:
    """The verdict that the same measurements get under another chip's limits. Only the extremes matter."""
    verdicts, timebase = [], ledger.timebase
    spans = rules.spans(other)
    for rule, tally in ledger.tallies.items():
        if not tally.window:
            verdicts.append(tally.verdict if other.binding and tally.count else UNSPECIFIED)
        elif spans.get(rule) and tally.count:
            window = timebase.window(spans[rule])
            verdicts += [
                UNRESOLVED if ticks is None else window.verdict(ticks) for ticks in (tally.lowest, tally.highest)
            ]
    if other.family == "onewire" and rules.has_timing_limits(other):
        lows = [ledger.tallies[rule].highest or 0 for rule in ("T0L", "T1L")]
        verdicts.append(FAIL if max(lows) >= timebase.provably_over(rules.longest_idle(other)) else PASS)
    return worst(verdicts) if rules.has_timing_limits(other) else UNSPECIFIED


def input_high_check(chip: Chip, volts: Mapping[str, Volts], vdd: float | None) -> Check | None:
    """The weakest analog line's high level against the chip's input threshold."""
    if not volts:
        return None
    name, weakest = min(volts.items(), key=lambda item: item[1].high)
    detail = f"{name} is high at {weakest.high:.2f} V"
    if not chip.input_high or not vdd:
        reason = "give --vdd to judge it" if chip.input_high else "no threshold is known for this chip"
        return Check("input-high", UNSPECIFIED, 1, 0, 0, detail=f"{detail}; {reason}")
    needed = float(chip.input_high.value) * vdd
    verdict = PASS if weakest.high_range[0] >= needed else FAIL if weakest.high_range[1] < needed else UNRESOLVED
    detail = f"{detail}, needs {needed:.2f} V"
    return Check("input-high", verdict, 1, int(verdict == FAIL), int(verdict == UNRESOLVED), detail=detail)
