"""From the verdicts, the findings and the measured parts to one answer, and the sentence that gives it."""

from collections.abc import Sequence
from typing import NamedTuple

from ledproto.chips.model import Chip
from ledproto.families.diagnosis.evidence import Diagnosis, Finding
from ledproto.families.diagnosis.outcome import BREAKS, DEPENDS, OUTCOMES, UNKNOWN, WORKS, PartOutcome, across_parts
from ledproto.timing.checks import Check
from ledproto.timing.window import FAIL, UNRESOLVED, UNSPECIFIED, worst
from ledproto.units import listing


class Outcome(NamedTuple):
    """`harmless` names the failed rules that no part minds."""

    outcome: str
    reason: str
    parts: list[PartOutcome]
    harmless: list[str]


def _lower(sentence: str) -> str:
    return sentence if sentence[1:2].isupper() else sentence[:1].lower() + sentence[1:]


def _objections(diagnosis: Diagnosis, findings: Sequence[Finding], failed: Sequence[str]) -> list[tuple[str, str]]:
    """What holds for every part, the worst first."""
    answered = (diagnosis.measured, diagnosis.effects) if diagnosis.parts else ((), ())
    found = [(finding.effect, _lower(finding.title)) for finding in findings if finding.kind not in answered[0]]
    explained = {rule for finding in findings if finding.effect == UNKNOWN for rule in finding.rules}
    if rules := [rule for rule in failed if rule not in answered[1] and rule not in explained]:
        found.append(
            (DEPENDS, f"the signal breaks the datasheet on {listing(rules)}, and no measurement says what follows")
        )
    return sorted(found, key=lambda pair: -OUTCOMES.index(pair[0]))


def _about_parts(chip: Chip, parts: Sequence[PartOutcome], outcome: str, failed: Sequence[str]) -> str:
    if outcome == WORKS:
        name = chip.part.partition("-")[0].upper()
        whom = {1: f"the measured {parts[0].part} reads", 2: f"both measured {name} parts read"}
        who = whom.get(len(parts), f"all {len(parts)} measured {name} parts read")
        return (
            f"It is outside the datasheet on {listing(failed)}, but {who} it correctly."
            if failed
            else f"{who[0].upper()}{who[1:]} it correctly."
        )
    return " ".join(f"The {part.part} {part.why}." for part in parts)


_OPENINGS = {
    WORKS: "The LEDs will show what was sent",
    BREAKS: "The LEDs will not show what was meant",
    DEPENDS: "Some LEDs may show something else",
    UNKNOWN: "Cannot tell what the LEDs will show",
}


def judge_outcome(chip: Chip, diagnosis: Diagnosis, findings: Sequence[Finding], checks: Sequence[Check]) -> Outcome:
    failed, verdict = (
        [check.rule for check in checks if check.verdict == FAIL],
        worst(check.verdict for check in checks),
    )
    objections = _objections(diagnosis, findings, failed)
    if not diagnosis.parts and verdict in (UNRESOLVED, UNSPECIFIED):
        why = (
            "a limit is too close to call at this sample rate"
            if verdict == UNRESOLVED
            else "no limit or measurement is known to judge by"
        )
        objections.append((UNKNOWN, why))
    common, why = max(objections, key=lambda pair: OUTCOMES.index(pair[0]), default=(WORKS, ""))
    parts = [
        part
        if common == WORKS or OUTCOMES.index(part.outcome) > OUTCOMES.index(common)
        else PartOutcome(part.part, common, why)
        for part in diagnosis.parts
    ]
    outcome = across_parts(part.outcome for part in parts) if parts else common
    if parts and all(part.why != why for part in parts):
        reason = f". {_about_parts(chip, parts, outcome, failed)}"
    else:
        reason = f": {why if common != WORKS else 'every limit of the datasheet is met'}."
    harmless = [rule for rule in failed if parts and diagnosis.effects.get(rule) == WORKS]
    explained = {rule for finding in findings if finding.changes_data for rule in finding.rules}
    return Outcome(outcome, _OPENINGS[outcome] + reason, parts, [rule for rule in harmless if rule not in explained])


def cannot_tell(why: str) -> Outcome:
    return Outcome(UNKNOWN, f"{_OPENINGS[UNKNOWN]}: {why}.", [], [])
