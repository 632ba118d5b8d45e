"""Frames as JSON: the document that `decode` writes, a bare list of frames, or a frame a line."""

import json
import re
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import reduce
from itertools import chain
from operator import iadd
from typing import Any

from ledproto.bounds import MAX_JSON_BYTES
from ledproto.chips.model import Chip
from ledproto.errors import FramesError, quoted
from ledproto.families.pack import PixelFrame, widened
from ledproto.frames.colours import lines_of, parse_colour
from ledproto.text import decoded

FORMAT = 1


def _load(chip: Chip, text: str, line: int = 1) -> Any:
    def compact(item: dict[str, Any]) -> dict[str, Any]:
        """Pack each frame as soon as it is parsed: a million small lists are slow to keep."""
        if isinstance(item.get("pixels"), list):
            item["pixels"] = _regular_values(chip, item["pixels"]) or item["pixels"]
        return item

    try:
        return json.loads(text, object_hook=compact)
    except json.JSONDecodeError as error:
        place = f"line {line + error.lineno - 1}, column {error.colno}"
        raise FramesError(f"{place}: not valid JSON ({error.msg})") from None
    except (ValueError, RecursionError):
        raise FramesError("the JSON is nested too deeply, or holds an enormous number") from None


def _lowered(item: Mapping[str, Any]) -> dict[str, Any]:
    return {str(key).lower(): value for key, value in item.items()}


def _is_frame_line(line: bytes) -> bool:
    if not re.match(rb"\s*\{", line) or re.search(rb'(?i)"frames"', line):
        return False
    return line.rstrip().endswith(b"}") and bool(re.search(rb'(?i)"pixels"', line))


def read_json(chip: Chip, blocks: Iterable[bytes]) -> Iterator[PixelFrame]:
    blocks = iter(blocks)
    first = next((block for block in blocks if block.strip()), b"")
    if _is_frame_line(first.lstrip().split(b"\n", 1)[0]):
        items: Any = (_load(chip, line, number) for number, line in lines_of(chain([first], blocks)) if line.strip())
    else:
        data = bytearray(first)
        for block in blocks:
            data += block
            if len(data) > MAX_JSON_BYTES:
                raise FramesError(f"the document passes the limit of {MAX_JSON_BYTES >> 20} MiB; use JSON Lines")
        items = _frames_of(_load(chip, decoded(bytes(data))))
    return frames_from(chip, items)


def _frames_of(document: object) -> list[Any]:
    if isinstance(document, dict):
        keys = _lowered(document)
        if keys.get("format", FORMAT) not in (FORMAT, str(FORMAT)):
            raise FramesError(
                f"it has format {quoted(keys['format'])}, and this ledproto reads {FORMAT}; update ledproto"
            )
        document = keys.get("frames", [keys] if "pixels" in keys else None)
    if not isinstance(document, list):
        raise FramesError('the JSON has no list of frames; it should look like {"frames": [{"pixels": [[255, 0, 0]]}]}')
    return document


def frames_from(chip: Chip, items: Iterable[Any]) -> Iterator[PixelFrame]:
    """Each item is a list of pixels, a mapping with "pixels", or a decoded frame."""
    for index, item in enumerate(items):
        try:
            yield item if isinstance(item, PixelFrame) else _frame(chip, item)
        except FramesError as error:
            raise FramesError(f"frame {index}: {error}") from None


def _frame(chip: Chip, item: Any) -> PixelFrame:
    if hasattr(item, "pixels"):
        return PixelFrame(_values(chip, item.pixels), item.fields, item.size, item.depth)
    keys = _lowered(item) if isinstance(item, Mapping) else {"pixels": item}
    fields, size, depth = keys.get("fields", {}), (keys.get("width"), keys.get("height")), keys.get("depth")
    if not isinstance(fields, dict) or not all(isinstance(value, int | list) for value in fields.values()):
        raise FramesError('"fields" must map names to numbers, or to lists of numbers')
    if not all(value is None or (type(value) is int and value > 0) for value in (*size, depth)):
        raise FramesError('"width", "height" and "depth" must be whole numbers above 0')
    known_size = (size[0], size[1]) if size[0] and size[1] else None
    return PixelFrame(_values(chip, keys.get("pixels")), _lowered(fields), known_size, depth, cut=bool(keys.get("cut")))


def _regular_values(chip: Chip, pixels: Sequence[Any]) -> "array[int] | None":
    """None for another spelling or a mistake, which need a look at each pixel."""
    with suppress(TypeError, ValueError, OverflowError):
        if set(map(len, pixels)) == {chip.channels}:
            flat: list[int] = reduce(iadd, pixels, [])
            return widened(bytes(flat)) if chip.channel_bits <= 8 else array("H", flat)
    return None


def _values(chip: Chip, pixels: Any) -> "array[int]":
    if isinstance(pixels, array):
        return pixels
    pixels = pixels.tolist() if hasattr(pixels, "tolist") else pixels
    if not isinstance(pixels, Sequence) or isinstance(pixels, str):
        raise FramesError('"pixels" must be a list, such as [[255, 0, 0], [0, 255, 0]]')
    if regular := _regular_values(chip, pixels):
        return regular
    values = array("H")
    for index, pixel in enumerate(pixels):
        if isinstance(pixel, str):
            values += parse_colour(chip, pixel)
            continue
        cells = pixel if isinstance(pixel, Sequence) else [pixel]
        channels = [int(cell) if isinstance(cell, str) and re.fullmatch("[0-9]{1,9}", cell) else cell for cell in cells]
        if len(channels) != chip.channels:
            hint = "; --order RGB groups outputs in threes" if not chip.colours else ""
            raise FramesError(
                f"pixel {index} is {quoted(pixel)}, but {chip.name} takes {chip.colours or 'one value'}{hint}"
            )
        if not all(isinstance(value, int | float) and 0 <= value <= 0xFFFF and value % 1 == 0 for value in channels):
            top = 2**chip.channel_bits - 1
            raise FramesError(f"pixel {index} is {quoted(pixel)}, but {chip.name} takes whole numbers from 0 to {top}")
        values.extend(map(int, channels))
    return values
