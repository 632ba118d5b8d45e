"""The edge-by-edge decoders' common shape, and the filter that keeps glitches from them."""

from collections import deque

from .chips import CATALOGUE
from .judge import Judge


class Engine:
    """`levels` has a place for each channel of the decoder; that of an unconnected one is None."""

    glitch_lines = ()  # type: tuple[int, ...]

    def __init__(self, judge: "Judge", start: "int", levels: "list[int | None]") -> None:
        self.judge, self.chip, self.output = judge, judge.chip, judge.output
        self.start, self.levels = start, levels
        # A host may never say that the capture has ended, so whatever an idle line settles is done on time.
        self.deadline = None  # type: int | None

    def change(self, time: "int", lines: "list[int]") -> None:
        """These lines have just changed."""
        raise NotImplementedError

    def idle(self, time: "int") -> None:
        """No line has changed up to this time, which is the deadline or later."""
        raise NotImplementedError

    def finish(self, time: "int") -> None:
        raise NotImplementedError


class GlitchFilter(Engine):
    """Holds each edge back until it is clear that it starts no glitch."""

    def __init__(self, engine: "Engine", widest: "int") -> None:
        super().__init__(engine.judge, engine.start, engine.levels)
        self._engine, self._widest = engine, widest
        self._held = deque()  # type: deque[tuple[int, list[int]]]

    def change(self, time: "int", lines: "list[int]") -> None:
        self._release(time - self._widest)
        lines = list(lines)
        for start, earlier in self._held:
            for line in self._engine.glitch_lines:
                if line in lines and line in earlier:
                    lines.remove(line)
                    earlier.remove(line)
                    self.judge.glitch(start, time)
        self._held.append((time, lines))
        self.deadline = self._held[0][0] + self._widest + 1

    def idle(self, time: "int") -> None:
        self._release(time - self._widest)
        waiting = self._engine.deadline
        self.deadline = self._held[0][0] + self._widest + 1 if self._held else waiting and waiting + self._widest

    def finish(self, time: "int") -> None:
        self._release(time)
        self._engine.finish(time)

    def _release(self, horizon: "int") -> None:
        engine = self._engine
        while self._held and self._held[0][0] < horizon:
            time, lines = self._held.popleft()
            if lines:
                engine.change(time, lines)
        if engine.deadline is not None and engine.deadline <= horizon:
            engine.idle(horizon)


def without_glitches(engine: "Engine") -> "Engine":
    judge, limit = engine.judge, engine.chip.figure("glitch")
    lone = judge.tick_ns <= CATALOGUE["fine_tick_ns"] and judge.provably_under(3 * limit) > 0
    widest = max(judge.provably_under(limit), int(lone))
    return GlitchFilter(engine, widest) if widest > 0 else engine
