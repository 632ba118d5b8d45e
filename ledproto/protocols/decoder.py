"""What the decoders of all families share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from ledproto.chips.model import Chip
from ledproto.edges import NO_BITS, Bits, Chunk, Pulses, Signal, Ticks, without_short_pulses
from ledproto.protocols.frame import Content, Frame
from ledproto.protocols.unpack import no_pixels
from ledproto.timing import rules
from ledproto.timing.ledger import Events, Ledger, Placement


def cut_marks(start: bool, end: bool) -> tuple[str, ...]:
    return ("start",) * start + ("end",) * end


class Decoder(ABC):
    """Turns one signal into frames, and books its measurements in the ledger. `roles` names the signal's lines."""

    glitch_roles: tuple[str, ...]

    def __init__(self, chip: Chip, ledger: Ledger, roles: Sequence[str], signal: Signal) -> None:
        self.chip = chip
        self.ledger = ledger
        self.timebase = ledger.timebase
        self.roles = list(roles)
        self.signal = signal
        self.blind = False  # set where bits are being missed, so that frames get no pixels
        self._frames: list[Frame] = []
        self._frame_count = 0

    def level(self, role: str) -> int:
        """A line's level at the start."""
        return self.signal.levels[self.roles.index(role)]

    def frames(self) -> Iterator[Frame]:
        widest = {}
        if limit := rules.glitch_ns(self.chip):
            self.ledger.counted("glitch", judged=rules.has_timing_limits(self.chip))
            if (ticks := self.timebase.provably_under(limit)) > 0:
                widest = {self.roles.index(role): ticks for role in self.glitch_roles if role in self.roles}
        end = self.signal.start
        for chunk, glitches in without_short_pulses(self.signal.chunks, widest):
            ordinal, bit_starts = self.feed(chunk)
            if limit:
                self._book_glitches(glitches, ordinal, bit_starts)
            end = chunk.end
            yield from self._finished()
        self.finish(end)
        yield from self._finished()

    @abstractmethod
    def feed(self, chunk: Chunk) -> tuple[int, Ticks]:
        """Returns the ordinal of the first bit that starts in this chunk, and the start of each."""

    @abstractmethod
    def finish(self, end: int) -> None: ...

    def _book_glitches(self, glitches: Pulses, ordinal: int, bit_starts: Ticks) -> None:
        self.ledger.tallies["glitch"].count += len(bit_starts) + len(glitches.starts)
        ordinals = ordinal + np.searchsorted(bit_starts, glitches.starts, "right") - 1
        self.ledger.fail_each("glitch", Events(glitches.widths, glitches.starts, ordinals))

    def _finished(self) -> list[Frame]:
        self.ledger.place(self.locate)
        frames, self._frames = self._frames, []
        return frames

    def locate(self, offset: int, span: int) -> tuple[int | None, int | None]:
        """The pixel and the bit in it, `offset` bits into a frame's `span` bits of pixels."""
        chip = self.chip
        word, inside = divmod(offset, chip.word_bits)
        if inside < chip.chip_header.width:
            return None, None
        pixel, bit = divmod(inside - chip.chip_header.width, chip.pixel_bits)
        pixel += word * chip.word_pixels
        return (span // chip.word_bits * chip.word_pixels - 1 - pixel if chip.farthest_first else pixel), bit

    def emit(
        self,
        times: tuple[int, int],
        cut: tuple[str, ...],
        through: int,
        *,
        bit_count: int,
        spare_bits: int = 0,
        pixel_count: int = 0,
        unpack: Callable[[], Content] | None = None,
        wire_bits: Bits = NO_BITS,
        first: int = 0,
        span: int = 0,
    ) -> Frame:
        """`through`, `first` and `span` are as in `Placement`."""
        seconds = self.timebase.seconds
        if self.blind:
            spare_bits, pixel_count, unpack, span = bit_count, 0, None, 0
        frame = Frame(
            self._frame_count, seconds(times[0]), seconds(times[1]), cut, pixel_count, bit_count, spare_bits,
            wire_bits, unpack or partial(no_pixels, self.chip),
        )  # fmt: skip
        self.ledger.add_frame(Placement(through, frame.index, first, span))
        self._frames.append(frame)
        self._frame_count += 1
        return frame
