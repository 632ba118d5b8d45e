"""Findings on clocked strips."""

from collections.abc import Iterator
from typing import Any

from ledproto.families.bus.findings import missed_clocks, wrong_spi_mode
from ledproto.families.evidence import Evidence, Finding
from ledproto.families.framing import between_frames, frames_merge, rare_length, split_frames
from ledproto.units import count_of


def short_ending(evidence: Evidence[Any]) -> Finding | None:
    tally, figure = evidence.tally("latch-clocks"), evidence.chip.latch_clocks_per_pixel
    if not tally.faults or not figure or evidence.failing("header", "partial-pixel"):  # a lost bit eats a clock
        return None
    each = "one clock a pixel" if figure.value == 1 else f"one clock for every {float(1 / figure.value):g} pixels"
    return Finding(
        "end-frame",
        True,
        "Too few clocks follow the pixels, so the last LEDs lag by a frame",
        f"In {count_of(tally.failed, 'frame')} the clock pauses too early. "
        f"Frame {tally.faults[0].frame} has {tally.faults[0].detail} until the next frame begins.",
        f"Lengthen the end frame to {each}.",
        ("latch-clocks",),
    )


def diagnose(evidence: Evidence[Any]) -> Iterator[Finding | None]:
    if unreadable := missed_clocks(evidence):
        yield unreadable
        return
    shifted = (None if "header" in evidence.chip.limits else split_frames(evidence)) or wrong_spi_mode(evidence)
    yield from (shifted, short_ending(evidence), frames_merge(evidence, between_frames(evidence)))
    yield None if shifted else rare_length(evidence)
