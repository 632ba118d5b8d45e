"""Pictures to the rows that a panel latches, six bits a clock."""

from fractions import Fraction
from typing import TYPE_CHECKING

from bitarray import bitarray

from ledproto.chips.model import Chip
from ledproto.errors import FramesError, SettingError
from ledproto.families.bus import ADDRESS_ROLES
from ledproto.families.bus.encode import BusEncoder
from ledproto.families.encoder import Pace, Port
from ledproto.families.pack import PixelFrame, chip_for, value_bits

if TYPE_CHECKING:
    from ledproto.families.sender import Sender

_USUAL_PERIOD_NS = Fraction(200)


def _panel_planes(chip: Chip, frame: PixelFrame, source: bitarray) -> list[bitarray]:
    if not frame.size:
        raise FramesError("a panel needs its size; give --size, such as 64x32")
    width, height = frame.size
    if height % 2 or not 4 <= height <= 2 << len(ADDRESS_ROLES) or width * height * 48 != len(source):
        raise FramesError(
            f"a panel is 4 to 64 rows high, an even number, and filled by its pixels; not {width}x{height}"
        )
    steps, row_bits = [], 48 * width
    for row in range(height // 2):
        halves = [source[start * row_bits : (start + 1) * row_bits] for start in (row, row + height // 2)]
        for plane in range(chip.channel_bits):
            step = bitarray(6 * width)
            for line in range(6):
                step[line::6] = halves[line // 3][16 * chip.colours.index(chip.order[line % 3]) + 15 - plane :: 48]
            steps.append(step)
    return steps


class PanelEncoder(BusEncoder):
    def __init__(self, chip: Chip) -> None:
        super().__init__(chip, _USUAL_PERIOD_NS)

    def bits(self, frame: PixelFrame) -> list[bitarray]:
        return _panel_planes(chip_for(self.chip, frame), frame, value_bits(self.chip, frame))

    def transfers(self, steps: list[bitarray]) -> list[bitarray]:
        return [bitarray("".join(step.to01() for step in steps))]

    def spi(self) -> Port:
        raise SettingError("a panel has six data lines, and SPI only one; use --to sr or --to vcd")

    def sender(self, pace: Pace) -> "Sender":
        from ledproto.families.panel.waveform import PanelSender

        return PanelSender(self.chip, pace)
