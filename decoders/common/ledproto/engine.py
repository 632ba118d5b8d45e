"""The base class of the decoding engines, and the filter that keeps glitches from them."""

from collections import deque

from .chips import CATALOGUE
from .judge import Judge

# A pulse of one fine sample is a glitch if it is provably shorter than this many times the chip's glitch limit.
_ONE_SAMPLE_GLITCH_FACTOR = 3


class Engine:
    """An engine decodes a capture edge by edge. Its times are in ticks, which are sample numbers.

    `levels` holds the level of each channel of the decoder, or None for a channel that is not connected.
    """

    glitch_lines = ()  # type: tuple[int, ...]

    def __init__(self, judge: "Judge", start: "int", levels: "list[int | None]") -> None:
        self.judge = judge
        self.chip = judge.chip
        self.output = judge.output
        self.start = start
        self.levels = levels
        # The time at which `idle` is due, unless a line changes first.
        # A host may never say that the capture has ended, so whatever an idle line settles is done on time.
        self.deadline = None  # type: int | None

    def change(self, time: "int", lines: "list[int]") -> None:
        """These lines have just changed."""
        raise NotImplementedError

    def idle(self, time: "int") -> None:
        """No line has changed up to this time, which is the deadline or later."""
        raise NotImplementedError

    def finish(self, time: "int") -> None:
        """The capture has ended."""
        raise NotImplementedError


class GlitchFilter(Engine):
    """This wraps an engine, and holds each edge back until it is clear that it starts no glitch."""

    def __init__(self, engine: "Engine", widest: "int") -> None:
        super().__init__(engine.judge, engine.start, engine.levels)
        self._engine = engine
        self._widest = widest  # the widest pulse that is a glitch, in ticks
        self._held = deque()  # type: deque[tuple[int, list[int]]]

    def change(self, time: "int", lines: "list[int]") -> None:
        self._release(time - self._widest)
        lines = list(lines)
        for start, earlier_lines in self._held:
            for line in self._engine.glitch_lines:
                if line in lines and line in earlier_lines:
                    lines.remove(line)
                    earlier_lines.remove(line)
                    self.judge.glitch(start, time)
        self._held.append((time, lines))
        self.deadline = self._next_release()

    def idle(self, time: "int") -> None:
        self._release(time - self._widest)
        if self._held:
            self.deadline = self._next_release()
        elif self._engine.deadline:
            self.deadline = self._engine.deadline + self._widest
        else:
            self.deadline = self._engine.deadline

    def finish(self, time: "int") -> None:
        self._release(time)
        self._engine.finish(time)

    def _next_release(self) -> "int":
        oldest_edge, _ = self._held[0]
        return oldest_edge + self._widest + 1

    def _release(self, horizon: "int") -> None:
        """Pass on the edges from before `horizon`, and let the engine's time run up to there."""
        engine = self._engine
        while self._held and self._held[0][0] < horizon:
            time, lines = self._held.popleft()
            if lines:
                engine.change(time, lines)
        if engine.deadline is not None and engine.deadline <= horizon:
            engine.idle(horizon)


def without_glitches(engine: "Engine") -> "Engine":
    """Return the engine behind a glitch filter, or as it is if the sample rate can show no glitch."""
    judge = engine.judge
    limit = engine.chip.figure("glitch")
    widest = judge.provably_under(limit)
    has_fine_samples = judge.tick_ns <= CATALOGUE["fine_tick_ns"]
    if has_fine_samples and judge.provably_under(_ONE_SAMPLE_GLITCH_FACTOR * limit) > 0:
        widest = max(widest, 1)
    if widest > 0:
        return GlitchFilter(engine, widest)
    return engine
