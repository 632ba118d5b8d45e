"""The spans for which a capture has no data on a line."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ledproto.bounds import MAX_HOLES, MAX_TICKS
from ledproto.captures.capture import Capture
from ledproto.edges import Mask, Ticks
from ledproto.errors import CaptureError


class Holes:
    def __init__(self) -> None:
        self._turns: dict[int | None, list[int]] = {}  # where holes open and close; None stands for all lines
        self._count = 0

    def mark(self, time: int, line: int | None, *, missing: bool) -> None:
        turns = self._turns.setdefault(line, [])
        if len(turns) % 2 != missing:
            turns.append(time)
            self._count += missing
            if self._count > MAX_HOLES:
                raise CaptureError(f"its data has more than the limit of {MAX_HOLES:,} holes; export a part of it")

    def mark_rows(self, times: Ticks, missing: Mask) -> None:
        """`missing` has a row a time and a column a line."""
        if self._turns or missing.any():
            turns = np.diff(
                missing, axis=0, prepend=[[len(self._turns.get(n, ())) % 2 > 0 for n in range(missing.shape[1])]]
            )
            for row, line in zip(*(index.tolist() for index in np.nonzero(turns)), strict=True):
                self.mark(int(times[row]), line, missing=bool(missing[row, line]))

    def blackouts(self) -> list[int]:
        """When all lines lost their data at once."""
        return self._turns.get(None, [])[::2]

    def placed(self, capture: Capture, snap: Callable[[Ticks], Ticks] = lambda times: times) -> Capture:
        """`snap` turns the marked times into the capture's ticks."""

        def spans(line: int | None) -> tuple[tuple[int, int], ...]:
            ticks = [*snap(np.array(self._turns.get(line, ()), np.int64)).tolist(), MAX_TICKS]
            return tuple(
                span for span in zip(ticks[::2], ticks[1::2], strict=False) if span[0] < min(span[1], capture.end or 0)
            )

        shared = spans(None)
        channels = [
            replace(c, holes=shared + spans(line) if line in self._turns else shared)
            for line, c in enumerate(capture.channels)
        ]
        return replace(capture, channels=channels)
