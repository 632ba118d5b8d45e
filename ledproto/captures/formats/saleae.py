"""Saleae Logic 2 captures (.sal). Saleae does not document them, so every block is checked as it is read."""

import json
import re
import struct
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from ledproto.bounds import MAX_TICKS
from ledproto.captures.archive import Archive
from ledproto.captures.capture import Capture, Channel, ReadOptions, check_channel_count, each_line_alone, span_of
from ledproto.captures.formats.saleae_export import MAGIC
from ledproto.edges import Chunk, Signal, Ticks, every_other, prepend
from ledproto.errors import CaptureError

_LARGEST_BLOCK = 1 << 22


def _unknown(reason: str) -> CaptureError:
    return CaptureError(f"this .sal is damaged or of an unknown layout ({reason}); export it as binary or CSV")


def run_lengths(data: bytes) -> Ticks:
    """A number is one less than its run. Its first byte has 6 bits and flag 0x40; further ones 7 bits and flag 0x80."""
    codes = np.frombuffer(data, np.uint8)
    more = codes >= 0x80
    more[every_other(np.flatnonzero((codes & 0xC0 == 0x40) & ~np.append(False, more[:-1])))] = True
    firsts = np.flatnonzero(~np.append(False, more[:-1]))
    lengths = np.diff(firsts, append=len(codes))
    if more[-1] or lengths.max() > 8:
        raise _unknown("a malformed run")
    values = (codes[firsts] & 0x3F).astype(np.int64)
    for place in range(1, int(lengths.max())):
        longer = lengths > place
        values[longer] = values[longer] << 7 | codes[firsts[longer] + place] & 0x7F
    return values + 1


class _Member:
    def __init__(self, archive: Archive, name: str) -> None:
        self._blocks = archive.blocks([name])
        self._buffer = bytearray()
        magic, self.version, kind, _, self.rate = self._unpack("<8siiBd16x")
        if magic != MAGIC or kind != 100 or not 1 <= self.version <= 4 or not 1 <= self.rate < 1e12:
            raise _unknown(f"member version {self.version}")
        self.valid = [self._unpack("<Q")[0] if self._take(1)[0] else None for _ in range(2)]

    def _take(self, count: int) -> bytes:
        if count > _LARGEST_BLOCK:
            raise _unknown("an oversized block")
        while len(self._buffer) < count:
            if (block := next(self._blocks, None)) is None:
                raise _unknown("a member is cut short")
            self._buffer += block
        data = bytes(self._buffer[:count])
        del self._buffer[:count]
        return data

    def _unpack(self, layout: str) -> tuple[Any, ...]:
        return struct.unpack(layout, self._take(struct.calcsize(layout)))

    def blocks(self) -> Iterator[tuple[int, int, int, bytes]]:
        """Each block's first sample, end, first level and runs."""
        position = None
        for _ in range(self._unpack("<Q")[0]):
            if self.version == 1:
                first, end, size = self._unpack("<QQ24xQ")
                runs = self._take(size)
                level = self._take(20 * self._unpack("<Q")[0])[16:17] == b"\x01"
            else:
                first, end, level, size = self._unpack("<QQHQ")
                runs = self._take(size)
            if position not in (None, first) or not first <= end < MAX_TICKS or (end > first and not runs):
                raise _unknown("its blocks do not join up")
            position = end
            if end > first:
                yield first, end, level & 1, runs


def _line(archive: Archive, name: str) -> Iterator[Chunk]:
    level = None
    for first, end, first_level, data in _Member(archive, name).blocks():
        bounds = first + np.cumsum(run_lengths(data))
        if bounds[-1] != end or bounds.min() <= first or bounds.max() > end:
            raise _unknown("a block's runs do not add up")
        yield Chunk([bounds[:-1] if level in (None, first_level) else prepend(first, bounds[:-1])], end)
        level = first_level ^ (len(bounds) - 1) % 2


def _at(tree: object, *path: str) -> Any:
    for key in path:
        tree = tree.get(key) if isinstance(tree, dict) else None
    return tree


def _rows(meta: object) -> dict[int, dict[str, Any]]:
    """The display row of each digital channel."""
    rows = _at(meta, "data", "rowsSettings")
    found = {}
    for row in rows if isinstance(rows, list) else []:
        channel = _at(row, "channel") or row
        number = _at(channel, "deviceChannel") if _at(channel, "index") is None else _at(channel, "index")
        if _at(channel, "type") == "Digital" and isinstance(number, int) and isinstance(_at(row, "name"), str):
            found[number] = row
    return found


def read_saleae(archive: Archive, options: ReadOptions) -> Capture:
    try:
        meta = json.loads(archive.text("meta.json"))
    except (ValueError, RecursionError):
        raise _unknown("meta.json is no JSON") from None
    matches = (re.fullmatch(r"digital-([0-9]{1,6})\.bin", name) for name in archive.names())
    rows, found = _rows(meta), [(int(match[1]), match[0]) for match in matches if match]
    # Channels that were hidden in Logic come last.
    members = dict(sorted(found, key=lambda item: (bool(_at(rows.get(item[0]), "isMarkedHidden")), item[0])))
    has_analog = any(name.startswith("analog-") for name in archive.names())
    if has_analog and not members:
        raise CaptureError("a .sal's analog data is uncalibrated; export it as binary or CSV")
    check_channel_count(len(members))
    spans = []
    for name in members.values():
        member = _Member(archive, name)
        first = last = next(blocks := member.blocks(), None)
        for last in blocks:  # noqa: B007 (the last block has the end)
            pass
        if not first or not last:
            raise CaptureError("it holds no samples")
        spans.append((first[0], last[1], first[2]))
    start, end = max(span[0] for span in spans), min(span[1] for span in spans)
    valid = [_at(meta, "data", "captureProgress", "processedInterval", key) for key in ("begin", "end")]
    if all(isinstance(time, int | float) and abs(time) < 1e7 for time in valid):
        start, end = max(start, round(valid[0] * member.rate)), min(end, round(valid[1] * member.rate))
    elif member.valid[0] is not None and member.valid[1] is not None:
        start, end = max(start, member.valid[0]), min(end, member.valid[1])
    if end <= start:
        raise CaptureError("it holds no samples")

    def clipped(name: str, level: int) -> Signal:
        return span_of(Signal(-1, [level], _line(archive, name)), start, end)

    def line(name: str) -> Iterator[Chunk]:
        return iter(clipped(name, 0).chunks)

    channels = [
        Channel(_at(rows.get(number), "name") or f"Channel {number}", number, clipped(name, span[2]).levels[0])
        for (number, name), span in zip(members.items(), spans, strict=True)
    ]
    read = each_line_alone([partial(line, name) for name in members.values()])
    capture = Capture("Saleae .sal", channels, read, 1 / (options.samplerate or Fraction(member.rate)), end, start)
    return capture.noting(
        "Its analog channels are uncalibrated and left out; export them as binary or CSV." * has_analog
    )
