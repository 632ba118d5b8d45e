"""GTKWave's FST, through the optional pywellen."""

import pickle
import re
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from ledproto.bounds import MAX_TICKS
from ledproto.captures.capture import Capture, ReadOptions
from ledproto.captures.changes import Changes
from ledproto.captures.formats.vcd import LEVELS
from ledproto.captures.formats.vcd.header import (
    WIDEST_BUS,
    Header,
    Variable,
    is_logic,
    line_names,
    read_timescale,
    with_scoped_names,
)
from ledproto.captures.spool import Spool
from ledproto.edges import Bits, Ticks, in_time_order
from ledproto.errors import CaptureError

# More than a sound file needs: deflate packs about a thousand changes into a byte at most.
_BASE_BYTES, _BYTES_PER_BYTE = 1 << 30, 1 << 16
_BASE_SECONDS, _SECONDS_PER_BYTE = 20, 0.002
_LONGEST_SECONDS = 86_400  # a wait in milliseconds must fit 32 bits


def _header(found: list[Variable], declared: list[Variable]) -> Header:
    """pywellen drops a name's range, and joins single bits into a bus; the declarations give both back."""
    by_signal: dict[str, list[Variable]] = {}
    for variable in declared:
        by_signal.setdefault(variable.identifier, []).append(
            replace(variable, name=variable.name.removesuffix("[0:0]"))
        )
    joined_bits: dict[tuple[str, str], list[int]] = {}
    for identifier in by_signal.keys() - {variable.identifier for variable in found}:
        for piece in (piece for piece in by_signal[identifier] if piece.width <= WIDEST_BUS):
            for match in filter(None, (re.fullmatch(r"(.*)\[(\d{1,9})\]", name) for name in piece.line_names())):
                joined_bits.setdefault((piece.scope, match[1]), []).append(int(match[2]))
    header, seen = Header(), set()
    for plain in sorted(found, key=lambda variable: variable.width != 1):
        own = [variable for variable in by_signal.get(plain.identifier, ()) if variable.width == plain.width]
        bits = joined_bits.get((plain.scope, plain.name), [])
        if not own and len(bits) == plain.width == max(bits) - min(bits) + 1:
            own = [replace(plain, name=f"{plain.name}[{max(bits)}{f':{min(bits)}' * (len(bits) > 1)}]")]
        if plain.identifier not in seen:
            seen.add(plain.identifier)
            header.variables.append(own[0] if own else plain)
            header.aliases += own[1:]
        if plain.width == 1 and own and plain not in own:
            header.aliases.append(plain)
    return header


def _read_values(path: str) -> Any:
    size, program = Path(path).stat().st_size, Path(__file__).with_name("values.py")
    limits = (str(WIDEST_BUS), str(_BASE_BYTES + _BYTES_PER_BYTE * size))
    with suppress(subprocess.CalledProcessError, subprocess.TimeoutExpired):
        done = subprocess.run(
            [sys.executable, "-P", program, path, *limits],
            capture_output=True,
            check=True,
            stdin=subprocess.DEVNULL,
            timeout=min(_BASE_SECONDS + _SECONDS_PER_BYTE * size, _LONGEST_SECONDS),
        )
        return pickle.loads(done.stdout)
    raise CaptureError("the FST file is damaged, or too large for memory; dump it again, or try fst2vcd")


def read_fst(path: str, spool: Spool, options: ReadOptions) -> Capture:
    if not (find_spec("pywellen") and find_spec("lz4")):
        raise CaptureError("reading FST needs the extra 'fst' (pywellen and lz4); or convert it with fst2vcd")
    from ledproto.captures.formats.fst.blocks import read_outline

    outline = read_outline(path)
    timescale, variables, signals = _read_values(path)
    header = _header([Variable(*rest) for kind, *rest in variables if is_logic(kind, rest[-1])], outline.declared)
    names = line_names(header.variables)
    changes = Changes(spool, len(names), read_timescale(timescale))
    columns: list[tuple[Ticks, Bits]] = []
    for variable in header.variables:
        stamps, bits = signals[variable.identifier]
        rows = LEVELS[np.frombuffer(bits, np.uint8)].reshape(-1, variable.width)
        columns += [(np.frombuffer(stamps, np.int64), own) for own in rows.T[::-1]]
    times, codes = in_time_order(
        [own for own, _ in columns], [own + np.int32(line << 2) for line, (_, own) in enumerate(columns)]
    )
    if not len(times):
        raise CaptureError("it holds no value")
    if max(outline.end, int(times[-1]), *(time for time, _ in outline.switches)) >= MAX_TICKS:
        raise CaptureError("a time is not below 2^61; try a coarser timescale")
    changes.reach(int(times[0]), int(times[-1]), outline.end)
    for time, is_on in outline.switches:
        changes.holes.mark(time, None, missing=not is_on)
    changes.add_levels(times, codes >> 2, (codes & 3).astype(np.uint8))
    capture = changes.capture("FST", names, options.samplerate)
    return replace(capture, channels=with_scoped_names(capture.channels, header))
