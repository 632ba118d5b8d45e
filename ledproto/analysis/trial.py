"""Rank clocked and latched chips by decoding the start of a capture as each of them."""

from collections.abc import Mapping, Sequence

from ledproto.analysis.roles import Roles
from ledproto.analysis.survey import Survey
from ledproto.chips.model import ROLES, Chip
from ledproto.edges import Signal, before
from ledproto.protocols.families import make_decoder
from ledproto.protocols.frame import Frame
from ledproto.timing.ledger import Ledger
from ledproto.timing.window import Timebase

_FRAMING_RULES = ("header", "partial-pixel", "check-bits", "bit-count")
_LATCH_EDGES = 64  # so many latches settle it
_MOST_WRONG = 0.34


def in_family_order(family: str, roles: Roles) -> Roles:
    return {role: roles[role] for role in ROLES[family] if role in roles}


def _framing_faults(chip: Chip, ledger: Ledger, frames: list[Frame], clocks: int) -> float:
    """The share of frames that do not fit the chip's framing; 1 if nothing speaks for the chip."""
    tallies = [ledger.tallies[rule] for rule in _FRAMING_RULES if rule in ledger.tallies]
    shown = [frame for frame in frames if frame.pixel_count]
    if not shown:
        return 1
    if "header" in chip.limits:
        # Dark pixels of a chip without headers can look like a long header and a pixel or two.
        framing = 2 * (chip.limit("header").typ or chip.limit("header").min or 0) + 64
        if sum(frame.bit_count + framing + 4 * frame.pixel_count for frame in frames) + framing < 0.9 * clocks:
            return 1
        if all("start" in frame.cut for frame in shown) and sum(frame.pixel_count for frame in shown) < 8:
            return 1
    elif all(frame.cut for frame in shown) and any(frame.spare_bits for frame in shown):
        return 1
    wrong = {fault.frame for tally in tallies for fault in tally.faults}
    return len(wrong) / len(shown)


def rank_by_trial(
    chips: Sequence[Chip], roles: Roles, survey: Survey, timebase: Timebase, names: Mapping[int, str]
) -> list[Chip]:
    """The chips whose framing fits, best first: by framing, then timing, then the pins' names, then how common."""
    if not chips:
        return []
    roles = in_family_order(chips[0].family, roles)
    whole = survey.signal(list(roles.values()))
    head = survey.select(survey.head, list(roles.values()))
    if "latch" in roles and len(latches := survey.edges(roles["latch"])) > _LATCH_EDGES:
        head = before(head, int(latches[_LATCH_EDGES]))
    clocks = len(head.edges[1]) // 2
    ranked = []
    for chip in chips:
        decoder = make_decoder(chip, timebase, list(roles), Signal(whole.start, whole.levels, [head]), head, keep=200)
        frames = list(decoder.frames())
        wrong = _framing_faults(chip, decoder.ledger, frames, clocks)
        if wrong <= _MOST_WRONG:
            tallies = decoder.ledger.tallies.values()
            faulty = any(tally.failed > tally.count / 10 and (tally.judged or not tally.window) for tally in tallies)
            named = all(names.get(line, "").upper() == chip.pin(role) for role, line in roles.items())
            ranked.append((round(wrong, 1), faulty, not named, chip.rank, chip.name, chip))
    ranked.sort()
    return [row[-1] for row in ranked if row[:2] == ranked[0][:2]]
