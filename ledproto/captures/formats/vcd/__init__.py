"""Value change dumps (IEEE 1364), from simulators and from analyzers.

The body is taken apart with array operations: the VCD libraries either cost a Python call a change or lack a wheel
for Windows.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from ledproto.bounds import MAX_METADATA_BYTES, MAX_TICKS
from ledproto.captures.analog import Samples, Trace, analog_channel, with_analog
from ledproto.captures.capture import Capture, ReadOptions
from ledproto.captures.changes import NO_LEVEL, Changes
from ledproto.captures.formats.vcd.header import Header, line_names, parse_header, with_scoped_names
from ledproto.captures.spool import Spool
from ledproto.edges import NO_TICKS, Bits, Indices, Ticks, every_other, prepend
from ledproto.errors import CaptureError
from ledproto.text import decoded

_OTHER, _TIME, _SCALAR, _VECTOR, _SKIPPED_VALUE, _KEYWORD = range(6)
_KINDS = np.zeros(256, np.uint8)
for _letters, _kind in ((b"#", _TIME), (b"01xXzZuUwWlLhH-", _SCALAR), (b"bB", _VECTOR), (b"rRsS", _SKIPPED_VALUE)):
    _KINDS[list(_letters)] = _kind
_KINDS[ord("$")] = _KEYWORD
LEVELS = np.full(256, NO_LEVEL, np.uint8)
LEVELS[list(b"0lL")], LEVELS[list(b"1hH")] = 0, 1
_LONGEST_IDENTIFIER = 64
_LONGEST_REAL = 40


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


def _reals(data: Bits, starts: Indices, ends: Indices) -> Samples:
    places = starts[:, None] + np.arange(min(int((ends - starts).max()), _LONGEST_REAL) + 1)
    texts = np.where(places < ends[:, None], data.take(places, mode="clip"), 0).astype(np.uint8)
    try:
        with np.errstate(over="ignore"):
            return texts.view(f"S{places.shape[1]}")[:, 0].astype(np.float64).astype(np.float32)
    except ValueError:
        raise CaptureError("an analog value is not a number") from None


class _Body:
    def __init__(self, header: Header, changes: Changes, voltages: Spool) -> None:
        self._changes, self._voltages = changes, voltages
        self._has_analog = any(variable.analog for variable in header.variables)
        widths = np.array([variable.width for variable in header.variables])
        identifiers = [variable.identifier.encode() for variable in header.variables]
        ends = np.cumsum([len(identifier) for identifier in identifiers])
        keys = _keys(np.frombuffer(b"".join(identifiers), np.uint8), np.append(0, ends[:-1]).astype(np.intp), ends)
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
            raise CaptureError(f"{token!r}, after time #{self._changes.end or 0}, is neither a time nor a value")
        stamped = kinds == _TIME
        is_real = (kinds == _SKIPPED_VALUE) & (data[starts] | 32 == ord("r")) if self._has_analog else False
        tokens = np.flatnonzero((kinds == _SCALAR) | (kinds == _VECTOR) | is_real)
        if self._changes.end is None and len(tokens) and not stamped[: tokens[0]].any():
            self._changes.reach(0)  # values before any stamp hold from time 0
        times = self._times(_numbers(data, starts[stamped] + 1, ends[stamped]))
        for switch in re.finditer(rb"(?i)\$dumpo(n|ff)\s", block) if b"$" in block else ():
            index = int(np.searchsorted(starts, switch.start()))
            # A vector's identifier may be spelled like a keyword.
            if index < len(starts) and starts[index] == switch.start() and index - 1 not in values:
                time = int(times[np.count_nonzero(stamped[:index])])
                self._changes.holes.mark(time, None, missing=switch[1].lower() == b"ff")
        vector = kinds[tokens] != _SCALAR
        keys = _keys(data, starts[tokens + vector] + ~vector, ends[tokens + vector])
        slots = np.searchsorted(self._keys, keys).clip(max=len(self._keys) - 1)
        ours = self._keys[slots] == keys
        tokens, vector, slots = tokens[ours], vector[ours], slots[ours]
        when, lines = times[np.cumsum(stamped)[tokens]], self._first_lines[slots]
        first = starts[tokens] + vector
        at = np.where(vector, ends[tokens] - 1, first)
        if self._has_analog and (real := kinds[tokens] == _SKIPPED_VALUE).any():
            self._voltages.add(when[real], lines[real], _reals(data, first[real], at[real] + 1))
            when, lines, first, at, slots = (column[~real] for column in (when, lines, first, at, slots))
        if len(slots) and (widths := self._widths[slots]).max() > 1:
            bits = np.arange(widths.sum()) - np.repeat(np.cumsum(widths) - widths, widths)
            when, lines, first, at = (np.repeat(column, widths) for column in (when, lines, first, at))
            lines, at = lines + bits, at - bits
        levels = LEVELS[data[np.maximum(at, first)]]
        levels[(at < first) & (levels == 1)] = 0  # a short vector is filled with 0, or with its leading x or z
        self._changes.add_levels(when, lines, levels)

    def _times(self, stamps: Ticks) -> Ticks:
        """The time before this block's first stamp, then each stamp."""
        changes = self._changes
        changes.reach(*stamps[:1].tolist() if changes.end is None else ())
        times = prepend(changes.end or 0, stamps)
        if (backwards := np.diff(times) < 0).any():
            raise CaptureError(f"time runs backwards at #{stamps[backwards][0]}")
        changes.reach(*stamps[-1:].tolist())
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
    unit_s = header.unit_s or (1 / rate if rate else Fraction(1))
    changes = Changes(spool, len(names), unit_s)
    voltages = spool.another()
    body = _Body(header, changes, voltages)
    for block in chain([rest], blocks):
        body.feed(block)
    inferred = header.from_analyzer and not rate and bool(header.unit_s)
    if header.unit_s and rate and not options.samplerate:
        rate = min(rate, 1 / header.unit_s)
    grid = changes.infer_rate(1, voltages) if inferred else rate
    capture = changes.capture("VCD", names, grid)
    channels, lines = list(capture.channels), {}
    for line in range(len(names) - sum(variable.analog for variable in header.variables), len(names)):
        traces = partial(_traces, voltages, line, capture, partial(changes.ticks, rate=grid))
        channel, lines[line] = analog_channel(names[line], line, traces, options.threshold)
        channels[line] = replace(channel, holes=channels[line].holes)
    tick_s = capture.tick_s if header.unit_s or rate else None
    channels, read = with_scoped_names(channels, header), with_analog(capture.read, lines)
    return replace(capture, rate_inferred=inferred, tick_s=tick_s, channels=channels, read=read)


def _traces(voltages: Spool, line: int, capture: Capture, snap: Callable[[Ticks], Ticks]) -> Iterator[Trace]:
    """A value comes only on a change. Each block's last is held back, since only the next tells how long it lasts."""
    ticks, volts = NO_TICKS, np.empty(0, np.float32)
    for times, lines, values in voltages:
        ticks, volts = np.append(ticks[-1:], snap(times[lines == line])), np.append(volts[-1:], values[lines == line])
        if len(ticks) > 1:
            lasting = np.flatnonzero(np.diff(ticks))
            yield Trace(volts[lasting], int(ticks[0]), int(ticks[-1]), ticks[lasting])
    yield Trace(volts[-1:], int(ticks[-1]) if len(ticks) else capture.start, (capture.end or 0) + 1, ticks[-1:])
