"""Where the data changes in the very tick in which the clock rises, find out which of the two came first."""

import numpy as np

from ledproto.detection.candidates import candidates_in, decodes, is_sure
from ledproto.detection.relations import distances
from ledproto.edges import share
from ledproto.families.base.bus import NEARLY_ALL
from ledproto.families.base.candidate import Candidate, Request
from ledproto.families.base.excerpt import Excerpt

_NOTE = "The data changes in the same sample as the clock rises. It is read as changing {}, where the commands fit."


def changes_with_clock(candidate: Candidate, excerpt: Excerpt) -> bool:
    """Return whether the data's changes within the clock's runs come at its rises."""
    clock = candidate.bus.clock
    if not clock or not candidate.bus.data:
        return False
    edges = excerpt.edges_before(candidate.bus.data[0], clock.end)
    slots = np.searchsorted(clock.rises, edges).clip(1, len(clock.gaps)) - 1
    in_runs = edges[clock.gaps[slots] <= clock.reach]
    return share(distances(in_runs, clock.rises) == 0) >= NEARLY_ALL


def _merit(candidate: Candidate) -> tuple[bool, bool, bool, int, float]:
    return decodes(candidate), candidate.known, is_sure(candidate), candidate.matches, round(candidate.explained, 1)


def on_better_side(
    excerpt: Excerpt, candidates: list[Candidate], request: Request, families: list[str]
) -> tuple[Excerpt, list[Candidate]]:
    """Search again with the clock before the other lines, and after them. Keep that only if it explains more."""
    if not candidates or not changes_with_clock(candidates[0], excerpt):
        return excerpt, candidates
    clock = candidates[0].roles["clock"]
    best = excerpt, candidates
    for side, late in (("just before it", {clock}), ("just after it", excerpt.edges.keys() - {clock})):
        retimed = excerpt.with_late_lines(late)
        found = candidates_in(retimed, request, families)
        if found and _merit(found[0]) > _merit(best[1][0]):
            best = retimed, [own._replace(notes=(*own.notes, _NOTE.format(side))) for own in found]
    return best
