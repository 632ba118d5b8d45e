"""Decoded frames as data. `encode` reads each of these forms back."""

import json
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import chain, islice

import numpy as np

from ledproto.chips.model import Chip
from ledproto.families.frame import Batch, Frame, Pixels
from ledproto.units import hex_digits

_DIGITS = np.frombuffer(b"0123456789abcdef", np.uint8)


def channel_bits(chip: Chip, frame: Frame) -> int:
    return frame.depth or chip.channel_bits


def seconds(value: float) -> float:
    return round(value, 15)  # drops the float's noise, and keeps a femtosecond


@lru_cache(maxsize=8)
def _pixel_list(count: int, channels: int) -> str:
    return "[" + ", ".join(["[" + ", ".join(["%d"] * channels) + "]"] * count) + "]"


def frame_json(frame: Frame) -> str:
    head: dict[str, object] = {"index": frame.index, "start_s": seconds(frame.start_s), "end_s": seconds(frame.end_s)}
    head |= {"cut": frame.cut, "bits": frame.bit_count, "spare_bits": frame.spare_bits}
    if frame.strip is not None:
        head["strip"] = frame.strip
    if frame.size:
        head["width"], head["height"] = frame.size
    if frame.depth:
        head["depth"] = frame.depth
    if frame.fields:
        head["fields"] = frame.fields
    pixels = _pixel_list(*frame.pixels.shape) % tuple(frame.pixels.ravel().tolist())
    return f'{json.dumps(head)[:-1]}, "pixels": {pixels}}}'


def json_lines(batch: Batch) -> bytes:
    return "".join(f"{frame_json(frame)}\n" for frame in batch.frames()).encode()


def hex_pixels(pixels: Pixels, bits: int) -> str:
    """The pixels with blanks between them."""
    digits = _DIGITS[pixels[:, :, None] >> 4 * np.arange(hex_digits(bits))[::-1] & 15]
    rows = np.full((len(pixels), pixels.shape[1] * hex_digits(bits) + 1), ord(" "), np.uint8)
    rows[:, :-1] = digits.reshape(len(pixels), rows.shape[1] - 1)
    return rows.tobytes()[:-1].decode()


def as_jsonl(chip: Chip, frames: Iterable[Frame]) -> Iterator[bytes]:
    return (f"{frame_json(frame)}\n".encode() for frame in frames)


def as_hex(chip: Chip, frames: Iterable[Frame]) -> Iterator[bytes]:
    return (f"{hex_pixels(frame.pixels, channel_bits(chip, frame))}\n".encode() for frame in frames)


def as_raw(chip: Chip, frames: Iterable[Frame]) -> Iterator[bytes]:
    return (frame.pixels.astype(">u2" if channel_bits(chip, frame) > 8 else "u1").tobytes() for frame in frames)


def as_csv(chip: Chip, frames: Iterable[Frame]) -> Iterator[bytes]:
    """Every cell is a number and every column name is ours or a plain word, so a spreadsheet finds no formula."""
    fields = [*chip.settings, *["command"] * bool(chip.command.parts)]
    frames = (frame for frame in frames if frame.pixel_count)
    first = list(islice(frames, 1))
    shape = ["width", "height"] * chip.is_matrix + ["depth"] * any(frame.depth for frame in first)
    yield (
        ",".join(["frame", "start_s", "pixel", *(chip.colours.lower() or ["value"]), *shape, *fields]).encode() + b"\n"
    )
    for frame in chain(first, frames):
        count = frame.pixel_count
        columns = [np.arange(count), *frame.pixels.T]
        cells = ["%d"] * len(columns) + [str(value) for value in (*(frame.size or ()), frame.depth) if value and shape]
        for name in fields:
            cells.append("%d" if name in frame.fields else "")
            if name in frame.fields:
                values = np.atleast_1d(frame.fields[name])
                columns.append(np.repeat(values, count // len(values)))
        row = f"{frame.index},{frame.start_s:.9f},{','.join(cells)}\n"
        yield (row * count % tuple(np.array(columns).T.ravel().tolist())).encode()


WRITERS = {"jsonl": as_jsonl, "hex": as_hex, "raw": as_raw, "csv": as_csv}
