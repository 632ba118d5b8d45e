"""Decide whether a scanned display shows what was meant: nothing may change while its LEDs are lit."""

from itertools import combinations
from typing import Any

from ledproto.families.bus import ADDRESS_ROLES
from ledproto.families.diagnosis.advice import Assumption, Step
from ledproto.families.diagnosis.evidence import Evidence, Finding
from ledproto.families.diagnosis.outcome import DEPENDS, UNKNOWN, Result
from ledproto.families.scan import ROW_SETTLES_NS
from ledproto.families.scan.addressing import is_usual_scan
from ledproto.families.scan.picture import Scans
from ledproto.families.scan.rows import row_type_of
from ledproto.units import count_of, format_time

_START_UP_EDGES = 1  # a line may take its level once, and still be at rest


def _short_row_wait(evidence: Evidence[Any]) -> Result | None:
    shortest = evidence.tally("address-to-enable").lowest
    if shortest is None:
        return None
    sampling_error = 0.5 if evidence.timebase.sampled else 0.0  # in ticks
    if evidence.timebase.ns(shortest + sampling_error) >= ROW_SETTLES_NS:
        return None
    return Result(
        DEPENDS,
        f"a row is lit {evidence.time(shortest)} after it is selected, so the row before may still glow",
        fix=Step("margin", f"Wait {format_time(2 * ROW_SETTLES_NS)} from the row change to the enable."),
    )


def scan_objections(evidence: Evidence[Any], scans: Scans) -> list[Result | None]:
    if evidence.chip.is_panel and "enable" not in evidence.decoder.roles:
        return [Result(UNKNOWN, "the enable line is not probed, so the capture does not show when LEDs are lit")]
    objections: list[Result | None] = []
    if scans.ghosts.rows or scans.ghosts.latches:
        objections.append(Result(DEPENDS, "rows are lit with another row's data, which may be seen as ghosts"))
    if crossed := crossed_address_lines(evidence):
        objections.append(Result(DEPENDS, f"address lines {crossed} are swapped, at the LEDs or only at the probes"))
    elif stuck := stuck_address_line(evidence, scans):
        objections.append(Result(DEPENDS, f"address line {stuck.upper()} never moves, unless only its probe is off"))
    if not scans.whole_steps:
        objections.append(Result(UNKNOWN, "no scan in the capture is whole"))
    return [*objections, _short_row_wait(evidence)]


def crossed_address_lines(evidence: Evidence[Any]) -> str:
    """Return two address lines that give a usual scan only if they change places, as in "A and C"."""
    head = evidence.head
    moving = [role for role in ADDRESS_ROLES if len(head.edges.get(role, ()))]
    if len(moving) < 2 or evidence.chip.row_type or is_usual_scan(head):
        return ""
    for first, second in combinations(moving, 2):
        if is_usual_scan(head.with_swapped(first, second)):
            return f"{first.upper()} and {second.upper()}"
    return ""


def stuck_address_line(evidence: Evidence[Any], scans: Scans) -> str:
    """Return the role of an address line that stands still although the scan needs it, or nothing."""
    head = evidence.head
    roles = [role for role in ADDRESS_ROLES if role in head.edges]
    moving = [role for role in roles if len(head.edges[role]) > _START_UP_EDGES]
    if not moving or evidence.chip.row_type or row_type_of(head):
        return ""
    highest_moving = ADDRESS_ROLES.index(moving[-1])
    still = [role for role in roles if not len(head.edges[role])]
    for role in still:
        place = ADDRESS_ROLES.index(role)
        if place < highest_moving or head.levels[role]:
            return role
        # A smaller display leaves its highest lines low. It would show the same picture in each scan.
        if place == highest_moving + 1 and scans.shows_two_pictures:
            return role
    return ""


def address_fault(evidence: Evidence[Any], scans: Scans) -> Finding | None:
    if crossed := crossed_address_lines(evidence):
        return Finding(
            "swapped-lines",
            DEPENDS,
            f"Address lines {crossed} are swapped",
            "The rows come in no known order. With these two lines the other way round, they come in turn.",
            "Check the wires and the pin numbers. If only the probes are swapped, the display is fine.",
        )
    role = stuck_address_line(evidence, scans)
    if not role:
        return None
    level = "high" if evidence.head.levels[role] else "low"
    return Finding(
        "stuck-line",
        DEPENDS,
        f"Address line {role.upper()} never moves, so rows are missing or doubled",
        f"It stays {level} through the scan. Half of the rows are never selected, and the others show two rows' data.",
        f"Check the wire and the pin number of {role.upper()}. If only its probe is off, the display is fine.",
    )


def ghosting(scans: Scans) -> Finding | None:
    ghosts = scans.ghosts
    if ghosts.ticks:
        seen = (
            f"A row is lit with another row's data {count_of(ghosts.rows, 'time')}, for "
            f"{100 * ghosts.ticks / ghosts.lit_ticks:.2g}% of the lit time."
        )
    elif ghosts.rows or ghosts.latches:
        counts = {"row": ghosts.rows, "latched data": ghosts.latches}
        changes = [f"the {name} changes {count_of(count, 'time')}" for name, count in counts.items() if count]
        seen = f"While the LEDs are lit, {' and '.join(changes)}. A row then glows with another's pixels."
    else:
        return None
    return Finding(
        "ghosting",
        DEPENDS,
        "The display is not blanked between rows, so pixels leave ghosts",
        f"{seen} --shown gives that picture.",
        "Turn the LEDs off before the latch and the row change, and on again after both.",
    )


def assumed_rows(evidence: Evidence[Any]) -> list[Assumption]:
    """The capture shows how the rows are driven, and not what the display takes."""
    chip, head = evidence.chip, evidence.head
    if "a" not in head.edges:
        return [Assumption("rows", "each row lights while its line is active")] if "row0" in head.edges else []
    if chip.row_type is not None:
        return []
    row_type = row_type_of(head)
    if row_type:
        return [Assumption("rows", f"the display's rows are of --row-type {row_type}")]
    return [Assumption("rows", "the display's rows take a binary address")]
