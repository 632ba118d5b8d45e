"""The rises of a bus's clock, and how a time that was measured among them is booked."""

from typing import NamedTuple

import numpy as np

from ledproto.edges import Bits, Mask, Ticks
from ledproto.families.shared.spans import Spans
from ledproto.timing.checker import Checker, Events
from ledproto.timing.histogram import Histogram


class Clocks(NamedTuple):
    """The clock's rising edges in one chunk, as parallel arrays with one element for each rise."""

    ordinal: int  # the number of rises before this chunk
    rises: Ticks
    words: Bits  # one bit for each data line
    periods: Ticks  # the time since the rise before
    lows: Spans  # from the fall before
    pauses: Mask  # the clock paused before this rise
    latching: Mask  # the rest before this rise ended a frame

    def ordinals_at(self, times: Ticks) -> Ticks:
        """Return the ordinal of the last rise at or before each time."""
        return np.searchsorted(self.rises, times, "right").astype(np.int64) + (self.ordinal - 1)

    def book(
        self,
        checker: Checker,
        rule: str,
        widths: Ticks,
        times: Ticks,
        repeats: Bits | None = None,
        *,
        on_bit: bool = True,
    ) -> None:
        """Hand measurements to the checker. Each counts as many times as `repeats` says, or else once."""

        def events() -> Events:
            # A hold time belongs to the rise before its end, even if the next rise is in the same tick.
            ordinals = self.ordinals_at(times - 1 if rule == "hold" else times)
            if repeats is None:
                return Events(values=widths, times=times, ordinals=ordinals)
            return Events(values=widths.repeat(repeats), times=times.repeat(repeats), ordinals=ordinals.repeat(repeats))

        checker.measure_counts(rule, Histogram.of(widths, repeats), events, on_bit=on_bit)
