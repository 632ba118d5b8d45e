"""Turn volts into a logic line: a threshold with hysteresis."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from ledproto.captures.capture import Channel, Volts
from ledproto.edges import NO_TICKS, Chunk

Samples = NDArray[np.float32]
Line = Callable[[], Iterator[Chunk]]

_HYSTERESIS = 0.1  # of the swing, on each side
_LEAST_SWING = 0.25  # volts; less is noise
_STRAY_SAMPLES = 4


def _spread(blocks: Iterator[Samples]) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """The distinct voltages, ascending and to 11 bits, and the running count of samples."""
    counts = np.zeros(1 << 16, np.int64)
    for block in blocks:
        counts += np.bincount(block.clip(-6e4, 6e4).astype(np.float16).view(np.uint16), minlength=1 << 16)
    seen = np.flatnonzero(counts)
    seen = seen[seen & 0x7C00 != 0x7C00]  # not a number
    volts = seen.astype(np.uint16).view(np.float16).astype(np.float64)
    order = np.argsort(volts)
    return volts[order], np.cumsum(counts[seen][order])


def _measure(blocks: Iterator[Samples], threshold: float | None) -> Volts | None:
    """None where the channel shows one level only and no threshold is given."""
    volts, running = _spread(blocks)
    if not len(volts):
        return None
    total = int(running[-1])

    def at(count: float) -> float:
        return float(volts[min(int(np.searchsorted(running, count)), len(volts) - 1)])

    stray = min(_STRAY_SAMPLES, total // 8 + 1)
    middle = (at(stray) + at(total - stray + 1)) / 2 if threshold is None else threshold
    for _ in range(3):
        below = int(running[volts <= middle][-1]) if volts[0] <= middle else 0
        low, high = at(below / 2), at((below + total + 1) / 2)
        middle = (low + high) / 2 if threshold is None else threshold
    above = total - below
    first, count = (0, below) if below > above else (below, above)
    noise = at(first + count * 0.75) - at(first + count * 0.25 + 0.5)
    if threshold is None and high - low < max(_LEAST_SWING, 2 * noise):
        return None
    return Volts(low, high, (at(below + above * 0.25 + 0.5), at(below + above * 0.9 + 0.5)), middle)


def analog_channel(
    name: str, number: int, blocks: Callable[[], Iterator[Samples]], threshold: float | None
) -> tuple[Channel, Line]:
    volts = _measure(blocks(), threshold)
    first = next((float(block[0]) for block in blocks() if len(block)), 0.0)
    level = int(first > (volts.threshold if volts else 1.4))  # a flat line: the usual threshold of TTL

    def line() -> Iterator[Chunk]:
        state, position = bool(level), 0
        for block in blocks():
            edges = NO_TICKS
            if volts:
                room = max(min(volts.high - volts.threshold, volts.threshold - volts.low), 0)
                band = min((volts.high - volts.low) * _HYSTERESIS, room / 2)
                high = block > volts.threshold + band
                clear = np.flatnonzero(high | (block < volts.threshold - band))
                states = np.append(state, high[clear])
                edges, state = position + clear[states[1:] != states[:-1]], bool(states[-1])
            position += len(block)
            yield Chunk([edges], position)

    return Channel(name, number, level, volts), line
