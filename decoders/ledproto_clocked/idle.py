"""Chips that latch when the clock rests, like the WS2801."""

from ledproto_common.bus import BusEngine
from ledproto_common.judge import Judge
from ledproto_common.words import Bursts


class IdleLatchEngine(BusEngine):
    glitch_lines = (1,)

    def __init__(self, judge: "Judge", start: "int", levels: "list[int | None]") -> None:
        super().__init__(judge, start, levels)
        self._bursts = Bursts(judge)
        self._bursts.cut_start = True
        self._reset_from = judge.provably_under(self.chip.figure("reset")) + 1

    def latch_at(self) -> "int | None":
        times = self.chip.entry["reset_periods"]  # type: int
        if self.last_rise is None:
            return None
        if times:
            most = self.judge.ticks(self.chip.figure("reset_most")) or self.period * times
            period = self.period if self.clocks > 1 else most
            return self.last_rise + max(min(period, most // times) * times, self._reset_from)
        return (
            self.last_fall + self._reset_from
            if self.last_fall is not None and self.last_fall > self.last_rise
            else None
        )

    def change(self, time: "int", lines: "list[int]") -> None:
        self.bus_change(time, lines)
        self.deadline = self.latch_at() if len(self._bursts) else None

    def clock(self, time: "int", word: "int", rest: "int", latched: "bool") -> None:
        if latched:
            self.idle(time)
            self.judge.measure("latch-to-clock", self.latch_at(), time)
        elif self.clocks == 1:
            self._bursts.cut_start = self.cut_start or self.lead_in < self._reset_from
        start, end = self.cell(time)
        self.output.bit(start, end, word)
        self._bursts.add(word, start, end)

    def idle(self, time: "int") -> None:
        if len(self._bursts):
            self.output.event(self.last_rise or 0, self.latch_at() or time, "Latch", "L")
            self._bursts.close(False)
        self.deadline = None

    def finish(self, time: "int") -> None:
        self._bursts.close(True)
