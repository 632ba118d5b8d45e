"""One-wire timing: the datasheet's limits, and our assumptions where it is silent."""

from fractions import Fraction
from typing import NamedTuple

from ledproto.chips.model import Chip, Limit, Span
from ledproto.units import NS_PER_S, common_rate_from

BIT_RULES = ("T0H", "T0L", "T1H", "T1L", "period")
ONE_DUTY = 0.46  # legal zeros fill up to 0.44 of a bit, and the shortest ones 0.48
ASSUMED_IDLE_NS = Fraction(5_000)
ASSUMED_PERIOD_NS = Fraction(1_250)


def longest_idle(chip: Chip) -> Fraction:
    """A one-wire line that rests longer than this is between bits no more."""
    lows = (chip.limit(name).max or 0 for name in ("T0L", "T1L"))
    return chip.limit("idle").max or Fraction(max(ASSUMED_IDLE_NS, *lows))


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


def spans(chip: Chip) -> dict[str, Span]:
    found = {rule: chip.span(rule) for rule in BIT_RULES}
    for rule in ("T0L", "T1L"):
        found[rule] = Span(found[rule].low, found[rule].high or chip.span("idle").high)
    reset = chip.span("reset")
    return found | {"gap": Span(reset.low)} | ({"reset": Span(None, reset.high)} if reset.high else {})


def rate_for_bits(chip: Chip) -> int:
    """A rate that puts three samples into the shortest pulse, and into the difference between a 0 and a 1."""
    nominal = nominal_bits(chip)
    zero, one = nominal.highs
    return common_rate_from(3 * NS_PER_S / min(zero, one - zero, nominal.periods[1] - one))
