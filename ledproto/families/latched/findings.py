"""Findings on shift registers."""

from typing import Any

import numpy as np

from ledproto.edges import Indices, Ticks, commonest, distinct, middle, share
from ledproto.families.bus import PAUSE_PERIODS
from ledproto.families.bus.findings import missed_clocks, swapped_lines, wrong_spi_mode
from ledproto.families.diagnosis.evidence import Diagnosis, Evidence, Finding
from ledproto.families.diagnosis.framing import frame_length, rare_length
from ledproto.families.diagnosis.outcome import BREAKS, DEPENDS, UNKNOWN
from ledproto.families.diagnosis.ringing import ringing
from ledproto.units import NS_PER_S, count_of, format_rate, format_time, listing


def latch_commands(evidence: Evidence[Any]) -> Finding | None:
    decoder = evidence.decoder
    if not decoder.unknown_commands:
        return None
    counts = (f"{count_of(clocks, 'clock')} ({times:,}x)" for clocks, times in sorted(decoder.clocks_in_latch.items()))
    return Finding(
        "latch-commands",
        UNKNOWN,
        "The latch is used as a command, so there is no picture to read",
        f"It stays high for {listing(counts, 12)}. PWM drivers such as the ICN2053 take that length as an instruction.",
        (
            "These are no known driver's commands on a panel; a chip file can describe them. A plain shift "
            "register must see no clock while the latch is high."
        ),
        evidence.failing("clock-in-latch"),
    )


def _latch_in_burst(rises: Ticks, counts: Indices) -> str:
    """The clock runs on through the latch for a few bits, and only then pauses."""
    periods = np.diff(rises)
    ends = np.append(np.flatnonzero(periods > PAUSE_PERIODS * middle(periods)) + 1, len(rises))
    late = ends[np.searchsorted(ends, counts)] - counts
    usual = commonest(late)
    if not 0 < usual <= commonest(np.diff(counts)) // 2 or share(late == usual) < 0.7 or len(ends) > len(counts) + 2:
        return ""
    return (
        f"{count_of(usual, 'clock')} of each burst {'comes' if usual == 1 else 'come'} after the latch, so the "
        "outputs are shifted by as many."
    )


def _latch_each_byte(evidence: Evidence[Any], rises: Ticks, counts: Indices) -> str:
    """Bytes are latched one by one, in groups that a long rest parts and that no enable pulse shows."""
    if share(np.diff(counts) == 8) < 0.9 or len(evidence.head.edges.get("enable", ())) > len(counts):
        return ""
    intervals = np.diff(rises[counts - 1])
    groups = np.diff(np.flatnonzero(intervals > PAUSE_PERIODS * intervals.min()), prepend=-1)
    size = commonest(groups) if len(groups) and share(groups == commonest(groups)) > 0.7 else 1
    if size == 1 and evidence.chip.word_bits <= 8:
        return ""
    return (
        f"A latch follows every 8 clocks, but the chain takes {max(8 * size, evidence.chip.word_bits)}: each "
        "byte flashes on the wrong outputs."
    )


def early_latch(evidence: Evidence[Any]) -> Finding | None:
    head = evidence.head
    rises, (lows, highs) = head.spans("clock")[0].ends, head.spans("latch")
    counts = distinct(np.searchsorted(rises, lows.ends if evidence.chip.edge_latch else highs.ends, "right"))
    if len(counts := counts[counts > 0]) < 2:
        return None
    shifted = _latch_in_burst(rises, counts)
    if not (seen := shifted or _latch_each_byte(evidence, rises, counts)):
        return None
    return Finding(
        "early-latch",
        BREAKS if shifted else DEPENDS,
        "The latch comes before the chain has all its bits",
        seen,
        "Latch once, after the last byte. Wait until the port is no longer busy: an empty buffer comes a byte earlier.",
        evidence.failing("bit-count", "clock-in-latch", "clock-to-latch", "latch-to-clock"),
    )


def cascade_notes(evidence: Evidence[Any], *, chained: bool) -> list[str]:
    """Each further chip takes its data from the one before, where no probe is."""
    chip, fastest = evidence.chip, evidence.tally("clock-rate").lowest
    if not (chained and chip.serial_out_ns and fastest):
        return []
    delay, setup = chip.serial_out_ns.value, chip.limit("setup").min or 0
    if fastest > evidence.timebase.provably_under(delay + setup):
        return []
    return [
        f"The clock is too fast for a worst-case chain: the serial output may come {format_time(delay)} after it, "
        f"and the next chip needs {format_time(setup)} of setup. Stay at {format_rate(NS_PER_S / (delay + setup), 3)} "
        "or below."
    ]


def diagnose(evidence: Evidence[Any]) -> Diagnosis:
    if overriding := swapped_lines(evidence) or latch_commands(evidence) or missed_clocks(evidence):
        return Diagnosis([overriding])
    found = [wrong_spi_mode(evidence), ringing(evidence), early_latch(evidence)]
    if not any(found) and not evidence.decoder.assembler.needs_lit_time:
        found = [frame_length(evidence) or rare_length(evidence)]
    chained = evidence.log.stats().max_pixels * evidence.chip.channels > evidence.chip.word_bits
    return Diagnosis(found, notes=cascade_notes(evidence, chained=chained))
