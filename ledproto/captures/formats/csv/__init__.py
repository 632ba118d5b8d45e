"""CSV from logic analyzers (Saleae, Kingst, DSView, sigrok) and from oscilloscopes."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import chain

import numpy as np

from ledproto.bounds import MAX_TICKS
from ledproto.captures.analog import analog_channel, evenly_spaced
from ledproto.captures.capture import Capture, ReadOptions, check_channel_count, each_line_alone
from ledproto.captures.changes import NO_LEVEL, PICOSECOND, Changes, picoseconds
from ledproto.captures.formats.csv.layout import HEAD_LINES, detect_layout, rate_of
from ledproto.captures.formats.csv.rows import RowReader, Table
from ledproto.captures.holes import Holes
from ledproto.captures.spool import Spool
from ledproto.edges import Ticks, prepend
from ledproto.errors import CaptureError
from ledproto.text import decoded


def read_csv(blocks: Iterator[bytes], spool: Spool, options: ReadOptions) -> Capture:
    head = b""
    for block in blocks:
        head += block
        if head.count(b"\n") >= HEAD_LINES:
            break
    lines = head.split(b"\n", HEAD_LINES)[:HEAD_LINES]
    layout = detect_layout([decoded(line) for line in lines])
    check_channel_count(len(layout.columns))
    reader = RowReader(layout)
    body = chain([head.split(b"\n", layout.first_row)[-1]], blocks)
    tables = (table for block in body if len(table := reader.read(block)))
    if any(layout.analog):
        capture = _analog(reader, tables, spool, options)
    else:
        capture = _digital(reader, tables, spool, options)
    note = "The file is not UTF-8. Names are read as Windows-1252; if they look wrong, map by number."
    return capture.noting(note * any(decoded(line).encode() != line for line in lines))


def _sample_numbers(reader: RowReader, tables: Iterator[Table]) -> Iterator[tuple[Ticks, Table]]:
    """Each row's time, in picoseconds or in samples, and its values."""
    layout, count, period = reader.layout, 0, None
    for table in tables:
        rows = count + np.arange(len(table), dtype=np.int64)
        count += len(table)
        if layout.clock == "rows":
            yield rows, table
            continue
        times, values = table[:, 0], table[:, 1:]
        if not np.isfinite(times).all():
            raise CaptureError(f"line {reader.line_of(int(np.isfinite(times).argmin()))}: the time is missing")
        if layout.clock in ("seconds", "dates"):
            yield picoseconds(times * layout.seconds_per_unit), values
            continue
        if not (abs(times) < MAX_TICKS).all():
            raise CaptureError("a sample number is too large")
        if layout.clock == "sigrok":
            # Release 0.5.2 adds up a truncated period, from one period on. Later ones start at 0 and count rows.
            period = times[0] if period is None else period
            if period < 1 and len(table) > 16 and np.diff(values, axis=0).any(axis=1).mean() > 0.9:
                raise CaptureError("sigrok's dedup option has lost the timing; export without it")
            times = times / period - 1 if period >= 1 else rows.astype(float)
        yield np.rint(times).astype(np.int64), values


def _digital(reader: RowReader, tables: Iterator[Table], spool: Spool, options: ReadOptions) -> Capture:
    layout = reader.layout
    timed, rate = layout.clock in ("seconds", "dates"), options.samplerate or layout.rate
    changes = Changes(spool, len(layout.columns), PICOSECOND if timed else 1 / (rate or Fraction(1)))
    last = np.full((1, len(layout.columns)), NO_LEVEL, np.uint8)
    for times, values in _sample_numbers(reader, tables):
        missing = np.isnan(values)
        first = 0 if changes.end is not None else int(np.append(missing.all(axis=1), False).argmin())
        times, values, missing = times[first:], values[first:], missing[first:]
        if not len(times):
            continue
        steps = np.diff(prepend(int(times[0]) - 1 if changes.end is None else changes.end, times))
        rows = np.concatenate((last, (values == 1) + missing * np.uint8(NO_LEVEL)))
        flips = (rows[1:] != rows[:-1]) & ~missing
        for wrong, reason in (
            (((values != rows[1:]) & ~missing).any(axis=1), "a level is neither 0 nor 1"),
            (steps < 0, "time runs backwards"),
            (
                (steps == 0) & flips.any(axis=1),
                "the time is that of the line before; a spreadsheet may have rounded it",
            ),
        ):
            if wrong.any():
                raise CaptureError(f"line {reader.line_of(first + int(wrong.argmax()))}: {reason}")
        changes.reach(int(times[0]), int(times[-1]))
        changes.holes.mark_rows(times, missing)
        changed, lines = np.nonzero(flips)
        changes.add_levels(times[changed], lines, rows[1:][flips])
        last = rows[-1:]
    if changes.end is None:
        raise CaptureError("it holds no row with a level")
    changes.reach(changes.end + (not timed))
    capture = changes.capture(layout.format, layout.names, rate or (changes.infer_rate(1000) if timed else Fraction(1)))
    capture = replace(capture, rate_inferred=timed and not rate)
    return capture if rate or timed else replace(capture, tick_s=None, origin_s=0.0)


def _analog(reader: RowReader, tables: Iterator[Table], spool: Spool, options: ReadOptions) -> Capture:
    layout, count, marks, holes = reader.layout, 0, [], Holes()
    for times, values in _sample_numbers(reader, tables):
        picks = np.linspace(0, len(times) - 1, 64).astype(np.int64)
        holes.mark_rows(count + np.arange(len(times), dtype=np.int64), np.isnan(values))
        marks.append(np.array([count + picks, times[picks]], float))
        count += len(times)
        with np.errstate(over="ignore"):
            spool.add(*(values * layout.volts_per_unit).astype(np.float32).T)
    if count < 2:
        raise CaptureError("it holds fewer than two samples")
    rows, ticks = np.concatenate(marks, axis=1)
    step = (ticks[-1] - ticks[0]) / (count - 1)
    # Printed times are rounded, to as few as five digits.
    if (abs(ticks - ticks[0] - rows * step) > step + 1e-4 * abs(ticks).max()).any() or step <= 0:
        raise CaptureError("its samples are not evenly spaced in time; export every sample")
    rate: Fraction | None
    if layout.clock in ("seconds", "dates"):
        rate, origin = options.samplerate or rate_of(step * 1e-12), ticks[0] * 1e-12
    else:
        rate = options.samplerate or layout.rate
        origin = layout.origin_s + (ticks[0] / float(rate) if rate else 0)
        if round(step) != 1:
            raise CaptureError("its sample numbers skip; export every sample")
    found = [
        analog_channel(name, index, evenly_spaced(partial(spool.column, index)), options.threshold if analog else 0.5)
        for index, (name, analog) in enumerate(zip(layout.names, layout.analog, strict=True))
    ]
    channels = [
        c if analog else replace(c, volts=None, ramps=None) for (c, _), analog in zip(found, layout.analog, strict=True)
    ]
    read = each_line_alone([line for _, line in found])
    return holes.placed(Capture(layout.format, channels, read, rate and 1 / rate, count, origin_s=float(origin)))
