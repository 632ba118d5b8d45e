"""Decoded frames as pictures, and as a PNG."""

from collections.abc import Callable, Iterable, Iterator
from typing import IO

import numpy as np
from PIL import Image

from ledproto.bounds import MAX_PICTURE_PIXELS
from ledproto.chips.model import Chip
from ledproto.edges import Bits
from ledproto.errors import SettingError
from ledproto.families.base.frame import Frame
from ledproto.frames.screen import View, is_better_to_show, on_screen


def pictures_of(chip: Chip, frames: Iterable[Frame], view: View) -> Iterator[tuple[Frame, Bits]]:
    """Yield each frame that has pixels, with its picture."""
    found = False
    for frame in frames:
        if frame.pixel_count:
            found = True
            yield frame, on_screen(chip, frame, view)
    if not found:
        raise SettingError("no frame has pixels, so there is no picture to make; decode to text to see why")


def padded(picture: Bits, height: int, width: int) -> Bits:
    """Return the picture at this size. LEDs that its frame does not reach are black."""
    page = np.zeros((height, width, 3), np.uint8)
    page[: picture.shape[0], : picture.shape[1]] = picture
    return page


def check_size(pixels: int, view: View) -> None:
    if pixels * view.zoom**2 > MAX_PICTURE_PIXELS:
        raise SettingError(
            f"the picture would pass the limit of {MAX_PICTURE_PIXELS:,} pixels; use --until or less --zoom"
        )


def write_png(chip: Chip, frames: Iterable[Frame], view: View, file: IO[bytes], remark: Callable[[str], None]) -> None:
    """A strip's frames are rows, the earliest on top. A matrix or a panel shows its first frame with anything lit."""
    pictures: list[Bits] = []
    total_pixels = 0
    count = 0
    chosen: Frame | None = None
    for frame, picture in pictures_of(chip, frames, view):
        count += 1
        is_strip = not (view.size or frame.size)
        if is_strip:
            pictures.append(picture)
            total_pixels += picture.size // 3
            check_size(total_pixels, view)
        elif is_better_to_show(frame, chosen):
            pictures = [picture]
            chosen = frame
    height = max(picture.shape[0] for picture in pictures)
    width = max(picture.shape[1] for picture in pictures)
    check_size(len(pictures) * height * width, view)
    if chosen and count > 1:
        remark(
            f"The picture shows frame {chosen.index}, one of {count:,}; choose another with --frame, or write a GIF."
        )
    rows = np.concatenate([padded(picture, height, width) for picture in pictures])
    zoomed = rows.repeat(view.zoom, axis=0).repeat(view.zoom, axis=1)
    Image.fromarray(zoomed).save(file, "PNG")
