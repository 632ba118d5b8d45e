"""Work out which lines are a bus's clock, data, latch, enable and address."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ledproto.edges import Ticks, levels_at, middle
from ledproto.families.bus import ADDRESS_ROLES
from ledproto.families.bus.spans import Line, Spans
from ledproto.families.survey import Roles, Scene, Survey

_FEWEST_CLOCKS = 8
_CLOCK_CANDIDATES = 4
_MOST_LINES = 64
_FASTEST_CLOCK_NS = 10


def is_free_running(edges: Ticks) -> bool:
    """A clock that never rests, like an FPGA's own."""
    periods = np.diff(edges[::2])
    return len(periods) > 64 and bool(periods.max() - periods.min() <= max(2, periods.min() // 10))


class BusView:
    """The other lines, measured in rises of one clock."""

    def __init__(self, survey: Survey, clock: int, lines: Sequence[int], hints: Roles) -> None:
        self.survey, self.clock, self.hints = survey, clock, hints
        edges = survey.edges(clock)
        # Analyzers often end on noise.
        self._end = int(edges[len(edges) * 9 // 10]) if len(edges) > 4000 else survey.head.end
        self.rises = self._spans(clock)[0].ends
        others = [line for line in lines if line != clock]
        self.active = sorted((line for line in others if len(self._edges(line))), key=lambda n: -len(self._edges(n)))
        self.silent = [line for line in others if line not in self.active]
        del self.active[_MOST_LINES:]

    def _edges(self, line: int) -> Ticks:
        edges = self.survey.edges(line)
        return edges[: np.searchsorted(edges, self._end)]

    def _spans(self, line: int) -> tuple[Spans, Spans]:
        return Line(self.survey.levels[line]).feed(self._edges(line))

    def _clockless(self, spans: Spans) -> float:
        starts, ends = spans.whole()
        inside = np.searchsorted(self.rises, ends) - np.searchsorted(self.rises, starts)
        return float(np.mean(inside <= 0)) if len(inside) else 0.0

    def strobe_width(self, line: int) -> int:
        """The clocks from one pulse of the line to the next, if they are mostly the same whole bytes; else 0."""
        lows, highs = self._spans(line)
        apart = max(self._clockless(highs), self._clockless(lows)) > 0.9
        return self._clocks_between(lows.ends, apart) or self._clocks_between(highs.ends, apart)

    def _clocks_between(self, edges: Ticks, apart: bool) -> int:
        counts = np.diff(np.searchsorted(self.rises, edges, "right"), prepend=0)
        counts = counts[counts > 0]
        counts = counts[1:] if len(counts) > 1 and counts[0] % 8 else counts
        if not len(counts):
            return 0
        width, times = Counter(counts.tolist()).most_common(1)[0]
        bytewise = np.mean(counts % 8 == 0) >= 0.5
        covers = counts.sum() > len(self.rises) / 3
        if covers and width >= _FEWEST_CLOCKS and times >= len(counts) / 2 and (bytewise or apart):
            return int(width)
        return int(width) if covers and bytewise and apart else 0

    def is_data(self, line: int) -> bool:
        """It carries a 1 somewhere, and changes at most once a clock but for a return to rest."""
        if not levels_at(self.rises, self._edges(line), self.survey.levels[line]).any():
            return False
        slots = np.searchsorted(self.rises, self._edges(line))
        changes = np.bincount(slots, minlength=len(self.rises) + 1)[1:-1]
        periods = np.diff(self.rises)
        changes = changes[periods <= 1.5 * middle(periods)] if len(periods) else changes
        return bool(np.count_nonzero(changes > 1) <= np.count_nonzero(changes) / 10 + (len(slots) > 8))

    def latch(self, free: Sequence[int]) -> int | None:
        """Of the lines that pulse once a word, the latch is high while no clock comes, and briefly."""

        def merit(line: int) -> tuple[bool, bool, float]:
            highs = self._spans(line)[1]
            widths = highs.whole().widths
            duty = float(middle(widths)) if len(widths) else np.inf
            return line == self.hints.get("latch"), self._clockless(highs) > 0.5, -duty

        strobes = [line for line in free if self.strobe_width(line) and line != self.hints.get("data")]
        return max(strobes, key=merit, default=None)

    def enable(self, free: Sequence[int], latch: int) -> int | None:
        """It pulses about once a latch, and one of its levels sees no clock."""
        pulses = len(self._edges(latch))
        found = [
            line
            for line in free
            if pulses / 2 <= len(self._edges(line)) <= pulses + 4
            and (max(map(self._clockless, self._spans(line))) > 0.9 or self._darkens_like(line, latch))
            and line != self.hints.get("data")
        ]
        return max(found, key=lambda line: self.survey.levels[line], default=None)

    def _darkens_like(self, line: int, latch: int) -> bool:
        return bool(self.survey.levels[line]) and self.strobe_width(line) == self.strobe_width(latch)

    def is_steady(self) -> bool:
        """Most periods are alike, as those of any LED driver are."""
        periods = np.diff(self.rises)
        usual = middle(periods)
        return bool(np.mean(abs(periods - usual) <= usual * 0.4 + 1) > 0.7)

    def rests_high(self) -> bool:
        lows, highs = self._spans(self.clock)
        return bool(self.survey.levels[self.clock] and highs.widths[1:].max(initial=0) > lows.widths[1:].max(initial=0))

    def is_pulse(self, line: int) -> bool:
        """It is high for a small part of each word."""
        lows, highs = (spans.whole().widths for spans in self._spans(line))
        if not len(highs) or (self.survey.levels[line] and len(highs) < 3):
            return False
        return bool(not len(lows) or middle(highs) * 3 < middle(lows))

    def addresses(self, free: Sequence[int], latch: int) -> list[int]:
        """The longest binary counter: each line changes exactly when the one below it falls."""
        latches = self._spans(latch)[1].ends

        def steps(times: Ticks) -> list[int]:
            return [step for step in np.searchsorted(latches, times).tolist() if 0 < step < len(latches)]

        changes = {line: steps(self._edges(line)) for line in free if len(self._edges(line)) <= len(latches) + 2}
        best: list[int] = []
        for lowest, own in changes.items():
            if len(own) < 3 or np.ptp(np.diff(own)) > 1:
                continue
            counter = [lowest]
            while falls := steps(self._spans(counter[-1])[1].ends):
                above = [line for line, other in changes.items() if other == falls and line not in counter]
                if not above:
                    break
                counter.append(above[-1])
            best = max(best, counter[: len(ADDRESS_ROLES)], key=len)
        return best


def bus_views(scene: Scene, family: str) -> Iterator[BusView]:
    """One for each line that could be the clock, the likeliest first."""
    survey, given, hints = scene.survey, scene.given, scene.hints
    free = [line for line in survey.lines if line not in given.values()]
    busy = [line for line in free if len(survey.edges(line)) >= 2 * _FEWEST_CLOCKS - 1]
    busy.sort(key=lambda line: (line != hints.get("clock"), -len(survey.edges(line))))
    for clock in [given["clock"]] if "clock" in given else busy[:_CLOCK_CANDIDATES]:
        view = BusView(survey, clock, free, hints)
        if len(view.rises) > 1 and len(survey.lines) > 1 and scene.chips(family):
            slow = scene.timebase.ns(middle(np.diff(view.rises))) >= _FASTEST_CLOCK_NS
            yield from [view] if scene.chosen or (view.is_steady() and slow) else []


def has_replies(scene: Scene, view: BusView) -> bool:
    """A line that stays high between words may be a latch, or SPI's chip select. No LED chip ever replies."""
    strobe = view.latch(view.active)
    if strobe is None or scene.chosen or view.is_pulse(strobe) or "enable" in (latched_roles(view, scene.given) or ()):
        return False
    return sum(view.is_data(line) for line in view.active if line != strobe) > 1


def data_lines(view: BusView, free: Sequence[int]) -> list[int]:
    """The candidates for the data line. If every pixel is black, it is one that never moves."""
    hint = view.hints.get("data")
    moving = [line for line in free if view.is_data(line)]
    if moving or (free and hint not in view.silent):
        return sorted(moving, key=lambda line: line != hint)
    return sorted(view.silent, key=lambda line: (line != hint, view.survey.levels[line]))[:1]


def control_roles(view: BusView, given: Roles) -> tuple[Roles, list[int]] | None:
    """The clock, latch and enable, and the lines left over."""
    latch = given.get("latch", view.latch(view.active))
    if latch is None:
        return None
    roles = {**given, "clock": view.clock, "latch": latch}
    free = [line for line in view.active if line != latch]
    if "enable" not in roles:
        hinted = view.hints.get("enable")
        enable = hinted if hinted in free + view.silent else view.enable(free, latch)
        # A lone remaining line is the data, even if it is all ones.
        if enable is not None and (free != [enable] or view.silent or "data" in given):
            roles["enable"] = enable
    return roles, [line for line in free if line not in roles.values()]


def latched_roles(view: BusView, given: Roles) -> Roles | None:
    if not (found := control_roles(view, given)):
        return None
    roles, free = found
    lines = [given["data"]] if "data" in given else [n for n in data_lines(view, free) if n not in roles.values()]
    return {**roles, "data": lines[0]} if lines else None
