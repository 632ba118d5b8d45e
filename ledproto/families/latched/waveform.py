"""Words to a shift, a latch and a lit time each."""

import numpy as np
from bitarray import bitarray

from ledproto.chips.model import Chip
from ledproto.families.bus.encode import ClockPlanner
from ledproto.families.bus.waveform import ClockSender
from ledproto.families.encoder import Pace
from ledproto.families.latched import BLANK_RULES
from ledproto.families.pack import PixelFrame, chip_for
from ledproto.families.sender import Lines, changes, pulses, unpacked

_LIT_NS = 100_000  # how long a frame is lit where no frame rate says; assumed
_PWM_LIT_NS = 2_000_000


class LatchSender(ClockSender):
    data_roles: tuple[str, ...] = ("data",)
    address_roles: tuple[str, ...] = ()

    def __init__(self, chip: Chip, pace: Pace) -> None:
        super().__init__(chip, pace, sum(pace.cells[0]))

    def lay_out(self, frame: PixelFrame, steps: list[bitarray], room: int | None) -> tuple[Lines, int]:
        shortest, chip = ClockPlanner(self.chip).shortest, chip_for(self.chip, frame)
        guard = max(self.cells[0].high, shortest(self.timebase, "clock-to-latch", "latch-to-clock", *BLANK_RULES))
        latch = max(self.period, shortest(self.timebase, "latch-width"))
        roles, planes = self.data_roles, (chip.channel_bits if chip.has_planes else 1)
        words = np.array([unpacked(step) for step in steps]).reshape(len(steps), -1, len(roles))
        shift = words.shape[1] * self.period
        fixed, weights = shift + 3 * guard + latch, 1 << np.arange(len(steps)) % planes
        lit = self.timebase.ticks(_LIT_NS if chip.has_planes else _PWM_LIT_NS)
        lit = lit if room is None else room - fixed * len(steps)
        unit = max(lit // int(weights.sum()), shortest(self.timebase, "enable-width"), 4)
        ends = np.cumsum(fixed + unit * weights)
        starts, length = ends - fixed - unit * weights, int(ends[-1])
        cells = (starts[:, None] + np.arange(words.shape[1]) * self.period).ravel()
        lines = {role: changes(words[:, :, line].ravel(), cells, length) for line, role in enumerate(roles)}
        lines["clock"] = self._clock(cells)
        lines["latch"] = pulses(starts + shift + guard, latch)
        lines["enable"] = pulses(starts + shift + 2 * guard + latch, unit * weights)
        rows = np.arange(len(steps)) // planes
        for place, role in enumerate(self.address_roles):
            lines[role] = changes((rows >> place & 1).astype(np.uint8), starts, length)
        return lines, length
