"""Tell a frame's pixels from the bits that a driver sends after them."""

from ledproto_common.chips import CATALOGUE, Chip

MYPY = False
if MYPY:
    from typing import Any  # novermin


class Ending:
    """What one known driver sends after the last pixel."""

    def __init__(self, entry: "dict[str, Any]") -> None:
        self._entry = entry

    def _repeats(self, pixels: "int") -> "int":
        entry, every = self._entry, self._entry["every"]
        extra = (pixels + (every - 1) * entry["round_up"]) // every if every else 0
        return int(max(entry["times"] + extra, entry["at_least"]))

    def length(self, pixels: "int") -> "int":
        return len(self._entry["lead"]) + len(self._entry["bits"]) * self._repeats(pixels)

    def after(self, pixels: "int") -> "str":
        return str(self._entry["lead"] + self._entry["bits"] * self._repeats(pixels))


def pixels_before_ending(chip: "Chip", bits: "str") -> "int":
    """The number of pixels, if the bits are exactly some pixels and one of the chip's known endings; else 0."""
    size = chip.word_bits
    for ending in map(Ending, chip.entry["endings"]):
        for pixels in range(len(bits) // size, 0, -1):
            if pixels * size + ending.length(pixels) <= len(bits):
                tail = bits[pixels * size :]
                if tail and tail == ending.after(pixels) and bits[(pixels - 1) * size] == "1":
                    return pixels
                break
    return 0


def sure_pixels(chip: "Chip", bits: "str", pixels: "int", start_seen: "bool") -> "int":
    """Of a cut frame's pixels, those that cannot be part of an ending. Unseen pixels would lengthen the ending."""
    text, size, unseen = bits.rstrip("0"), chip.word_bits, 0 if start_seen else CATALOGUE["max_pixels"]
    for ending in map(Ending, chip.entry["endings"] if chip.entry["endings_look_like_pixels"] else ()):
        longest = ending.after(pixels + unseen)
        for count in range(max((len(text) - len(longest)) // size, int(start_seen)), pixels):
            if len(text) - count * size <= ending.length(count + unseen) and longest.startswith(text[count * size :]):
                pixels = count
                break
    return pixels
