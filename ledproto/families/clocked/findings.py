"""Findings on clocked strips."""

from typing import Any

from ledproto.edges import NO_TICKS
from ledproto.families.base.decoder import Shown
from ledproto.families.bus.findings import missed_clocks, swapped_lines, wrong_spi_mode
from ledproto.families.bus.receive import bus_objections, unreadable_bus
from ledproto.families.clocked.headed import HeadedDecoder
from ledproto.families.clocked.receive import IdleLatchReception
from ledproto.families.diagnosis.evidence import Diagnosis, Evidence, Finding
from ledproto.families.diagnosis.framing import frame_length, rare_length, split_frames
from ledproto.families.diagnosis.leftovers import data_after_clock, surplus, unreached
from ledproto.families.diagnosis.outcome import BREAKS, UNKNOWN, Reception, Result
from ledproto.families.diagnosis.ringing import ringing
from ledproto.families.strip.findings import frames_merge
from ledproto.units import count_of


def short_ending(evidence: Evidence[Any]) -> Finding | None:
    tally, figure = evidence.tally("latch-clocks"), evidence.chip.latch_clocks_per_pixel
    if not tally.faults or not figure or evidence.failing("header", "partial-pixel"):  # a lost bit eats a clock
        return None
    each = "one clock a pixel" if figure.value == 1 else f"one clock for every {float(1 / figure.value):g} pixels"
    lag = "lag" if evidence.chip.clock_lag else "may lag"
    return Finding(
        "end-frame",
        BREAKS,
        f"Too few clocks follow the pixels, so the last LEDs {lag} by a frame",
        f"In {count_of(tally.failed, 'frame')} the clock pauses too early. "
        f"Frame {tally.faults[0].frame} is followed by {tally.faults[0].detail}.",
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


def _bit_findings(evidence: Evidence[Any], split: Finding | None = None) -> list[Finding | None]:
    """Spikes and shifted bits hide the odd lengths that they cause."""
    causes = [split or wrong_spi_mode(evidence), ringing(evidence)]
    return causes if any(causes) else [frame_length(evidence) or rare_length(evidence)]


def _diagnose_headed(evidence: Evidence[HeadedDecoder]) -> Diagnosis:
    modelled = ("header", "check-bits", "latch-clocks", "partial-pixel", "glitch")
    objections = [evidence.decoder.receiver.result, *bus_objections(evidence)]
    if evidence.log.count == evidence.log.cut:
        objections.append(Result(UNKNOWN, "no whole frame is in the capture"))
    return Diagnosis(
        reception=Reception(objections, modelled_rules=modelled),
        findings=[*_bit_findings(evidence), no_start_frame(evidence) or short_ending(evidence)],
        choose_shown=lambda: Shown(pixels=evidence.size or evidence.log.usual_pixels),
        leftovers=[unreached(evidence), surplus(evidence, NO_TICKS)],
    )


def _diagnose_idle_latch(evidence: Evidence[Any]) -> Diagnosis:
    received = IdleLatchReception(evidence)
    merged = frames_merge(received.strip, evidence.chip.reset_ns, rests_high=evidence.decoder.rests_high)
    findings = [merged, wrong_spi_mode(evidence)] if merged else _bit_findings(evidence, split_frames(evidence))
    clock_rises = evidence.head.spans("clock")[0].ends
    leftovers = [data_after_clock(evidence), unreached(evidence), surplus(evidence, clock_rises)]
    return Diagnosis(received.reception(), findings, choose_shown=received.shown, leftovers=leftovers)


def diagnose(evidence: Evidence[Any]) -> Diagnosis:
    if unreadable := unreadable_bus(evidence):
        return Diagnosis(unreadable, [swapped_lines(evidence) or missed_clocks(evidence)])
    if isinstance(evidence.decoder, HeadedDecoder):
        return _diagnose_headed(evidence)
    return _diagnose_idle_latch(evidence)
