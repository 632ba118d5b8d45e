"""The widths of a 0 and a 1, in whole ticks, that an encoder has chosen."""

from fractions import Fraction
from typing import NamedTuple

from ledproto.timing.window import Timebase

Range = tuple[int, int]  # the least and the most, both included


class Cell(NamedTuple):
    """The widths of one bit, in ticks."""

    high: int
    low: int


Cells = tuple[Cell, Cell]  # a 0 and a 1
EXACT = Timebase(Fraction(1), sampled=False)  # ticks of 1 ns


class Pace(NamedTuple):
    """The widths to send. `timebase.sampled` says that they pass even when they are judged as sampled."""

    timebase: Timebase
    cells: Cells
