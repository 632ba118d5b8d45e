"""Recognise a one-wire signal, and rank the chips that could be listening to it."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ledproto.chips.model import ASSUMED_RESET_NS, Chip, Span
from ledproto.edges import Bits, Indices, Mask, Ticks, middle, prepend
from ledproto.families import family_of
from ledproto.families.onewire.decode import typical
from ledproto.families.onewire.plan import BitPlanner
from ledproto.families.onewire.rules import ASSUMED_IDLE_NS
from ledproto.families.onewire.split import two_clusters
from ledproto.families.survey import Attempt, Reading, Scene
from ledproto.families.unpack import reader
from ledproto.timing.histogram import Histogram
from ledproto.timing.window import Timebase

_FEWEST_BITS = 16
_PERIODS_NS = (350, 12_000)
_REGULAR = 0.85
_UNJUDGED_NS = 150


class Profile(NamedTuple):
    """A line that looks like one-wire data. `shapes` holds the typical high and low, in ns, of each kind of bit."""

    idle_high: bool
    shapes: list[tuple[float, float]]
    bits: Bits
    rests: Indices  # the number of bits before each long idle time
    rest_ns: Ticks
    slack_ns: float

    def frame_lengths(self, reset_ns: float) -> tuple[Indices, Indices]:
        """Where the whole frames start, and how long they are."""
        outer = (self.rests == 0) | (self.rests == len(self.bits))
        bounds = self.rests[outer | (self.rest_ns >= reset_ns - 4 * self.slack_ns)]
        return bounds[:-1], np.diff(bounds)


def idles_high(edges: Ticks, level: int, start: int, end: int) -> bool:
    """The level at which the line spends its long rests; failing those, the one that makes the periods even."""
    widths = np.diff(np.append(prepend(start, edges), end))
    rests = widths * (widths > 8 * middle(widths[1:-1]) + 8)
    high, low = rests[1 - level :: 2], rests[level::2]
    if rests.any():
        # A count, so that one long stretch before the pin is set up does not decide.
        return (np.count_nonzero(high), int(high.sum())) > (np.count_nonzero(low), int(low.sum()))
    return bool(np.diff(edges[1 - level :: 2]).std() * 1.5 < np.diff(edges[level::2]).std())


def _near(values: Ticks, centre: float, share: float) -> Mask:
    return abs(values - centre) <= centre * share + 1


def profile_of(edges: Ticks, level: int, start: int, end: int, timebase: Timebase) -> Profile | None:
    """One or two widths of pulse, each at a steady pace. UART and I2C data have many."""
    if len(edges) < 2 * _FEWEST_BITS:
        return None
    idle_high = idles_high(edges, level, start, end)
    if level != idle_high:
        start, edges = int(edges[0]), edges[1:]
    bounds = np.append(edges[2::2], end)[: len(edges) // 2]
    rises, falls = edges[0 : len(edges) // 2 * 2 : 2], edges[1::2]
    highs, lows = falls - rises, bounds - falls
    period = middle(highs + lows)
    if not _PERIODS_NS[0] <= timebase.ns(period) <= _PERIODS_NS[1]:
        return None
    usual = Histogram.of(highs[highs <= period * 3 // 2])
    centres = two_clusters(usual, period, timebase.sampled)
    if (
        not centres
        and timebase.sampled
        and usual
        and usual.quantile(0.995) - usual.quantile(0.005) >= 2
        and period < 10
    ):
        centres = usual.quantile(0.005), usual.quantile(0.995)  # too coarse for a valley
    ones = highs > sum(centres) / 2 if centres else np.zeros(len(highs), bool)
    shapes, regular = [], 0
    for chosen in (~ones, ones):
        if (high := typical(highs[chosen])) and (low := typical(lows[chosen])):
            if low > 3 * period:  # the only such bit ends a frame
                low = period - high
            shapes.append((timebase.ns(high), timebase.ns(low)))
            steady = _near(highs + lows, high + low, 0.2) | (lows > 4 * period)
            regular += int((chosen & _near(highs, high, 0.5) & steady).sum())
    periods = [sum(shape) for shape in shapes]
    idle = prepend(int(rises[0]) - start, lows)
    rests = np.flatnonzero(idle > max(4 * period, timebase.ticks(ASSUMED_IDLE_NS)))
    if regular < _REGULAR * len(highs) or max(periods) > 1.7 * min(periods) or len(rests) > len(highs) / 12 + 2:
        return None
    rest_ns = (idle[rests] * float(timebase.tick_ns)).clip(max=1e18).astype(np.int64)
    return Profile(idle_high, shapes, ones.view(np.uint8), rests, rest_ns, timebase.ns(timebase.sampled / 4))


class Fit(NamedTuple):
    """Lower is better, in this order. `cost` is in ns."""

    wrong_framing: bool
    no_header: bool
    cost: float
    rank: int
    good: bool


def _outside(value: float, span: Span, slack: float) -> float:
    return max(float(span.low or 0) - value - slack, value - slack - float(span.high or value), 0)


def fit_of(chip: Chip, profile: Profile) -> Fit:
    planner, reset = BitPlanner(chip), float(chip.reset_ns)
    values = (0, 1) if len(profile.shapes) == 2 else (int(profile.shapes[0][0] > planner.nominal.split),)
    outside = distance = 0.0
    for bit, (high, low) in zip(values, profile.shapes, strict=True):
        pairs = (high, planner.highs[bit]), (low, planner.lows[bit]), (high + low, planner.period)
        outside += sum(_outside(value, span, profile.slack_ns) for value, span in pairs)
        distance += abs(high - float(planner.nominal.highs[bit])) + abs(
            high + low - float(planner.nominal.periods[bit])
        )
    inner = profile.rest_ns[(profile.rests > 0) & (profile.rests < len(profile.bits))]
    if (inner >= int(ASSUMED_RESET_NS)).any() and inner.max() < reset - 4 * profile.slack_ns:
        outside += 1
    starts, lengths = profile.frame_lengths(reset)
    payload = lengths - chip.header.width - chip.trailer.width
    fits = (payload > 0) & (payload % chip.pixel_bits == 0)
    header = False
    if chip.header.parts and fits.any():
        first = starts[fits][0]
        header = not reader(chip.header).wrong(profile.bits[None, first : first + chip.header.width])[0]
    wrong = fits.sum() < len(fits) / 2 or (bool(chip.header.parts) and not header)
    # Without a whole frame nothing speaks for a trailer.
    wrong |= bool(chip.trailer.parts) and not fits.any()
    # A chip without limits can never fail, so a near miss of one with limits goes first.
    cost = outside if family_of(chip).has_timing_limits(chip) else outside + _UNJUDGED_NS + distance / 4
    return Fit(bool(wrong), not header, cost, chip.rank, not wrong and not outside)


def is_convincing(profile: Profile, fit: Fit) -> bool:
    """Pulses of one width could be any clock, and a stretched clock has two; but its period stretches too."""
    if len(profile.shapes) == 1:
        return fit.good and len(profile.rests) > 1
    (zero, zero_low), (one, one_low) = profile.shapes
    return fit.good or abs(one + one_low - zero - zero_low) < (one - zero) / 2 + 4 * profile.slack_ns


def _clocks_another(scene: Scene, line: int, strips: dict[int, Profile]) -> bool:
    """Whether some other probe moves in step with this line. A simulation's inner signals always do."""
    own = scene.survey.edges(line)
    others = (scene.survey.edges(n) for n in scene.survey.lines if n not in strips and scene.timebase.sampled)
    reach = 4 * middle(np.diff(own))
    near = (np.searchsorted(own, edges + reach) > np.searchsorted(own, edges - reach) for edges in others)
    return any(len(found) >= 8 and found.mean() > 0.5 for found in near)


def _read(scene: Scene, line: int, strips: dict[int, Profile]) -> Reading | None:
    profile, chosen = strips[line], scene.chosen
    fits = sorted(
        (fit_of(c, profile), c.name, c) for c in scene.chips("onewire") if chosen or c.idle_high <= profile.idle_high
    )
    ranked = [row for row in fits if chosen or row[2].idle_high == profile.idle_high]
    inverted = [row for row in fits if not chosen and row[2].idle_high < profile.idle_high and row[0].good]
    invert = bool(inverted) and not (ranked and ranked[0][0].good)
    ranked = inverted if invert else ranked
    if not ranked or not (is_convincing(profile, ranked[0][0]) or (chosen and len(profile.rests) > 1)):
        return None
    best = ranked[0][0]
    equals = [
        c for fit, _, c in ranked[1:] if fit.good and fit.no_header == best.no_header and fit.cost <= best.cost + 1
    ]
    notes = scene.other_strips(line, [other for other, shape in strips.items() if other != line and len(shape.rests)])
    if invert:
        notes = ("The line idles high, and is read as inverted.", *notes)
    elif inverted and best.no_header:
        notes = (f"The line idles high. It could also be an inverted {inverted[0][1]}: try --invert.", *notes)
    reason = "its timing and frame length fit" if best.good else "no chip fits; this is the nearest"
    return Reading([ranked[0][2], *equals], {"data": line}, reason, notes, invert)


def attempts(scene: Scene) -> Iterator[Attempt]:
    survey, strips = scene.survey, {}
    for line in [scene.given["data"]] if "data" in scene.given else survey.lines:
        if scene.chips("onewire") and (
            profile := profile_of(
                survey.edges(line), survey.levels[line], survey.start, survey.head.end, scene.timebase
            )
        ):
            strips[line] = profile
    for line in sorted(strips, key=lambda line: line != scene.hints.get("data")):
        # A bus's clock alone can pass for black pixels, so pulses of one width come after a bus whose data moves.
        if len(strips[line].shapes) == 2 or scene.chosen or not _clocks_another(scene, line, strips):
            yield (0,) if len(strips[line].shapes) == 2 else (1, 0, 3), partial(_read, scene, line, strips)
