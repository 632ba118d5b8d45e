"""Read all data lines of a bus at once: the word at each clock, and each line's setup and hold times.

A slot is the time between two rises of the clock. A change's flips are a word with a 1 for each line that changes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ledproto.edges import NEVER, NO_BITS, NO_TICKS, Bits, Indices, Packed, Ticks, Words
from ledproto.families.shared.spans import Spans


class Margins(NamedTuple):
    """The spans between changes of the data and rises of the clock."""

    spans: Spans
    lines: Bits  # the number of lines for which each span counts; it may be 0


class _Changes(NamedTuple):
    """The changes of the data lines, as parallel arrays."""

    times: Ticks
    flips: Words
    slots: Indices  # how many of the chunk's rises came before each


def _firsts_and_lasts(flips: Words, slots: Indices) -> tuple[Words, Words]:
    """Of the lines that each change flips, return those for which it is the first in its slot, and the last."""
    same_slot = slots[1:] == slots[:-1]
    if not same_slot.any():
        return flips, flips
    # For each change, collect the lines that flip earlier and later in its slot.
    # Multiplying by the mask clears the flips of other slots, and is quicker than np.where.
    earlier = np.zeros_like(flips)
    later = np.zeros_like(flips)
    earlier[1:] = flips[:-1] * same_slot
    later[:-1] = flips[1:] * same_slot
    distance = 1
    while same_slot.any():  # each round doubles how far the two look
        earlier[distance:] |= earlier[:-distance] * same_slot
        later[:-distance] |= later[distance:] * same_slot
        distance *= 2
        same_slot = slots[distance:] == slots[:-distance]
    return flips & ~earlier, flips & ~later


def _gather(words: Words, masks: Sequence[int], bits: Sequence[int]) -> Bits:
    """Move each line's bit from its mask to its place in our word. Lines that move equally far move together."""
    places_by_shift: dict[int, int] = {}
    for mask, bit in zip(masks, bits, strict=True):
        shift = mask.bit_length() - 1 - bit
        places_by_shift[shift] = places_by_shift.get(shift, 0) | (1 << bit)
    gathered = np.zeros(len(words), np.uint8)
    for shift, places in places_by_shift.items():
        shifted = words >> shift if shift >= 0 else words << -shift
        gathered |= shifted.astype(np.uint8) & places
    return gathered


class DataWords:
    """Follows the levels of the data lines from chunk to chunk."""

    def __init__(self, bits: Sequence[int], levels: Sequence[int]) -> None:
        """Each line gives one of the `bits` of a word."""
        self._bits = bits
        self._word = sum(level << bit for level, bit in zip(levels, bits, strict=True))

    def feed(self, pack: Packed, at_rises: Indices) -> Bits:
        """Return the word at each of these changes of the pack, which has the data lines first.

        A change at the time of a rise counts as before it.
        """
        masks = pack.masks[: len(self._bits)]
        first_word, last_word = _gather(pack.words[[0, -1]], masks, self._bits).tolist()
        inverted = first_word ^ self._word  # the lines that the pack holds upside down
        self._word = last_word ^ inverted
        words: Bits = _gather(pack.words[1:].take(at_rises), masks, self._bits) ^ inverted
        return words


class DataMargins:
    """Measures how long each data line is steady before and after each rise of the clock."""

    def __init__(self, bits: Sequence[int]) -> None:
        self._bits = bits
        self._open_times, self._open_flips = NO_TICKS, NO_BITS  # each line's last change since the last rise

    def feed(self, pack: Packed, at_rises: Indices, rises: Ticks) -> tuple[Margins, Margins]:
        """Return the setup times and the hold times.

        `pack` has these lines first. `rises` has the last rise before the pack, and then those at `at_rises` in it.
        """
        masks = pack.masks[: len(self._bits)]
        carried = len(self._open_times)
        times, flips, slots = self._changes(pack, masks, at_rises)
        firsts, lasts = _firsts_and_lasts(flips, slots)

        # A setup time runs from a line's last change in a slot to the next rise, which may be still to come.
        clocked = int(np.searchsorted(slots, len(at_rises)))
        setup_spans = Spans(starts=times[:clocked], ends=rises[1:].take(slots[:clocked]))
        setups = Margins(setup_spans, lines=np.bitwise_count(lasts[:clocked]))
        is_open = lasts[clocked:] != 0
        self._open_times = times[clocked:][is_open]
        self._open_flips = lasts[clocked:][is_open].astype(np.uint8)

        # A hold time runs from a rise to a line's first change after it. The carried changes have had theirs.
        first_hold = carried
        if rises[0] == NEVER:
            first_hold = max(carried, int(np.searchsorted(slots, 1)))
        hold_spans = Spans(starts=rises.take(slots[first_hold:]), ends=times[first_hold:])
        holds = Margins(hold_spans, lines=np.bitwise_count(firsts[first_hold:]))
        return setups, holds

    def _changes(self, pack: Packed, masks: Sequence[int], at_rises: Indices) -> _Changes:
        """Return the changes that are carried over from the last chunk, followed by those in the pack."""
        at_changes = pack.changes_of(sum(masks))
        rises_before = np.zeros(len(pack.times) + 1, np.intp)
        rises_before[1:][at_rises] = 1
        np.cumsum(rises_before, out=rises_before)
        slots = rises_before.take(at_changes)
        times = pack.times.take(at_changes)
        flips = _gather(pack.flips.take(at_changes), masks, self._bits)
        if carried := len(self._open_times):
            slots = np.concatenate((np.zeros(carried, np.intp), slots))
            times = np.concatenate((self._open_times, times))
            flips = np.concatenate((self._open_flips, flips))
        return _Changes(times=times, flips=flips, slots=slots)
