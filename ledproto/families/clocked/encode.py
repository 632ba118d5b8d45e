"""Pixels to clocked bits."""

from fractions import Fraction
from typing import TYPE_CHECKING

from bitarray import bitarray

from ledproto.families.bus.encode import BusEncoder
from ledproto.families.encoder import Pace, Port
from ledproto.units import NS_PER_S, format_time

if TYPE_CHECKING:
    from ledproto.families.sender import Sender


class ClockedEncoder(BusEncoder):
    def spi(self) -> Port:
        chip = self.chip
        if "reset" not in chip.limits:
            return Port(bitarray.tobytes)
        rest = max(chip.limit("reset").typ or 0, (chip.limit("reset").min or 0) * 6 / 5, Fraction(50_000))
        remark = f"Let the clock rest {format_time(rest)} after each frame, so that the chips latch."
        return Port(bitarray.tobytes, remark, lambda _: float(rest / NS_PER_S))

    def sender(self, pace: Pace) -> "Sender":
        from ledproto.families.bus.waveform import ClockSender

        return ClockSender(self.chip, pace)
