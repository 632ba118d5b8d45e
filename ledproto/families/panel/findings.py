"""The likely causes of a panel's faults."""

from ledproto.families.bus.findings import wrong_spi_mode
from ledproto.families.diagnosis.evidence import Diagnosis, Evidence
from ledproto.families.diagnosis.leftovers import stray_latch
from ledproto.families.diagnosis.ringing import ringing
from ledproto.families.latched.findings import cascade_notes, diagnose_unreadable
from ledproto.families.panel.commands import command_notes
from ledproto.families.panel.decode import PanelDecoder
from ledproto.families.panel.receive import reception
from ledproto.families.scan.picture import Scans
from ledproto.families.scan.receive import address_fault, assumed_rows, ghosting


def diagnose(evidence: Evidence[PanelDecoder]) -> Diagnosis:
    if unreadable := diagnose_unreadable(evidence):
        return unreadable
    decoder = evidence.decoder
    findings = [wrong_spi_mode(evidence), ringing(evidence)]
    if isinstance(scans := decoder.assembler, Scans):
        findings += [address_fault(evidence, scans), ghosting(scans)]
    notes = [*command_notes(evidence.chip, decoder.drivers, decoder.writes), *cascade_notes(evidence, chained=True)]
    stray = stray_latch(evidence, until=decoder.ragged_from)  # the outcome speaks of a ragged end
    return Diagnosis(reception(evidence), findings, notes, leftovers=[stray], assumes=assumed_rows(evidence))
