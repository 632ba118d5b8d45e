"""Findings on shift registers."""

from typing import Any

from ledproto.families.bus.findings import missed_clocks, swapped_lines, wrong_spi_mode
from ledproto.families.bus.receive import unreadable_bus
from ledproto.families.diagnosis.advice import Assumption
from ledproto.families.diagnosis.evidence import Diagnosis, Evidence, Finding
from ledproto.families.diagnosis.framing import frame_length, rare_length
from ledproto.families.diagnosis.leftovers import data_after_clock, stray_latch
from ledproto.families.diagnosis.outcome import BREAKS, UNKNOWN, Reception, Result
from ledproto.families.diagnosis.ringing import ringing
from ledproto.families.latched.pattern import LatchPattern
from ledproto.families.latched.receive import MODELLED_RULES, ChainReception
from ledproto.families.scan.receive import address_fault, assumed_rows, ghosting
from ledproto.families.strip.compare import FEW_BITS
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


def _early_latch_evidence(received: ChainReception) -> str:
    stray, word = received.receiver.stray, received.receiver.word.clocks
    if early := received.early_latch:
        come = "comes" if early.late_clocks == 1 else "come"
        return f"{count_of(early.late_clocks, 'clock')} of each burst {come} after the latch."
    if received.group > 1:
        return f"A latch follows every 8 clocks, but the chain probably takes {8 * received.group}."
    if stray and stray.is_early and (stray.shown is not None or stray.clocks < word - FEW_BITS):
        return f"Latch {stray.number} follows {count_of(stray.clocks, 'clock')}, but the chain takes {word:,}."
    if received.receiver.several_words is not None and not received.receiver.word.is_real:
        return f"Most latches follow {word:,} clocks, but latch {received.receiver.several_words} follows more."
    return ""


def early_latch(evidence: Evidence[Any], received: ChainReception) -> Finding | None:
    if not (seen := _early_latch_evidence(received)):
        return None
    return Finding(
        "early-latch",
        BREAKS,
        "The latch probably comes before the chain has all its bits",
        f"{seen} The bits then light the wrong outputs.",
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


def diagnose_unreadable(evidence: Evidence[Any]) -> Diagnosis | None:
    """Return the diagnosis of a chain or a panel whose latches cannot be followed."""
    finding = swapped_lines(evidence) or latch_commands(evidence) or missed_clocks(evidence)
    if not finding:
        return None
    if finding.kind == "latch-commands":
        unknown = Result(UNKNOWN, "the latch is used as a command that no known driver has")
        return Diagnosis(Reception([unknown], modelled_rules=MODELLED_RULES), [finding])
    return Diagnosis(unreadable_bus(evidence) or Reception(), [finding])


def _assumed_latch(evidence: Evidence[Any]) -> list[Assumption]:
    """A latch line that stays high among the clocks does no harm only to a chip that acts on its rise."""
    if not evidence.chip.edge_latch or not LatchPattern.of(evidence.head).inside.any():
        return []
    return [Assumption("latch", "the latch acts on its edge, as a 74HC595's does")]


def diagnose(evidence: Evidence[Any]) -> Diagnosis:
    if unreadable := diagnose_unreadable(evidence):
        return unreadable
    received = ChainReception(evidence)
    findings = [wrong_spi_mode(evidence), ringing(evidence), early_latch(evidence, received)]
    if not any(findings) and not evidence.decoder.assembler.needs_lit_time:
        findings = [frame_length(evidence) or rare_length(evidence)]
    if scans := received.scans:
        findings += [address_fault(evidence, scans), ghosting(scans)]
    chained = evidence.log.stats().max_pixels * evidence.chip.channels > evidence.chip.word_bits
    return Diagnosis(
        received.reception(),
        findings,
        notes=cascade_notes(evidence, chained=chained),
        leftovers=[stray_latch(evidence), data_after_clock(evidence)],
        assumes=[*_assumed_latch(evidence), *assumed_rows(evidence)],
    )
