"""Build buses from the lines that relate to a clock. A name or `--map` settles a role, and the timing the others."""

from functools import cached_property
from math import log2, nan
from typing import NamedTuple

import numpy as np

from ledproto.detection import relations
from ledproto.edges import Ticks, middle, share
from ledproto.families.base.bus import MOST, NEARLY_ALL, Bus, Clock, Latch
from ledproto.families.base.excerpt import Excerpt, Roles
from ledproto.families.bus import ADDRESS_ROLES, COLOUR_ROLES, DATA_LATCH_CLOCKS, ROW_LINE_ROLES

_DATA_ROLES = ("data", "colours", *COLOUR_ROLES)
_ROW_ROLES = ("row", *ADDRESS_ROLES, *ROW_LINE_ROLES)
# These two bound the time.
_MOST_CLOCKS = 6
_MOST_LATCHES = 4


def _told(excerpt: Excerpt, given: Roles, roles: tuple[str, ...]) -> list[int]:
    """Return the lines that have one of these roles by `--map`, and then those that have one by their names."""
    mapped = [line for role, line in given.items() if role in roles]
    open_roles = set(roles) - given.keys()
    named = [line for line in excerpt.edges if excerpt.labels.get(line) in open_roles and line not in given.values()]
    return mapped + sorted(named, key=lambda line: (not excerpt.moves(line), excerpt.depths[line]))


def _untold(excerpt: Excerpt, given: Roles) -> list[int]:
    """Return the lines that may take any role. Another bus's name settles nothing, since chips borrow such names."""
    lines = [line for line in excerpt.edges if excerpt.labels.get(line, "foreign") in ("foreign", *given)]
    return [line for line in lines if line not in given.values()]


def clocks_of(excerpt: Excerpt, given: Roles) -> list[Clock]:
    """Return the lines that could be a clock: the named ones, and then the busiest."""
    lines = _told(excerpt, given, ("clock",))
    if "clock" not in given:
        untold = _untold(excerpt, given)
        lines += sorted(untold, key=lambda line: (excerpt.is_bus_bit(line), -len(excerpt.edges[line])))
    clocks = (relations.as_clock(excerpt, line) for line in lines[:_MOST_CLOCKS])
    return [clock for clock in clocks if clock]


class _Habits(NamedTuple):
    """What a latch usually does. An enable, a row line or a bar in the picture also pulses after each word.

    More is better in each field, and a difference of one or more counts.
    """

    few_clocks_under_it: float
    short_words: float
    rises_in_the_dark: float  # while one of its rivals is high, which is then the enable
    falls_in_the_dark: float
    lines_beside_it: float  # the enable and the rows change between the same two words
    comes_first: float  # after the word's last clock. NaN where the pulses overlap, and so have no order
    is_brief: float
    leaves_leds_lit: float

    def lead_over(self, other: "_Habits") -> int:
        """Return in how many more habits this latch is the better than the worse."""
        differences = [own - theirs for own, theirs in zip(self, other, strict=True)]
        return sum(difference >= 1 for difference in differences) - sum(difference <= -1 for difference in differences)


def _without_row_lines(latches: list[Latch]) -> list[Latch]:
    """Leave out lines that each light one row: three or more that pulse alike, and more rarely than another."""
    widths = [latch.width for latch in latches]
    return [latch for latch in latches if latch.width == min(widths) or widths.count(latch.width) < 3]


class BusFinder:
    """Finds the roles of the other lines, with one line as the clock."""

    def __init__(self, excerpt: Excerpt, given: Roles, clock: Clock) -> None:
        self._excerpt = excerpt
        self._given = given
        self._clock = clock
        untold = [line for line in _untold(excerpt, given) if line != clock.line]
        self._still = [line for line in untold if not excerpt.moves(line)]
        self._moving = [line for line in untold if excerpt.moves(line)]
        self._pwm = [line for line in self._moving if relations.is_pwm(excerpt, line)]
        self._in_step = [line for line in self._moving if relations.keeps_step_with_clock(excerpt, line, clock)]
        self._like_data = [line for line in self._moving if relations.fits_as_data(excerpt, line, clock)]
        self._at_one_place = [line for line in self._like_data if relations.has_one_place(excerpt, line, clock)]

    def buses(self) -> list[Bus]:
        """Return a bus for each latch that there is, and one with none."""
        found = self._latched_buses()
        if "latch" not in self._given:
            found.append(self._plain_bus())
        return [bus for bus in found if bus.data]

    def _told(self, *roles: str) -> list[int]:
        return _told(self._excerpt, self._given, roles)

    def _data(self, taken: list[int]) -> tuple[list[int], set[int]]:
        """Return the data lines, the likeliest first, and those of them whose role could be chance."""
        excerpt = self._excerpt
        told = self._told(*_DATA_ROLES)
        fitting = [line for line in self._like_data if line not in taken]
        fitting.sort(key=lambda line: (excerpt.depths[line], excerpt.is_bus_bit(line), -len(excerpt.edges[line])))
        fitting.sort(key=lambda line: line in excerpt.inverted_copies)
        in_step = [line for line in fitting if line in self._in_step]
        # Some chips read at both edges of the clock, so a line with two places is data where there is no other.
        proven = [line for line in in_step if line in self._at_one_place] or ([] if told else in_step)
        if not (told or proven):
            return fitting, set(fitting)
        # A line with few edges is vouched for by the others.
        vouched = [
            line
            for line in fitting
            if line not in in_step and len(excerpt.edges[line]) > 2
            if relations.shares_place(excerpt, line, told + proven, self._clock)
        ]
        return told + proven + vouched, set()

    def _dark_data(self) -> tuple[list[int], set[int]]:
        """Return a still line to stand for the data. It is a guess if one that is high could be the data too."""
        levels = self._excerpt.levels
        lowest_first = sorted(self._still, key=lambda line: levels[line])
        if any(levels[line] for line in lowest_first):
            return lowest_first[:1], set(lowest_first)
        return lowest_first[:1], set()

    @cached_property
    def _word_lines(self) -> list[Latch]:
        """The lines that cut the clocks into words."""
        slower = (line for line in self._moving if relations.is_slower(self._excerpt, line, self._clock))
        latches = (relations.as_latch(self._excerpt, line, self._clock) for line in slower)
        return [latch for latch in latches if relations.ends_words(latch, self._clock)]

    def _plain_bus(self) -> Bus:
        data, unproven = self._data(taken=[])
        named = [relations.as_latch(self._excerpt, line, self._clock) for line in self._told("latch")]
        selects = [latch for latch in named + self._word_lines if latch.repeats]
        others = [line for line in self._in_step if line not in data]
        if not (data or others or selects):
            data, _ = self._dark_data()
            unproven = {self._clock.line}  # no line keeps step with it
        return Bus(
            data=data, clock=self._clock, others=others, selects=selects, pwm=self._pwm, unproven=frozenset(unproven)
        )

    def _latched_buses(self) -> list[Bus]:
        if told := self._told("latch"):  # several chains may share a clock
            latches = [relations.as_latch(self._excerpt, line, self._clock) for line in told[:_MOST_LATCHES]]
            return [self._bus_with(latch) for latch in latches]

        latches = [latch for latch in self._word_lines if relations.is_brief(latch)]
        latches.sort(key=lambda latch: (self._excerpt.depths[latch.line], latch.usual_inside, latch.width))
        latches = latches[:_MOST_LATCHES]
        buses = {latch.line: self._bus_with(latch) for latch in latches}
        latches = [latch for latch in latches if buses[latch.line].data]
        # The data is dark only where no choice of latch leaves a moving line for it.
        latches = [latch for latch in latches if self._excerpt.moves(buses[latch.line].data[0])] or latches
        proven = [latch for latch in latches if len(self._excerpt.edges[latch.line]) > 2]
        proven = [latch for latch in proven if latch.line in self._in_step] or proven
        # A line that is high through the whole word is the latch only where no other line pulses after it.
        proven = [latch for latch in proven if latch.usual_inside <= DATA_LATCH_CLOCKS] or proven
        proven = _without_row_lines(proven)
        habits = {latch.line: self._habits(buses[latch.line], latch, proven) for latch in proven or latches}

        def least_lead(line: int) -> int:
            return min((habits[line].lead_over(habits[other]) for other in habits if other != line), default=1)

        if not habits:
            return []
        best = max(habits, key=lambda line: (least_lead(line), habits[line]))
        bus = buses[best]
        if proven and least_lead(best) > 0:
            return [bus]
        return [bus._replace(unproven=bus.unproven | {best})]

    def _bus_with(self, latch: Latch) -> Bus:
        excerpt = self._excerpt
        rows = self._rows(latch)
        enable, unproven = self._enable(latch, rows)
        control = [latch.line] if enable is None else [latch.line, enable]
        # A slow line is data only if it changes where the busy ones do, or if there is no other.
        busy, _ = self._data(taken=control + rows)
        only_rows = [line for line in rows if busy and not relations.shares_place(excerpt, line, busy, self._clock)]
        data, unproven_data = self._data(taken=control + only_rows)
        data.sort(key=lambda line: line in rows)
        could_be_data = enable is None and latch.line in self._like_data
        if not data and not could_be_data and len(excerpt.edges[latch.line]) > 2:
            data, unproven_data = self._dark_data()
        rest = [line for line in self._moving if line not in (*control, *rows, *data)]
        return Bus(
            data=data,
            clock=self._clock,
            latch=latch,
            enable=enable,
            rows=rows,
            others=[line for line in rest if line in self._in_step or self._follows(line, latch)],
            pwm=[line for line in self._pwm if line != latch.line],
            unproven=frozenset(unproven | unproven_data),
        )

    def _follows(self, line: int, latch: Latch) -> bool:
        return relations.keeps_step_with_latch(self._excerpt, line, self._clock, latch)

    def _rows(self, latch: Latch) -> list[int]:
        excerpt = self._excerpt
        told = self._told(*_ROW_ROLES)
        if excerpt.is_design:  # any counter would pass
            return told
        slow = [line for line in self._moving if line != latch.line and relations.fits_as_row(excerpt, line, latch)]
        proven = told + [line for line in slow if self._follows(line, latch)]
        vouched = [line for line in slow if line not in proven and relations.changes_with(excerpt, line, proven, latch)]
        return proven + vouched

    def _enable(self, latch: Latch, rows: list[int]) -> tuple[int | None, set[int]]:
        """Return the enable line if there is one, and again if it is only a guess."""
        if told := self._told("enable"):
            return told[0], set()
        if self._excerpt.is_design:  # some net always pulses once for each latch
            return None, set()
        free = [line for line in self._moving if line != latch.line and line not in rows]
        in_step = [line for line in free if self._acts_as_enable(line, latch, free)]
        if in_step:
            ranked = sorted(in_step, key=lambda line: self._merit_as_enable(line, latch), reverse=True)
            best, *rivals = ranked
            if rivals and self._merit_as_enable(rivals[0], latch) == self._merit_as_enable(best, latch):
                return best, {best}
            return best, set()
        # Nothing ties a free-running PWM to these LEDs, unless they are scanned and so need an enable.
        data, _ = self._data(taken=[latch.line, *rows])
        dimmers = [line for line in free if line not in data and self._could_dim(line, latch)]
        if not dimmers:
            return None, set()
        if len(dimmers) == 1 and rows:
            return dimmers[0], set()
        return dimmers[0], {dimmers[0]}

    def _could_dim(self, line: int, latch: Latch) -> bool:
        """Return whether the line is a PWM, or one that the driver interrupts, with a pace of its own."""
        if line in self._pwm:
            return True
        is_beside = share(relations.beside_latch(self._excerpt, line, self._clock, latch)) >= MOST
        return line in self._in_step and not is_beside

    def _acts_as_enable(self, line: int, latch: Latch, free: list[int]) -> bool:
        excerpt, clock = self._excerpt, self._clock
        pulses_once = relations.pulses_once_for_each(excerpt, line, clock, latch)
        if line not in self._like_data:
            return pulses_once or (relations.pulses_for_most(excerpt, line, latch) and self._follows(line, latch))
        # A bar at the edge of the picture pulses in the same way, but changes where the other data lines do.
        other_data, _ = self._data(taken=[other for other in self._moving if other == line or other not in free])
        if excerpt.has_twin(line):
            return False
        if not other_data:  # white data would return to rest before the latch
            is_white = excerpt.at(line, clock.rises).all()
            return bool(self._still and pulses_once and is_white and self._is_dark_at(line, latch))
        if latch.clock_waits:
            return pulses_once and not relations.shares_place(excerpt, line, other_data, clock)
        # A sender whose clock never waits writes all its lines at one place, and blanks some clocks around the latch.
        is_once = share(relations.changes_for_each_latch(excerpt, line, latch) == 2) >= NEARLY_ALL
        return pulses_once or (is_once and self._is_dark_at(line, latch))

    def _merit_as_enable(self, line: int, latch: Latch) -> tuple[bool, bool, bool, bool]:
        """Return a key that is highest for the likeliest enable."""
        lit_times = self._excerpt.spans(line)[0].whole().widths
        has_planes = len(lit_times) > 0 and bool(np.ptp(lit_times) > self._clock.period)
        pulses_once = relations.pulses_once_for_each(self._excerpt, line, self._clock, latch)
        return self._is_dark_at(line, latch), pulses_once, line not in self._like_data, has_planes

    def _is_dark_at(self, enable: int, latch: Latch) -> bool:
        return self._is_high(enable, latch.rises)

    def _is_high(self, line: int, times: Ticks) -> bool:
        return share(self._excerpt.at(line, times) == 1) >= NEARLY_ALL

    def _habits(self, bus: Bus, latch: Latch, rivals: list[Latch]) -> _Habits:
        excerpt, clock = self._excerpt, self._clock
        companions = [line for line in (bus.enable, *bus.rows) if line is not None]
        beside = [share(relations.beside_latch(excerpt, line, clock, latch)) >= MOST for line in companions]
        others = [rival for rival in rivals if rival.line != latch.line and rival.usual_inside <= DATA_LATCH_CLOCKS]
        rises_in_the_dark = any(self._is_high(rival.line, latch.rises - 1) for rival in others)
        is_nested = rises_in_the_dark or any(self._is_high(latch.line, rival.rises) for rival in others)
        takes_turns = not (is_nested or latch.usual_inside)
        rises = latch.rises[(latch.rises > clock.rises[0]) & (latch.rises < clock.end)]
        waits = rises - clock.rises[np.searchsorted(clock.rises, rises) - 1]
        pulse = middle(latch.pulses.widths) if len(latch.inside) else clock.end - excerpt.start
        is_lit = True
        if bus.enable is not None:
            lit = excerpt.spans(bus.enable)[0].whole().widths.sum()
            is_lit = bool(lit >= MOST * (excerpt.ends[bus.enable] - excerpt.start))
        return _Habits(
            few_clocks_under_it=-min(latch.usual_inside, DATA_LATCH_CLOCKS + 1),
            short_words=-log2(latch.width),
            rises_in_the_dark=rises_in_the_dark,
            falls_in_the_dark=any(self._is_high(rival.line, latch.pulses.ends) for rival in others),
            lines_beside_it=sum(beside),
            comes_first=-middle(waits) if takes_turns and len(waits) else nan,
            is_brief=-log2(pulse + 1),
            leaves_leds_lit=is_lit,
        )


def lone_lines(excerpt: Excerpt, given: Roles) -> list[int]:
    """Return the lines that could carry a signal by themselves, the named ones first."""
    if not given.keys() <= {"data"}:
        return []
    if given:
        return [given["data"]]
    return sorted(filter(excerpt.moves, excerpt.edges), key=lambda line: excerpt.labels.get(line) != "data")


def lone_bus(excerpt: Excerpt, line: int, buses: list[Bus]) -> Bus:
    """Return a line as a bus by itself. Its `others` are its clock, or its data, on the buses that were found."""
    others = []
    for bus in buses:
        proven = [data for data in bus.data if data not in bus.unproven and excerpt.moves(data)]
        if bus.clock and bus.clock.line == line:
            others += proven
        elif bus.clock and line in proven:
            others.append(bus.clock.line)
    has_rivals = any(excerpt.moves(other) for other in excerpt.edges if other != line)
    return Bus(data=[line], others=others, unproven=frozenset([line] if has_rivals else []))
