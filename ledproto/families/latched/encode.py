"""Outputs to the words that a chain latches."""

from fractions import Fraction
from typing import TYPE_CHECKING

from bitarray import bitarray

from ledproto.chips.model import Chip
from ledproto.families.bus.encode import BusEncoder
from ledproto.families.encoder import Pace, Port
from ledproto.families.pack import PixelFrame, chip_for, value_bits

if TYPE_CHECKING:
    from ledproto.families.sender import Sender


def _outputs(chip: Chip, plane: bitarray, used: int) -> bitarray:
    outputs = plane.copy()
    for place, colour in enumerate(chip.order):
        outputs[place : used : chip.channels] = plane[chip.colours.index(colour) : used : chip.channels]
    return outputs[::-1]


class ChainEncoder(BusEncoder):
    def bits(self, frame: PixelFrame) -> list[bitarray]:
        chip = chip_for(self.chip, frame)
        if not chip.has_planes:
            return super().bits(frame)
        source = value_bits(chip, frame)
        return [_outputs(chip, source[15 - plane :: 16], len(frame.values)) for plane in range(chip.channel_bits)]

    def spi(self, hz: Fraction | None) -> Port:
        # Padding that goes first falls off the far end of the chain.
        remark = f"Pulse {self.chip.pin('latch')} after each transfer."
        return Port(lambda bits: (bitarray(-len(bits) % 8) + bits).tobytes(), remark)

    def sender(self, pace: Pace) -> "Sender":
        from ledproto.families.latched.waveform import LatchSender

        return LatchSender(self.chip, pace)
