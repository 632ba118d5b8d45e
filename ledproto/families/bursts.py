"""Frames that an idle time delimits: those of one-wire chips, and of clocked ones like the WS2801."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import groupby

import numpy as np

from ledproto.bounds import MAX_PIXELS
from ledproto.edges import NO_BITS, Bits, Ticks
from ledproto.families.decoder import Decoder, Extent, Payload, Series, cut_marks
from ledproto.families.frame import Content, Pixels
from ledproto.families.unpack import Unpacker, frame_fields, reader
from ledproto.timing.checker import Events
from ledproto.units import count_of

OVERLONG = f"A frame ran past {MAX_PIXELS:,} pixels and is listed in pieces."


class Bursts:
    """Collects a decoder's bits and cuts them into frames."""

    def __init__(self, decoder: Decoder) -> None:
        self.decoder = decoder
        self.chip = chip = decoder.chip
        self.checker = decoder.checker
        self._cut_start = False
        self.length = 0  # of the open frame
        self._continues = False
        self._pieces: list[Bits] = []
        self._start = self._end = self._ordinal = 0
        self._unpacker = Unpacker(chip)
        self._most = chip.header.width + MAX_PIXELS // chip.word_pixels * chip.word_bits
        self._partial = self.checker.counted("partial-pixel", judged=chip.binding)
        if chip.header.parts or chip.chip_header.parts:
            self.checker.counted("header", judged=chip.binding)

    def mark_cut(self) -> None:
        """The capture does not show where the open frame starts."""
        self._cut_start = True

    def add(self, bits: Bits, starts: Ticks, ends: Ticks, last_bits: Sequence[int]) -> None:
        """Take more bits, with the time at which each starts and ends. A frame ends at each index in `last_bits`."""
        position = 0
        for length, group in groupby(np.diff(last_bits, prepend=-1).tolist()):
            left = len(list(group))
            while left and (self.length or self._cut_start or left == 1 or not self._is_plain(length)):
                self._extend(bits, starts, ends, position, position + length)
                self.close(cut_end=False)
                position, left = position + length, left - 1
            if left:
                own = slice(position, position + left * length)
                self._emit_plain(
                    bits[own].reshape(left, length), starts[own][::length], ends[own][length - 1 :: length]
                )
                position = own.stop
        self._extend(bits, starts, ends, position, len(bits))

    def _is_plain(self, length: int) -> bool:
        """Whether a frame of this length is whole pixels and nothing else."""
        chip = self.chip
        plain = not (
            chip.settings or chip.header.parts or chip.trailer.parts or chip.chip_header.parts or chip.farthest_first
        )
        return plain and length % chip.word_bits == 0 and length <= self._most

    def _emit_plain(self, bits: Bits, starts: Ticks, ends: Ticks) -> None:
        (count, length), channels = bits.shape, self.chip.channels

        def pixels() -> Pixels:
            return self._unpacker(bits.ravel())[0].reshape(count, -1, channels)

        first = Extent((int(starts[0]), int(ends[0])), (), self._ordinal + length, length)
        self.decoder.emit_series(Series(first, starts, ends, bits, length // self.chip.word_bits, pixels, length))
        self._ordinal += bits.size
        self._partial.count += count * self.decoder.readable

    def _extend(self, bits: Bits, starts: Ticks, ends: Ticks, position: int, stop: int) -> None:
        while position < stop:
            if self.length == self._most + self.chip.trailer.width:
                self._close_piece(int(starts[position]))
            if not self.length:
                self._start = int(starts[position])
            until = min(stop, position + self._most + self.chip.trailer.width - self.length)
            self._pieces.append(bits[position:until])
            self.length += until - position
            self._end, position = int(ends[until - 1]), until

    def _close_piece(self, next_start: int) -> None:
        """End an overlong frame on a pixel boundary, so that memory stays bounded."""
        bits = np.concatenate(self._pieces)
        header = 0 if self._cut_start else self.chip.header.width
        whole = self.length - (self.length - header) % self.chip.word_bits
        self._pieces, self.length = [bits[:whole]], whole
        self.close(cut_end=True)
        self.checker.note(OVERLONG)
        self._pieces, self.length, self._start = [bits[whole:]], len(bits) - whole, next_start
        self._cut_start = self._continues = True

    def close(self, *, cut_end: bool) -> None:
        if not self.length:
            return
        bits = self._pieces[0] if len(self._pieces) == 1 else np.concatenate(self._pieces)
        ordinal, times = self._ordinal, (self._start, self._end)
        cut = cut_marks(self._cut_start, cut_end)
        self._ordinal += self.length
        if self.decoder.readable:
            self._emit(bits, ordinal, times, cut)
        else:
            self.decoder.emit(Extent(times, cut, self._ordinal, self.length))
        self._pieces, self.length = [], 0
        self._cut_start = self._continues = False

    def _emit(self, bits: Bits, ordinal: int, times: tuple[int, int], cut: tuple[str, ...]) -> None:
        chip, length, word = self.chip, len(bits), self.chip.word_bits
        header = chip.header.width if length >= chip.header.width and not self._continues else 0
        trailer = 0 if "end" in cut or length < header + chip.trailer.width else chip.trailer.width
        if not cut and (length - header - trailer) % word:
            trailer = 0  # some drivers leave it out, and after a lost bit its place is unknown
        words, spare = divmod(length - header - trailer, word)
        if length < chip.header.width and "start" not in cut:
            words, spare = 0, length
        first = header
        if "start" in cut and not self._continues:
            # The header may be there in part, so bits that could be its tail are not shown as pixels.
            if header and (spare or reader(chip.header).wrong(bits[None, :header])[0]):
                spare, header = spare + header, 0
            first = header + spare
            if "end" in cut and not header and words:
                first = 0
                self.checker.note("A frame is cut at both ends: its pixels are right only if it starts on a whole one.")
        elif header and reader(chip.header).wrong(bits[None, :header])[0]:
            self.checker.fail("header", times[0], ordinal, header, "its fixed or inverted bits are wrong")
        if header:
            self.checker.tallies["header"].count += 1
        payload = bits[first : first + words * word]
        if chip.chip_header.parts and "start" not in cut:
            self._check_chip_headers(payload, times[0], ordinal + first)
        if not cut:
            self._partial.count += 1
            if spare:
                detail = f"{count_of(spare, 'bit')} left over"
                self.checker.fail("partial-pixel", times[1], ordinal + length - 1, spare, detail)
        unpack: Callable[[], Content] = partial(self._unpacker, payload)
        if header or trailer:
            unpack = partial(self._with_fields, payload, bits[:header], bits[-trailer:] if trailer else NO_BITS)
        place = range(ordinal + first, ordinal + first + len(payload))
        pixels = Payload(words * chip.word_pixels, unpack, spare, bits[header:], place)
        self.decoder.emit(Extent(times, cut, ordinal + length, length), pixels)

    def _check_chip_headers(self, payload: Bits, time: int, ordinal: int) -> None:
        chip = self.chip
        headers = payload.reshape(-1, chip.word_bits)[:, : chip.chip_header.width]
        offsets = np.flatnonzero(self._unpacker.chip_header.wrong(headers)) * chip.word_bits
        self.checker.tallies["header"].count += len(headers)
        self.checker.fail_each("header", Events(offsets * 0, np.full_like(offsets, time), ordinal + offsets))

    def _with_fields(self, payload: Bits, header: Bits, trailer: Bits) -> Content:
        pixels, fields = self._unpacker(payload)
        return pixels, frame_fields(self.chip.header, header) | fields | frame_fields(self.chip.trailer, trailer)
