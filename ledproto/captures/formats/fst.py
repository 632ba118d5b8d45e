"""GTKWave's FST, through the optional pywellen."""

from dataclasses import replace
from typing import Any

import numpy as np

from ledproto.captures.capture import Capture, ReadOptions
from ledproto.captures.changes import NO_LEVEL, Changes
from ledproto.captures.formats.vcd_header import Header, Variable, is_logic, line_names, with_scoped_names
from ledproto.captures.spool import Spool
from ledproto.errors import CaptureError, LedprotoError
from ledproto.units import parse_time

_LEVELS = {"0": 0, "l": 0, "1": 1, "h": 1}


def read_fst(path: str, spool: Spool, options: ReadOptions) -> Capture:
    try:
        import pywellen
    except ImportError:
        raise CaptureError("reading FST needs the extra 'fst' (pywellen); or convert it with fst2vcd") from None
    try:
        waveform = pywellen.Waveform(path)
        header = Header()
        signals: dict[str, Any] = {}
        for var in sorted(waveform.all_vars(), key=lambda var: var.bitwidth != 1):
            if var.is_bit_vector and is_logic(var.var_type, var.bitwidth):
                variable = Variable(str(var.signal_ref), var.full_name.rpartition(".")[0], var.name, var.bitwidth)
                (header.aliases if variable.identifier in signals else header.variables).append(variable)
                signals.setdefault(variable.identifier, var)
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
    with open(path, "rb") as file:
        head = file.read(25)
    changes.start = int(times[0])
    # pywellen does not tell the end of the dump, but the header block does.
    changes.end = max(int(times[-1]), int.from_bytes(head[17:25]) if head[0] == 0 else 0)
    changes.add_levels(times, lines, levels.astype(np.uint8))
    capture = changes.capture("FST", names, options.samplerate)
    return replace(capture, channels=with_scoped_names(capture.channels, header))
