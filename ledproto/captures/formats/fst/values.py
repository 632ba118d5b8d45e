"""A program that writes an FST file's values to standard output, pickled, through pywellen.

It runs apart, under a memory cap, because damaged files make pywellen abort or allocate without end.
"""

import pickle
import re
import sys
from array import array
from contextlib import suppress
from typing import Any


def _values(signal: Any, width: int) -> tuple[bytes, bytes]:
    """The times, and a character a bit for each, highest first."""
    times, bits = array("q"), bytearray()
    for time, value in signal:
        times.append(time)
        bits += (value if isinstance(value, str) else f"{value:b}").zfill(width)[-width:].encode()
    return times.tobytes(), bytes(bits)


def main(path: str, widest: int, most_bytes: int) -> None:
    import pywellen

    if sys.platform != "win32":
        import resource

        if not 0 <= resource.getrlimit(resource.RLIMIT_DATA)[0] < most_bytes:
            with suppress(ValueError, OverflowError):  # more than this system can address
                resource.setrlimit(resource.RLIMIT_DATA, (most_bytes, most_bytes))
    waveform = pywellen.Waveform(path)
    variables, signals = [], {}
    for var in waveform.all_vars():
        if var.is_bit_vector and 1 <= var.bitwidth <= widest:
            identifier = re.sub("[^0-9]", "", str(var.signal_ref))
            variables.append((var.var_type, identifier, var.full_name.rpartition(".")[0], var.name, var.bitwidth))
            if identifier not in signals:
                signals[identifier] = _values(var.signal, var.bitwidth)
    pickle.dump((str(waveform.timescale), variables, signals), sys.stdout.buffer)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
