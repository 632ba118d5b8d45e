"""Whether the analyzer sees every pulse of the clock. Where it does not, short bits of both values hold no rise."""

from .chips import CATALOGUE
from .judge import Judge

_ADVICE = "capture at four times the clock rate or more"


class ClockSight:
    def __init__(self, judge: "Judge") -> None:
        self._judge = judge
        self._halves = 0
        self._one_sample = [0, 0]
        self._pulses = self._clocked = 0
        self._unclocked = [0, 0]

    def _one_sample_share(self) -> "float":
        return 2 * max(self._one_sample) / self._halves if self._halves >= 2 * CATALOGUE["fewest_clocks"] else 0

    def clock_half(self, level: "int", width: "int") -> None:
        self._halves += 1
        self._one_sample[level] += width == 1
        share = self._one_sample_share()
        untold = share >= CATALOGUE["tight"] and self._clocked < CATALOGUE["telling_bits"]
        may_miss = untold or share >= CATALOGUE["on_the_edge"]
        self._judge.doubt = "clock pulses may fall between samples; " + _ADVICE if may_miss else ""

    def data_pulse(self, level: "int", start: "int", end: "int", clocked: "bool", period: "int") -> None:
        self._pulses += 1
        tight = self._one_sample_share() >= CATALOGUE["tight"]
        if end - start > (period * 3 // 2 if tight else 2):
            return
        self._clocked += clocked
        self._unclocked[level] += not clocked
        fewest, pulses = min(self._unclocked), self._pulses
        common = fewest >= pulses / 200 if tight else fewest >= pulses / 8 and self._clocked >= pulses / 100
        if fewest >= CATALOGUE["fewest_unclocked"] and common:
            self._judge.output.blind = True
            self._judge.unresolved("missed", start, end, "clock pulses fall between samples; " + _ADVICE)
