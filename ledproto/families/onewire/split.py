"""Where a 0 ends and a 1 starts: between the capture's two clusters of high times, else where the datasheet says."""

from typing import NamedTuple

import numpy as np

from ledproto.chips.model import Chip
from ledproto.edges import NO_TICKS, Mask, Signal, Ticks
from ledproto.families.onewire.rules import nominal_bits
from ledproto.timing.checker import failing
from ledproto.timing.histogram import EMPTY, Histogram
from ledproto.timing.window import Timebase

_CLUSTER_RATIO = 1.4  # ones are at least 1.8 times as long as zeros in every sheet
_LONGEST_ZERO_DUTY = 0.55
_USUAL_SPREAD = 0.15
_SURVEY_STEP = 1 << 14
_SURVEY_MOST = 1 << 22


class Split(NamedTuple):
    """A high time over `threshold` ticks is a 1. `centres` are the clusters seen, if any."""

    threshold: int
    centres: tuple[float, ...] = ()
    readable: bool = True

    def unusual(self, highs: Ticks) -> Mask:
        found = np.full(len(highs), bool(self.centres))
        for centre in self.centres:
            reach = centre * _USUAL_SPREAD + 1
            found &= (highs < int(centre - reach)) | (highs > int(centre + reach))
        return found


def two_clusters(highs: Histogram, period: int, sampled: bool) -> tuple[float, float] | None:
    """The centres of the zeros and the ones, if the widths fall into two groups with a valley between."""
    if len(highs.values) < 2:
        return None
    below = np.cumsum(highs.counts)[:-1]
    smaller = np.minimum(below, highs.total - below)
    # Weighted by the smaller side, so that a few stray pulses do not pass for a cluster.
    scores = (np.diff(highs.values) - sampled) * np.sqrt(smaller)
    best = int(scores.argmax())
    if scores[best] <= 0:
        return None
    lower = highs.values <= highs.values[best]
    zero, one = highs.where(lower).mean, highs.where(~lower).mean
    valley = highs.counts[abs(highs.values - (zero + one) / 2) < (one - zero) / 10].sum()
    if one < zero * _CLUSTER_RATIO or zero > period * _LONGEST_ZERO_DUTY or valley > smaller[best] / 10:
        return None
    return zero, one


class Splitter:
    def __init__(self, chip: Chip, timebase: Timebase) -> None:
        nominal = nominal_bits(chip)
        self.sampled = timebase.sampled
        self.zero, self.one = (float(high / timebase.tick_ns) for high in nominal.highs)
        self.sheet = float(nominal.split / timebase.tick_ns)
        self.shortest = min(self.zero, float(nominal.periods[1] / timebase.tick_ns) - self.one)
        self.longest_zero, self.shortest_one = (float(high / timebase.tick_ns) for high in nominal.nearest)
        self.windows = [timebase.window(chip.span(rule)) for rule in ("T0H", "T1H")]
        self.judged = bool(chip.span("T0H") and chip.span("T1H"))
        self.coarse = timebase.sampled and self.one - self.zero < 8

    def split(self, highs: Histogram, periods: Histogram) -> Split:
        if self.sampled and (self.shortest <= 1 or self._loses_pulses(periods)):
            return Split(int(self.sheet), readable=False)
        period = periods.quantile(0.5) if periods else int(self.one * 2)
        highs = highs.where(highs.values <= period * 3 // 2)
        if not highs:
            return Split(int(self.sheet))
        centres = two_clusters(highs, period, self.sampled)
        scattered = self._is_legal(highs) and not (centres and self._are_tight(highs, *centres))
        if centres and not scattered and not self._stray_zeros(highs, *centres):
            return Split(int(sum(centres) / 2), centres)
        common = highs.where(highs.counts >= highs.counts.max() / 500)
        low, high = int(common.values[0]), int(common.values[-1])
        if self.coarse and not (centres and scattered) and (touching := self._touching_clusters(common, low, high)):
            return touching
        centre, threshold = highs.mean, int(self.sheet)
        if high - low <= max(1, centre / 20):  # one width is one bit value, however it rounds
            threshold = max(threshold, high) if centre <= self.sheet else min(threshold, low - 1)
        elif scattered:  # jitter within the sheet's windows, where any clusters are chance
            return Split(threshold)
        return Split(threshold, (centre,))

    def _is_legal(self, highs: Histogram) -> bool:
        zero, one = (failing(highs.values, window) for window in self.windows)
        return self.judged and not (zero & one).any()

    def _are_tight(self, highs: Histogram, zero: float, one: float) -> bool:
        between = abs(highs.values - (zero + one) / 2) < (one - zero) * 0.3 - self.sampled / 2
        return not between.any()

    def _stray_zeros(self, highs: Histogram, zero: float, one: float) -> bool:
        """Black pixels with a few zeros that are too long, but still nearer to a 0."""
        rare = highs.counts[highs.values > (zero + one) / 2].sum() < highs.total / 20
        return bool(rare and one <= self.sheet)

    def _loses_pulses(self, periods: Histogram) -> bool:
        """Pulses shorter than a sample can fall between two samples, which leaves periods of double length."""
        if not periods or self.shortest >= 2:
            return False
        doubled = periods.counts[abs(periods.values - 2 * periods.quantile(0.5)) <= 1].sum()
        return bool(doubled > periods.total / 500)

    def _touching_clusters(self, common: Histogram, low: int, high: int) -> Split | None:
        """At a low sample rate no width is left unused. One true width shows as at most two adjacent counts."""
        near_nominal = high > low and abs(low - self.zero) < 1 and abs(high - self.one) < 1
        could_be_both = near_nominal or (low <= self.longest_zero and high >= self.shortest_one)
        if not (could_be_both or (high - low > 1 and self.one - self.zero < 3)):
            return None
        if high - low != 3:
            return Split(int(self.sheet), readable=False)
        zeros = common.values <= low + 1
        return Split(low + 1, (common.where(zeros).mean, common.where(~zeros).mean))


def find_split(chip: Chip, timebase: Timebase, signal: Signal) -> Split:
    """Read the signal until it has shown both bit values. Steps of fixed size keep chunk ends out of the result."""
    splitter = Splitter(chip, timebase)
    highs = periods = EMPTY
    skip, edges = int(signal.levels[0] != chip.idle_high), NO_TICKS
    for chunk in signal.chunks:
        edges = np.append(edges, chunk.edges[0][skip:])
        skip = skip and not len(chunk.edges[0])
        while len(edges) >= 2 * _SURVEY_STEP:
            step, edges = edges[: 2 * _SURVEY_STEP], edges[2 * _SURVEY_STEP :]
            highs += Histogram.of(step[1::2] - step[::2]).coarse()
            periods += Histogram.of(np.diff(step[::2])).coarse()
            split = splitter.split(highs, periods)
            if len(split.centres) == 2 or highs.total >= _SURVEY_MOST:
                return split
    edges = edges[: len(edges) // 2 * 2]
    return splitter.split(highs + Histogram.of(edges[1::2] - edges[::2]), periods + Histogram.of(np.diff(edges[::2])))
