"""A clock with its data lines."""

from .chips import CATALOGUE
from .engine import Engine
from .judge import Judge
from .sampling import ClockSight


class BusEngine(Engine):
    """Subclasses name their lines, and get each rise of the clock with the word on the data lines."""

    clock_line = 1
    data_lines = (0,)  # type: tuple[int, ...]

    def __init__(self, judge: "Judge", start: "int", levels: "list[int | None]") -> None:
        super().__init__(judge, start, levels)
        self.clocks = 0
        self.period = 0
        self.lead_in = 0
        self.cut_start = True  # until the second clock shows that the first one followed a pause
        self.last_rise = None  # type: int | None
        self.last_fall = None  # type: int | None
        self._pause_from = judge.ticks(CATALOGUE["pause_ns"])
        self._changed = {}  # type: dict[int, int]
        self._sight = ClockSight(judge)
        self._last_edges = {}  # type: dict[int, int]

    def pause_at(self) -> "int":
        """When the rest since the last rise becomes a pause."""
        return (self.last_rise or 0) + max(self._pause_from, int(CATALOGUE["pause_periods"]) * self.period)

    def latch_at(self) -> "int | None":
        """When the rest since the last rise makes the chip latch, if it does."""
        return None

    def clock(self, time: "int", word: "int", rest: "int", latched: "bool") -> None:
        """`rest` is the pause before this rise, or 0."""
        raise NotImplementedError

    def cell(self, rise: "int") -> "tuple[int, int]":
        """Where to draw the bit that a rise takes in: about half a period to either side."""
        half = min(self.period, rise - (self.last_rise or 0)) // 2 or min(self.lead_in, 1)
        return rise - half, rise + half

    def bus_change(self, time: "int", lines: "list[int]") -> None:
        """Data that changes in the very sample of a rise counts as having changed before it."""
        judge, levels = self.judge, self.levels
        for line in lines:
            if judge.sampled:
                self._watch_sampling(time, line)
            levels[line] = 0 if levels[line] else 1
            if line in self.data_lines:
                if line not in self._changed:
                    judge.measure("hold", self.last_rise, time)
                self._changed[line] = time
        if self.clock_line not in lines:
            return
        if not levels[self.clock_line]:
            judge.measure("clock-high", self.last_rise, time)
            self.last_fall = time
            return
        for changed in self._changed.values():
            judge.measure("setup", changed, time)
        self._changed.clear()
        self._rise(time, sum((levels[line] or 0) << place for place, line in enumerate(self.data_lines)))

    def _watch_sampling(self, time: "int", line: "int") -> None:
        start, level = self._last_edges.get(line), self.levels[line] or 0
        self._last_edges[line] = time
        if start is not None and line == self.clock_line:
            self._sight.clock_half(level, time - start)
        elif start is not None and line in self.data_lines:
            self._sight.data_pulse(level, start, time, line not in self._changed, self.period)

    def _rise(self, time: "int", word: "int") -> None:
        rest, latched = 0, False
        if self.last_rise is None:
            self.lead_in, period = time - self.start, 0
        else:
            period, latch_at = time - self.last_rise, self.latch_at()
            # The first period has none before it to compare with.
            rest = period if time >= self.pause_at() and self.clocks > 1 else 0
            latched = latch_at is not None and time >= latch_at
            if self.clocks == 1:
                self.cut_start = self.lead_in // CATALOGUE["pause_periods"] < period
        if not (rest or latched):
            self.judge.measure("clock-rate", self.last_rise, time)
            self.judge.measure("clock-low", self.last_fall, time)
        self.clock(time, word, rest, latched)
        self.clocks += 1
        self.last_rise, self.period = time, period
