"""Frames as CSV: a row a pixel."""

import re
from array import array
from collections.abc import Iterable, Iterator
from itertools import chain, groupby, islice

from ledproto.bounds import MAX_PIXELS
from ledproto.chips.model import Chip
from ledproto.errors import FramesError, quoted
from ledproto.families.pack import PixelFrame
from ledproto.frames.colours import lines_of, parse_colour
from ledproto.text import csv_cells

_SYNONYMS = {"red": "r", "green": "g", "blue": "b", "white": "w", "color": "colour", "hex": "colour", "led": "pixel"}
_TITLE_LINES = 30
Row = tuple[int, dict[str, str]]


def find_header(lines: Iterable[str]) -> tuple[int, str, list[str]] | None:
    """The index of the header, its delimiter and its names."""
    for index, line in enumerate(islice(lines, _TITLE_LINES)):
        for delimiter in ",;\t|" if len(line) < 1000 else "":
            spelled = [cell.lower() for cell in csv_cells(line, delimiter)]
            names = [_SYNONYMS.get(name, name) for name in spelled]
            # "red,green,blue" alone is three pixels.
            has_channels = {"r", "g", "b"} <= set(names if {"frame", "pixel"} & set(names) else spelled)
            if has_channels or {"value", "colour"} & set(names) or {"frame", "pixel"} <= set(names):
                return index, delimiter, names
    return None


def read_csv(chip: Chip, blocks: Iterable[bytes]) -> Iterator[PixelFrame]:
    lines = lines_of(blocks)
    head = list(islice(lines, _TITLE_LINES))
    channels = list(chip.colours.lower()) or ["value"]
    if found := find_header(line for _, line in head):
        skip, delimiter, names = found[0] + 1, found[1], found[2]
    else:
        first = next((line for _, line in head if line.strip()), "")
        skip, names = int(bool(re.match(r"(?i)\W*red\W+green\W+blue", first))), channels
        delimiter = next((mark for mark in ";\t|" if mark in first), ",")
    extra = [name for name in "rgbwy" if name in names and name not in channels and (name != "y" or "w" in names)]
    if "colour" not in names and (extra or not set(channels) <= set(names)):
        raise FramesError(f"its columns are {', '.join(names)}, but {chip.name} needs {', '.join(channels)}")
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise FramesError(f"its header has the column {twice[0]} twice")
    seen = set()
    rows = _rows(chain(head[skip:], lines), delimiter, names)
    for number, group in groupby(rows, lambda row: _number(row, "frame") if "frame" in names else 0):
        frame = list(islice(group, MAX_PIXELS + 1))
        if number in seen:
            raise FramesError(f"line {frame[0][0]}: frame {number} comes again; sort the rows by frame")
        seen.add(number)
        yield _frame(chip, frame, names, channels)


def _rows(lines: Iterable[tuple[int, str]], delimiter: str, names: list[str]) -> Iterator[Row]:
    for number, line in lines:
        if (cells := csv_cells(line, delimiter)) and not line.startswith("# "):
            if len(cells) > len(names):
                raise FramesError(f"line {number} has {len(cells)} cells, but the columns are {', '.join(names)}")
            yield number, dict(zip(names, cells, strict=False))


def _number(row: Row, name: str) -> int:
    cell = row[1].get(name, "")
    # "1.000" could be one or a thousand, so only one or two zero decimals pass.
    if not (match := re.fullmatch(r"\+?([0-9]{1,10})(?:[.,]00?)?", cell)):
        raise FramesError(f"line {row[0]}: {name} is {quoted(cell)}, not a plain whole number")
    return int(match[1])


def _frame(chip: Chip, rows: list[Row], names: list[str], channels: list[str]) -> PixelFrame:
    if len(rows) > MAX_PIXELS:
        raise FramesError(f"line {rows[-1][0]}: a frame has more than the limit of {MAX_PIXELS:,} pixels")
    if "pixel" in names:
        rows.sort(key=lambda row: _number(row, "pixel"))
        for expected, row in enumerate(rows, min(_number(rows[0], "pixel"), 1)):
            if _number(row, "pixel") != expected:
                raise FramesError(f"line {row[0]}: pixel {row[1]['pixel']} stands where pixel {expected} should")
    values = array("H")
    for row in rows:
        if set(channels) <= set(names):
            pixel = [_number(row, name) for name in channels]
            if max(pixel) > 0xFFFF:
                raise FramesError(f"line {row[0]}: {max(pixel)} is more than any chip takes")
            values.extend(pixel)
        else:
            values += parse_colour(chip, row[1].get("colour", ""))
    present = [name for name in (*chip.settings, "command") if rows[0][1].get(name)]
    fields = {name: [_number(row, name) for row in rows] for name in present}
    width, height, depth = (_number(rows[0], n) if rows[0][1].get(n) else None for n in ("width", "height", "depth"))
    return PixelFrame(values, fields, (width, height) if width and height else None, depth)
