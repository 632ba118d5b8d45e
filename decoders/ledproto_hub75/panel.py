"""Pictures from a panel's latches.

A pass runs from one arrival at row 0 to the next. It is a scan, unless it shows a single bit plane; a scan is then the
passes whose lit times keep doubling or halving.
"""

from collections import Counter

from ledproto_common.judge import Judge
from ledproto_common.latches import LatchEngine, Step, binary_weights, plane_step

_MOST_STEPS = 1 << 14


class PanelEngine(LatchEngine):
    clock_line, latch_line, enable_line = 0, 1, 2
    data_lines = (3, 4, 5, 6, 7, 8)
    address_lines = (9, 10, 11, 12, 13)
    command_clocks = 4

    def __init__(self, judge: "Judge", start: "int", levels: "list[int | None]") -> None:
        super().__init__(judge, start, levels)
        self._widths = Counter()  # type: Counter[int]
        self._pass = []  # type: list[Step]
        self._scan = []  # type: list[Step]
        self._first = []  # type: list[Step]
        self._direction = 0
        self._pass_times = []  # type: list[int]
        self._scans = self._rows = self._whole_steps = 0
        self._row_edges = self._row_pulses = self._grey_edges = 0
        self._said = set()  # type: set[str]

    def _say_once(self, step: "Step", text: "str") -> None:
        if text not in self._said:
            self._said.add(text)
            self.output.warning(step.start, step.end, text)

    def change(self, time: "int", lines: "list[int]") -> None:
        self._row_edges += self.address_lines[0] in lines
        self._grey_edges += self.enable_line in lines
        super().change(time, lines)

    def latched(self, step: "Step") -> None:
        """Gives up where line A is a clock, or the enable is."""
        self._row_pulses += self._row_edges > 1
        if not self.output.blind and (self._row_pulses > 2 or (self._grey_edges > 64 and self._at_rise < self.clocks)):
            cause = "A shift register selects the rows" if self._row_pulses > 2 else "The drivers have frame memory"
            self._say_once(step, cause + ": no pixels here; 'ledproto decode' reads them")
            self.output.blind = True
        self._row_edges = self._grey_edges = 0
        width = len(step.cells)
        if width > 16 and width % 8 <= 2:  # junk clocks before the row
            del step.cells[: width % 8]

    def size_for(self, clocks: "int", cut: "bool") -> "int":
        self._widths[clocks] += not cut
        width, times = self._widths.most_common(1)[0]
        return width if times > 1 else clocks

    def awaits_last(self, step: "Step") -> "bool":
        """The last plane of the last row: a scan as long as the one before, or the first with every address used."""
        steps = self._pass + [step] if len(self._pass) + len(self._scan) + 1 >= self._whole_steps else []
        if not steps or (self._whole_steps and len(self._scan) + len(steps) == self._whole_steps):
            return bool(steps)
        rows = 1 << sum(self.levels[line] is not None for line in self.address_lines)
        planes = Counter(step.address for step in steps) if step.address == rows - 1 else Counter()
        return len(planes) == rows and len(set(planes.values())) == 1 and not self._one_plane(steps)

    def idle(self, time: "int") -> None:
        super().idle(time)
        self._flush()

    def exposed(self, step: "Step") -> None:
        if not step.lit and step.complete:  # never shown, such as a word that sets up the drivers
            return
        name = "Row {}".format(step.address)
        lit = "{}, lit for {:g} ns".format(name, round(float(step.lit * self.judge.tick_ns), 1))
        self.output.event(step.end, step.end + step.lit, lit, name, str(step.address))
        if self._pass and ((self._pass[-1].address and not step.address) or len(self._pass) == _MOST_STEPS):
            self._end_pass(False)
        self._pass.append(step)

    def finish(self, time: "int") -> None:
        self.finish_latches(time)
        self._flush()

    def _flush(self) -> None:
        if self._pass:
            self._end_pass(True)
        if self._scan:
            self._end_scan(True)
        if self._first:  # the only scan: more clocks may mean more rows or planes
            self._show(self._first, True, True, not self.unlatched())
            self._first = []

    def _one_plane(self, steps: "list[Step]") -> "bool":
        lit = [step.lit for step in steps if step.complete]
        return bool(lit) and plane_step(min(lit), max(lit), self.judge.sampled) == 0

    def _has_every_plane(self, steps: "list[Step]") -> "bool":
        lit = [step.lit for step in steps]
        nearest = ((time, min(max(time, min(lit)), max(lit))) for time in self._pass_times)
        return all(plane_step(time, own, self.judge.sampled) == 0 for time, own in nearest)

    def _end_pass(self, last: "bool") -> None:
        steps, self._pass = self._pass, []
        one_plane = self._one_plane(steps)
        if one_plane and steps[0].complete:
            times = self._pass_times + [steps[0].lit]
            self._pass_times = [min(times), max(times)]
        if self._scan:
            direction = plane_step(self._scan[-1].lit, steps[0].lit, self.judge.sampled)
            if one_plane and direction and self._direction in (0, direction):
                self._direction = direction
            elif steps[0].complete or len(self._scan) == self._whole_steps:  # a time cut short starts no scan
                self._end_scan(False)
        self._scan += steps
        if not one_plane:
            self._end_scan(last)

    def _end_scan(self, last: "bool") -> None:
        steps, self._scan, self._direction = self._scan, [], 0
        self._scans += 1
        self._rows = max(self._rows, 1 + max(step.address for step in steps))
        if self._scans == 1:  # held until the second shows how long a whole scan is
            self._first = steps
            return
        if self._first:
            self._show(self._first, True, False, len(self._first) >= len(steps))
            self._first = []
        self._show(steps, False, last, len(steps) >= self._whole_steps)

    def _show(self, steps: "list[Step]", first: "bool", last: "bool", long_enough: "bool") -> None:
        planes = Counter(step.address for step in steps)
        even = len(set(planes.values())) == 1 and long_enough and self._has_every_plane(steps)
        lit_whole = steps[-1].complete or not self.has_enable
        usual = self._widths.most_common(1)[0][0]
        widths = {len(step.cells) for step in steps} | {usual - usual % 8 if usual > 16 and usual % 8 <= 2 else usual}
        start, end = steps[0].start, steps[-1].end
        if not (len(planes) == self._rows > 1 and (even or not (first or last)) and lit_whole and len(widths) == 1):
            if not (first or last or self._whole_steps or self.output.blind):
                self._say_once(steps[0], "This is no plain row scan: no pixels here; try 'ledproto decode'")
            self.output.frame(start, end, first, last or not first, sum(step.clocks for step in steps))
            return
        self._whole_steps = len(steps)
        rows = [[] for _ in range(self._rows)]  # type: list[list[tuple[Step, float]]]
        for step, weight in zip(steps, self._weigh(steps, max(planes.values()))):
            rows[step.address].append((step, weight))
        depth = round(max(sum(weight for _, weight in row) for row in rows)).bit_length()
        for half in (0, 1):
            for row in rows:
                self._show_row(row, half, depth)
        self.output.frame(start, end, False, False)

    def _show_row(self, row: "list[tuple[Step, float]]", half: "int", depth: "int") -> None:
        """Drawn on the row's last plane: the upper half's pixel in the first half of each clock."""
        order = self.chip.order or "RGB"
        lines = [3 * half + order.index(colour) for colour in "RGB"]
        for column, (_, start, end) in enumerate(row[-1][0].cells):
            values = [
                round(sum((step.cells[column][0] >> line & 1) * weight for step, weight in row)) for line in lines
            ]
            middle = (start + end) // 2
            self.output.pixel(middle if half else start, end if half else middle, values, depth)

    def _weigh(self, steps: "list[Step]", planes: "int") -> "list[float]":
        weights = binary_weights(steps, self.judge.sampled)
        if not self.has_enable and planes <= 16 and len(set(weights)) != planes:
            rows = [step.address for step in steps]
            return [2 ** rows[:index].count(row) for index, row in enumerate(rows)]
        sums, lit = {}, {}  # type: tuple[dict[int, float], dict[int, int]]
        for step, weight in zip(steps, weights or [1 << 16] * len(steps)):
            sums[step.address] = sums.get(step.address, 0) + weight
            lit[step.address] = lit.get(step.address, 0) + step.lit
        totals = {int(total) for total in sums.values()}
        if len(totals) == 1 and max(totals) < 1 << 16 and not max(totals) & max(totals) + 1:
            return weights
        self._say_once(steps[0], "The lit times are not binary weights, so levels follow the lit time")
        return [step.lit * 255 / lit[step.address] for step in steps]
