"""The start of a capture, held in memory, and what a family makes of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ledproto.chips.model import Chip
from ledproto.edges import Chunk, Signal, Ticks
from ledproto.timing.window import Timebase
from ledproto.units import listing

Roles = dict[str, int]


@dataclass(frozen=True)
class Survey:
    """`lines` holds the positions of the surveyed channels. `full` says that the head ends before the capture does."""

    lines: list[int]
    start: int
    levels: dict[int, int]
    head: Chunk
    full: bool
    seen: Chunk  # all that was read, which a live stream will not give again

    def edges(self, line: int) -> Ticks:
        return self.head.edges[self.lines.index(line)]

    def select(self, chunk: Chunk, lines: Sequence[int]) -> Chunk:
        return Chunk([chunk.edges[self.lines.index(line)] for line in lines], chunk.end)

    def signal(self, lines: Sequence[int]) -> Signal:
        return Signal(self.start, [self.levels[line] for line in lines], [self.select(self.head, lines)])


class Scene(NamedTuple):
    """The `given` roles stand. `chips` gives a family's candidates; a `chosen` one needs less evidence."""

    survey: Survey
    timebase: Timebase
    names: dict[int, str]
    hints: Roles
    given: Roles
    chips: Callable[[str], list[Chip]]
    chosen: bool

    def other_strips(self, decoded: int, others: Sequence[int]) -> tuple[str, ...]:
        note = f"Only {self.names[decoded]} is decoded; choose with --map data=NAME."
        return (f"Strips are also on {listing(self.names[line] for line in others)}. {note}",) if others else ()


class Reading(NamedTuple):
    """`chips` holds the best fit, then the others that fit as well."""

    chips: list[Chip]
    roles: Roles
    reason: str = ""
    notes: tuple[str, ...] = ()
    invert: bool = False
    commands: bool = False


# Attempts are made in the order of their first member, until one gives a reading.
Attempt = tuple[tuple[int, ...], Callable[[], Reading | None]]
