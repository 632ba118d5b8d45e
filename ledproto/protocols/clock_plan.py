"""Choose whole numbers of ticks for a clock that meets a chip's datasheet. Data changes as the clock falls."""

from fractions import Fraction

from ledproto.chips.model import Chip
from ledproto.protocols.onewire.plan import Cell, Cells, Range
from ledproto.timing.window import Timebase

_USUAL_PERIOD_NS = Fraction(1000)  # assumed: slow enough for long wires
_PANEL_PERIOD_NS = Fraction(200)
_LONGEST_PERIOD_NS = 10**9


class ClockPlanner:
    def __init__(self, chip: Chip) -> None:
        self._chip = chip
        self._usual_ns = _PANEL_PERIOD_NS if chip.family == "hub75" else _USUAL_PERIOD_NS

    def shortest(self, timebase: Timebase, *rules: str) -> int:
        """The fewest ticks that pass all these rules."""
        return max(1, *(timebase.window(self._chip.span(rule)).passes_from for rule in rules))

    def _halves(self, timebase: Timebase) -> Cell:
        return Cell(self.shortest(timebase, "clock-high", "hold"), self.shortest(timebase, "clock-low", "setup"))

    def periods(self, timebase: Timebase) -> Range | None:
        low = max(sum(self._halves(timebase)), self.shortest(timebase, "clock-rate"))
        reset = self._chip.limit("reset")
        # Slower, and the chip would latch between bits.
        slowest = (reset.min or reset.typ) if not self._chip.reset_periods else None
        rated = timebase.window(self._chip.span("clock-rate")).passes_to
        high = min(rated, timebase.ticks(slowest or _LONGEST_PERIOD_NS))
        return (low, high) if low <= high else None

    def plan(self, timebase: Timebase, period: int | None = None) -> Cells | None:
        if not (allowed := self.periods(timebase)):
            return None
        period = period or min(max(round(self._usual_ns / timebase.tick_ns), allowed[0]), allowed[1])
        if not allowed[0] <= period <= allowed[1]:
            return None
        least = self._halves(timebase)
        high = min(max(period // 2, least.high), period - least.low)
        return Cell(high, period - high), Cell(high, period - high)

    def near_nominal(self, timebase: Timebase, cells: Cells) -> bool:
        return sum(cells[0]) * timebase.tick_ns <= self._usual_ns
