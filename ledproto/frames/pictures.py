"""Decoded frames as a PNG or an animated GIF."""

from collections.abc import Callable, Iterable, Iterator
from typing import IO

import numpy as np
from PIL import Image

from ledproto.bounds import MAX_PICTURE_PIXELS
from ledproto.chips.model import Chip
from ledproto.edges import Bits
from ledproto.errors import SettingError
from ledproto.families.frame import Frame
from ledproto.frames.screen import View, on_screen

_GIF_TICK_MS = 10
_SHORTEST_GIF_FRAME = 2  # ticks; viewers slow anything shorter down
_WIDEST_GIF = 65_535


def _pictures(chip: Chip, frames: Iterable[Frame], view: View) -> Iterator[tuple[Frame, Bits]]:
    for frame in frames:
        if frame.pixel_count:
            yield frame, on_screen(chip, frame, view)


def _stacked(pictures: list[Bits], view: View) -> Bits:
    """The pictures at one size; LEDs that a frame does not reach are black."""
    if not pictures:
        raise SettingError("no frame has pixels, so there is no picture to make; decode to text to see why")
    height, width = np.max([picture.shape[:2] for picture in pictures], axis=0).tolist()
    _check_size(len(pictures) * height * width, view)
    pages = np.zeros((len(pictures), height, width, 3), np.uint8)
    for page, picture in zip(pages, pictures, strict=True):
        page[: picture.shape[0], : picture.shape[1]] = picture
    return pages.repeat(view.zoom, axis=1).repeat(view.zoom, axis=2)


def _check_size(pixels: int, view: View) -> None:
    if pixels * view.zoom**2 > MAX_PICTURE_PIXELS:
        raise SettingError(
            f"the picture would pass the limit of {MAX_PICTURE_PIXELS:,} pixels; use --until or less --zoom"
        )


def write_png(chip: Chip, frames: Iterable[Frame], view: View, file: IO[bytes], remark: Callable[[str], None]) -> None:
    """A strip's frames are rows, the earliest on top. A matrix or a panel shows its first whole frame."""
    pictures: list[Bits] = []
    total = count = 0
    have_whole = False
    for frame, picture in _pictures(chip, frames, view):
        count += 1
        if not (view.size or frame.size):
            pictures.append(picture)
            _check_size(total := total + picture.size // 3, view)
        elif not have_whole and (not pictures or not frame.cut):
            pictures, have_whole = [picture], not frame.cut
    pages = _stacked(pictures, view)
    if count > len(pictures):
        remark(f"The picture shows one of {count:,} frames; choose another with --from, or write a GIF.")
    Image.fromarray(np.concatenate(pages)).save(file, "PNG")


def write_gif(chip: Chip, frames: Iterable[Frame], view: View, file: IO[bytes], remark: Callable[[str], None]) -> None:
    pictures: list[Bits] = []
    ticks: list[int] = []
    total = count = 0
    first = last = step = 0.0
    for frame, picture in _pictures(chip, frames, view):
        first, step = (first, frame.start_s - last) if count else (frame.start_s, 0.1)
        last, count = frame.start_s, count + 1
        tick = round((last - first) * 1000 / _GIF_TICK_MS)
        if not ticks or tick - ticks[-1] >= _SHORTEST_GIF_FRAME:
            pictures.append(picture)
            ticks.append(tick)
            _check_size(total := total + picture.size // 3, view)
    pages = _stacked(pictures, view)
    if max(pages.shape[1:]) > _WIDEST_GIF:
        raise SettingError(f"a GIF is at most {_WIDEST_GIF:,} pixels wide; give --size or less --zoom")
    if count > len(pages):
        remark(f"A GIF shows at most 50 frames a second, so {len(pages):,} of {count:,} are kept to hold the pace.")
    end = round((last + step - first) * 1000 / _GIF_TICK_MS)
    durations = (np.diff(ticks, append=end).clip(_SHORTEST_GIF_FRAME, 60_000) * _GIF_TICK_MS).tolist()
    images = [Image.fromarray(page) for page in pages]
    images[0].save(file, "GIF", save_all=True, append_images=images[1:], duration=durations, loop=0)
