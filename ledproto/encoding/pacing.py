"""Settle a waveform's sample rate and bit rate, or refuse and name the nearest that meets the datasheet."""

from fractions import Fraction
from math import ceil, floor

from ledproto.chips.model import Chip
from ledproto.errors import SettingError
from ledproto.families import family_of
from ledproto.families.base.encoder import Planner
from ledproto.families.base.pace import EXACT, Cells, Pace
from ledproto.timing.window import Timebase
from ledproto.units import NS_PER_S, format_rate

_SAMPLE_RATES = [Fraction(mhz * 10**6) for mhz in (20, 40, 50, 100, 200, 500, 1000)]  # those of common analyzers
_VCD_STEPS = [Fraction(10**power) for power in (9, 10, 11, 12)]  # per second: 1 ns, or finer where a clock needs it
_OVERSAMPLING = (4, 8, 10, 20, 40, 100)  # samples for each bit, where the user's bit rate fits no usual sample rate
_RATE_TOLERANCE = Fraction(1, 200)  # by which whole ticks may miss the user's bit rate
_OFFERED_DIGITS = 4  # of a bit rate that a refusal offers; they are well within that tolerance


def _plan(planner: Planner, timebase: Timebase, bit_rate: Fraction | None) -> Cells | None:
    """Return the widths of a 0 and a 1 in this timebase, or None if none meet the datasheet and the bit rate."""
    if not bit_rate:
        return planner.plan(timebase)
    exact_ticks = NS_PER_S / bit_rate / timebase.tick_ns
    ticks = round(exact_ticks)
    if abs(ticks - exact_ticks) > exact_ticks * _RATE_TOLERANCE:
        return None
    return planner.plan(timebase, ticks)


def _tick_rates(*, sampled: bool, samplerate: Fraction | None, bit_rate: Fraction | None) -> list[Fraction]:
    """Return the ticks per second that are worth trying, the slowest first."""
    if samplerate:
        return [samplerate]
    if not sampled:
        return _VCD_STEPS
    if not bit_rate:
        return _SAMPLE_RATES
    multiples = [bit_rate * times for times in _OVERSAMPLING]
    whole_multiples = [rate for rate in multiples if rate.denominator == 1 and rate <= NS_PER_S]
    return sorted(_SAMPLE_RATES + whole_multiples)


def _best_pace(planner: Planner, rates: list[Fraction], bit_rate: Fraction | None, *, with_margin: bool) -> Pace | None:
    """Return the first pace that is near the wanted widths, or else the first that meets the datasheet at all.

    `with_margin` asks that it pass even when each width is measured a sample wrong.
    """
    first_allowed = None
    for rate in rates:
        timebase = Timebase(NS_PER_S / rate, sampled=with_margin)
        cells = _plan(planner, timebase, bit_rate)
        if not cells:
            continue
        pace = Pace(timebase=timebase, cells=cells)
        if bit_rate or planner.near_nominal(timebase, cells):
            return pace
        first_allowed = first_allowed or pace
    return first_allowed


def choose_pace(chip: Chip, *, sampled: bool, samplerate: Fraction | None, bit_rate: Fraction | None) -> Pace:
    planner = family_of(chip).encoder(chip).planner
    if samplerate and samplerate.denominator > 1:
        raise SettingError("--samplerate must be a whole number of hertz")
    rates = _tick_rates(sampled=sampled, samplerate=samplerate, bit_rate=bit_rate)
    pace = None
    if sampled:
        pace = _best_pace(planner, rates, bit_rate, with_margin=True)
    if not pace:
        pace = _best_pace(planner, rates, bit_rate, with_margin=False)
    if not pace:
        raise SettingError(_refusal(chip, planner, samplerate, bit_rate))
    return pace


def nearest_bit_rate(planner: Planner, timebase: Timebase, wanted: Fraction) -> Fraction | None:
    """Return the nearest bit rate that meets the datasheet, rounded towards the rates that work."""
    allowed = planner.periods(timebase)
    if not allowed:
        return None
    shortest, longest = allowed
    wanted_ticks = round(NS_PER_S / wanted / timebase.tick_ns)
    ticks = min(max(wanted_ticks, shortest), longest)
    rate = NS_PER_S / (ticks * timebase.tick_ns)
    digits = len(str(int(rate)))
    step = Fraction(10) ** (digits - _OFFERED_DIGITS)
    if ticks == longest:
        return ceil(rate / step) * step
    return floor(rate / step) * step


def _nearest_samplerate(planner: Planner, wanted: Fraction) -> Fraction | None:
    """Return the nearest round sample rate up to 50 MHz that meets the datasheet, or else a faster usual one."""
    round_rates = [Fraction(khz * 1000) for khz in range(100, 50_001, 100)]
    round_rates.sort(key=lambda rate: abs(rate - wanted))
    for rate in round_rates + _SAMPLE_RATES:
        if planner.plan(Timebase(NS_PER_S / rate, sampled=False)):
            return rate
    return None


def _refusal(chip: Chip, planner: Planner, samplerate: Fraction | None, bit_rate: Fraction | None) -> str:
    timebase = Timebase(NS_PER_S / samplerate, sampled=False) if samplerate else EXACT
    if bit_rate and (nearest := nearest_bit_rate(planner, timebase, bit_rate)):
        where = f" at {format_rate(samplerate)} sampling" if samplerate else ""
        return (
            f"--clock {format_rate(bit_rate)} cannot meet the {chip.name} datasheet{where}; "
            f"the nearest that can is {format_rate(nearest)}"
        )
    if samplerate and (nearest := _nearest_samplerate(planner, samplerate)):
        return (
            f"--samplerate {format_rate(samplerate)} cannot meet the {chip.name} datasheet; "
            f"the nearest that can is {format_rate(nearest)}"
        )
    return f"no waveform meets all the limits of {chip.name}; see 'ledproto chips {chip.name}'"
