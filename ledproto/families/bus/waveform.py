"""Build the waveform of a clock line and its data line."""

import numpy as np
from bitarray import bitarray

from ledproto.chips.model import Chip
from ledproto.edges import Ticks
from ledproto.families.base.pace import Pace
from ledproto.families.base.sender import Lines, Rests, Sender, changes, pulses, unpacked
from ledproto.families.bus import PAUSE_NS, PAUSE_PERIODS
from ledproto.families.shared.pack import PixelFrame


class ClockSender(Sender):
    """Sends one bit in each clock period, and rests between frames."""

    def __init__(self, chip: Chip, pace: Pace, least_rest: int | None = None) -> None:
        ticks = pace.timebase.ticks
        reset = chip.limit("reset")
        period = sum(pace.cells[0])
        shortest_pause = max(ticks(PAUSE_NS), (PAUSE_PERIODS + 1) * period)  # that the decoder takes for a pause
        reset_ns = reset.typ or reset.min or 0
        reset_with_margin = ticks(reset_ns * 6 // 5)  # a fifth more
        usual_rest = max(2 * shortest_pause, reset_with_margin)
        if not least_rest:
            least_rest = max(shortest_pause, ticks(reset.min or 0) + 1)
        super().__init__(chip, pace, Rests(least_rest, usual_rest))

    def lay_out(self, frame: PixelFrame, steps: list[bitarray], room: int | None) -> tuple[Lines, int]:
        bits = steps[0]
        starts = np.arange(len(bits), dtype=np.int64) * self.period
        length = len(bits) * self.period
        lines = {"data": changes(unpacked(bits), starts, length), "clock": self._clock(starts)}
        return lines, length

    def _clock(self, starts: Ticks) -> Ticks:
        """Return the edges of a clock whose periods begin, low, at these times."""
        return pulses(starts + self.cells[0].low, self.cells[0].high)
