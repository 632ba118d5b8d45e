"""Turn volts into a logic line: a threshold with hysteresis."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledproto.captures.capture import Channel, Ramps, Reader, Volts, side_by_side
from ledproto.edges import NO_TICKS, Chunk, Indices, Mask, Ticks

Samples = NDArray[np.float32]
Line = Callable[[], Iterator[Chunk]]

_HYSTERESIS = 0.1  # of the swing, on each side
_RAMP_MARGIN = 0.1  # rise and fall times run from 10% to 90% of the swing, as is usual
_LEAST_SWING = 0.25  # volts; less is noise
_STRAY_SAMPLES = 4


class Trace(NamedTuple):
    """Voltages, one a tick from `start` on; or each from its tick in `ticks` until the next. Infinity is over range."""

    volts: Samples
    start: int
    end: int
    ticks: Ticks | None = None

    def starts(self, chosen: Indices) -> Ticks:
        return self.start + chosen.astype(np.int64) if self.ticks is None else self.ticks[chosen]


Traces = Callable[[], Iterator[Trace]]


def evenly_spaced(blocks: Callable[[], Iterator[Samples]]) -> Traces:
    def traces() -> Iterator[Trace]:
        position = 0
        for block in blocks():
            yield Trace(block, position, position := position + len(block))

    return traces


def _spread(traces: Iterator[Trace]) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """The distinct voltages, ascending and to 11 bits, and the running count of samples."""
    counts = np.zeros(1 << 16, np.int64)
    for trace in traces:
        weights = None if trace.ticks is None else np.diff(trace.ticks, append=trace.end)
        with np.errstate(over="ignore"):
            codes = trace.volts.astype(np.float16).view(np.uint16)
        counts += np.bincount(codes, weights, 1 << 16).astype(np.int64)
    seen = np.flatnonzero(counts)
    seen = seen[seen & 0x7FFF <= 0x7C00]  # the rest is not a number
    volts = seen.astype(np.uint16).view(np.float16).astype(np.float64)
    order = np.argsort(volts)
    return volts[order], np.cumsum(counts[seen][order])


def _measure(traces: Iterator[Trace], threshold: float | None) -> Volts | None:
    """None where the channel shows one level only and no threshold is given."""
    volts, running = _spread(traces)
    if not len(finite := volts[np.isfinite(volts)]):
        return None
    # What is over range lies somewhere beyond all the rest.
    volts, total = volts.clip(finite[0] - 2 * _LEAST_SWING, finite[-1] + 2 * _LEAST_SWING), int(running[-1])

    def at(count: float) -> float:
        return float(volts[min(int(np.searchsorted(running, count)), len(volts) - 1)])

    stray = min(_STRAY_SAMPLES, total // 8 + 1)
    middles = [(at(stray) + at(total - stray + 1)) / 2]
    if at(total - stray + 1) > finite[-1]:  # if it is out of range at both ends, the first guess is the low level
        middles.append(float(finite[-1]))
    for middle in middles if threshold is None else [threshold]:
        for _ in range(3):
            below = int(running[volts <= middle][-1]) if volts[0] <= middle else 0
            low, high = at(below / 2), at((below + total + 1) / 2)
            middle = (low + high) / 2 if threshold is None else threshold
        above = total - below
        first, count = (0, below) if below > above else (below, above)
        noise = at(first + count * 0.75) - at(first + count * 0.25 + 0.5)
        if threshold is not None or high - low >= max(_LEAST_SWING, 2 * noise):
            break
    else:
        return None
    least, most, top = at(below + above * 0.25 + 0.5), at(below + above * 0.9 + 0.5), float(finite[-1])
    clipped = low < finite[0] or high > top
    return Volts(
        max(low, float(finite[0])), min(high, top), (min(least, top), inf if most > top else most), middle, clipped
    )


def _crossings(
    traces: Iterator[Trace], level: bool, low: float, high: float
) -> Iterator[tuple[Ticks, Ticks, Mask, int]]:
    """Each time the voltage gets from below `low` to above `high`, or back: when it arrives, how many ticks it spent
    between the two, and whether it rose. Then the trace's end.
    """
    left: int | None = None  # the first tick after the last clear sample
    for trace in traces:
        above = trace.volts > high
        clear = np.flatnonzero(above | (trace.volts < low))
        states = np.append(level, above[clear])
        turns = np.flatnonzero(states[1:] != states[:-1])
        arrivals = trace.starts(clear[turns])
        departures = trace.starts((clear[turns - 1] + 1).clip(max=len(above) - 1))
        if len(turns) and not turns[0]:
            departures[0] = trace.start if left is None else left
        if len(clear):
            level = bool(states[-1])
            left = trace.end if clear[-1] == len(above) - 1 else int(trace.starts(clear[-1:] + 1)[0])
        yield arrivals, arrivals - departures, states[1:][turns], trace.end


def analog_channel(name: str, number: int, traces: Traces, threshold: float | None) -> tuple[Channel, Line]:
    volts = _measure(traces(), threshold)
    first = next((float(trace.volts[0]) for trace in traces() if len(trace.volts)), 0.0)
    level = first > (volts.threshold if volts else 1.4)  # a flat line: the usual threshold of TTL
    if not volts:
        return Channel(name, number, int(level)), lambda: (Chunk([NO_TICKS], trace.end) for trace in traces())
    swing = volts.high - volts.low
    room = max(min(volts.high - volts.threshold, volts.threshold - volts.low), 0)
    band, margin = min(swing * _HYSTERESIS, room / 2), swing * _RAMP_MARGIN

    def line() -> Iterator[Chunk]:
        found = _crossings(traces(), level, volts.threshold - band, volts.threshold + band)
        return (Chunk([edges], end) for edges, _, _, end in found)

    def ramps() -> Iterator[Ramps]:
        found = _crossings(traces(), level, volts.low + margin, volts.high - margin)
        return (Ramps(*crossing[:3]) for crossing in found)

    # Where a level is over range, nobody knows where its tenth lies.
    return Channel(name, number, int(level), volts, ramps=None if volts.clipped or swing <= 0 else ramps), line


def with_analog(logic: Reader, lines: Mapping[int, Line]) -> Reader:
    """Channels in `lines` come from there, and the others from `logic`."""

    def read(wanted: Sequence[int]) -> Iterator[Chunk]:
        digital, analog = [i for i in wanted if i not in lines], [i for i in wanted if i in lines]
        for chunk in side_by_side([lines[index]() for index in analog] + ([logic(digital)] if digital else [])):
            edges = dict(zip(analog + digital, chunk.edges, strict=True))
            yield Chunk([edges[index] for index in wanted], chunk.end)

    return read if lines else logic
