"""What the findings are drawn from."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, NamedTuple

from ledproto.chips.model import Chip
from ledproto.families import D
from ledproto.families.diagnosis.framelog import FrameLog
from ledproto.families.diagnosis.outcome import WORKS, PartOutcome
from ledproto.families.frame import Frame, Pixels
from ledproto.families.survey import Head
from ledproto.timing.checker import Fault, Tally
from ledproto.timing.window import Timebase
from ledproto.units import format_time, listing


@dataclass(frozen=True)
class Finding:
    """A cause and its cure.

    `effect` is the outcome that it alone would give; `rules` names the violations it explains.
    """

    kind: str
    effect: str
    title: str
    evidence: str
    advice: str
    rules: tuple[str, ...] = ()
    changes_data: bool = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "changes_data", self.effect != WORKS)


class Diagnosis(NamedTuple):
    """Measured `parts` answer for the rules in `effects` and for the findings of the `measured` kinds.

    `meant` gives a frame's pixels where a finding shows that the sender meant others than were decoded.
    """

    findings: Sequence[Finding | None]
    parts: Sequence[PartOutcome] = ()
    effects: Mapping[str, str] = {}
    measured: Collection[str] = ()
    notes: Sequence[str] = ()
    meant: Callable[[Frame], Pixels] | None = None
    stall_limit_ns: float | None = None  # the longest low that a frame may hold, where the short gaps are stalls


class Evidence(NamedTuple, Generic[D]):
    decoder: D
    log: FrameLog
    head: Head
    missed_clocks: bool
    named: Mapping[str, str]  # for each role, the one that its channel's name suggests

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
    return "; ".join(parts if len(parts) <= 3 else [*parts[:2], f"and {len(parts) - 2:,} more frames"])
