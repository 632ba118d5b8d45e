"""Read fields and pixels out of wire bits."""

from collections.abc import Iterable
from functools import cache

import numpy as np

from ledproto.chips.layout import Layout
from ledproto.chips.model import Chip
from ledproto.edges import Bits, Mask
from ledproto.families.base.frame import Content, Fields, Pixels


class WordReader:
    """Reads many words of one layout at once. A word is a row of bits."""

    def __init__(self, layout: Layout, columns: tuple[str, ...]) -> None:
        """`columns` names the fields that `values` gives."""
        self.columns = columns
        field_starts = {part.name: start for start, part in layout.placed if not part.inverted}
        # What each bit of a word adds to each field, so that one matrix product reads all fields.
        self._weights = np.zeros((layout.width, len(columns)), np.int64)
        for column, name in enumerate(columns):
            start = field_starts[name]
            width = layout.fields[name]
            self._weights[start : start + width, column] = 1 << np.arange(width)[::-1]

        self._constant_places: list[int] = []
        self._copy_places: list[int] = []  # of the bits that are inverted copies of others
        self._original_places: list[int] = []
        for start, part in layout.placed:
            self._constant_places += range(start, start + len(part.constant))
            if part.inverted:
                original = field_starts[part.name]
                self._copy_places += range(start, start + part.width)
                self._original_places += range(original, original + part.width)
        self._constant_bits = np.array([int(bit) for part in layout.parts for bit in part.constant], np.uint8)

    def values(self, words: Bits) -> Pixels:
        """Return one row for each word, with the value of each of the `columns`."""
        return words @ self._weights

    def wrong_constants(self, words: Bits) -> Mask:
        """Find the words in which a fixed bit has the other value."""
        return np.asarray((words[:, self._constant_places] != self._constant_bits).any(axis=1))

    def wrong_checks(self, words: Bits) -> Mask:
        """Find the words in which a check bit is not the inverse of its original."""
        return np.asarray((words[:, self._copy_places] == words[:, self._original_places]).any(axis=1))

    def wrong(self, words: Bits) -> Mask:
        return self.wrong_constants(words) | self.wrong_checks(words)


@cache
def reader(layout: Layout, colours: str = "") -> WordReader:
    return WordReader(layout, (*colours, *layout.settings))


def _by_name(names: Iterable[str], values: Pixels) -> Fields:
    """Return each column of the values as a list, under its name."""
    return dict(zip(names, values.T.tolist(), strict=True))


def frame_fields(layout: Layout, bits: Bits) -> Fields:
    """Return the fields of a header or a trailer, if its bits are there."""
    if not len(bits):
        return {}
    [values] = reader(layout).values(bits[None]).tolist()
    return dict(zip(layout.settings, values, strict=True))


class Unpacker:
    """Turns the bits between a frame's header and trailer into pixels and fields."""

    def __init__(self, chip: Chip) -> None:
        self.chip = chip
        self.pixel = reader(chip.pixel, chip.colours)
        self.chip_header = reader(chip.chip_header)

    def __call__(self, bits: Bits) -> Content:
        """`bits` holds whole words, in the order sent."""
        chip = self.chip
        direction = -1 if chip.farthest_first else 1
        words = bits.reshape(-1, chip.word_bits)
        pixel_rows = words[:, chip.chip_header.width :].reshape(-1, chip.pixel_bits)[::direction]
        values = self.pixel.values(pixel_rows)
        fields = _by_name(chip.pixel.settings, values[:, chip.channels :])
        if chip.chip_header.parts:
            header_rows = words[::direction, : chip.chip_header.width]
            fields |= _by_name(self.chip_header.columns, self.chip_header.values(header_rows))
        if chip.command.parts:
            fields |= self._commands(pixel_rows)
        return values[:, : chip.channels], fields

    def _commands(self, rows: Bits) -> Fields:
        """Return which words are commands rather than pixels, and what they set."""
        prefix = [int(bit) for bit in self.chip.command.parts[0].constant]
        is_command = (rows[:, : len(prefix)] == prefix).all(axis=1)
        if not is_command.any():
            return {}
        command = reader(self.chip.command)
        values = command.values(rows)
        values[~is_command] = 0
        return {"command": is_command.astype(int).tolist(), **_by_name(command.columns, values)}


def no_pixels(chip: Chip) -> Content:
    return np.zeros((0, chip.channels), np.int64), {}
