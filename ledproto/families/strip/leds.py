"""The colours that the LEDs of a strip hold from one frame to the next."""

import numpy as np

from ledproto.chips.model import Chip
from ledproto.edges import Bits
from ledproto.families.base.frame import Content
from ledproto.families.shared.unpack import Unpacker


def _word_count(chip: Chip, bit_count: int) -> int:
    """Return how many complete words a frame of this length has."""
    payload = bit_count - chip.header.width
    lacks_trailer = chip.trailer.parts and payload % chip.word_bits == 0  # some drivers leave it out
    if not lacks_trailer:
        payload -= chip.trailer.width
    return max(payload, 0) // chip.word_bits


def is_whole_words(chip: Chip, bit_count: int) -> bool:
    """Return whether a frame of this length is the chip's header, some whole words and its trailer."""
    payload = bit_count - chip.header.width - chip.trailer.width
    return payload > 0 and payload % chip.word_bits == 0


def whole_words(chip: Chip, bits: Bits) -> Bits:
    """Return the bits of a frame's complete pixels: without its header, its trailer or an unfinished pixel."""
    first = chip.header.width
    return bits[first : first + _word_count(chip, len(bits)) * chip.word_bits]


def _bits_for_pixels(chip: Chip, pixels: int) -> int:
    """Return the length of the fewest whole words that hold so many pixels."""
    words = (pixels + chip.word_pixels - 1) // chip.word_pixels
    return words * chip.word_bits


def frame_bits(chip: Chip, pixels: int) -> int:
    """Return the length of a frame that fills so many pixels."""
    return chip.header.width + _bits_for_pixels(chip, pixels) + chip.trailer.width


def pixels_in(chip: Chip, bit_count: int) -> int:
    """Return how many pixels a frame of this length fills."""
    return _word_count(chip, bit_count) * chip.word_pixels


class Leds:
    """A strip of a fixed length, which starts dark. `bits` holds the words of its chips, in the order sent."""

    def __init__(self, chip: Chip, pixels: int) -> None:
        self.chip = chip
        self.bits: Bits = np.zeros(_bits_for_pixels(chip, pixels), np.uint8)

    def take(self, words: Bits) -> None:
        """Latch whole words. Surplus ones fall off the far end, and LEDs that are not reached keep their colour."""
        if self.chip.farthest_first:
            self.bits = np.concatenate((self.bits, words))[len(words) :]
        else:
            self.bits = np.concatenate((words[: len(self.bits)], self.bits[len(words) :]))

    def kept_of(self, words: Bits) -> Bits:
        """Return those of these words that stay on the strip."""
        if self.chip.farthest_first:
            return words[max(len(words) - len(self.bits), 0) :]
        return words[: len(self.bits)]

    def content(self) -> Content:
        return Unpacker(self.chip)(self.bits)
