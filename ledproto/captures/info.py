"""What a capture holds, whatever the signal."""

import os
from dataclasses import dataclass

from ledproto.captures.capture import ReadOptions, resolution_ns
from ledproto.captures.opening import open_capture


@dataclass(frozen=True)
class ChannelInfo:
    """The voltages are those of an analog channel that shows two levels."""

    name: str
    number: int
    edges: int
    initial: int
    low_v: float | None = None
    high_v: float | None = None
    threshold_v: float | None = None


@dataclass(frozen=True)
class CaptureInfo:
    """A simulator's dump has a resolution, but no sample rate."""

    capture: str
    capture_format: str
    samplerate_hz: float | None
    rate_inferred: bool
    resolution_ns: float | None
    samples: int | None
    start_s: float | None
    duration_s: float | None
    channels: list[ChannelInfo]
    notes: list[str]


def describe(path: str | os.PathLike[str], options: ReadOptions) -> CaptureInfo:
    with open_capture(path, options) as capture:
        counts, end = [0] * len(capture.channels), capture.start
        for chunk in capture.show_progress(capture.read(range(len(counts))), options):
            counts = [count + len(edges) for count, edges in zip(counts, chunk.edges, strict=True)]
            end = chunk.end
    length, tick = (end if capture.end is None else capture.end) - capture.start, capture.tick_s
    channels = []
    for channel, count in zip(capture.channels, counts, strict=True):
        volts = (channel.volts.low, channel.volts.high, channel.volts.threshold) if channel.volts else ()
        channels.append(ChannelInfo(channel.name, channel.number, count, channel.level, *(round(v, 3) for v in volts)))
    return CaptureInfo(
        capture.name,
        capture.format,
        float(1 / tick) if tick and capture.sampled else None,
        capture.rate_inferred,
        resolution_ns(tick) if tick else None,
        length if capture.sampled else None,
        round(capture.origin_s + float(capture.start * tick), 15) if tick else None,
        float(length * tick) if tick else None,
        channels,
        capture.notes + capture.hole_note(capture.channels),
    )
