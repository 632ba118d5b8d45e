"""What the findings are drawn from."""

from dataclasses import dataclass
from typing import Generic, NamedTuple

from ledproto.chips.model import Chip
from ledproto.families import D
from ledproto.families.framelog import FrameLog
from ledproto.families.survey import Head
from ledproto.timing.checker import Fault, Tally
from ledproto.timing.window import Timebase
from ledproto.units import format_time, listing


@dataclass(frozen=True)
class Finding:
    """A cause and its cure. `rules` names the violations that it explains."""

    kind: str
    changes_data: bool
    title: str
    evidence: str
    advice: str
    rules: tuple[str, ...] = ()


class Evidence(NamedTuple, Generic[D]):
    decoder: D
    log: FrameLog
    head: Head
    missed_clocks: bool

    @property
    def chip(self) -> Chip:
        return self.decoder.chip

    @property
    def timebase(self) -> Timebase:
        return self.decoder.timebase

    def tally(self, rule: str) -> Tally:
        return self.decoder.checker.tallies.get(rule) or Tally(judged=False)

    def failing(self, *rules: str) -> tuple[str, ...]:
        return tuple(rule for rule in rules if self.tally(rule).failed)

    def time(self, ticks: float) -> str:
        return format_time(self.timebase.ns(ticks))


def places(faults: list[Fault]) -> str:
    """Such as 'frame 0, pixels 24, 48; frame 1, pixel 9'."""
    by_frame: dict[int | None, dict[int, None]] = {}
    for fault in faults:
        if fault.pixel is not None:
            by_frame.setdefault(fault.frame, {})[fault.pixel] = None
    parts = [f"frame {frame}, pixel{'s' * (len(pixels) > 1)} {listing(pixels)}" for frame, pixels in by_frame.items()]
    return "; ".join(parts[:2]) + "; and more" * (len(parts) > 2)
