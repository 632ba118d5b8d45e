"""Matrix layouts, brightness and gamma."""

from array import array
from dataclasses import dataclass, replace
from functools import cache

from ledproto.chips.model import Chip
from ledproto.errors import FramesError, SettingError
from ledproto.families.pack import PixelFrame, chip_for


@cache
def _curve(top: int, brightness: float, gamma: float) -> list[int]:
    return [round(top * brightness * (value / top) ** gamma) for value in range(top + 1)]


@dataclass(frozen=True)
class Adjustments:
    """On a serpentine matrix the chain runs left to right in row 0, and turns back at each row's end."""

    size: tuple[int, int] | None = None
    serpentine: bool = False
    brightness: float = 1.0
    gamma: float = 1.0

    def __post_init__(self) -> None:
        if not 0 <= self.brightness <= 1:
            raise SettingError(f"--brightness must be 0 to 1, or 0% to 100%, not {self.brightness:g}")
        if not 0.1 <= self.gamma <= 10:
            raise SettingError(f"--gamma must be 0.1 to 10, not {self.gamma:g}")

    def apply(self, chip: Chip, frame: PixelFrame) -> PixelFrame:
        values, size, channels = frame.values, self.size or frame.size, chip.channels
        if size and size[0] * size[1] * channels != len(values):
            raise FramesError(f"it has {len(values) // channels:,} pixels, which do not fill {size[0]}x{size[1]}")
        fields = dict(frame.fields)
        if self.serpentine:
            if not size:
                raise SettingError("--serpentine needs --size, such as 16x16")
            width, count = size[0], size[0] * size[1]
            order = [i if i // width % 2 == 0 else i + width - 1 - 2 * (i % width) for i in range(count)]
            values = array("H", [values[channels * index + c] for index in order for c in range(channels)])
            for name, value in frame.fields.items():
                if not isinstance(value, int) and len(value) == count:
                    fields[name] = [value[index] for index in order]
        top = 2 ** chip_for(chip, frame).channel_bits - 1
        # A value out of range stays as it is, for the encoder to name.
        if (self.brightness, self.gamma) != (1, 1) and max(values) <= top:
            values = array("H", map(_curve(top, self.brightness, self.gamma).__getitem__, values))
        return replace(frame, values=values, fields=fields, size=size)
