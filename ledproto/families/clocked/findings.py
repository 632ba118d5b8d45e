"""Findings on clocked strips."""

from typing import Any

from ledproto.families.bus.findings import missed_clocks, swapped_lines, wrong_spi_mode
from ledproto.families.diagnosis.evidence import Diagnosis, Evidence, Finding
from ledproto.families.diagnosis.framing import (
    between_frames,
    frame_length,
    frames_merge,
    last_of_merged,
    rare_length,
    split_frames,
)
from ledproto.families.diagnosis.outcome import BREAKS
from ledproto.families.diagnosis.ringing import ringing
from ledproto.units import count_of


def short_ending(evidence: Evidence[Any]) -> Finding | None:
    tally, figure = evidence.tally("latch-clocks"), evidence.chip.latch_clocks_per_pixel
    if not tally.faults or not figure or evidence.failing("header", "partial-pixel"):  # a lost bit eats a clock
        return None
    each = "one clock a pixel" if figure.value == 1 else f"one clock for every {float(1 / figure.value):g} pixels"
    return Finding(
        "end-frame",
        BREAKS,
        "Too few clocks follow the pixels, so the last LEDs lag by a frame",
        f"In {count_of(tally.failed, 'frame')} the clock pauses too early. "
        f"Frame {tally.faults[0].frame} has {tally.faults[0].detail} until the next frame begins.",
        f"Lengthen the end frame to {each}.",
        ("latch-clocks",),
    )


def no_start_frame(evidence: Evidence[Any]) -> Finding | None:
    tally, chip = evidence.tally("next-header"), evidence.chip
    if not tally.failed:
        return None
    zeros = int(chip.limit("header").min or 0)
    return Finding(
        "end-frame",
        BREAKS,
        "No start frame follows the pixels, so every LED lags by a frame",
        f"{chip.name} shows a frame only once {zeros} more zeros have come. In {tally.failed:,} of "
        f"{count_of(tally.count, 'frame')} the clock pauses before that, and the last frame is never shown.",
        f"Open the end frame with {zeros} zeros, and send zeros rather than ones after them.",
    )


def diagnose(evidence: Evidence[Any]) -> Diagnosis:
    if overriding := swapped_lines(evidence) or missed_clocks(evidence):
        return Diagnosis([overriding])
    merged, spikes = between_frames(evidence), ringing(evidence)
    shifted = (None if "header" in evidence.chip.limits else split_frames(evidence)) or wrong_spi_mode(evidence)
    length = None if shifted or spikes else frame_length(evidence) or rare_length(evidence)
    findings = [
        shifted,
        spikes,
        no_start_frame(evidence) or short_ending(evidence),
        frames_merge(evidence, merged),
        length,
    ]
    return Diagnosis(findings, meant=last_of_merged(evidence.chip, merged) if merged else None)
