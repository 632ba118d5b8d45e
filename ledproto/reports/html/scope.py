"""The data behind the HTML report's waveform viewer: the capture's start, and the surroundings of each violation."""

import base64
import json
import zlib
from collections.abc import Sequence

import numpy as np

from ledproto.bounds import MAX_TICKS
from ledproto.chips.model import Chip
from ledproto.decoding.clips import Clip, clips
from ledproto.decoding.report import Report
from ledproto.decoding.session import Decoding
from ledproto.families.base.frame import Frame
from ledproto.timing.checks import Violation

MOST_EDGES = 1 << 18  # of a line, from the capture's start: about 5,000 pixels
_MOST_EDGES_AT_VIOLATION = 1024
_BITS_AROUND_VIOLATION = 100
_USUAL_PERIOD_NS = 1250.0


def _marked_span(violation: Violation) -> dict[str, float]:
    """Return the pulse or the interval at fault. On a bus, all but a high time are stamped at their end."""
    width = (violation.measured_ns or 0) * 1e-9
    from_start = violation.rule[0] == "T" or violation.rule in ("period", "gap", "reset", "glitch", "clock-high")
    start = violation.time_s if from_start else violation.time_s - width
    return {"start": start, "end": start + width}


def _bit_period_s(report: Report) -> float:
    for check in report.checks:
        if check.rule in ("period", "clock-rate") and check.histogram:
            commonest_ns, _ = max(check.histogram, key=lambda bar: bar[1])
            return commonest_ns * 1e-9
    return _USUAL_PERIOD_NS * 1e-9


def pixel_places(chip: Chip, frame: Frame) -> dict[str, int | None]:
    """Say at which of a frame's bits pixel 0 starts, and how far on the next one does.

    `firstBit` is None where the pixels do not follow one another evenly, as with bit planes.
    """
    is_even = not (frame.cut or frame.size or frame.depth or frame.spare_bits or chip.chip_header.parts)
    width = chip.channels if chip.has_planes else chip.pixel_bits
    framing = chip.header.width + chip.trailer.width
    if not is_even or frame.bit_count != framing + frame.pixel_count * width:
        return {"firstBit": None}
    if chip.farthest_first:
        return {"firstBit": (frame.pixel_count - 1) * width, "bitStep": -width}
    return {"firstBit": chip.header.width, "bitStep": width}


def _packed(found: Sequence[Clip], decoding: Decoding) -> str:
    seconds = decoding.source.timebase.seconds
    stretches = [
        {
            "start": seconds(clip.start),
            "end": seconds(clip.end),
            "levels": clip.levels,
            "steps": [np.diff(edges, prepend=clip.start).tolist() for edges in clip.edges],
        }
        for clip in found
    ]
    return base64.b64encode(zlib.compress(json.dumps(stretches, separators=(",", ":")).encode())).decode()


def scope_data(decoding: Decoding, report: Report, violations: Sequence[Violation]) -> dict[str, object]:
    decoded, timebase, chip = decoding.signals[0], decoding.source.timebase, decoding.chip
    marks = [_marked_span(violation) for violation in violations]
    period_s = _bit_period_s(report)
    margin_s = _BITS_AROUND_VIOLATION * period_s

    def tick_at(seconds: float) -> int:
        return round((seconds - timebase.origin_s) / timebase.tick_s)

    signal = decoded.signal()
    wanted = [(signal.start, MAX_TICKS, MOST_EDGES // len(signal.levels))]
    for mark in marks:
        wanted.append((tick_at(mark["start"] - margin_s), tick_at(mark["end"] + margin_s), _MOST_EDGES_AT_VIOLATION))
    opening, *others = clips(signal, wanted)
    found = [opening, *(clip for clip in others if clip.end > max(opening.end, clip.start))]
    roles = list(decoded.roles)
    return {
        "names": list(report.channels.values()),
        "tick": timebase.tick_s,
        "start": timebase.seconds(opening.start),
        "end": timebase.seconds(max(opening.start + 1, *(clip.end for clip in found))),
        "period": period_s,
        "bitLine": roles.index("clock") if "clock" in roles else 0,
        "restLevel": int(chip.idle_high),
        "pixelBits": chip.channels if chip.has_planes else chip.pixel_bits,
        "violations": marks,
        "packed": _packed(found, decoding),
    }
