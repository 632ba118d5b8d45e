"""Decoded frames as an animated GIF, written a picture at a time."""

import struct
from collections.abc import Callable, Iterable, Iterator
from tempfile import TemporaryFile
from typing import IO

import numpy as np
from PIL import GifImagePlugin, Image

from ledproto.bounds import MAX_OUTPUT_BYTES
from ledproto.chips.model import Chip
from ledproto.edges import Bits
from ledproto.errors import SettingError
from ledproto.families.base.frame import Frame
from ledproto.frames.pictures import check_size, padded, pictures_of
from ledproto.frames.screen import View

_TICK_MS = 10  # a GIF's unit of time
_FEWEST_TICKS = 2  # viewers slow a shorter picture down
_MOST_TICKS = 60_000  # a GIF holds a duration in 16 bits
_LONE_FRAME_S = 0.1  # for a lone frame, whose pace is unknown
_WIDEST = 65_535

# Each picture in the temporary file starts with its tick, height and width. A height of 0 marks the end.
_PICTURE_HEADER = struct.Struct("<qII")
_NO_GLOBAL_PALETTE = 0x70  # the screen's flags: 8 bits for each colour, and every picture brings its own palette
_LOOP_FOREVER = b"!\xff\x0bNETSCAPE2.0\x03\x01\0\0\0"
_END_OF_GIF = b";"


def _ticks(seconds: float) -> int:
    return round(seconds * 1000 / _TICK_MS)


class _PictureStore:
    """The canvas must hold the largest picture, so all pictures wait in a file, with one dot for each LED."""

    def __init__(self, file: IO[bytes], view: View) -> None:
        self._file = file
        self._view = view
        self.seen = 0
        self.kept = 0  # those that did not follow another too closely for a GIF
        self.height = 0
        self.width = 0
        self._last_dots = b""

    def fill(self, pictures: Iterable[tuple[Frame, Bits]]) -> None:
        first_s = last_s = 0.0
        interval_s = _LONE_FRAME_S
        kept_tick = 0
        for frame, picture in pictures:
            if self.seen:
                interval_s = frame.start_s - last_s
            else:
                first_s = frame.start_s
            last_s = frame.start_s
            self.seen += 1
            tick = _ticks(frame.start_s - first_s)
            if not self.kept or tick - kept_tick >= _FEWEST_TICKS:
                kept_tick = tick
                self._keep(picture, tick)
        # The last picture lasts as long as the one before it.
        end_tick = max(_ticks(last_s + interval_s - first_s), kept_tick + _FEWEST_TICKS)
        self._file.write(_PICTURE_HEADER.pack(end_tick, 0, 0))

    def _keep(self, picture: Bits, tick: int) -> None:
        self.kept += 1
        height, width = picture.shape[:2]
        self.height = max(self.height, height)
        self.width = max(self.width, width)
        check_size(self.height * self.width, self._view)
        dots = picture.tobytes()
        if dots != self._last_dots:  # otherwise the picture before just lasts longer
            self._file.write(_PICTURE_HEADER.pack(tick, height, width) + dots)
            self._last_dots = dots
        stored_dots = self._file.tell() // 3
        if stored_dots * self._view.zoom**2 > MAX_OUTPUT_BYTES:
            raise SettingError(f"the GIF would pass the limit of {MAX_OUTPUT_BYTES:,} dots; use --until or less --zoom")

    def _read_header(self) -> tuple[int, ...]:
        return _PICTURE_HEADER.unpack(self._file.read(_PICTURE_HEADER.size))

    def __iter__(self) -> Iterator[tuple[Bits, int]]:
        """Yield each picture with the number of ticks for which it is shown."""
        self._file.seek(0)
        tick, height, width = self._read_header()
        while height:
            dots = self._file.read(height * width * 3)
            picture = np.frombuffer(dots, np.uint8).reshape(height, width, 3)
            next_tick, height, width = self._read_header()
            yield padded(picture, self.height, self.width), min(next_tick - tick, _MOST_TICKS)
            tick = next_tick


def write_gif(chip: Chip, frames: Iterable[Frame], view: View, file: IO[bytes], remark: Callable[[str], None]) -> None:
    with TemporaryFile() as temporary:
        store = _PictureStore(temporary, view)
        store.fill(pictures_of(chip, frames, view))
        width = store.width * view.zoom
        height = store.height * view.zoom
        if max(width, height) > _WIDEST:
            raise SettingError(f"a GIF is at most {_WIDEST:,} pixels wide; give --size or less --zoom")
        if store.seen > store.kept:
            kept = f"{store.kept:,} of {store.seen:,}"
            remark(f"A GIF shows at most 50 frames a second, so {kept} are kept to hold the pace.")
        screen = struct.pack("<HHBxx", width, height, _NO_GLOBAL_PALETTE)
        file.write(b"GIF89a" + screen + _LOOP_FOREVER)
        for picture, ticks in store:
            image = Image.fromarray(picture).quantize()
            image = image.resize((width, height), Image.Resampling.NEAREST)
            parts = GifImagePlugin.getdata(image, duration=ticks * _TICK_MS, include_color_table=True)
            file.write(b"".join(parts))
            parts.clear()  # Pillow holds the list in a cycle, which is seldom collected
        file.write(_END_OF_GIF)
