"""Open either side of a comparison, a capture or a frames file, as the same kind of frames."""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ledproto.analysis.session import DecodeOptions, Decoding, decoding
from ledproto.captures import opening
from ledproto.chips.catalogue import load_chip
from ledproto.chips.model import Chip
from ledproto.errors import ChipError, FramesError, SettingError
from ledproto.frames import reading
from ledproto.frames.adjust import Adjustments
from ledproto.protocols.frame import Pixels
from ledproto.protocols.pack import FieldValues
from ledproto.text import preview

# Frames files need a chip only to say what a pixel is; these cover the common shapes.
_STAND_INS = ("ws2812b", "sk6812-rgbw", "ws2805", "74hc595")


@dataclass(frozen=True)
class Shown:
    """`partial` marks a frame of which the capture holds only some."""

    index: int
    pixels: Pixels
    fields: FieldValues
    cut: bool
    partial: bool = False


@dataclass
class Side:
    name: str
    frames: Iterator[Shown]
    decoding: Decoding | None = None


def _head(path: str) -> bytes:
    """Nothing for what cannot be read twice, or at all."""
    with suppress(OSError):
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return file.read(opening.HEAD_BYTES)
    return b""


def _is_capture(path: str, options: DecodeOptions) -> bool:
    if not (head := _head(path)):
        return os.path.isdir(path)
    as_capture, as_frames = opening.kind_of(head), reading.kind_of(head)
    if as_frames in ("json", "image", "csv"):
        return False
    if as_capture == "csv":  # rows of bare digits may as well be hex pixels
        return bool(re.search(r"(?i)time|second|volt|logic|sample|[0-9]\.[0-9]", preview(head) or ""))
    return bool(as_capture or (as_frames is None and options.read.samplerate))


def _chip_of_files(paths: list[str], options: DecodeOptions) -> Chip:
    for path in paths:
        if named := re.search(r'"chip":\s*"([a-z0-9.-]+)"', preview(_head(path)) or ""):
            with suppress(ChipError):
                return options.configure(load_chip(named[1]))
    for name in _STAND_INS:
        with suppress(FramesError, SettingError):
            chip = options.configure(load_chip(name))
            for path in filter(_head, paths):
                list(islice(reading.read_frames(path, chip), 1))
            return chip
    return load_chip(_STAND_INS[0])


def _marked(frames: Iterator[Shown]) -> Iterator[Shown]:
    """A cut frame is partial if it is shorter than a neighbour."""
    before, current = 0, next(frames, None)
    while current:
        following = next(frames, None)
        longest = max(before, len(following.pixels) if following else 0, 1)
        yield replace(current, partial=current.cut and len(current.pixels) < longest)
        before, current = len(current.pixels), following


def _from_file(path: str, chip: Chip, adjustments: Adjustments) -> Iterator[Shown]:
    for index, frame in enumerate(reading.read_frames(path, chip, size=adjustments.size)):
        frame = adjustments.apply(chip, frame) if frame.values else frame
        yield Shown(index, np.array(frame.values, np.int64).reshape(-1, chip.channels), frame.fields, frame.cut)


def open_sides(
    paths: list[str], options: DecodeOptions, adjustments: Adjustments, stack: ExitStack
) -> tuple[Chip, list[Side]]:
    """Both sides are read as one chip: the given one, or else that of the first capture."""
    chip = options.chosen()
    opened: dict[int, Decoding] = {}
    for position, path in enumerate(paths):
        if _is_capture(path, options):
            opened[position] = stack.enter_context(decoding(path, options))
            chip = chip or opened[position].chip
            options = replace(options, chip=chip)
    chip = chip or _chip_of_files(paths, options)
    sides = []
    for position, path in enumerate(paths):
        frames = (Shown(f.index, f.pixels, f.fields, bool(f.cut)) for f in opened.get(position, ()))
        source = frames if position in opened else _from_file(path, chip, adjustments)
        sides.append(Side(path, _marked(source), opened.get(position)))
    return chip, sides
