"""Write a waveform as a value change dump."""

import re
from typing import IO

import numpy as np

from ledproto.bounds import MAX_OUTPUT_BYTES, MAX_TICKS
from ledproto.edges import Waveform, in_time_order
from ledproto.errors import SettingError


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
        ticks, ordered = in_time_order(chunk.edges, codes)
        times = ticks * int(scale) if whole_ns else np.rint(ticks * float(scale)).astype(np.int64)
        rows = zip(times.tolist(), np.diff(times, prepend=-1).tolist(), ordered.tolist(), strict=True)
        written += file.write(
            "".join(f"#{t}\n{tokens[code]}" if new else tokens[code] for t, new, code in rows).encode()
        )
    file.write(f"#{end}\n".encode())
