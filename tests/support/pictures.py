"""The chips with registers, and pictures that fit each of them."""

import ledproto
from tests.support.waves import random_pixels

REGISTER_CHIPS = [chip for chip in ledproto.all_chips() if chip.family == "registers"]
# These fill one display, or two chips of a chain. A bulb is one pixel.
_PIXEL_COUNTS = {"tm1637": 6, "mbi6033": 24, "my9221": 24, "my9231": 6, "my9291": 8, "tlc5940": 32}
_USUAL_PIXEL_COUNT = 16


def pictures_for(chip):
    """Return a list of pixels for each kind of picture."""
    count = 1 if chip.colours else _PIXEL_COUNTS.get(chip.name, _USUAL_PIXEL_COUNT)
    top = 2**chip.channel_bits - 1
    outputs = count * chip.channels
    values = {
        "dark": [0] * outputs,
        "full": [top] * outputs,
        "first only": [1] + [0] * (outputs - 1),
        "last only": [0] * (outputs - 1) + [top],
        "striped": [top if output % 2 else 0 for output in range(outputs)],
    }
    starts = range(0, outputs, chip.channels)
    pictures = {kind: [own[start : start + chip.channels] for start in starts] for kind, own in values.items()}
    pictures["random"] = random_pixels(1, count, chip.channels, top)
    return pictures
