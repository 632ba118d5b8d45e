"""Decode the start of a capture, to see how much of it a chip explains."""

from typing import NamedTuple

from ledproto.chips.model import Chip
from ledproto.edges import Chunk, split_at
from ledproto.families.base.decoder import Decoder, Setup
from ledproto.families.base.excerpt import Head
from ledproto.families.base.frame import Batch
from ledproto.timing.window import Timebase

_KEPT_FAULTS = 200
_FIRST_EDGES = 1024


class Trial(NamedTuple):
    decoder: Decoder
    batches: list[Batch]
    head: Head
    end: int  # where it stopped


def trial_setup(chip: Chip, head: Head, timebase: Timebase) -> Setup:
    return Setup(chip=chip, timebase=timebase, signal=head.signal(), head=head, keep=_KEPT_FAULTS, is_trial=True)


def run_trial(decoder: Decoder, head: Head) -> Trial:
    """Give a new decoder twice as many edges at each step, until it has seen enough to judge by."""
    busiest = max(head.edges.values(), key=len)
    rest = Chunk(list(head.edges.values()), head.end)
    batches: list[Batch] = []
    edge_count = _FIRST_EDGES
    while edge_count < len(busiest):
        piece, rest = split_at(rest, int(busiest[edge_count]))
        batches += decoder.push(piece)
        if decoder.has_seen_enough(batches, edge_count):
            return Trial(decoder=decoder, batches=batches, head=head, end=piece.end)
        edge_count *= 2
    batches += decoder.push(rest) + decoder.close()
    return Trial(decoder=decoder, batches=batches, head=head, end=head.end)
