"""What each rule demands of a chip's signal: the datasheet's limits, and our assumptions where it is silent."""

from fractions import Fraction
from typing import NamedTuple

from ledproto.chips.model import BIT_RULES, BLANK_RULES, BUS_RULES, LATCH_RULES, Chip, Limit, Span
from ledproto.units import NS_PER_S

ASSUMED_IDLE_NS = Fraction(5_000)
ASSUMED_RESET_NS = Fraction(50_000)  # the shortest reset of the common sheets
ASSUMED_PERIOD_NS = Fraction(1_250)
# A clock pauses when it rests this long, and for this many of its last periods.
PAUSE_NS = 50_000
PAUSE_PERIODS = 16
# Ones may be white pixels or an end frame, so only a rest this long settles it without the next header.
LONG_REST_NS = 20_000_000

# They fail when a clock is missed, whether by the sender or by the analyzer.
ALIGNMENT_RULES = ("header", "check-bits", "bit-count", "partial-pixel")

RULE_ORDER = (
    *BIT_RULES, "gap", "reset", *BUS_RULES, *LATCH_RULES, *BLANK_RULES, "header", "latch-clocks", "check-bits",
    "clock-in-latch", "bit-count", "partial-pixel", "glitch", "input-high",
)  # fmt: skip


def longest_idle(chip: Chip) -> Fraction:
    """A one-wire line that rests longer than this is between bits no more."""
    lows = (chip.limit(name).max or 0 for name in ("T0L", "T1L"))
    return chip.limit("idle").max or Fraction(max(ASSUMED_IDLE_NS, *lows))


def frame_end_idle(chip: Chip) -> Fraction:
    """The idle time from which a frame is taken to have ended."""
    reset = chip.limit("reset")
    return reset.min or min(reset.typ or ASSUMED_RESET_NS, ASSUMED_RESET_NS)


def spans(chip: Chip) -> dict[str, Span]:
    """The allowed values of each rule that measures a time. An empty span is never judged."""
    if chip.family == "onewire":
        found = {rule: chip.span(rule) for rule in BIT_RULES}
        for rule in ("T0L", "T1L"):
            found[rule] = Span(found[rule].low, found[rule].high or chip.span("idle").high)
        reset = chip.span("reset")
        return found | {"gap": Span(reset.low)} | ({"reset": Span(None, reset.high)} if reset.high else {})
    rules = BUS_RULES if chip.family == "clocked" else BUS_RULES + LATCH_RULES
    return {rule: chip.span(rule) for rule in (*rules, *LATCH_RULES, *BLANK_RULES) if rule in (*rules, *chip.limits)}


def glitch_ns(chip: Chip) -> Fraction | None:
    """A quarter of the shortest legal pulse. Failing a width limit, half the shortest clock period stands in."""
    if chip.family == "onewire":
        widths = [chip.limit(rule).min or chip.limit(rule).typ for rule in BIT_RULES[:4]]
    else:
        widths = [chip.limit(rule).min for rule in ("clock-high", "clock-low", "latch-width")]
        if not any(widths) and (rate := chip.limit("clock-rate").max):
            widths = [NS_PER_S / rate / 2]
    return min((width / 4 for width in widths if width), default=None)


def has_timing_limits(chip: Chip) -> bool:
    rules = BIT_RULES[:4] if chip.family == "onewire" else BUS_RULES
    return any(chip.span(rule) for rule in rules)


class NominalBits(NamedTuple):
    """The high times and periods, in ns, of a 0 and a 1 as they are meant to be."""

    highs: tuple[Fraction, Fraction]
    periods: tuple[Fraction, Fraction]
    nearest: tuple[Fraction, Fraction]  # the longest legal 0 and the shortest legal 1

    @property
    def split(self) -> Fraction:
        return sum(self.nearest, Fraction()) / 2


def nominal_bits(chip: Chip) -> NominalBits:
    highs = _typical(chip.limit("T0H")), _typical(chip.limit("T1H"))
    periods = [
        chip.limit("period").typ or (high + low if (low := chip.limit(rule).typ) else ASSUMED_PERIOD_NS)
        for high, rule in zip(highs, ("T0L", "T1L"), strict=True)
    ]
    nearest = chip.limit("T0H").max or highs[0], chip.limit("T1H").min or highs[1]
    return NominalBits(highs, (max(periods[0], highs[0] * 5 / 4), max(periods[1], highs[1] * 5 / 4)), nearest)


def _typical(limit: Limit) -> Fraction:
    if limit.typ:
        return limit.typ
    if limit.min and limit.max:
        return min((limit.min + limit.max) / 2, limit.min + 150)  # some windows are far wider than any driver sends
    return limit.min * 9 / 8 if limit.min else Fraction(limit.max or 0) * 3 / 4
