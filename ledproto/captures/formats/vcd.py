"""Value change dumps (IEEE 1364), from simulators and from analyzers.

The body is taken apart with array operations: the VCD libraries either cost a Python call a change or lack a wheel
for Windows.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from typing import IO

import numpy as np
from numpy.typing import NDArray

from ledproto.bounds import MAX_METADATA_BYTES, MAX_OUTPUT_BYTES, MAX_TICKS
from ledproto.captures.capture import Capture, ReadOptions
from ledproto.captures.changes import NO_LEVEL, Changes
from ledproto.captures.formats.vcd_header import Header, line_names, parse_header, with_scoped_names
from ledproto.captures.spool import Spool
from ledproto.edges import Bits, Indices, Ticks, Waveform, every_other, in_time_order, prepend
from ledproto.errors import CaptureError, SettingError
from ledproto.text import decoded

_OTHER, _TIME, _SCALAR, _VECTOR, _SKIPPED_VALUE, _KEYWORD = range(6)
_KINDS = np.zeros(256, np.uint8)
for _letters, _kind in ((b"#", _TIME), (b"01xXzZuUwWlLhH-", _SCALAR), (b"bB", _VECTOR), (b"rRsS", _SKIPPED_VALUE)):
    _KINDS[list(_letters)] = _kind
_KINDS[ord("$")] = _KEYWORD
_LEVELS = np.full(256, NO_LEVEL, np.uint8)
_LEVELS[list(b"0lL")], _LEVELS[list(b"1hH")] = 0, 1
_LONGEST_IDENTIFIER = 64


def _keys(data: Bits, starts: Indices, ends: Indices) -> NDArray[np.uint64]:
    """A number for each identifier; distinct up to 8 bytes, and a hash beyond."""
    keys, lengths = np.zeros(len(starts), np.uint64), ends - starts
    for place in range(min(int(lengths.max(initial=0)), _LONGEST_IDENTIFIER)):
        byte = data.take(starts + place, mode="clip") * (place < lengths)
        keys += byte * np.uint64(pow(257, place, 1 << 64))
    return keys


def _numbers(data: Bits, starts: Indices, ends: Indices) -> Ticks:
    lengths, numbers = ends - starts, np.zeros(len(starts), np.uint64)
    longest = int(lengths.max(initial=0))
    wrong = (lengths == 0) | (lengths > 19)
    for place in range(min(longest, 19), 0, -1):
        digits = (data.take(ends - place, mode="clip") - np.uint8(48)) * (place <= lengths)
        wrong |= digits > 9
        numbers *= 10
        numbers += digits
    wrong |= numbers >= MAX_TICKS
    if wrong.any():
        token = data[starts[wrong][0] : ends[wrong][0]][:24].tobytes().decode("latin-1")
        raise CaptureError(f"the time #{token} is not a whole number below 2^61; try a coarser timescale")
    return numbers.astype(np.int64)


class _Body:
    def __init__(self, header: Header, changes: Changes) -> None:
        self._changes = changes
        widths = np.array([variable.width for variable in header.variables])
        identifiers = [variable.identifier.encode() for variable in header.variables]
        ends = np.cumsum([len(identifier) for identifier in identifiers])
        keys = _keys(np.frombuffer(b"".join(identifiers), np.uint8), prepend(0, ends)[:-1], ends)
        order = np.argsort(keys)
        self._keys, self._widths, self._first_lines = keys[order], widths[order], (np.cumsum(widths) - widths)[order]
        self._held = b""

    def feed(self, block: bytes) -> None:
        block, self._held = self._held + block, b""
        if b"$c" in block or b"$C" in block:
            block = self._without_comments(block)
        data = np.frombuffer(block, np.uint8)
        bounds = np.flatnonzero(np.diff(data > 32, prepend=False, append=False))
        starts, ends = bounds[0::2], bounds[1::2]
        kinds = _KINDS[data[starts]]
        # A vector's identifier is a token of its own, and may itself start with any letter.
        values = every_other(np.flatnonzero((kinds == _VECTOR) | (kinds == _SKIPPED_VALUE)))
        if len(values) and values[-1] == len(starts) - 1:
            self._held, kinds[-1], values = block[starts[-1] :] + self._held, _KEYWORD, values[:-1]
        kinds[values + 1] = _KEYWORD
        if not kinds.all():
            token = block[starts[kinds.argmin()] : ends[kinds.argmin()]][:24].decode("latin-1")
            raise CaptureError(f"{token!r}, after time #{self._changes.end}, is neither a time nor a value")
        stamped = kinds == _TIME
        tokens = np.flatnonzero((kinds == _SCALAR) | (kinds == _VECTOR))
        if self._changes.start is None and len(tokens) and not stamped[: tokens[0]].any():
            self._changes.start = 0  # values before any stamp hold from time 0
        times = self._times(_numbers(data, starts[stamped] + 1, ends[stamped]))
        vector = kinds[tokens] == _VECTOR
        keys = _keys(data, starts[tokens + vector] + ~vector, ends[tokens + vector])
        slots = np.searchsorted(self._keys, keys).clip(max=len(self._keys) - 1)
        ours = self._keys[slots] == keys
        tokens, vector, slots = tokens[ours], vector[ours], slots[ours]
        when, lines = times[np.cumsum(stamped)[tokens]], self._first_lines[slots]
        first = starts[tokens] + vector
        at = np.where(vector, ends[tokens] - 1, first)
        if len(slots) and (widths := self._widths[slots]).max() > 1:
            bits = np.arange(widths.sum()) - np.repeat(np.cumsum(widths) - widths, widths)
            when, lines, first, at = (np.repeat(column, widths) for column in (when, lines, first, at))
            lines, at = lines + bits, at - bits
        levels = _LEVELS[data[np.maximum(at, first)]]
        levels[(at < first) & (levels == 1)] = 0  # a short vector is filled with 0, or with its leading x or z
        self._changes.add_levels(when, lines, levels)

    def _times(self, stamps: Ticks) -> Ticks:
        """The time before this block's first stamp, then each stamp."""
        changes = self._changes
        if changes.start is None and len(stamps):
            changes.start = changes.end = int(stamps[0])
        times = prepend(changes.end, stamps)
        if (backwards := np.diff(times) < 0).any():
            raise CaptureError(f"time runs backwards at #{stamps[backwards][0]}")
        changes.end = int(times[-1])
        return times

    def _without_comments(self, block: bytes) -> bytes:
        kept, position = [], 0
        while opening := re.compile(rb"(?i)\$comment\s").search(block, position):
            kept.append(block[position : opening.start()])
            if not (closing := re.compile(rb"(?i)\$end\s").search(block, opening.end())):
                self._held = b"$comment "
                return b"".join(kept)
            position = closing.end()
        return b"".join([*kept, block[position:]])


def _split_header(blocks: Iterator[bytes]) -> tuple[bytes, bytes]:
    head = b""
    for block in blocks:
        searched, head = max(len(head) - 64, 0), head + block
        if match := re.compile(rb"(?i)\$enddefinitions\s+\$end").search(head, searched):
            return head[: match.start()], head[match.end() :]
        if len(head) > MAX_METADATA_BYTES:
            raise CaptureError(f"its declarations pass the limit of {MAX_METADATA_BYTES >> 20} MiB; dump fewer signals")
    raise CaptureError("the VCD ends before $enddefinitions; it is cut short")


def read_vcd(blocks: Iterator[bytes], spool: Spool, options: ReadOptions) -> Capture:
    head, rest = _split_header(blocks)
    header = parse_header(decoded(head))
    names = line_names(header.variables)
    rate = options.samplerate or header.stated_rate
    changes = Changes(spool, len(names), header.unit_s or (1 / rate if rate else Fraction(1)))
    body = _Body(header, changes)
    for block in chain([rest], blocks):
        body.feed(block)
    inferred = header.from_analyzer and not rate and bool(header.unit_s)
    if header.unit_s and rate and not options.samplerate:
        rate = min(rate, 1 / header.unit_s)
    capture = changes.capture("VCD", names, changes.infer_rate(1) if inferred else rate)
    tick_s = capture.tick_s if header.unit_s or rate else None
    return replace(capture, rate_inferred=inferred, tick_s=tick_s, channels=with_scoped_names(capture.channels, header))


def write_vcd(waveform: Waveform, file: IO[bytes]) -> None:
    """A sampled waveform states its rate as sigrok does, so that it reads back as sampled."""
    whole_ns = (waveform.tick_s * 10**9).denominator == 1
    scale = waveform.tick_s * 10 ** (9 if whole_ns else 12)
    names, levels = waveform.names, np.array(waveform.signal.levels)
    lines = ["$version ledproto $end"]
    if waveform.sampled:
        lines.append(
            f"$comment Acquisition with {len(names)}/{len(names)} channels at {round(1 / waveform.tick_s)} Hz $end"
        )
    lines += [f"$timescale 1 {'ns' if whole_ns else 'ps'} $end", "$scope module ledproto $end"]
    lines += [
        f"$var wire 1 {chr(97 + i)} {re.sub(r'[^!-#%-~]', '_', name) or '_'} $end" for i, name in enumerate(names)
    ]
    lines += [
        "$upscope $end",
        "$enddefinitions $end",
        "#0",
        *(f"{level}{chr(97 + i)}" for i, level in enumerate(levels)),
    ]
    written = file.write("\n".join([*lines, ""]).encode())
    tokens = [f"{level}{chr(97 + line)}\n" for line in range(len(names)) for level in (0, 1)]
    end = 0
    for chunk in waveform.signal.chunks:
        end = round(chunk.end * scale)
        if end >= MAX_TICKS or written > MAX_OUTPUT_BYTES:
            raise SettingError(f"the VCD would pass the limit of {MAX_OUTPUT_BYTES >> 30} GiB or 2^61 ticks")
        codes = [2 * line + (levels[line] + 1 + np.arange(len(edges))) % 2 for line, edges in enumerate(chunk.edges)]
        levels ^= [len(edges) % 2 for edges in chunk.edges]
        ticks, ordered = in_time_order(chunk, codes)
        times = ticks * int(scale) if whole_ns else np.rint(ticks * float(scale)).astype(np.int64)
        rows = zip(times.tolist(), np.diff(times, prepend=-1).tolist(), ordered.tolist(), strict=True)
        written += file.write(
            "".join(f"#{t}\n{tokens[code]}" if new else tokens[code] for t, new, code in rows).encode()
        )
    file.write(f"#{end}\n".encode())
