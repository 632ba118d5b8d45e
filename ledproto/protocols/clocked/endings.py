"""Tell a frame's pixels from the bits that a driver sends after them."""

from bisect import bisect_left

import numpy as np

from ledproto.chips.model import Chip
from ledproto.edges import Bits


def pixels_before_ending(chip: Chip, bits: Bits) -> int:
    """The number of pixels, if `bits` is exactly some pixels and one of the chip's known endings; else 0."""
    word = chip.pixel_bits
    for ending in chip.endings:
        pixels = bisect_left(range(len(bits) // word + 1), len(bits), key=lambda n: n * word + ending.length(n))
        if pixels and ending.length(pixels) and pixels * word + ending.length(pixels) == len(bits):
            expected = np.frombuffer(ending.after(pixels).encode(), np.uint8) & 1
            if bits[(pixels - 1) * word] and np.array_equal(bits[pixels * word :], expected):
                return pixels
    return 0
