"""Saleae Logic 2 binary exports: a file a channel."""

import os
import re
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from math import isfinite
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ledproto.captures.analog import analog_channel, evenly_spaced
from ledproto.captures.capture import Capture, ReadOptions, each_line_alone, side_by_side
from ledproto.captures.changes import PICOSECOND, Changes, picoseconds
from ledproto.captures.spool import Spool
from ledproto.edges import NO_TICKS, Chunk, in_time_order
from ledproto.errors import CaptureError

MAGIC = b"<SALEAE>"
_STEP = 1 << 18


@dataclass(frozen=True)
class _Export:
    path: str
    number: int
    analog: bool
    begin: float
    end: float
    level: int
    rate: Fraction | None
    count: int
    offset: int
    parts: int

    def blocks(self) -> Iterator[NDArray[Any]]:
        with open(self.path, "rb") as file:
            file.seek(self.offset)
            for start in range(0, self.count, _STEP):
                yield np.fromfile(file, "<f4" if self.analog else "<f8", min(_STEP, self.count - start))


def _describe(path: str, position: int) -> _Export:
    with open(path, "rb") as file:
        head = file.read(64).ljust(64, b"\0")
    version, kind = struct.unpack_from("<ii", head, 8)
    if not head.startswith(MAGIC) or kind not in (0, 1):
        raise CaptureError("it is a member of a .sal file or no Saleae export; open the .sal itself")
    if version not in (0, 1):
        raise CaptureError(f"Saleae export version {version} is unknown; export as CSV")
    parts = struct.unpack_from("<Q", head, 16)[0] if version else 1
    level, rate, factor, end = 0, 0.0, 1, 0.0
    if (version, kind) == (0, 0):
        (level, begin, end, count), offset = struct.unpack_from("<IddQ", head, 16), 44
    elif (version, kind) == (0, 1):
        (begin, rate, factor, count), offset = struct.unpack_from("<dQQQ", head, 16), 48
    elif kind == 0:
        (level, rate, begin, end, count), offset = struct.unpack_from("<IdddQ", head, 24), 60
    else:
        (begin, _, rate, factor, count), offset = struct.unpack_from("<dddqQ", head, 24), 64
    if os.path.getsize(path) < offset + count * (4 if kind else 8):
        raise CaptureError("the Saleae export is cut short; export it again")
    if not (parts and isfinite(begin) and 0 < factor < 1 << 32 and (1 <= rate < 1e12 or (version, kind) == (0, 0))):
        raise CaptureError("the Saleae export has a damaged header; export it again")
    numbered = re.search(r"([0-9]{1,6})\.bin$", path.lower())
    number = int(numbered[1]) if numbered else position
    return _Export(
        path, number, bool(kind), begin, end, level & 1, Fraction(rate) / factor or None, count, offset, parts
    )


def export_files(folder: str) -> list[str]:
    names = [name for name in os.listdir(folder) if re.fullmatch(r"(digital|analog)_[0-9]+\.bin", name.lower())]
    if not names:
        raise CaptureError("the folder holds no Saleae export (digital_N.bin or analog_N.bin); name a file")
    return [os.path.join(folder, name) for name in names]


def read_saleae_export(paths: Sequence[str], spool: Spool, options: ReadOptions) -> Capture:
    exports = sorted((_describe(path, index) for index, path in enumerate(paths)), key=lambda export: export.number)
    digital = [export for export in exports if not export.analog]
    capture = _digital(digital, spool, options) if digital else _analog(exports, options)
    return capture.noting(
        "The analog files have a time base of their own; open one alone to use it." * (0 < len(digital) < len(exports)),
        "The export has holes in it; only the part before the first is read." * any(e.parts > 1 for e in exports),
    )


def _analog(exports: list[_Export], options: ReadOptions) -> Capture:
    if len({(export.rate, export.begin) for export in exports}) > 1:
        raise CaptureError("its analog files differ in rate or start; open one alone")
    found = [
        analog_channel(f"Channel {e.number}", e.number, evenly_spaced(e.blocks), options.threshold) for e in exports
    ]
    first, rate = exports[0], options.samplerate or exports[0].rate
    channels, read = [channel for channel, _ in found], each_line_alone([line for _, line in found])
    return Capture("Saleae binary", channels, read, rate and 1 / rate, first.count, origin_s=first.begin)


def _transitions(export: _Export, start: int, end: int) -> Iterator[Chunk]:
    last = start
    for block in export.blocks():
        times = picoseconds(block)
        if times[0] < last or (np.diff(times) <= 0).any():
            raise CaptureError("time runs backwards in the Saleae export")
        last = int(times[-1]) + 1
        yield Chunk([times], last)
    yield Chunk([NO_TICKS], max(end + 1, last))


def _digital(exports: list[_Export], spool: Spool, options: ReadOptions) -> Capture:
    changes = Changes(spool, len(exports), PICOSECOND)
    spans = picoseconds(np.array([(export.begin, export.end) for export in exports]))
    start, end = int(spans[:, 0].min()), int(spans.max())
    changes.reach(start, end)
    levels = np.array([export.level for export in exports], np.uint8)
    changes.add_levels(np.full(len(levels), start, np.int64), np.arange(len(levels)), levels)
    for chunk in side_by_side(list(map(partial(_transitions, start=start, end=end), exports))):
        changes.add_edges(*in_time_order(chunk.edges))
        changes.reach(chunk.end - 1)
    stated = options.samplerate or exports[0].rate
    numbers = [export.number for export in exports]
    names = [f"Channel {number}" for number in numbers]
    capture = changes.capture("Saleae binary", names, stated or changes.infer_rate(1000), numbers)
    return replace(capture, rate_inferred=not stated)
