"""Frames from a chain of shift registers: one a latch, or one from several bit planes."""

from functools import partial

import numpy as np

from ledproto.chips.model import Chip
from ledproto.edges import NO_BITS, Bits
from ledproto.families.decoder import Decoder, Extent, Payload, Setup, cut_marks
from ledproto.families.diagnosis.framelog import FrameLog
from ledproto.families.frame import Content, Pixels
from ledproto.families.latched.exposure import TWO_PLANES, Exposure, binary_weights, plane_step
from ledproto.families.latched.latches import Latch, LatchedDecoder, extent_of, starts_running
from ledproto.families.unpack import Unpacker


def _grouped(chip: Chip, sent: Bits | Pixels) -> Content:
    """Outputs from OUT0 on, alone or in the groups that the order names."""
    outputs = sent[::-1].astype(np.int64)
    rows = outputs[: len(outputs) // chip.channels * chip.channels].reshape(-1, chip.channels)
    return (rows[:, [chip.order.index(colour) for colour in chip.colours]] if chip.colours else rows), {}


def emit_unlatched(decoder: Decoder, latch: Latch | None) -> None:
    if latch:
        decoder.emit(Extent((latch.start, latch.end), cut_marks(latch.cut, True), latch.through, latch.clocks))


class SingleLatches:
    needs_exposure = False

    def __init__(self, decoder: Decoder) -> None:
        self._decoder, self._chip = decoder, decoder.chip
        self._unpack = partial(_grouped, self._chip) if self._chip.has_planes else Unpacker(self._chip)

    def add(self, latch: Latch, exposure: Exposure | None) -> None:
        chip, words = self._chip, latch.words
        if not chip.has_planes:
            words = words[len(words) % chip.word_bits :]
        pixel_bits = chip.pixel.width or chip.channels
        pixels = len(words) // pixel_bits
        spare, place = max(latch.clocks - pixels * pixel_bits, 0), range(latch.through - len(words), latch.through)
        sent = latch.words[-latch.clocks :] if latch.clocks else NO_BITS
        extent = Extent((latch.start, latch.end), cut_marks(latch.cut, False), latch.through, latch.clocks)
        self._decoder.emit(extent, Payload(pixels, partial(self._unpack, words), spare, sent, place))

    def finish(self, unlatched: Latch | None) -> None:
        emit_unlatched(self._decoder, unlatched)


class BitPlanes:
    needs_exposure = True

    def __init__(self, decoder: Decoder) -> None:
        self._decoder, self._chip = decoder, decoder.chip
        self._depth = self._chip.channel_bits
        self._slack = int(decoder.timebase.sampled)
        self._planes: list[tuple[Latch, Exposure]] = []
        self._aligned = False
        self._weights: list[float] | None = None

    def add(self, latch: Latch, exposure: Exposure | None) -> None:
        assert exposure
        self._planes.append((latch, exposure))
        if self._aligned or len(self._planes) == 2 * self._depth:
            self._emit_whole()

    def finish(self, unlatched: Latch | None) -> None:
        self._emit_whole()
        self._emit_cut(len(self._planes), cut_marks(False, True))
        emit_unlatched(self._decoder, unlatched)

    def _emit_whole(self) -> None:
        if not self._aligned:
            self._aligned = True
            self._emit_cut(self._first_plane(), cut_marks(True, False))
        while len(self._planes) >= self._depth:
            planes, self._planes = self._planes[: self._depth], self._planes[self._depth :]
            self._emit(planes)

    def _first_plane(self) -> int:
        """A capture can start amid a frame. One starts where the lit times begin to double, or to halve."""
        lit = [exposure.lit for _, exposure in self._planes]
        directions = [{1}, {-1}]
        if self._depth == 2 and self._planes and starts_running(self._decoder, self._planes[0][0]):
            directions = [{1}]  # either would fit, and most drivers send the lowest plane first
            self._decoder.checker.note(TWO_PLANES)
        for first in range(min(self._depth, len(lit) - self._depth + 1)):
            steps = {plane_step(lit[i], lit[i + 1], self._slack) for i in range(first, first + self._depth - 1)}
            if steps in directions:
                return first
        return 0

    def _emit_cut(self, count: int, cut: tuple[str, ...]) -> None:
        latches, self._planes = [latch for latch, _ in self._planes[:count]], self._planes[count:]
        if latches:
            self._decoder.emit(extent_of(latches, cut))

    def _weigh(self, exposures: list[Exposure]) -> list[float]:
        lit, top = [exposure.lit for exposure in exposures], 2**self._depth - 1
        if not exposures[-1].complete and self._weights:
            return self._weights
        weights = binary_weights(lit, self._slack)
        if weights and sum(weights) == top:
            return list(weights)
        if "enable" in self._decoder.roles and exposures[-1].complete and any(lit):
            self._decoder.checker.note(
                "The enable times do not double from plane to plane; levels follow the lit time."
            )
            return [time * top / sum(lit) for time in lit]
        self._decoder.checker.note("The planes' weights are not in the capture; the lowest plane is assumed first.")
        return [2**plane for plane in range(self._depth)]

    def _emit(self, planes: list[tuple[Latch, Exposure]]) -> None:
        latches = [latch for latch, _ in planes]
        weights = self._weights = self._weigh([exposure for _, exposure in planes])
        outputs = min(len(latch.words) for latch in latches)

        def unpack() -> Content:
            words = np.array([latch.words[len(latch.words) - outputs :] for latch in latches])
            return _grouped(self._chip, np.rint(np.array(weights) @ words).astype(np.int64))

        payload = Payload(outputs // self._chip.channels, unpack, depth=self._depth)
        self._decoder.emit(extent_of(latches, cut_marks(latches[0].cut, False)), payload)


class ChainDecoder(LatchedDecoder):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup, BitPlanes if setup.chip.depth > 1 else SingleLatches)

    def is_misaligned(self, log: FrameLog) -> bool:
        return super().is_misaligned(log) or len(log.lengths) > 1
