"""Findings in the pulse widths of a one-wire signal."""

from collections.abc import Iterator
from statistics import median

from ledproto.chips.catalogue import chips_of
from ledproto.families.evidence import Evidence, Finding
from ledproto.families.framing import rare_length, split_frames
from ledproto.families.onewire.decode import MOST_FAULTY_STRETCHES, OneWireDecoder, Stretch
from ledproto.families.onewire.plan import BitPlanner
from ledproto.families.onewire.profile import profile_of
from ledproto.families.onewire.rules import BIT_RULES, nominal_bits, rate_for_bits
from ledproto.families.onewire.stalls import explain_stalls
from ledproto.timing.window import PASS
from ledproto.units import NS_PER_S, count_of, format_rate, format_time, listing

_LEAST_FACTOR = 0.07
_ALIKE = 0.04


def too_coarse(evidence: Evidence[OneWireDecoder]) -> Finding | None:
    decoder, chip = evidence.decoder, evidence.chip
    if decoder.split.readable or not evidence.log.count:
        return None
    outlines = [outline for outline in evidence.log.outlines if not outline.cut] or evidence.log.outlines
    length_ns = median(outline.end_s - outline.start_s for outline in outlines) * NS_PER_S
    pixels = round(length_ns / float(max(nominal_bits(chip).periods)) / chip.pixel_bits)
    return Finding(
        "sample-rate",
        True,
        "The sample rate is too low to read bits",
        f"At {format_rate(NS_PER_S / evidence.timebase.tick_ns)} a 0 cannot be told from a 1, so only frame lengths "
        f"are given. A frame lasts {format_time(length_ns)}: about {pixels:,} pixels at the nominal bit rate.",
        f"Capture at {format_rate(rate_for_bits(chip))} or more.",
        BIT_RULES,
    )


def inverted(evidence: Evidence[OneWireDecoder]) -> Finding | None:
    if not evidence.failing(*BIT_RULES):
        return None
    profile = profile_of(evidence.head, evidence.timebase)
    period = evidence.tally("period")
    if not profile or profile.idle_high == evidence.chip.idle_high or not profile.has_rests:
        return None
    # Bits that are the right way up have even periods, whatever the line does between frames.
    if sum(evidence.tally(rule).failed for rule in BIT_RULES) < period.count / 10:
        return None
    found, wanted = ("high", "low") if profile.idle_high else ("low", "high")
    return Finding(
        "inverted",
        True,
        "The signal is upside down",
        f"The line idles {found} and its bits start by leaving that level; {evidence.chip.name} idles {wanted}.",
        "If the probe sits before an inverting level shifter, give --invert. Otherwise invert the output.",
        evidence.failing(*BIT_RULES, "gap", "partial-pixel"),
    )


def _factor(evidence: Evidence[OneWireDecoder], planner: BitPlanner, stretch: Stretch) -> float | None:
    """By how much a stretch is scaled, if undoing that makes its high times legal."""
    nominal, ns = planner.nominal, evidence.timebase.ns
    factor = ns(stretch.period) / float(sum(nominal.periods) / 2)
    highs = [ns(high) for high in (stretch.zero, stretch.one) if high]
    if abs(factor - 1) < _LEAST_FACTOR:
        return None
    # A lone width may have been read as the wrong value.
    bits = (0, 1) if len(highs) == 2 else (int(highs[0] / factor > nominal.split),)

    def legal(scale: float, leeway: float) -> bool:
        spans = (planner.highs[bit] for bit in bits)
        pairs = zip(highs, spans, strict=True)
        return all(
            (span.low or 0) * (1 - leeway) <= high / scale <= (span.high or 0) * (1 + leeway) for high, span in pairs
        )

    alike = all(
        abs(high / factor / float(nominal.highs[bit]) - 1) < _ALIKE for high, bit in zip(highs, bits, strict=True)
    )
    return factor if legal(factor, 0.05) and (alike or not legal(1, 0)) and (alike or len(highs) == 2) else None


def clock_off(evidence: Evidence[OneWireDecoder]) -> Finding | None:
    decoder = evidence.decoder
    if not decoder.faulty_stretches:
        return None
    planner = BitPlanner(evidence.chip)
    scaled = [(s, factor) for s in decoder.faulty_stretches if (factor := _factor(evidence, planner, s))]
    if len(scaled) < 0.8 * len(decoder.faulty_stretches):
        return None
    factor = median(factor for _, factor in scaled)
    frames = sorted({stretch.frame for stretch, _ in scaled})
    # Only the first faulty stretches are kept, so an unbroken run of them stands for the rest.
    sampled = len(decoder.faulty_stretches) == MOST_FAULTY_STRETCHES and frames[-1] <= len(frames)
    everywhere = sampled or len(frames) >= evidence.log.count - evidence.log.cut
    period = median(stretch.period for stretch, _ in scaled)
    where = "" if everywhere else f", in frame{'s' * (len(frames) > 1)} {listing(frames)}"
    return Finding(
        "clock-off",
        bool(evidence.failing("T0H", "T1H")),
        f"The clock is off: all widths are {factor:.2f} times what they should be",
        f"A bit lasts {evidence.time(period)} instead of {evidence.time(period / factor)}, "
        f"and the high times are scaled alike{where}.",
        "Pin the clock: frequency scaling or a sleep mode changes it while sending."
        if where
        else f"The timer runs at {1 / factor:.2f} times the rate that the code assumes: check its clock and dividers.",
        evidence.failing(*BIT_RULES),
    )


def long_zeros(evidence: Evidence[OneWireDecoder]) -> Finding | None:
    chip, zeros = evidence.chip, evidence.tally("T0H")
    if not zeros.window or zeros.span.high is None or not zeros.failed:
        return None
    long = zeros.histogram.where(zeros.histogram.values >= zeros.window.fails_from)
    if long.total < max(zeros.count / 4, 4):
        return None
    others = sorted(chips_of(chip.family), key=lambda other: (other.part != chip.part, other.rank))
    alike = [other for other in others if other.idle_high == chip.idle_high]
    alike = [other for other in alike if other.pixel_bits == chip.pixel_bits and other.span("T0H").high]
    accept = [other.name for other in alike if evidence.decoder.verdict_as(other) == PASS]
    tolerate = [o.name for o in alike if evidence.timebase.window(o.span("T0H")).verdict(zeros.highest or 0) == PASS]
    advice = f"Shorten the high time of a 0 to about {format_time(nominal_bits(chip).highs[0])}."
    if accept or tolerate:
        advice += f" These would accept {'the signal' if accept else 'such zeros'}: {listing(accept or tolerate, 4)}."
    return Finding(
        "long-zeros",
        True,
        "Zeros are too long, and may be read as ones",
        f"{long.total:,} of {zeros.count:,} zeros are high for about {evidence.time(long.mean)}; "
        f"the limit is {format_time(zeros.span.high)}.",
        advice,
        ("T0H",),
    )


def idles_high(evidence: Evidence[OneWireDecoder]) -> Finding | None:
    decoder = evidence.decoder
    # With no low reset at all, the frames merge and the long highs stand inside one.
    reset = evidence.timebase.ticks(evidence.chip.reset_ns)
    long = [f for f in evidence.tally("T1H").faults if f.value >= (reset if f.offset else decoder.idle_from)]
    whole = sum(evidence.log.lengths.values())
    if not long or len(long) < min(whole, decoder.checker.keep) / 2:
        return None
    active, idle = ("low", "high") if evidence.chip.idle_high else ("high", "low")
    return Finding(
        "idle-level",
        True,
        f"The line idles {active} before each frame, so pixel 0 is wrong",
        f"{len(long):,} of {max(whole, len(long)):,} frames open with the line {active} for about "
        f"{evidence.time(median(fault.value for fault in long))}, which the first chip takes for a 1.",
        f"Hold the pin {idle} between frames: add a pull resistor, or open each SPI transfer with a reset's worth of "
        f"{'0xFF' if evidence.chip.idle_high else 'zero'} bytes.",
        evidence.failing("T1H", "T1L", "period", "partial-pixel"),
    )


def other_pixel_size(evidence: Evidence[OneWireDecoder]) -> Finding | None:
    chip, lengths = evidence.chip, evidence.log.lengths
    if not evidence.failing("partial-pixel") or chip.channels not in (3, 4):
        return None
    bits, count = lengths.most_common(1)[0]
    payload, size = bits - chip.header.width - chip.trailer.width, (7 - chip.channels) * chip.channel_bits
    if count < 0.6 * lengths.total() or payload <= 0 or payload % size or not payload % chip.pixel_bits:
        return None
    sent = "RGB" if chip.channels == 4 else "RGBW"
    return Finding(
        "pixel-size",
        True,
        f"{sent} data is sent to an {chip.colours} chip",
        f"A frame has {payload:,} bits: {count_of(payload // size, f'{sent} pixel')} of {size} bits, "
        f"but no whole number of the {chip.pixel_bits} that {chip.name} takes.",
        f"Set the driver to {chip.colours} pixels, or name the right chip with --chip.",
        ("partial-pixel",),
    )


def diagnose(evidence: Evidence[OneWireDecoder]) -> Iterator[Finding | None]:
    """A cause hides the lesser findings that are only its symptoms."""
    if overriding := too_coarse(evidence) or inverted(evidence):
        yield overriding
        return
    clock, idle = clock_off(evidence), idles_high(evidence)
    shifted = idle or split_frames(evidence)
    yield from (clock, shifted)
    if not clock:
        yield from (long_zeros(evidence), *(() if idle else explain_stalls(evidence)))
    if not shifted:
        yield other_pixel_size(evidence) or rare_length(evidence)
