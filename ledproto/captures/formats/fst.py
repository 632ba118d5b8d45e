"""GTKWave's FST, through the optional pywellen."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ledproto.bounds import MAX_TICKS
from ledproto.captures.capture import Capture, ReadOptions
from ledproto.captures.changes import NO_LEVEL, Changes
from ledproto.captures.formats.vcd_header import Header, Variable, is_logic, line_names, with_scoped_names
from ledproto.captures.spool import Spool
from ledproto.errors import CaptureError, LedprotoError
from ledproto.units import parse_time

_LEVELS = {"0": 0, "l": 0, "1": 1, "h": 1}


def _variables(found: Iterable[Any], declared: list[Variable]) -> tuple[Header, dict[str, Any]]:
    """pywellen drops a name's range, and joins single bits into a bus; the declarations give both back."""
    header, signals = Header(), {}
    by_signal: dict[str, list[Variable]] = {}
    for variable in declared:
        by_signal.setdefault(variable.identifier, []).append(variable)
    numbered = [(re.sub("[^0-9]", "", str(var.signal_ref)), var) for var in found]
    pieces: dict[str, list[int]] = {}
    for identifier in by_signal.keys() - dict(numbered).keys():
        for variable in by_signal[identifier]:
            base = f"{variable.scope}.{variable.name.rpartition('[')[0]}".lstrip(".")
            pieces.setdefault(base, []).extend(
                map(int, re.findall(r"\[(\d+)\]$", "\n".join(variable.line_names()), re.M))
            )
    for identifier, var in sorted(numbered, key=lambda pair: pair[1].bitwidth != 1):
        if not (var.is_bit_vector and is_logic(var.var_type, var.bitwidth)):
            continue
        plain = Variable(identifier, var.full_name.rpartition(".")[0], var.name, var.bitwidth)
        if identifier not in signals:
            signals[identifier] = var
            own = [replace(v, name=v.name.removesuffix("[0:0]")) for v in by_signal.get(identifier, ())]
            bits = pieces.get(var.full_name, [])
            if not own and len(bits) == var.bitwidth == max(bits) - min(bits) + 1:
                own = [replace(plain, name=f"{var.name}[{max(bits)}{f':{min(bits)}' * (len(bits) > 1)}]")]
            header.variables.append(own[0] if own else plain)
            header.aliases += own[1:]
        if var.bitwidth == 1 and plain != header.variables[-1]:
            header.aliases.append(plain)
    return header, signals


def read_fst(path: str, spool: Spool, options: ReadOptions) -> Capture:
    try:
        import pywellen

        from ledproto.captures.formats.fst_blocks import read_outline
    except ImportError:
        raise CaptureError("reading FST needs the extra 'fst' (pywellen and lz4); or convert it with fst2vcd") from None
    try:
        with open(path, "rb") as file:
            outline = read_outline(file)
        waveform = pywellen.Waveform(path)
        header, signals = _variables(waveform.all_vars(), outline.declared)
        names = line_names(header.variables)
        changes = Changes(spool, len(names), parse_time(str(waveform.timescale)))
        rows, line = [], 0
        for variable in header.variables:
            for time, value in signals[variable.identifier].signal:
                bits = (value if isinstance(value, str) else f"{value:b}").zfill(variable.width)[::-1]
                rows += [(time, line + bit, _LEVELS.get(bits[bit], NO_LEVEL)) for bit in range(variable.width)]
            line += variable.width
    except (LedprotoError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in pywellen is no Exception
        raise CaptureError(f"the FST file is damaged ({error})") from None
    if not rows:
        raise CaptureError("it holds no value")
    table = np.array(rows, np.int64)
    times, lines, levels = table[np.argsort(table[:, 0], kind="stable")].T
    if max(outline.end, int(times[-1]), *(time for time, _ in outline.switches)) >= MAX_TICKS:
        raise CaptureError("a time is not below 2^61; try a coarser timescale")
    changes.reach(int(times[0]), int(times[-1]), outline.end)
    for time, is_on in outline.switches:
        changes.holes.mark(time, None, missing=not is_on)
    changes.add_levels(times, lines, levels.astype(np.uint8))
    capture = changes.capture("FST", names, options.samplerate)
    return replace(capture, channels=with_scoped_names(capture.channels, header))
