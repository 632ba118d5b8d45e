"""Ask the families for candidates, try each on the start of the capture, and rank them."""

from collections.abc import Iterator
from typing import NamedTuple

from ledproto.chips.model import Chip
from ledproto.detection.bus_roles import BusFinder, clocks_of, lone_bus, lone_lines
from ledproto.detection.cues import DECLINED, judged
from ledproto.detection.relations import is_free_running
from ledproto.families import family_of, in_family_order
from ledproto.families.interface.bus import MOST, NEARLY_ALL, Bus
from ledproto.families.interface.candidate import CHIP, FAMILY, Candidate, Cue, Request
from ledproto.families.interface.excerpt import Excerpt, Head
from ledproto.families.shared.trial import run_trial, trial_setup


def all_roles(family: str, chip: Chip | None) -> tuple[str, ...]:
    own = family_of(family)
    return (own.roles_of(chip) if chip else own.roles) + own.optional_roles(chip)


def head_of(candidate: Candidate, excerpt: Excerpt) -> Head:
    """Return the start of the candidate's lines, as its decoder is to see them."""
    head = excerpt.head(in_family_order(candidate.chips[0], candidate.roles))
    return head.inverted() if candidate.invert else head


def tried(candidate: Candidate, excerpt: Excerpt) -> Candidate:
    """Decode the excerpt under a candidate, and judge it by what comes of that."""
    chip = candidate.chips[0]
    family = family_of(chip)
    head = head_of(candidate, excerpt)
    trial = run_trial(family.decoder(trial_setup(chip, head, excerpt.timebase)), head)
    candidate = candidate._replace(
        explained=trial.decoder.explained_share(trial.batches),
        has_whole_frame=any(batch.first.pixel_count and not batch.first.cut for batch in trial.batches),
    )
    if decodes(candidate):
        candidate = family.after_trial(candidate, trial)
    if candidate.explained >= NEARLY_ALL:
        candidate = candidate._replace(cues=candidate.cues | {Cue.NO_FAULT})
    if not decodes(candidate):
        return candidate._replace(certainty=DECLINED, doubt="most of it does not decode")
    return judged(candidate)


def decodes(candidate: Candidate) -> bool:
    return candidate.explained >= MOST


def is_sure(candidate: Candidate) -> bool:
    return candidate.certainty in (CHIP, FAMILY)


class Rank(NamedTuple):
    """Of two candidates, the one with more of the earlier field is the better."""

    decodes: bool
    is_sure: bool
    is_plausible: bool
    has_own_messages: bool
    named_lines: int
    moving_lines: int
    has_own_framing: bool
    is_upright: bool
    outer_scope: int
    single_wires: int
    slower_clock: int  # of two clocks that explain the same, the faster runs something else too

    @property
    def sureness(self) -> tuple[bool, bool, bool]:
        return self.decodes, self.is_sure, self.is_plausible


def rank(candidate: Candidate, excerpt: Excerpt) -> Rank:
    roles = candidate.roles
    lines = roles.values()
    return Rank(
        decodes=decodes(candidate),
        is_sure=is_sure(candidate),
        is_plausible=candidate.certainty != DECLINED,
        has_own_messages=Cue.OWN_MESSAGES in candidate.cues,
        named_lines=sum(excerpt.hints.get(line) == role for role, line in roles.items()),
        moving_lines=sum(map(excerpt.moves, lines)),
        has_own_framing=candidate.certainty == CHIP,
        is_upright=Cue.OTHER_POLARITY not in candidate.cues and roles.get("clock") not in excerpt.inverted_copies,
        outer_scope=-sum(excerpt.depths[line] for line in lines),
        single_wires=-sum(map(excerpt.is_bus_bit, lines)),
        slower_clock=-len(excerpt.edges[roles["clock"]]) if "clock" in roles else 0,
    )


def _proposals(bus: Bus, excerpt: Excerpt, request: Request, families: list[str]) -> Iterator[Candidate]:
    """Yield the families' candidates for a bus, but for those that `--map` rules out."""
    for name in families:
        for candidate in family_of(name).recognise(bus, excerpt, request):
            roles = candidate.roles | request.given
            agrees = candidate.roles.items() <= roles.items() and len(set(roles.values())) == len(roles)
            if agrees and roles.keys() <= set(all_roles(name, candidate.chips[0])):
                yield candidate._replace(roles=roles, bus=bus)


def _followers(bus: Bus) -> set[int]:
    """Return the lines that surely follow a bus's clock. Those of a free-running one may have a clock among them."""
    if not bus.clock or is_free_running(bus.clock):
        return set()
    lines = set(bus.data) - set(bus.pwm)  # a steady train of pulses may be the real clock, beside a faster one
    if bus.latch and bus.latch.line not in bus.unproven:
        lines.update(bus.rows, [bus.latch.line])
    return lines - bus.unproven


def candidates_in(excerpt: Excerpt, request: Request, families: list[str]) -> list[Candidate]:
    """Return every candidate that was tried, the best first. A line with a sure role is tried in no other."""
    found: list[Candidate] = []
    buses: list[Bus] = []
    taken: set[int] = set()
    no_clocks: set[int] = set()

    def try_bus(bus: Bus) -> None:
        for proposal in _proposals(bus, excerpt, request, families):
            candidate = tried(proposal, excerpt)
            found.append(candidate)
            if is_sure(candidate) and bus.clock:
                taken.update(candidate.roles.values())
                if Cue.NO_FAULT in candidate.cues:
                    no_clocks.update(line for role, line in candidate.roles.items() if role != "enable")

    for clock in clocks_of(excerpt, request.given):
        if clock.line in no_clocks:
            continue
        for bus in BusFinder(excerpt, request.given, clock).buses():
            buses.append(bus)
            no_clocks |= _followers(bus)
            if bus.latch or clock.line not in taken:
                try_bus(bus)
    for line in lone_lines(excerpt, request.given):
        if line not in taken:
            try_bus(lone_bus(excerpt, line, buses))

    def order(candidate: Candidate) -> tuple[Rank, float, bool]:
        return rank(candidate, excerpt), round(candidate.explained, 1), Cue.CHECK_BITS in candidate.cues

    return sorted(found, key=order, reverse=True)
