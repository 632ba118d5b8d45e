"""Find the width of high at which a 0 ends and a 1 starts.

A decoder cannot look ahead, so bits are held back until the widths so far settle it. All widths are in ticks.
A histogram is a list of (width, count), in ascending order of width.
"""

from collections import Counter
from fractions import Fraction

from common.ledproto.judge import Judge

# How many bits it takes to decide.
_FEWEST_TO_SPLIT = 16  # fewer bits than this keep the split that was found before
_FEWEST_WITHOUT_PACE = 96  # a fault among fewer bits can hide that they keep one pace
_FEWEST_IF_COARSE = 256  # at a coarse sample rate, it takes many bits for every width to turn up
_MOST_HELD = 4096  # keeps memory bounded

# How many samples lie between the datasheet's 0 and its 1.
_COARSE_BELOW = 3  # with fewer, sampling alone can make their widths adjacent
_MAY_TOUCH_BELOW = 8  # with fewer, a sender that is off the datasheet can

# What makes two clusters of widths a 0 and a 1.
_LEAST_ONE_TO_ZERO = 1.4  # a smaller ratio is jitter of one value
_LONGEST_ZERO_DUTY = 0.6  # a high that fills more of the period is no 0
_VALLEY_PARTS = 10  # the valley reaches 1/10 of the way to either centre, and holds at most 1/10 of a cluster
_CLEAR_MIDDLE = 0.3  # tight clusters stay this share of their distance away from the middle

_NEAR = 0.15  # a width within this share of another is the same, but for jitter and the sender's clock
_ONE_WIDTH_PARTS = 20  # widths that spread over at most 1/20 of their mean are one width
_RARE_ONE_IN = 20  # pulses that are rarer than this are faults, and not a bit value
_FEWEST_MEANT_ONES = 3  # fewer long pulses may be chance
_DOUBLED_ONE_IN = 500  # more periods of double length than this are no accident of the sender
_BELOW_THE_ONES = 0.8  # with only ones in sight, the threshold stays under this share of their width


def _median(values: "list[int]") -> "int":
    return sorted(values)[len(values) // 2]


def _typical(widths: "list[int]") -> "float":
    """Return the mean of the widths that are within an eighth, and a sample, of the median."""
    median = _median(widths)
    near = [width for width in widths if abs(width - median) <= median // 8 + 1]
    return sum(near) / len(near)


def _total(histogram: "list[tuple[int, int]]") -> "int":
    return sum(count for _, count in histogram)


def _mean(histogram: "list[tuple[int, int]]") -> "float":
    return sum(width * count for width, count in histogram) / _total(histogram)


def _shortest(histogram: "list[tuple[int, int]]") -> "int":
    return histogram[0][0]


def _longest(histogram: "list[tuple[int, int]]") -> "int":
    return histogram[-1][0]


def _is_one_width(histogram: "list[tuple[int, int]]") -> "bool":
    spread = _longest(histogram) - _shortest(histogram)
    return spread <= max(1, _mean(histogram) / _ONE_WIDTH_PARTS)


def _is_rare(pulses: "int", histogram: "list[tuple[int, int]]") -> "bool":
    return pulses * _RARE_ONE_IN < _total(histogram)


class Clusters:
    """These are the mean widths of the short pulses and of the long ones."""

    def __init__(self, zero: "float", one: "float") -> None:
        self.zero = zero
        self.one = one
        self.middle = (zero + one) / 2

    def longer_part(self, histogram: "list[tuple[int, int]]") -> "list[tuple[int, int]]":
        return [(width, count) for width, count in histogram if width > self.middle]


def two_clusters(histogram: "list[tuple[int, int]]", period: "int", uncertainty: "int") -> "Clusters | None":
    """Return the clusters of the zeros and the ones, or None if the widths form no such pair."""
    # Cut at the best gap: one that is wide, and has many pulses on both sides.
    total = _total(histogram)
    below = 0
    best_score = 0.0
    best_index = 0
    smaller_cluster = 0
    for index in range(1, len(histogram)):
        width_before, count_before = histogram[index - 1]
        width, _ = histogram[index]
        below += count_before
        smaller_side = min(below, total - below)
        score = (width - width_before - uncertainty) * smaller_side**0.5
        if score > best_score:
            best_score = score
            best_index = index
            smaller_cluster = smaller_side
    if not best_score:
        return None

    clusters = Clusters(zero=_mean(histogram[:best_index]), one=_mean(histogram[best_index:]))
    if clusters.one < clusters.zero * _LEAST_ONE_TO_ZERO or clusters.zero > period * _LONGEST_ZERO_DUTY:
        return None
    valley_reach = (clusters.one - clusters.zero) / _VALLEY_PARTS
    in_valley = sum(count for width, count in histogram if abs(width - clusters.middle) < valley_reach)
    if in_valley > smaller_cluster / _VALLEY_PARTS:
        return None
    return clusters


class BitShape:
    """This is the typical high and low of some bits, each given as (high, low)."""

    def __init__(self, bits: "list[tuple[int, int]]") -> None:
        self.high = _typical([high for high, _ in bits])
        self.low = _typical([low for _, low in bits])


class Pace:
    """These are the shapes of a 0 and a 1 from a sender that gives both the same period."""

    def __init__(self, zero: "BitShape", one: "BitShape") -> None:
        self.zero = zero
        self.one = one

    def is_high_of_one(self, high: "int") -> "bool":
        """Return whether this high is within a tenth, and a sample, of a 1's."""
        return abs(high - self.one.high) <= self.one.high / 10 + 1

    def is_low_of_zero(self, low: "int") -> "bool":
        """Return whether this low is near to a 0's: within a twelfth and a sample, and a third of the way to a 1's."""
        tolerance = min(self.zero.low / 12 + 1, (self.zero.low - self.one.low) / 3)
        return abs(low - self.zero.low) <= tolerance


def _find_pace(widths: "list[int]", periods: "list[int]", middle: "float") -> "Pace | None":
    """Return the pace, if a 1 takes its longer high out of its low. A stretched 0 does not."""
    if not periods:
        return None
    pause_from = 3 * _median(periods)
    zeros = []
    ones = []
    for high, period in zip(widths, periods):
        if period >= pause_from:
            continue
        if high > middle:
            ones.append((high, period - high))
        else:
            zeros.append((high, period - high))
    if not (zeros and ones):
        return None
    zero = BitShape(zeros)
    one = BitShape(ones)
    period_difference = abs(one.high + one.low - zero.high - zero.low)
    if period_difference < (one.high - zero.high) / 2:
        return Pace(zero, one)
    return None


class Splitter:
    """The splitter learns from the widths of the highs which of them are ones: those above `threshold`."""

    def __init__(self, judge: "Judge") -> None:
        entry = judge.chip.entry
        self._sampled = judge.sampled
        self._uncertainty = judge.uncertainty

        # What the datasheet says.
        self.zero, self.one = [float(Fraction(high) / judge.tick_ns) for high in entry["highs"]]
        self.period = float(sum(map(Fraction, entry["periods"])) / 2 / judge.tick_ns)
        self._longest_zero, self._shortest_one = [float(Fraction(high) / judge.tick_ns) for high in entry["nearest"]]
        self._sheet_split = (self._longest_zero + self._shortest_one) / 2
        self._one_duty = entry["one_duty"]
        self._zero_window = judge.windows.get("T0H")
        self._one_window = judge.windows.get("T1H")
        self._is_coarse = judge.sampled and self.one - self.zero < _COARSE_BELOW

        # What the capture has shown so far.
        self.threshold = int(self._sheet_split)
        self._seen = Counter()  # type: Counter[int]
        # The mean width of each bit value that was seen: none, one or two.
        self._centres = ()  # type: tuple[float, ...]
        self._pace = None  # type: Pace | None
        self._value_of_width = {}  # type: dict[int, int]

    def _is_usual(self, width: "int") -> "bool":
        if self._is_coarse:
            return width in self._seen
        return any(abs(width - centre) <= centre * _NEAR + 1 for centre in self._centres)

    def value(self, width: "int") -> "int | None":
        """Return the bit that this high stands for, or None if it is unlike the widths that set the split."""
        if width in self._value_of_width:
            return self._value_of_width[width]
        if not self._centres or not self._is_usual(width) or self.may_be_stretched(width):
            return None
        if len(self._value_of_width) > _MOST_HELD:
            self._value_of_width.clear()
        self._value_of_width[width] = int(width > self.threshold)
        return self._value_of_width[width]

    def may_be_stretched(self, width: "int") -> "bool":
        """Return whether this high is too long for a 0 and yet unlike the ones. The low that follows will tell."""
        if self._pace is None:
            return False
        return width > self.threshold and not self._pace.is_high_of_one(width)

    def read(self, width: "int", low: "int | None") -> "int":
        """Return the value of a bit that was held. `low` is None if the next bit has not begun."""
        if self._pace and low is not None and self.may_be_stretched(width):
            return 0 if self._pace.is_low_of_zero(low) else 1
        return int(width > self.threshold)

    def settle(self, widths: "list[int]", periods: "list[int]", final: "bool") -> "bool | None":
        """Set the threshold for these held bits. Return whether they can be read, or None to wait for more.

        `final` says that no more bits will come.
        """
        may_wait = not final and len(widths) < _MOST_HELD
        period = _median(periods) if len(periods) > 2 else int(self.period)
        if self._may_miss_pulses(periods, period):
            return False
        has_split = len(self._centres) == 2 and not self._is_coarse
        if has_split and self._split_still_fits(widths):
            return True

        # A high that outlasts the period by half is a stall, and tells nothing about the bits.
        seen = Counter(width for width in widths if width <= period * 3 // 2)
        if not has_split:  # otherwise the sender's clock has changed, and the earlier widths no longer count
            seen.update(self._seen)
        histogram = sorted(seen.items())
        if not histogram:
            return True
        clusters = two_clusters(histogram, period, self._uncertainty)
        if clusters and self._are_spikes(histogram, clusters):
            histogram = clusters.longer_part(histogram)
            clusters = None

        if not clusters and self._may_touch(histogram):
            return self._settle_touching(seen, histogram, may_wait)
        if may_wait and self._is_coarse and sum(seen.values()) < _FEWEST_IF_COARSE:
            return None

        is_jitter = self._is_jitter(histogram, clusters)
        if clusters and not is_jitter:
            pace = _find_pace(widths, periods, clusters.middle)
            if pace or not self._are_stretched(histogram, clusters):
                if not pace and may_wait and len(widths) < _FEWEST_WITHOUT_PACE:
                    return None
                self._pace = pace
                self._adopt(seen, centres=(clusters.zero, clusters.one), threshold=int(clusters.middle))
                return True
        if is_jitter and not _is_one_width(histogram):
            self._adopt(seen, centres=(), threshold=int(self._sheet_split))
            return True

        # All the bits have one value.
        centre = _mean(histogram)
        if may_wait and not self._is_nominal(centre, period):
            return None
        split = self._sheet_split
        if has_split:
            split = split * period / self.period
        self._adopt(seen, centres=(centre,), threshold=self._threshold_for_one_value(histogram, period, split))
        return True

    def _may_miss_pulses(self, periods: "list[int]", usual_period: "int") -> "bool":
        """A pulse that is shorter than a sample can fall between two samples, and leave a period of double length."""
        shortest_pulse = min(self.zero, self.period - self.one)
        if not self._sampled or shortest_pulse >= 2:
            return False
        if shortest_pulse <= 1:
            return True
        doubled = sum(abs(period - 2 * usual_period) <= 1 for period in periods)
        return doubled > len(periods) / _DOUBLED_ONE_IN

    def _split_still_fits(self, widths: "list[int]") -> "bool":
        """The split stays unless a quarter of the widths are unlike those that set it."""
        unusual = sum(not self._is_usual(width) for width in widths)
        return unusual < len(widths) / 4 or len(widths) < _FEWEST_TO_SPLIT

    def _settle_touching(
        self, seen: "Counter[int]", histogram: "list[tuple[int, int]]", may_wait: "bool"
    ) -> "bool | None":
        """One true width shows as at most two adjacent widths. So of four in a row, two are zeros and two are ones."""
        if _longest(histogram) - _shortest(histogram) == 3:
            centres = (_mean(histogram[:2]), _mean(histogram[2:]))
            self._adopt(seen, centres=centres, threshold=_shortest(histogram) + 1)
            return True
        if may_wait:
            return None
        return False

    def _is_nominal(self, centre: "float", period: "int") -> "bool":
        """Return whether this high and this period are near to the datasheet's, for a 0 or for a 1."""
        nominal = self.one if centre > self._sheet_split else self.zero
        return abs(centre / nominal - 1) < _NEAR and abs(period / self.period - 1) < _NEAR

    def _threshold_for_one_value(self, histogram: "list[tuple[int, int]]", period: "int", split: "float") -> "int":
        """`split` is the datasheet's split, scaled to the sender's clock if that has changed."""
        longest_zero = self._longest_zero * split / self._sheet_split
        shortest_one = self._shortest_one * split / self._sheet_split
        widths = []
        for width, count in histogram:
            widths += [width] * min(count, _MOST_HELD)
        usual = _typical(widths)
        are_ones = usual > longest_zero and (usual >= shortest_one or usual >= period * self._one_duty)
        if are_ones:
            return min(int(split), int(usual * _BELOW_THE_ONES))
        if _is_one_width(histogram):  # one width is one bit value, however it rounds
            return max(int(split), _longest(histogram))
        return int(split)

    def _may_touch(self, histogram: "list[tuple[int, int]]") -> "bool":
        """Return whether zeros and ones could both hide among adjacent widths, as they do at a low sample rate."""
        if not self._sampled or self.one - self.zero >= _MAY_TOUCH_BELOW:
            return False
        shortest = _shortest(histogram)
        longest = _longest(histogram)
        ends_are_nominal = longest > shortest and abs(shortest - self.zero) < 1 and abs(longest - self.one) < 1
        reaches_both_values = shortest <= self._longest_zero and longest >= self._shortest_one
        is_too_wide_for_one_value = self._is_coarse and longest - shortest > 1
        return ends_are_nominal or reaches_both_values or is_too_wide_for_one_value

    def _is_jitter(self, histogram: "list[tuple[int, int]]", clusters: "Clusters | None") -> "bool":
        """Return whether the widths only scatter within the datasheet's windows, where any clusters are chance."""
        if not clusters:
            return self._is_legal(histogram)
        if self._is_legal(histogram) and not self._are_tight(histogram, clusters):
            return True
        return self._are_few_longer_zeros(histogram, clusters)

    def _is_legal(self, histogram: "list[tuple[int, int]]") -> "bool":
        if not (self._zero_window and self._one_window):
            return False
        return all(self._zero_window.may_pass(width) or self._one_window.may_pass(width) for width, _ in histogram)

    def _are_tight(self, histogram: "list[tuple[int, int]]", clusters: "Clusters") -> "bool":
        clearance = (clusters.one - clusters.zero) * _CLEAR_MIDDLE - self._uncertainty / 2
        return all(abs(width - clusters.middle) >= clearance for width, _ in histogram)

    def _are_few_longer_zeros(self, histogram: "list[tuple[int, int]]", clusters: "Clusters") -> "bool":
        """Return whether the longer pulses are legal zeros, and too few to be a second value that the sender means."""
        if not (self._zero_window and self._one_window):
            return False
        longer = _total(clusters.longer_part(histogram))
        are_few = longer < _FEWEST_MEANT_ONES and _is_rare(longer, histogram)
        return are_few and _longest(histogram) <= self._zero_window.longest_passing

    def _are_spikes(self, histogram: "list[tuple[int, int]]", clusters: "Clusters") -> "bool":
        """Return whether a few pulses are under a third of a 0, while all the others could be zeros."""
        shorter = sum(count for width, count in histogram if width < clusters.middle)
        return _is_rare(shorter, histogram) and clusters.zero < self.zero / 3 and clusters.one <= self._sheet_split

    def _are_stretched(self, histogram: "list[tuple[int, int]]", clusters: "Clusters") -> "bool":
        """Return whether the longer pulses are a few that were stretched, among pulses of a single value."""
        longer = _total(clusters.longer_part(histogram))
        both_are_zeros = clusters.one <= self._sheet_split
        both_are_ones = clusters.zero > self._longest_zero
        return _is_rare(longer, histogram) and (both_are_zeros or both_are_ones)

    def _adopt(self, seen: "Counter[int]", *, centres: "tuple[float, ...]", threshold: "int") -> None:
        self._seen = seen
        self._centres = centres
        self.threshold = threshold
        self._value_of_width.clear()
