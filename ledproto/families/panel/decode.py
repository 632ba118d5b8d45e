"""Pictures from a HUB75 panel's latches.

A pass runs from one arrival at row 0 to the next. Most drivers show every bit plane of a row before they move on, so
a pass is a scan. Others show one plane a pass; a scan is then the passes whose lit times keep doubling or halving.
"""

from collections import Counter
from functools import partial

import numpy as np

from ledproto.bounds import MAX_DEPTH, MAX_PIXELS
from ledproto.families.bus import COLOUR_ROLES
from ledproto.families.decoder import Payload, Setup, cut_marks
from ledproto.families.frame import Content
from ledproto.families.latched.exposure import TWO_PLANES, Exposure, binary_weights, plane_step
from ledproto.families.latched.latches import Latch, LatchedDecoder, extent_of, starts_running

Step = tuple[Latch, Exposure]
_MOST_STEPS = 1 << 14


class Scans:
    needs_exposure = True

    def __init__(self, decoder: LatchedDecoder) -> None:
        self._decoder = decoder
        self._width = decoder.pattern.width
        self._slack = int(decoder.timebase.sampled)
        self._pass: list[Step] = []
        self._scan: list[Step] = []
        self._direction = 0
        self._first: list[Step] | None = None  # held until the second scan shows how long a whole one is
        self._pass_times: list[int] = []  # the shortest and the longest lit time of a pass that showed one plane
        self._scans = self._rows = self._whole_steps = 0

    def add(self, latch: Latch, exposure: Exposure | None) -> None:
        assert exposure
        if not exposure.lit and exposure.complete:  # never shown, such as a word that sets up the drivers
            return
        if self._pass and ((self._pass[-1][1].address and not exposure.address) or len(self._pass) == _MOST_STEPS):
            self._end_pass(last=False)
        self._pass.append((latch, exposure))

    def finish(self, unlatched: Latch | None) -> None:
        if self._pass:
            self._end_pass(last=True)
        if self._scan:
            self._end_scan(last=True)
        if self._first:  # the only scan: more clocks may mean more rows or planes
            self._emit(self._first, first=True, last=True, long_enough=not unlatched)
        if not self._whole_steps:
            self._decoder.checker.note("No scan is whole. Capture two scans or more, with all address lines.")

    def _one_plane(self, steps: list[Step]) -> bool:
        lit = [exposure.lit for _, exposure in steps if exposure.complete]
        return bool(lit) and plane_step(min(lit), max(lit), self._slack) == 0

    def _has_every_plane(self, steps: list[Step]) -> bool:
        lit = [exposure.lit for _, exposure in steps]
        nearest = ((time, min(max(time, min(lit)), max(lit))) for time in self._pass_times)
        return all(plane_step(time, own, self._slack) == 0 for time, own in nearest)

    def _end_pass(self, *, last: bool) -> None:
        steps, self._pass = self._pass, []
        one_plane = self._one_plane(steps)
        if one_plane and steps[0][1].complete:
            times = [*self._pass_times, steps[0][1].lit]
            self._pass_times = [min(times), max(times)]
        if self._scan:
            direction = plane_step(self._scan[-1][1].lit, steps[0][1].lit, self._slack)
            if one_plane and direction and self._direction in (0, direction):
                self._direction = direction
            elif steps[0][1].complete or len(self._scan) == self._whole_steps:  # a time cut short starts no scan
                self._end_scan(last=False)
        self._scan += steps
        if not one_plane:
            self._end_scan(last=last)

    def _end_scan(self, *, last: bool) -> None:
        steps, self._scan, self._direction = self._scan, [], 0
        self._scans += 1
        self._rows = max(self._rows, 1 + max(exposure.address for _, exposure in steps))
        if self._scans == 1:
            self._first = steps
            return
        if self._first:
            two_passes = self._pass_times and plane_step(self._pass_times[0], self._pass_times[1], self._slack)
            if two_passes and starts_running(self._decoder, self._first[0][0]):
                self._decoder.checker.note(TWO_PLANES)
            self._emit(self._first, first=True, last=False, long_enough=len(self._first) >= len(steps))
            self._first = None
        self._emit(steps, first=False, last=last, long_enough=len(steps) >= self._whole_steps)

    def _emit(self, steps: list[Step], *, first: bool, last: bool, long_enough: bool) -> None:
        planes = Counter(exposure.address for _, exposure in steps)
        even = len(set(planes.values())) == 1 and long_enough and self._has_every_plane(steps)
        whole = (
            len(planes) == self._rows > 1
            and (even or not (first or last))
            and all(len(latch.words) == self._width and exposure.complete for latch, exposure in steps[:-1])
            and len(steps[-1][0].words) == self._width
            and (steps[-1][1].complete or "enable" not in self._decoder.roles)
            and 2 * self._rows * self._width <= MAX_PIXELS
        )
        latches = [latch for latch, _ in steps]
        if not whole:
            self._decoder.emit(extent_of(latches, cut_marks(first, last or not first)))
            return
        self._whole_steps = len(steps)
        weights, depth = self._weigh([exposure for _, exposure in steps], max(planes.values()))
        size = self._width, 2 * self._rows
        unpack = partial(_picture, steps, weights, size)
        self._decoder.emit(extent_of(latches, ()), Payload(size[0] * size[1], unpack, size=size, depth=depth))

    def _weigh(self, exposures: list[Exposure], planes: int) -> tuple[list[float], int]:
        """Each step's weight, and the bits that their sum on a row needs."""
        note, lit = self._decoder.checker.note, [exposure.lit for exposure in exposures]
        rows = [exposure.address for exposure in exposures]
        weights = binary_weights(lit, self._slack)
        if "enable" not in self._decoder.roles and planes <= MAX_DEPTH and len(set(weights or ())) != planes:
            note("With no enable line, the lowest plane of each row is assumed first.")
            weights = [1 << rows[:index].count(row) for index, row in enumerate(rows)]
        if weights and (depth := int(np.bincount(rows, np.array(weights, float)).max()).bit_length()) <= MAX_DEPTH:
            return list(weights), depth
        note("The enable times do not double from plane to plane; levels follow the lit time.")
        depth = self._decoder.chip.depth or min(planes, MAX_DEPTH)
        scale = (2**depth - 1) / np.bincount(rows, lit).max()
        return [time * scale for time in lit], depth


def _picture(steps: list[Step], weights: list[float], size: tuple[int, int]) -> Content:
    width, height = size
    lines = np.unpackbits(np.array([latch.words for latch, _ in steps])[..., None], axis=2, count=6, bitorder="little")
    by_row = np.zeros((height // 2, len(steps)))
    by_row[[exposure.address for _, exposure in steps], np.arange(len(steps))] = weights
    levels = np.rint(by_row @ lines.reshape(len(steps), -1)).astype(np.int64).reshape(height // 2, width, 2, 3)
    return levels.transpose(2, 0, 1, 3).reshape(-1, 3), {}


class PanelDecoder(LatchedDecoder):
    data_roles = COLOUR_ROLES

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup, Scans)
