"""What the decoders of all families share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ledproto.chips.model import Chip
from ledproto.edges import NO_BITS, Bits, Chunk, Pulses, Signal, Ticks, without_short_pulses
from ledproto.families import family_of
from ledproto.families.frame import Content, Frame
from ledproto.families.framelog import FrameLog
from ledproto.families.survey import Head
from ledproto.families.unpack import no_pixels
from ledproto.timing.checker import Checker, Events, Placement
from ledproto.timing.window import UNSPECIFIED, Timebase


def cut_marks(start: bool, end: bool) -> tuple[str, ...]:
    return ("start",) * start + ("end",) * end


class Setup(NamedTuple):
    """`head` is the start of the signal, and names the roles of its lines in the family's order.

    `again` reads the signal anew, where it goes on past the head and is not live. `keep` faults are kept a rule.
    """

    chip: Chip
    timebase: Timebase
    signal: Signal
    head: Head
    keep: int
    again: Callable[[], Signal] | None = None


class Extent(NamedTuple):
    """Where a frame lies. It owns the bits before ordinal `through`."""

    times: tuple[int, int]
    cut: tuple[str, ...]
    through: int
    bit_count: int


class Payload(NamedTuple):
    """A frame's pixels. `place` is the ordinals of their bits."""

    pixel_count: int
    unpack: Callable[[], Content]
    spare_bits: int = 0
    wire_bits: Bits = NO_BITS
    place: range = range(0)
    size: tuple[int, int] | None = None
    depth: int | None = None


class Decoder(ABC):
    """Turns one signal into frames, and hands its measurements to the checker."""

    glitch_roles: tuple[str, ...] = ()

    def __init__(self, setup: Setup, *, readable: bool = True) -> None:
        """Where bits are not `readable`, frames get no pixels."""
        self.chip, self.timebase, self.roles, self.signal = (
            setup.chip,
            setup.timebase,
            list(setup.head.levels),
            setup.signal,
        )
        self.readable, self.family = readable, family_of(setup.chip)
        self.checker = Checker(setup.timebase, self.family.spans(setup.chip), setup.keep)
        self._frames: list[Frame] = []
        self._frame_count = 0

    def level(self, role: str) -> int:
        """A line's level at the start."""
        return self.signal.levels[self.roles.index(role)]

    def frames(self) -> Iterator[Frame]:
        widest = {}
        if limit := self.family.glitch_ns(self.chip):
            self.checker.counted("glitch", judged=self.family.has_timing_limits(self.chip))
            if (ticks := self.timebase.provably_under(limit)) > 0:
                widest = {self.roles.index(role): ticks for role in self.glitch_roles if role in self.roles}
        end = self.signal.start
        for chunk, glitches in without_short_pulses(self.signal.chunks, widest):
            ordinal, bit_starts = self.feed(chunk)
            if limit:
                self._book_glitches(glitches, ordinal, bit_starts)
            end = chunk.end
            yield from self._finished()
        self.finish(end)
        yield from self._finished()

    @abstractmethod
    def feed(self, chunk: Chunk) -> tuple[int, Ticks]:
        """Returns the ordinal of the first bit that starts in this chunk, and the start of each."""

    @abstractmethod
    def finish(self, end: int) -> None: ...

    def doubt_counts(self, log: FrameLog) -> bool:
        """Withdraw the verdicts that rest on having seen every pulse, if there is cause to; and say so."""
        return False

    def verdict_as(self, other: Chip) -> str:
        """The verdict that the same measurements get under another chip's limits."""
        timed = self.family.has_timing_limits(other)
        return self.checker.verdict_under(self.family.spans(other), binding=other.binding) if timed else UNSPECIFIED

    def _book_glitches(self, glitches: Pulses, ordinal: int, bit_starts: Ticks) -> None:
        self.checker.tallies["glitch"].count += len(bit_starts) + len(glitches.starts)
        ordinals = ordinal + np.searchsorted(bit_starts, glitches.starts, "right") - 1
        self.checker.fail_each("glitch", Events(glitches.widths, glitches.starts, ordinals))

    def _finished(self) -> list[Frame]:
        self.checker.place(self.locate)
        frames, self._frames = self._frames, []
        return frames

    def locate(self, offset: int, span: int) -> tuple[int | None, int | None]:
        """The pixel and the bit in it, `offset` bits into a frame's `span` bits of pixels."""
        chip = self.chip
        word, inside = divmod(offset, chip.word_bits)
        if inside < chip.chip_header.width:
            return None, None
        pixel, bit = divmod(inside - chip.chip_header.width, chip.pixel_bits)
        pixel += word * chip.word_pixels
        return (span // chip.word_bits * chip.word_pixels - 1 - pixel if chip.farthest_first else pixel), bit

    def emit(self, extent: Extent, payload: Payload | None = None) -> None:
        if not (payload and self.readable):
            payload = Payload(0, partial(no_pixels, self.chip), extent.bit_count)
        count, unpack, spare_bits, wire_bits, place, size, depth = payload
        index, (start, end) = self._frame_count, map(self.timebase.seconds, extent.times)
        self.checker.add_frame(Placement(extent.through, index, place.start, len(place)))
        self._frames.append(
            Frame(index, start, end, extent.cut, count, extent.bit_count, spare_bits, wire_bits, unpack, size, depth)
        )
        self._frame_count += 1
