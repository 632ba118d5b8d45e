"""Findings on a one-wire signal as a whole, and which finding hides which."""

from collections.abc import Callable
from dataclasses import replace
from math import inf
from statistics import median

import numpy as np

from ledproto.chips.layout import Layout
from ledproto.chips.model import Chip
from ledproto.edges import middle
from ledproto.families.content import pixel_bytes
from ledproto.families.diagnosis.evidence import Diagnosis, Evidence, Finding
from ledproto.families.diagnosis.framing import (
    between_frames,
    frame_length,
    frames_merge,
    last_of_merged,
    rare_length,
    split_frames,
)
from ledproto.families.diagnosis.outcome import BREAKS, DEPENDS, UNKNOWN, WORKS, PartOutcome
from ledproto.families.diagnosis.ringing import ringing
from ledproto.families.frame import Frame, Pixels
from ledproto.families.onewire.decode import OneWireDecoder
from ledproto.families.onewire.parts import PartJudge
from ledproto.families.onewire.profile import profile_of
from ledproto.families.onewire.rules import BIT_RULES, longest_idle, nominal_bits, rate_for_bits
from ledproto.families.onewire.stalls import explain_stalls
from ledproto.families.onewire.widths import byte_gap, clock_off, first_bit, head_bits, misread_value, speed_mode
from ledproto.families.unpack import Unpacker
from ledproto.timing.checker import Fault
from ledproto.timing.histogram import Histogram
from ledproto.units import NS_PER_S, count_of, format_rate, format_time, listing


def too_coarse(evidence: Evidence[OneWireDecoder]) -> Finding | None:
    decoder, chip = evidence.decoder, evidence.chip
    if decoder.split.readable or not evidence.log.count:
        return None
    outlines = [outline for outline in evidence.log.outlines if not outline.cut] or evidence.log.outlines
    length_ns = median(outline.end_s - outline.start_s for outline in outlines) * NS_PER_S
    pixels = round(length_ns / float(max(nominal_bits(chip).periods)) / chip.pixel_bits)
    return Finding(
        "sample-rate",
        UNKNOWN,
        "The sample rate is too low to read bits",
        f"At {format_rate(NS_PER_S / evidence.timebase.tick_ns)} a 0 cannot be told from a 1, so only frame lengths "
        f"are given. A frame lasts {format_time(length_ns)}: about {pixels:,} pixels at the nominal bit rate.",
        f"Capture at {format_rate(rate_for_bits(chip))} or more.",
        BIT_RULES,
    )


def odd_duration(evidence: Evidence[OneWireDecoder]) -> Finding | None:
    """Where bits cannot be counted, a frame that is longer or shorter by most of a pixel still shows."""
    outlines = evidence.log.outlines
    whole = np.flatnonzero([not outline.cut for outline in outlines])
    lengths = np.array([(outlines[index].end_s - outlines[index].start_s) * NS_PER_S for index in whole], np.int64)
    pixel = float(max(nominal_bits(evidence.chip).periods)) * evidence.chip.pixel_bits
    odd = (
        np.flatnonzero(abs(lengths - middle(lengths)) > pixel * 0.3 + evidence.timebase.ns(4)) if len(whole) else whole
    )
    if not 0 < len(odd) <= len(whole) / 4:
        return None
    change = lengths[odd[0]] - middle(lengths)
    return Finding(
        "odd-frame",
        DEPENDS,
        (
            f"{len(odd):,} of {len(whole):,} frames {'differ' if odd[1:].any() else 'differs'} in duration: "
            f"{listing(whole[odd])}"
        ),
        f"The others last {format_time(middle(lengths))}. Frame {whole[odd[0]]} is {format_time(abs(change))} "
        f"{'longer' if change > 0 else 'shorter'}: about {abs(change) / pixel:.1f} pixels, or a stall.",
        "Look for a buffer underrun or an interrupt, and capture faster to see the bits.",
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
        BREAKS,
        "The signal is upside down",
        f"The line idles {found} and its bits start by leaving that level; {evidence.chip.name} idles {wanted}.",
        "If the probe sits before an inverting level shifter, give --invert. Otherwise invert the output.",
        evidence.failing(*BIT_RULES, "gap", "partial-pixel"),
    )


def idles_high(evidence: Evidence[OneWireDecoder]) -> Finding | None:
    decoder = evidence.decoder
    # With no low reset at all, the frames merge and the long highs stand inside one.
    reset = evidence.timebase.ticks(evidence.chip.reset_ns)
    long = [
        f
        for f in evidence.tally("T0H").faults + evidence.tally("T1H").faults
        if f.value >= (reset if f.offset else decoder.idle_from)
    ]
    whole = sum(evidence.log.lengths.values())
    if not long or len(long) < min(whole, decoder.checker.keep) / 2:
        return None
    active, idle = ("low", "high") if evidence.chip.idle_high else ("high", "low")
    return Finding(
        "idle-level",
        BREAKS,
        f"The line idles {active} before each frame, so pixel 0 is wrong",
        f"{len(long):,} of {max(whole, len(long)):,} frames open with the line {active} for about "
        f"{evidence.time(median(fault.value for fault in long))}, which the first chip takes for a 1.",
        f"Hold the pin {idle} between frames: add a pull resistor, or open each SPI transfer with a reset's worth of "
        f"{'0xFF' if evidence.chip.idle_high else 'zero'} bytes.",
        evidence.failing("T0H", "T1H", "T1L", "period", "partial-pixel"),
    )


def other_pixel_size(evidence: Evidence[OneWireDecoder]) -> Finding | None:
    chip, lengths = evidence.chip, evidence.log.lengths
    if not lengths or chip.channels not in (3, 4):
        return None
    bits, count = lengths.most_common(1)[0]
    payload, size = bits - chip.header.width - chip.trailer.width, (7 - chip.channels) * chip.channel_bits
    if count < 0.6 * lengths.total() or payload <= 0 or payload % size:
        return None
    if payload % chip.pixel_bits:
        proof = f"but no whole number of the {chip.pixel_bits} that {chip.name} takes"
    elif (
        chip.channel_bits == 8
        and pixel_bytes(own[:payload] for own in evidence.log.samples if len(own) >= payload) == size // 8
    ):
        proof = (
            f"and the colours repeat or move in steps of {size // 8} bytes, not the {chip.channels} that "
            f"{chip.name} takes"
        )
    else:
        return None
    sent = "RGB" if chip.channels == 4 else "RGBW"
    return Finding(
        "pixel-size",
        BREAKS,
        f"{sent} data is sent to an {chip.colours} chip",
        f"A frame has {payload:,} bits: {count_of(payload // size, f'{sent} pixel')} of {size} bits, {proof}.",
        f"Set the driver to {chip.colours} pixels, or name the right chip with --chip.",
        evidence.failing("partial-pixel"),
    )


def idle_demo(evidence: Evidence[OneWireDecoder]) -> Finding | None:
    chip, longest = (
        evidence.chip,
        evidence.timebase.ns(max(evidence.tally("gap").highest or 0, evidence.decoder.last_idle)),
    )
    after = float(chip.demo_after_ms.value) * 1e6 if chip.demo_after_ms else 0
    if not after or not (evidence.failing("reset") or longest >= after):
        return None
    return Finding(
        "demo-mode",
        BREAKS if longest >= after else DEPENDS,
        "The line is left idle, and the chip may start its demo mode",
        (
            f"It rests for {format_time(longest)}. After about {format_time(after)} without data, {chip.name} "
            "shows its own patterns."
        ),
        (
            f"Send the frame again at least every {format_time(chip.limit('reset').max or after / 2)}, even if "
            "it has not changed."
        ),
        evidence.failing("reset"),
    )


def short_reset(evidence: Evidence[OneWireDecoder], judge: PartJudge, resets: Histogram) -> Finding | None:
    """A rest that the sheet allows, but in which a measured part does not latch."""
    if not (minded := judge.parts_that_mind("resets", resets)):
        return None
    longest = max(part.latches_after or 0 for part in evidence.chip.measured_parts)
    return Finding(
        "frames-merge",
        judge.effect(["resets"]),
        "Frames merge on some parts: the reset is too short for them",
        f"The line rests for as little as {evidence.time(int(resets.values[0]))} between frames.{minded}",
        f"Keep the line idle for more than {format_time(longest * 5 / 4, 2)} after each frame.",
    )


def _pauses(evidence: Evidence[OneWireDecoder], merged: list[Fault], split: bool) -> tuple[Histogram, Histogram]:
    """Those that the sender meant to lie inside frames, and those between."""
    seen = evidence.tally("gap").histogram
    least: float = evidence.decoder.reset_from
    if merged:
        least = min(fault.value for fault in merged) * 0.99  # long times are counted coarsely
    elif split:  # the pauses after the pieces are the shorter ones
        least = seen.values[np.argmax(seen.values[1:] / seen.values[:-1]) + 1] if len(seen.values) > 1 else inf
    return seen.where(seen.values < least), seen.where(seen.values >= least)


def _reread(chip: Chip, skipped: int, channels: int) -> Callable[[Frame], Pixels]:
    """A frame's pixels without its first bits, or with another number of channels."""
    order = chip.order.replace("W", "") + "W" * (channels == 4) if channels != chip.channels else ""
    layout = Layout.parse(" ".join(f"{colour}:{chip.channel_bits}" for colour in order)) if order else chip.pixel
    unpack = Unpacker(replace(chip, pixel=layout))
    return lambda frame: unpack((bits := frame.wire_bits[skipped:])[: len(bits) // layout.width * layout.width])[0]


def diagnose(evidence: Evidence[OneWireDecoder]) -> Diagnosis:
    """A cause hides the lesser findings that are only its symptoms."""
    chip = evidence.chip
    if overriding := too_coarse(evidence) or inverted(evidence):
        parts = [PartOutcome(part.name, WORKS, "") for part in chip.measured_parts]
        return Diagnosis([overriding, None if evidence.decoder.readable else odd_duration(evidence)], parts)
    idle, spikes = idles_high(evidence), ringing(evidence)
    split = None if idle or spikes else split_frames(evidence)
    merged = [] if idle else between_frames(evidence)
    stalls, resets = _pauses(evidence, merged, bool(split))
    judge, bits = PartJudge(evidence, stalls, resets), head_bits(evidence)
    stretch = None if idle or spikes else byte_gap(evidence, judge, bits) or first_bit(evidence, judge, bits)
    clock = None if stretch else speed_mode(evidence, judge) or clock_off(evidence, judge)
    measured = [clock, split and replace(split, effect=judge.effect(["stalls"], BREAKS))]
    if not clock:
        measured += [misread_value(evidence, judge, bit) for bit in (0, 1) if not stretch]
        measured.append(None if idle or stretch else explain_stalls(evidence, judge, merged))
    certain = BREAKS if merged and evidence.timebase.ns(merged[0].value) < chip.reset_ns / 2 else DEPENDS
    measured.append(
        frames_merge(evidence, merged, judge.effect(["resets"], certain)) or short_reset(evidence, judge, resets)
    )
    size = None if idle or split or spikes or merged else other_pixel_size(evidence)
    length = None if idle or split or spikes or size else frame_length(evidence) or rare_length(evidence)
    meant = _reread(chip, 1, chip.channels) if idle else _reread(chip, 0, 7 - chip.channels) if size else None
    effects = {rule: judge.effect([rule]) for rule in BIT_RULES} | {"gap": judge.effect(["stalls", "resets"])}
    return Diagnosis(
        [idle, spikes, stretch, *measured, size, length, idle_demo(evidence)],
        list(judge.outcomes()),
        effects | ({"partial-pixel": effects["gap"]} if split else {}),
        [finding.kind for finding in measured if finding],
        list(judge.notes()),
        last_of_merged(chip, merged) if merged else meant,
        None if merged else float(longest_idle(chip)),
    )
