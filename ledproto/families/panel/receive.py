"""Decide whether a panel shows what was meant."""

from math import floor

from ledproto.families.bus.receive import bus_objections
from ledproto.families.diagnosis.advice import Step
from ledproto.families.diagnosis.evidence import Evidence
from ledproto.families.diagnosis.outcome import DEPENDS, UNKNOWN, Reception, Result
from ledproto.families.latched.receive import COUNT_FIX, MODELLED_RULES, latch_objections
from ledproto.families.panel.decode import PanelDecoder
from ledproto.families.scan.picture import Scans
from ledproto.families.scan.receive import scan_objections


def _memory_objections(evidence: Evidence[PanelDecoder]) -> list[Result | None]:
    """A driver with frame memory lights the LEDs by itself, under settings that the model does not follow."""
    if evidence.tally("bit-count").failed:
        return [Result(DEPENDS, "some latches follow too few clocks, so their words are shifted", fix=COUNT_FIX)]
    return [Result(UNKNOWN, "the words arrive, but what a driver with frame memory shows depends on its registers")]


def _ragged_end(evidence: Evidence[PanelDecoder]) -> Result | None:
    """Wrong rows at the very end do not fail `bit-count`, so the outcome says what else they may be."""
    decoder = evidence.decoder
    if not decoder.receiver.stray or decoder.ragged_from is None or evidence.tally("bit-count").failed:
        return None
    time_ms = floor(evidence.timebase.seconds(decoder.ragged_from) * 1e6) / 1000  # rounded down to a microsecond
    why = f"the capture ends in rows of the wrong length, which may be noise; --until {time_ms:.3f}ms leaves them out"
    return Result(DEPENDS, why, fix=Step("level", "Check the ground of the probes, and capture again."))


def _missing_latch(evidence: Evidence[PanelDecoder], scans: Scans) -> Result | None:
    """Find a row that was shifted in and never latched."""
    receiver = evidence.decoder.receiver
    latch = receiver.several_words
    if latch is None:
        return None
    # Some drivers shift a spare row in each scan. That does no harm unless another row is lit with the old data.
    is_habit = receiver.several_words_count > max(evidence.log.count // 2, 1)
    if is_habit and not scans.ghosts.repeats_a_latch:
        return None
    why = f"a latch is probably missing before latch {latch}, so the data before it is lit twice"
    return Result(DEPENDS, why, fix=Step("clock", "Pulse the latch after every row."))


def reception(evidence: Evidence[PanelDecoder]) -> Reception:
    decoder = evidence.decoder
    if isinstance(scans := decoder.assembler, Scans):
        objections = [
            _ragged_end(evidence),
            *latch_objections(decoder.receiver, evidence.chip.name, None),
            _missing_latch(evidence, scans),
            *scan_objections(evidence, scans),
        ]
    else:
        objections = _memory_objections(evidence)
    return Reception([*objections, *bus_objections(evidence)], modelled_rules=MODELLED_RULES)
