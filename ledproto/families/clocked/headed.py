"""Clocked chips whose frames open with a run of zeros, like the SM16716 and the APA102.

    000...000   1........ 1........ 1........   000 or 111      pause     000...000   1........
    header      pixels, each led by a 1         the ending                header      next frame

Every pixel starts with a 1 and is shorter than a header, so zeros that run that long are never pixels.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ledproto.bounds import MAX_PIXELS
from ledproto.edges import NO_BITS, NO_TICKS, Bits, Chunk, Indices, Ticks
from ledproto.families.bursts import OVERLONG
from ledproto.families.bus import LONG_REST_NS
from ledproto.families.bus.clock import BusDecoder
from ledproto.families.clocked.endings import LaggingLeds, pixels_before_ending, sure_pixels
from ledproto.families.decoder import Extent, Payload, Setup, cut_marks
from ledproto.families.frame import Content
from ledproto.families.unpack import Unpacker
from ledproto.timing.checker import Events
from ledproto.units import count_of


class HeadedDecoder(BusDecoder):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        chip, checker = self.chip, self.checker
        self._unpacker = Unpacker(chip)
        self._word = chip.pixel_bits
        header = chip.limit("header")
        self._header = int(header.min or 0)
        self._usual_header = int(header.typ or self._header)
        self._long_rest = self.timebase.ticks(LONG_REST_NS)
        self._most = MAX_PIXELS * (self._word + 2) + 4 * self._usual_header
        checker.counted("header", judged=chip.binding)
        checker.counted("partial-pixel", judged=chip.binding)
        if chip.latch_clocks_per_pixel:
            checker.counted("latch-clocks", judged=chip.binding)
        if chip.shows_at_header:
            checker.counted("next-header", judged=False)
        self._lagging = LaggingLeds(chip) if setup.shown else None
        if any(part.inverted for part in chip.pixel.parts):
            checker.counted("check-bits", judged=chip.binding)
        # The bits not yet read. `_rests[i]` is the length of the pause before bit i, or 0; it has one entry more.
        self._bits: Bits = NO_BITS
        self._times: Ticks = NO_TICKS
        self._rests: Ticks = np.zeros(1, np.int64)
        self._ordinal = 0
        self._zeros = 0  # the run of zeros just before them
        self._first_frame = True
        self._continues = False

    def feed(self, chunk: Chunk) -> tuple[int, Ticks]:
        clocks = self._bus.feed(chunk)
        self._bits = np.append(self._bits, clocks.words)
        self._times = np.append(self._times, clocks.rises)
        self._rests = np.concatenate((self._rests[:-1], clocks.periods * clocks.pauses, [self._open_rest(chunk.end)]))
        self._read(final=False)
        return clocks.ordinal, clocks.rises

    def finish(self, end: int) -> None:
        self._read(final=True)
        if self._first_frame and self._ordinal:
            self.checker.note(f"All {count_of(self._ordinal, 'bit')} are zeros: no pixel was sent.")

    def _open_rest(self, now: int) -> int:
        return now - self._bus.last_rise if self._bus.has_paused(now) else 0

    def _read(self, *, final: bool) -> None:
        ones = np.flatnonzero(self._bits)
        runs = np.diff(ones, prepend=-1 - self._zeros) - 1
        pauses = np.flatnonzero(self._rests)
        after_header = np.flatnonzero(runs >= self._header)
        first = 0  # indices into `ones`
        while first < len(ones):
            following = after_header[np.searchsorted(after_header, first, "right") :][:1]
            stop = int(following[0]) if len(following) else len(ones)
            found = self._frame_at(ones[first : stop + 1], stop == len(ones), pauses, int(runs[first]), final)
            if found is None:
                break
            first += found
        done = int(ones[first]) if first < len(ones) else len(self._bits)
        if first < len(ones):
            self._zeros = int(runs[first])
        else:
            self._zeros = done - 1 - int(ones[-1]) if len(ones) else self._zeros + done
        self._ordinal += done
        self._bits, self._times, self._rests = self._bits[done:], self._times[done:], self._rests[done:]

    def _frame_at(self, ones: Indices, is_open: bool, pauses: Indices, zeros: int, final: bool) -> int | None:
        """Emit the frame that starts at ones[0] and return how many ones it holds, or None if it may go on.

        Unless it `is_open`, the last of `ones` follows the next header.
        """
        start, word = int(ones[0]), self._word
        limit = len(self._bits) if is_open else int(ones[-1])
        pauses = pauses[np.searchsorted(pauses, start, "right") : np.searchsorted(pauses, limit, "right")]
        unaligned = self._first_frame and zeros < self._header and self._bus.cut_start
        if not unaligned:
            # A short header: zeros where a pixel should start, which last a whole pixel or hold a pause.
            boundaries = start + ((ones[:-1] - start) // word + 1) * word
            paused = np.searchsorted(pauses, ones[1:], "right") > np.searchsorted(pauses, boundaries)
            long = (ones[1:] - boundaries >= word) & (np.diff(ones) > self.chip.zeros_in_endings + 1)
            short = np.flatnonzero(long | ((ones[1:] > boundaries) & paused))
            if len(short):
                ones, is_open = ones[: short[0] + 2], False
                limit = int(ones[-1])
                pauses = pauses[pauses <= limit]
        own = ones if is_open else ones[:-1]
        stop = None if unaligned else self._settling_pause(own, pauses)
        if (stop or limit) - start > self._most:
            return self._emit_piece(own, zeros)
        if stop is None and is_open and not final:
            return None
        cut_end = False
        if stop is None:
            last_pauses = pauses[pauses > own[-1]]
            if len(last_pauses):
                stop = int(last_pauses[self._rests[last_pauses].argmax()])
                # A driver that pauses after every byte leaves the longest pause to chance.
                header_start = limit - self._usual_header
                fits = not is_open and header_start in last_pauses
                if fits and pixels_before_ending(self.chip, self._bits[start:header_start]):
                    stop = header_start
            cut_end = is_open and stop is None and limit - own[-1] <= self._header
        own = own[: np.searchsorted(own, stop or limit)]
        self._emit(start, int(own[-1]), stop, limit, zeros, unaligned=unaligned, cut_end=bool(cut_end))
        return len(own)

    def _settling_pause(self, ones: Indices, pauses: Indices) -> int | None:
        """The first pause before which the frame is plainly complete."""
        if not len(pauses):
            return None
        start = int(ones[0])
        last = np.searchsorted(ones, pauses) - 1
        pixels = (ones[last] - start) // self._word + 1
        share = self.chip.latch_clocks_per_pixel.value if self.chip.latch_clocks_per_pixel else 0
        ended = pauses - start - pixels * self._word >= np.maximum(np.ceil(pixels * float(share)), 1)
        # A last word of ones and then zeros may be an ending instead of a pixel.
        word_starts = start + (pixels - 1) * self._word
        sure = last - np.searchsorted(ones, word_starts) != ones[last] - word_starts
        sure |= not self.chip.endings_look_like_pixels
        for index in np.flatnonzero((ended & sure) | (self._rests[pauses] >= self._long_rest)).tolist():
            if ended[index] or pixels_before_ending(self.chip, self._bits[start : pauses[index]]):
                return int(pauses[index])
        return None

    def _emit_piece(self, ones: Indices, zeros: int) -> int:
        """End an overlong frame on a pixel boundary, so that memory stays bounded."""
        start = int(ones[0])
        ones = ones[: np.searchsorted(ones, start + MAX_PIXELS * self._word)]
        stop = start + ((int(ones[-1]) - start) // self._word + 1) * self._word
        self._emit(start, int(ones[-1]), stop, stop, zeros, unaligned=False, cut_end=True)
        if self._bits[stop]:
            self._continues = True
            self.checker.note(OVERLONG)
        return len(ones)

    def _count_pixels(self, start: int, last_one: int, stop: int | None, limit: int) -> tuple[int, int]:
        """The number of pixels, and of bits after them that belong to no ending."""
        word = self._word
        # With no pause to mark the end, the last zeros are the next header.
        for end in (stop,) if stop else (limit - self._usual_header, limit - self._header, limit):
            if end > last_one and (pixels := pixels_before_ending(self.chip, self._bits[start:end])):
                return pixels, 0
        begun = (last_one - start) // word + 1
        if start + begun * word <= (stop or limit):
            return begun, 0
        rest = self._bits[start + (begun - 1) * word : stop or limit]
        ends_in_ones = any("0" not in ending.bits for ending in self.chip.endings) and bool(rest.all()) and begun > 1
        return begun - 1, 0 if ends_in_ones else len(rest)

    def _aligned(self, start: int, last_one: int, limit: int) -> int | None:
        """Where the first whole pixel of a frame with an unseen start lies, if only one place fits."""
        fits = []
        for first in range(start, start + self._word):
            count = (last_one - first) // self._word + 1
            words = self._bits[first : first + max(min(count, (limit - first) // self._word), 0) * self._word]
            if not self._unpacker.pixel.wrong(words.reshape(-1, self._word)).any():
                fits.append(first)
        return fits[0] if len(fits) == 1 and fits[0] <= last_one else None

    def _emit(
        self, start: int, last_one: int, stop: int | None, limit: int, zeros: int, *, unaligned: bool, cut_end: bool
    ) -> None:
        ordinal, word = self._ordinal, self._word
        cut_start = self._continues or (self._first_frame and zeros < self._header)
        first = self._aligned(start, last_one, stop or limit) if unaligned else start
        pixels, spare = (0, last_one + 1 - start) if first is None else self._count_pixels(first, last_one, stop, limit)
        first = start if first is None else first
        if unaligned or (cut_end and stop is None):
            sure = sure_pixels(self.chip, self._bits[first : last_one + 1], pixels, start_seen=not unaligned)
            pixels, spare = sure, spare + (pixels - sure) * word
        after = first + pixels * word
        end = stop or max(last_one + 1, after + spare)
        self._check_header(start, zeros, cut_start, unaligned)
        self._check_words(first, after)
        updated = pixels
        if not (cut_end or unaligned):
            self.checker.tallies["partial-pixel"].count += 1
            if spare:
                detail = f"{count_of(spare, 'bit')} left over"
                self.checker.fail("partial-pixel", int(self._times[end - 1]), ordinal + end - 1, spare, detail)
            self._check_latch_clocks(pixels, after, stop or limit, end, paused=stop is not None)
            updated = self._count_updated(pixels, self._bits[after:stop]) if stop else pixels
        times = int(self._times[start]), int(self._times[end - 1])
        unpack: Callable[[], Content] = partial(self._unpacker, self._bits[first:after])
        place = range(ordinal + first, ordinal + after)
        unpack = self._lagging.shown(unpack(), updated) if self._lagging else unpack
        payload = Payload(pixels, unpack, spare + first - start, self._bits[start : after + spare], place)
        self.emit(Extent(times, cut_marks(cut_start, cut_end), ordinal + end, after + spare - start), payload)
        self._first_frame = self._continues = False

    def _count_updated(self, pixels: int, ending: Bits) -> int:
        """How many LEDs show a frame while the clock pauses after this ending."""
        if self.chip.shows_at_header:
            tally, follows = self.checker.tallies["next-header"], bytes(self._header) in ending.tobytes()
            tally.count, tally.failed = tally.count + 1, tally.failed + (not follows)
            pixels *= follows
        each = self.chip.latch_clocks_per_pixel
        return min(pixels, int(len(ending) / each.value)) if each else pixels

    def _check_header(self, start: int, zeros: int, cut_start: bool, unaligned: bool) -> None:
        tally = self.checker.tallies["header"]
        if not cut_start:
            tally.count += 1
            if zeros < self._header:
                detail = f"{count_of(zeros, 'zero')}, needs {self._header}"
                self.checker.fail("header", int(self._times[start]), self._ordinal + start, zeros, detail)
        elif self._first_frame and zeros and not unaligned:
            tally.count += 1
            tally.unresolved += 1
            self.checker.note(
                f"The first frame follows only {count_of(zeros, 'zero')}; "
                f"the rest of the {self._header} may have been sent before the capture."
            )

    def _check_words(self, first: int, after: int) -> None:
        words = self._bits[first:after].reshape(-1, self._word)
        reader = self._unpacker.pixel
        for rule, find_wrong in (("header", reader.wrong_constants), ("check-bits", reader.wrong_checks)):
            if rule in self.checker.tallies:
                wrong = first + np.flatnonzero(find_wrong(words)) * self._word
                self.checker.tallies[rule].count += len(wrong if rule == "header" else words)
                self.checker.fail_each(rule, Events(wrong * 0, self._times[wrong], self._ordinal + wrong))

    def _check_latch_clocks(self, pixels: int, after: int, stop: int, end: int, *, paused: bool) -> None:
        """A clock that never pauses sends them sooner or later."""
        needed, sent = self.chip.latch_clocks(pixels), stop - after
        if not needed or not (paused or sent >= needed):
            return
        self.checker.tallies["latch-clocks"].count += 1
        if sent < needed and self.chip.latch_clocks_per_pixel:
            covered = int(sent / self.chip.latch_clocks_per_pixel.value)
            leds = f"LED {covered}" if covered == pixels - 1 else f"LEDs {covered} to {pixels - 1}"
            detail = f"{sent} of {needed} clocks: {leds} may miss the update"
            self.checker.fail("latch-clocks", int(self._times[end - 1]), self._ordinal + end - 1, sent, detail)
