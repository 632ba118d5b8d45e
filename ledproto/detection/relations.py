"""What one line is to another. A role is such a relation, and a count of edges alone says nothing."""

import numpy as np

from ledproto.edges import NO_TICKS, Indices, Mask, Ticks, commonest, middle, share
from ledproto.families.base.bus import MOST, NEARLY_ALL, Clock, Latch
from ledproto.families.base.excerpt import Excerpt
from ledproto.families.bus import DATA_LATCH_CLOCKS
from ledproto.families.shared.spans import Line

_PROOF_BITS = 10  # an unrelated line gathers so much evidence once in a thousand times
_MOST_EDGES = 2048  # of a line. More would prove no more
_PLACES_IN_PERIOD = 8  # places nearer than an eighth of a clock period count as one
_AT_A_KNOWN_PLACE = 0.75  # how often a related line is expected where it was before. The rest allows for interrupts
_SHORTEST_RUN = 7  # clocks: the smallest shift register, less one that a faulty driver drops
_LONGEST_COMMAND = 16  # clocks under a latch: one register
_BESIDE = 2  # clocks. Where the clock never waits, a line that goes with the latch changes this near to it


def _earlier_alike(values: Ticks) -> Indices:
    """Return, for each value, how many of those before it are equal to it."""
    order = np.argsort(values, kind="stable")
    ordered = values[order]
    counts = np.empty(len(values), np.intp)
    counts[order] = np.arange(len(values)) - np.searchsorted(ordered, ordered)
    return counts


def _steadiness(firsts: Ticks, seconds: Ticks, grain: int) -> float:
    """Return the evidence, in bits, that the second events follow the first ones after steady delays.

    Shift either line in time, and a delay could be anything up to the room between two neighbouring events.
    Each delay counts by how much better the earlier ones foretell it than such a shift would.
    """
    following = np.searchsorted(seconds, firsts)
    is_last_before_it = np.diff(following, append=len(seconds)) > 0
    at = np.flatnonzero(is_last_before_it)[:_MOST_EDGES]
    following = following[at]
    delays = seconds[following] - firsts[at]
    first_gaps = np.diff(firsts[: at.max(initial=0) + 2], append=seconds[-1] + grain)[at]
    second_gaps = seconds[following] - np.where(following > 0, seconds[following - 1], firsts[0] - grain)
    by_chance = np.minimum(grain / np.minimum(first_gaps, second_gaps).clip(min=1), 1)
    as_before = _earlier_alike(delays // grain)[1:] / np.arange(1, len(delays))
    odds = _AT_A_KNOWN_PLACE * as_before / by_chance[1:] + 1 - _AT_A_KNOWN_PLACE
    return float(np.log2(odds).sum())


def keeps_step(edges: Ticks, marks: Ticks, grain: int) -> bool:
    """Return whether the edges come at steady places before or after the marks. Two edges can prove nothing."""
    if len(edges) <= 2 or not len(marks):
        return False
    if min(len(edges), len(marks)) > 2 * _MOST_EDGES:  # only the first pairs count, so the rest need no search
        end = max(edges[2 * _MOST_EDGES], marks[2 * _MOST_EDGES])
        edges, marks = edges[: np.searchsorted(edges, end)], marks[: np.searchsorted(marks, end)]
    if _steadiness(edges, marks, grain) >= _PROOF_BITS:
        return True
    return _steadiness(marks, edges, grain) >= _PROOF_BITS


def keeps_step_with_clock(excerpt: Excerpt, line: int, clock: Clock) -> bool:
    grain = max(clock.period // _PLACES_IN_PERIOD, 1)
    return keeps_step(excerpt.edges_before(line, clock.end), clock.rises, grain)


def keeps_step_with_latch(excerpt: Excerpt, line: int, clock: Clock, latch: Latch) -> bool:
    return keeps_step(excerpt.edges_before(line, excerpt.ends[latch.line]), latch.rises, clock.period)


def shares_place(excerpt: Excerpt, line: int, others: list[int], clock: Clock) -> bool:
    """Return whether the line changes at the same places before the clock's rises as some of the others do."""

    def leads(own: int) -> Ticks:
        edges = excerpt.edges_before(own, int(clock.rises[-1]))[:_MOST_EDGES]
        return clock.rises[np.searchsorted(clock.rises, edges)] - edges

    known = np.sort(np.concatenate([NO_TICKS, *map(leads, others)]))
    if not len(known):
        return False
    own = leads(line)
    is_shared = distances(own, known) <= clock.period // _PLACES_IN_PERIOD
    # The others may return to rest long before the next clock, and that is no place of the data.
    return share(is_shared) >= NEARLY_ALL and share(own <= clock.reach) >= MOST * NEARLY_ALL


def changes_with(excerpt: Excerpt, line: int, others: list[int], latch: Latch) -> bool:
    """Return whether the line changes only when one of the others does, as the slower lines of an address do."""
    others = list(filter(excerpt.moves, others))
    if not others or len(latch.rises) < 2:
        return False
    theirs = np.sort(np.concatenate([excerpt.edges[other] for other in others]))
    own = excerpt.edges_before(line, min(excerpt.ends[other] for other in others))
    return share(distances(own, theirs) <= middle(np.diff(latch.rises)) // _PLACES_IN_PERIOD) >= NEARLY_ALL


def as_clock(excerpt: Excerpt, line: int) -> Clock | None:
    """Return the line as a clock, if it rises often enough. Its periods need not be even."""
    rises = np.ascontiguousarray(excerpt.rises(line))
    if len(rises) < _SHORTEST_RUN:
        return None
    gaps = np.diff(rises)
    ordered = np.sort(gaps)
    long_period = int(ordered[len(gaps) * 3 // 4])  # a run has more gaps than three, so this is no pause
    period = max(int(ordered[len(gaps) // 2]), 1)
    return Clock(line=line, rises=rises, gaps=gaps, period=period, reach=2 * long_period, end=excerpt.ends[line])


def distances(times: Ticks, marks: Ticks) -> Ticks:
    """Return how far each time is from the nearest mark."""
    following = np.searchsorted(marks, times)
    after = marks[following.clip(max=len(marks) - 1)]
    before = marks[(following - 1).clip(min=0)]
    nearest: Ticks = np.minimum(abs(after - times), abs(times - before))
    return nearest


def is_pwm(excerpt: Excerpt, line: int) -> bool:
    """Return whether the line pulses at a steady pace. It may stop at times, and its duty may change."""
    edges = excerpt.edges[line][:_MOST_EDGES]
    if len(edges) < 2 * _SHORTEST_RUN:
        return False
    for starts in (edges[0::2], edges[1::2]):
        periods = np.diff(starts)
        usual = middle(periods)
        if share(abs(periods - usual) <= usual // _PLACES_IN_PERIOD + 1) >= NEARLY_ALL:
            return True
    return False


def is_free_running(clock: Clock) -> bool:
    return bool(clock.gaps[1:].max() <= clock.period + clock.period // _PLACES_IN_PERIOD + 1)


def fits_as_data(excerpt: Excerpt, line: int, clock: Clock) -> bool:
    """Return whether the line changes in the clock's runs or just outside them, and the clock reads what it sends."""
    edges = excerpt.edges_before(line, clock.end)
    clock_edges = 2 * np.searchsorted(clock.rises, excerpt.ends[line])
    if not 0 < len(edges) < NEARLY_ALL * clock_edges:  # a line as busy as that is a clock itself
        return False
    edges = edges[:_MOST_EDGES]
    slots = np.searchsorted(clock.rises, edges)  # a slot is the time between two rises
    firsts = np.flatnonzero(np.diff(slots, prepend=-1))
    edges_in_slot = np.diff(firsts, append=len(edges))
    is_near = np.logical_or.reduceat(distances(edges, clock.rises) <= clock.reach, firsts)
    is_once = edges_in_slot <= 2  # the second is a return to rest
    if share(is_near & is_once) < _AT_A_KNOWN_PLACE:
        return False
    bits = excerpt.at(line, clock.rises[: slots[-1] + 1])
    if bits.all():  # that is white, if the line rests low only between the runs
        return len(firsts) <= 2 + len(bits) // _SHORTEST_RUN
    return bool(bits.any())


def has_one_place(excerpt: Excerpt, line: int, clock: Clock) -> bool:
    """Return whether the line's rises within the runs keep to one half of the clock's period, and so do its falls."""
    edges = excerpt.edges_before(line, int(clock.rises[-1]))[:_MOST_EDGES]
    for own in (edges[0::2], edges[1::2]):
        own = own[own >= clock.rises[0]]
        slots = np.searchsorted(clock.rises, own, "right") - 1
        in_run = clock.gaps[slots] <= clock.reach
        turns = ((own - clock.rises[slots]) / clock.gaps[slots])[in_run]
        # As points on a circle, places in one half have their centre far from the circle's.
        if len(turns) and abs(np.exp(2j * np.pi * turns).mean()) < MOST:
            return False
    return True


def _words(clock: Clock, edges: Ticks) -> Indices:
    """Return the numbers of clocks from each of these edges to the next, where there are any."""
    counts = np.diff(np.searchsorted(clock.rises, edges), prepend=0)
    counts = counts[counts > 0]
    if len(counts) > 1 and counts[0] != counts[1]:  # the capture may start within a word
        return counts[1:]
    return counts


def _evenness(words: Indices) -> float:
    return share(words == commonest(words)) if len(words) else 0


def _take_few_values(words: Indices) -> bool:
    """Return whether every other length, at the least, has come before, or else nearly all are whole bytes."""
    if len(words) < 2:
        return False
    repeats = int(np.count_nonzero(_earlier_alike(words.astype(np.int64))))
    return repeats >= max(len(words) // 2 - 1, 1) or share(words % 8 == 0) >= NEARLY_ALL


def _waits_at(clock: Clock, times: Ticks) -> bool:
    """Return whether the clock's period is longer than usual at most of these times."""
    at = np.searchsorted(clock.rises, times).clip(1, len(clock.gaps)) - 1
    return share(clock.gaps[at] > clock.period + clock.period // _PLACES_IN_PERIOD + 1) > MOST


def is_slower(excerpt: Excerpt, line: int, clock: Clock) -> bool:
    """Return whether the line has fewer edges than the clock has rises, as any that ends words must."""
    return len(excerpt.edges_before(line, clock.end)) < len(clock.rises)


def as_latch(excerpt: Excerpt, line: int, clock: Clock) -> Latch:
    """Return the line as a latch, however badly it fits. Its words end at its rises or its falls, whichever is even."""
    lows, highs = Line(excerpt.levels[line]).feed(excerpt.edges_before(line, clock.end))
    words = max(_words(clock, lows.ends), _words(clock, highs.ends), key=_evenness)
    pulses = highs.whole()
    inside = np.searchsorted(clock.rises, pulses.ends) - np.searchsorted(clock.rises, pulses.starts, "right")
    return Latch(
        line=line,
        rises=excerpt.rises(line),
        pulses=pulses,
        inside=inside.clip(min=0),
        words=words,
        width=commonest(words) if len(words) else 0,
        repeats=_take_few_values(words),
        clock_waits=_waits_at(clock, lows.ends),
    )


def ends_words(latch: Latch, clock: Clock) -> bool:
    """Return whether the line cuts most of the clocks into words. A word clock and a row line do that too."""
    if latch.width < _SHORTEST_RUN:
        return False
    last_rise = np.searchsorted(clock.rises, latch.rises[-1:], "right").sum()
    first_rise = np.searchsorted(clock.rises, latch.rises[:1]).sum()
    pulses = np.count_nonzero(latch.rises < clock.end)
    # Beside each pulse there may be a stray one.
    has_few_strays = pulses <= 2 * (len(latch.words) + 1) + 1
    covers_clocks = last_rise - first_rise + 2 * latch.width >= MOST * len(clock.rises)
    return bool(has_few_strays and covers_clocks and (len(latch.words) < 3 or latch.repeats))


def is_brief(latch: Latch) -> bool:
    """Return whether the clock all but waits while the line is high, or else while it is low."""
    if latch.usual_inside >= latch.width:
        return True
    return latch.usual_inside <= DATA_LATCH_CLOCKS and latch.inside.sum() <= _LONGEST_COMMAND * len(latch.inside)


def _slots_apart(edges: Ticks, latch: Latch, clock: Clock) -> tuple[Ticks, Ticks]:
    """Return the number of clocks before each of the edges, and before each of the latch's own."""
    own = np.sort(np.concatenate((latch.rises, latch.pulses.ends)))
    own = own[own < clock.end]
    return np.searchsorted(clock.rises, edges[edges < clock.end]), np.searchsorted(clock.rises, own)


def beside_latch(excerpt: Excerpt, line: int, clock: Clock, latch: Latch) -> Mask:
    """Find the line's edges that come between the same two words as a latch."""
    slots, latch_slots = _slots_apart(excerpt.edges[line][:_MOST_EDGES], latch, clock)
    if not len(latch_slots):
        return np.zeros(len(slots), bool)
    return distances(slots, latch_slots) <= _BESIDE


def changes_for_each_latch(excerpt: Excerpt, line: int, latch: Latch) -> Indices:
    """Return how often the line changes from each latch to the next."""
    rises = latch.rises[latch.rises < excerpt.ends[line]]
    return np.diff(np.searchsorted(excerpt.edges[line], rises))


def fits_as_row(excerpt: Excerpt, line: int, latch: Latch) -> bool:
    """Return whether the line changes at most once for each latch."""
    changes = changes_for_each_latch(excerpt, line, latch)
    return share(changes[changes > 0] == 1) >= NEARLY_ALL


def pulses_once_for_each(excerpt: Excerpt, line: int, clock: Clock, latch: Latch) -> bool:
    """Return whether the line has one pulse for most latches, which starts or ends beside the latch."""
    changes = changes_for_each_latch(excerpt, line, latch)
    if share(changes == 2) <= MOST:
        return False
    beside = beside_latch(excerpt, line, clock, latch)
    return max(share(beside[0::2]), share(beside[1::2])) >= NEARLY_ALL


def pulses_for_most(excerpt: Excerpt, line: int, latch: Latch) -> bool:
    return share(changes_for_each_latch(excerpt, line, latch) >= 2) > MOST
