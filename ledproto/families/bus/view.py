"""How the other lines behave, counted in rises of one line that may be a clock."""

from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ledproto.edges import Bits, Indices, Ticks, commonest, levels_at, middle, share
from ledproto.families.spans import Line, Spans
from ledproto.families.survey import Scene

_FEWEST_CLOCKS = 8
_CLOCK_CANDIDATES = 6
_MOST_LINES = 96
_FASTEST_CLOCK_NS = 10  # three times the fastest chip's rate
_STEADY = 0.6  # the share of periods that are alike: a port pauses after each byte, and an interrupt now and then
_NOISY_END = 0.02  # analyzers often end on noise
DATA_LATCH_CLOCKS = 3  # the most that a driver sends under a latch that is no command


class Strobe(NamedTuple):
    """A line that pulses every `width` clocks. `even` is the share of its pulses that do, and `inside` their clocks."""

    line: int
    width: int
    even: float
    words: int
    pulses: Spans
    inside: Indices

    @property
    def usual_inside(self) -> int:
        return middle(self.inside) if len(self.inside) else 0


class BusView:
    def __init__(self, scene: Scene, clock: int) -> None:
        self.scene, self.clock, survey = scene, clock, scene.survey
        edges = survey.edges[clock]
        self.end = int(edges[-int(len(edges) * _NOISY_END)]) if len(edges) > 4000 else survey.ends[clock]
        self._spans: dict[int, tuple[Spans, Spans]] = {}
        self.rises = np.ascontiguousarray(self.spans(clock)[0].ends)
        self.periods = np.diff(self.rises)
        self.period = middle(self.periods) if len(self.periods) else 1
        others = [line for line in survey.edges if line != clock and line not in scene.given.values()]
        self.silent = [line for line in others if not len(self.edges(line))]
        moving = sorted(set(others) - set(self.silent), key=lambda line: (scene.is_bus_bit(line), line))[:_MOST_LINES]
        self.faster = [line for line in moving if survey.ends[line] < self.end]
        self.active = sorted(set(moving) - set(self.faster))

    def edges(self, line: int) -> Ticks:
        edges = self.scene.survey.edges[line]
        return edges[: np.searchsorted(edges, self.end)]

    def spans(self, line: int) -> tuple[Spans, Spans]:
        """The line's lows and its highs."""
        if line not in self._spans:
            self._spans[line] = Line(self.scene.survey.levels[line]).feed(self.edges(line))
        return self._spans[line]

    def at(self, line: int, times: Ticks) -> Bits:
        return levels_at(times, self.scene.survey.edges[line], self.scene.survey.levels[line])

    def clocks_in(self, spans: Spans) -> Indices:
        return np.searchsorted(self.rises, spans.ends) - np.searchsorted(self.rises, spans.starts, "right")

    def is_steady(self) -> bool:
        return share(abs(self.periods - self.period) <= self.period * 0.4 + 1) > _STEADY

    def rests_high(self, line: int) -> bool:
        """Whether the line is high through the clock's longest pauses, or outside its one burst."""
        long = np.flatnonzero(self.periods > max(self.periods.max(initial=0) // 2, 4 * self.period))
        moments = self.rises[long] + self.periods[long] // 2
        return share(self.at(line, moments if len(long) else np.array([self.scene.survey.start])) == 1) > 0.5

    @cached_property
    def data_lines(self) -> list[int]:
        """Those that carry something, and change once a clock but for a return to rest. The likeliest come first."""
        found = []
        for line in self.active:
            slots, bits = np.searchsorted(self.rises, self.edges(line)), self.at(line, self.rises)
            carries = bits.any() and (not bits.all() or len(slots) < len(bits) / 2)
            if carries and share(np.bincount(slots)[slots] <= 2) >= 0.9:
                found.append(line)
        scene = self.scene
        return sorted(found, key=lambda n: (not scene.is_named("data", n), scene.is_bus_bit(n), -len(self.edges(n))))

    def data_for(self, taken: Collection[int] = ()) -> list[int]:
        """The candidates for a single data line. If every pixel is black, it is one that never moves."""
        scene = self.scene
        if "data" in scene.given:
            return [scene.given["data"]]
        named = [line for line in self.silent if scene.is_named("data", line)]
        moving = [line for line in self.data_lines if line not in taken]
        unexplained = set(self.active) - set(taken)
        idle = [] if unexplained else sorted(self.silent, key=scene.survey.levels.__getitem__)[:1]
        return moving or named or [line for line in idle if line not in taken]

    def _strobe(self, line: int) -> Strobe | None:
        lows, highs = self.spans(line)
        found = []
        for ends in (lows.ends, highs.ends):
            counts = np.diff(np.searchsorted(self.rises, ends), prepend=0)
            counts = counts[counts > 0]
            counts = counts[1:] if len(counts) > 1 and counts[0] != counts[1] else counts
            if len(counts) and counts.sum() > len(self.rises) / 3:
                found.append((share(counts == (width := commonest(counts))), len(counts), width))
        even, count, width = max(found, default=(0, 0, 0))
        pulses = highs.whole()
        return Strobe(line, width, even, count, pulses, self.clocks_in(pulses)) if width >= _FEWEST_CLOCKS - 1 else None

    @cached_property
    def strobes(self) -> list[Strobe]:
        """The likeliest latch first: it is high while no clock comes, and briefly."""
        scene = self.scene
        lines = [scene.given["latch"]] if "latch" in scene.given else self.active
        found = [strobe for strobe in map(self._strobe, lines) if strobe and strobe.even >= 0.4]

        def doubt(strobe: Strobe) -> tuple[bool, int, bool, float, int]:
            brief = middle(strobe.pulses.widths) if len(strobe.inside) else self.end
            named = scene.is_named("latch", strobe.line)
            return not named, strobe.usual_inside, scene.is_bus_bit(strobe.line), -round(strobe.even, 1), brief

        return sorted(found, key=doubt)

    def enable_for(self, latch: Strobe, taken: Collection[int] = ()) -> int | None:
        """It pulses once a latch, and has one level at all of them.

        A bar in the picture does too, but on twin lines.
        """
        scene = self.scene
        if "enable" in scene.given:
            return scene.given["enable"]
        free = [line for line in self.active + self.faster + self.silent if line not in (latch.line, *taken)]
        if named := [line for line in free if scene.is_named("enable", line)]:
            return min(named, key=lambda line: (line in self.silent, scene.names[line].lower().startswith("en")))
        latches, merits = self.spans(latch.line)[0].ends, {}
        for line in (line for line in free if line in self.active and line not in scene.hints):
            edges, (lows, highs) = self.edges(line), (spans.whole() for spans in self.spans(line))
            changes = np.diff(np.searchsorted(edges, latches))
            if share(changes == 2) >= 0.7 and not 0.1 < share(self.at(line, latches) == 1) < 0.9:
                apart = max(share(self.clocks_in(spans) <= 0) for spans in (lows, highs)) > 0.9
                varied = np.ptp(lows.widths[:64]) > self.period if len(lows.ends) else False
                merits[line] = apart, not self.has_twin(line), bool(varied), scene.survey.levels[line]
        return max(merits, key=merits.__getitem__, default=None)

    def has_twin(self, line: int) -> bool:
        return any(other != line and np.array_equal(self.edges(other), self.edges(line)) for other in self.active)

    def is_foreign(self) -> bool:
        """Whether the names are those of another bus."""
        return any(self.scene.hints.get(line) == "foreign" for line in (self.clock, *self.active))


def bus_views(scene: Scene) -> list[BusView]:
    """One for each line that could be the clock."""
    if "bus views" not in scene.memo:
        edges = scene.survey.edges
        busy = [line for line in scene.candidates("clock") if len(edges[line]) >= 2 * _FEWEST_CLOCKS - 1]
        busy.sort(key=lambda line: (not scene.is_named("clock", line), scene.is_bus_bit(line), -len(edges[line])))
        views = (BusView(scene, line) for line in busy[:_CLOCK_CANDIDATES] if len(edges) > 1)
        scene.memo["bus views"] = [
            view
            for view in views
            if "clock" in scene.given or (view.is_steady() and scene.timebase.ns(view.period) >= _FASTEST_CLOCK_NS)
        ]
    found: list[BusView] = scene.memo["bus views"]
    return found
