"""Findings on panels."""

from ledproto.families.bus.findings import missed_clocks, swapped_lines, wrong_spi_mode
from ledproto.families.diagnosis.evidence import Diagnosis, Evidence, Finding
from ledproto.families.diagnosis.outcome import DEPENDS
from ledproto.families.diagnosis.ringing import ringing
from ledproto.families.latched.findings import cascade_notes, latch_commands
from ledproto.families.latched.scans import Scans
from ledproto.families.panel.commands import command_notes
from ledproto.families.panel.decode import PanelDecoder
from ledproto.units import count_of

_FEWEST_GHOSTS = 0.01  # of the steps: fewer are glitches, and too brief to see


def ghosting(evidence: Evidence[PanelDecoder]) -> Finding | None:
    scans = evidence.decoder.assembler
    if not isinstance(scans, Scans) or scans.ghost_rows + scans.ghost_latches <= scans.whole_steps * _FEWEST_GHOSTS:
        return None
    counts = {"address": scans.ghost_rows, "latched data": scans.ghost_latches}
    seen = " and ".join(f"the {name} changes {count_of(count, 'time')}" for name, count in counts.items() if count)
    return Finding(
        "ghosting",
        DEPENDS,
        "The panel is not blanked between rows, so pixels leave ghosts",
        f"While the LEDs are lit, {seen}. A row then glows with another's pixels; --shown gives that picture.",
        "Turn the enable off before the latch and the address change, and on again after both.",
    )


def diagnose(evidence: Evidence[PanelDecoder]) -> Diagnosis:
    decoder = evidence.decoder
    if overriding := swapped_lines(evidence) or latch_commands(evidence) or missed_clocks(evidence):
        return Diagnosis([overriding])
    notes = [*command_notes(evidence.chip, decoder.drivers, decoder.writes), *cascade_notes(evidence, chained=True)]
    return Diagnosis([wrong_spi_mode(evidence), ringing(evidence), ghosting(evidence)], notes=notes)
