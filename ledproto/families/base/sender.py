"""Bits to edges: the waveform that a well-behaved controller would send."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from bitarray import bitarray

from ledproto.chips.model import Chip
from ledproto.edges import Bits, Ticks
from ledproto.families import family_of
from ledproto.families.base.pace import Pace
from ledproto.families.shared.pack import PixelFrame

Lines = dict[str, Ticks]


def unpacked(bits: bitarray) -> Bits:
    return np.frombuffer(bits.unpack(), np.uint8)


def changes(levels: Bits, times: Ticks, end: int) -> Ticks:
    """Return the edges of a line that takes these levels at these times, and is low before and from `end` on."""
    is_change = np.diff(levels, prepend=0, append=0) != 0
    return np.compress(is_change, np.append(times, end))


def pulses(starts: Ticks, widths: Ticks | int) -> Ticks:
    """Return the edges of these pulses: the start and the end of each in turn."""
    return np.column_stack((starts, starts + widths)).ravel()


class Rests(NamedTuple):
    """The ticks between frames: the fewest, the usual, and the most if the chip minds."""

    least: int
    usual: int
    most: int | None = None


class Sender(ABC):
    def __init__(self, chip: Chip, pace: Pace, rests: Rests) -> None:
        self.chip = chip
        self.cells = pace.cells
        self.timebase = pace.timebase
        self.rests = rests
        self.period = sum(pace.cells[0])
        self.resting_high = {"data"} if chip.idle_high else set()
        self.spacing = rests.usual  # where no frame rate is given

    def roles(self, first: PixelFrame) -> tuple[str, ...]:
        """Return the roles of the lines that are written. Their number may depend on the first frame's size."""
        return family_of(self.chip).roles_of(self.chip)

    @abstractmethod
    def lay_out(self, frame: PixelFrame, steps: list[bitarray], room: int | None) -> tuple[Lines, int]:
        """Return the edges and the length of a frame from tick 0, with every line at rest before and after it.

        Enable pulses grow to fill `room`.
        """
