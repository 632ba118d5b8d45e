"""Bits to edges: the waveform that a well-behaved controller would send."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from math import ceil, floor

import numpy as np
from bitarray import bitarray

from ledproto.chips.model import ADDRESS_ROLES, BLANK_RULES, COLOUR_ROLES, ROLES, Chip
from ledproto.edges import NO_TICKS, Bits, Chunk, Signal, Ticks, Waveform
from ledproto.errors import SettingError
from ledproto.protocols.clock_plan import ClockPlanner
from ledproto.protocols.onewire.plan import shortest_reset_ns, usual_reset_ns
from ledproto.protocols.pacing import Pace
from ledproto.protocols.pack import PixelFrame, chip_for
from ledproto.timing import rules
from ledproto.units import NS_PER_S

Lines = dict[str, Ticks]
_LIT_NS = 100_000  # how long a frame is lit where no frame rate says; assumed
_PWM_LIT_NS = 2_000_000


def _unpacked(bits: bitarray) -> Bits:
    return np.frombuffer(bits.unpack(), np.uint8)


def _changes(levels: Bits, times: Ticks, end: int) -> Ticks:
    """The edges of a line that takes these levels at these times, and is low before and from `end` on."""
    return np.compress(np.diff(levels, prepend=0, append=0) != 0, np.append(times, end))


def _pulses(starts: Ticks, widths: Ticks | int) -> Ticks:
    return np.column_stack((starts, starts + widths)).ravel()


class _Sender:
    """Lays one frame out from tick 0. Every line is at rest before and after it."""

    def __init__(self, chip: Chip, pace: Pace) -> None:
        self.chip, self.cells, self.timebase = chip, pace.cells, pace.timebase
        ticks, self.period = self.timebase.ticks, sum(pace.cells[0])
        reset = chip.limit("reset")
        self.longest_rest = None
        if chip.family == "onewire":
            self.least_rest, self.rest = ticks(shortest_reset_ns(chip)) + 1, ticks(usual_reset_ns(chip))
            self.longest_rest = ticks(reset.max) - 2 if reset.max else None
        else:
            pause = max(ticks(rules.PAUSE_NS), (rules.PAUSE_PERIODS + 1) * self.period)
            self.least_rest = max(pause, ticks(reset.min or 0) + 1) if chip.family == "clocked" else self.period
            self.rest = max(2 * pause, ticks((reset.typ or reset.min or 0) * 6 // 5))

    def lay_out(self, frame: PixelFrame, steps: list[bitarray], room: int | None) -> tuple[Lines, int]:
        """The edges and the length of a frame. A latched chip's enable pulses grow to fill `room`."""
        if self.chip.family in ("latched", "hub75"):
            return self._latched(chip_for(self.chip, frame), steps, room)
        bits = _unpacked(steps[0])
        if self.chip.family == "clocked":
            starts = np.arange(len(bits)) * self.period
            length = len(bits) * self.period
            return {"data": _changes(bits, starts, length), "clock": self._clock(starts)}, length
        highs, lows = (np.array(widths)[bits] for widths in zip(*self.cells, strict=True))
        ends = np.cumsum(highs + lows)
        return {"data": _pulses(ends - highs - lows, highs)}, int(ends[-1])

    def _clock(self, starts: Ticks) -> Ticks:
        return _pulses(starts + self.cells[0].low, self.cells[0].high)

    def _latched(self, chip: Chip, steps: list[bitarray], room: int | None) -> tuple[Lines, int]:
        """Shift, latch, light; then the next plane or row."""
        shortest, panel = ClockPlanner(chip).shortest, chip.family == "hub75"
        guard = max(self.cells[0].high, shortest(self.timebase, "clock-to-latch", "latch-to-clock", *BLANK_RULES))
        latch = max(self.period, shortest(self.timebase, "latch-width"))
        roles, planes = (COLOUR_ROLES if panel else ("data",)), (chip.channel_bits if chip.has_planes else 1)
        words = np.array([_unpacked(step) for step in steps]).reshape(len(steps), -1, len(roles))
        shift = words.shape[1] * self.period
        fixed, weights = shift + 3 * guard + latch, 1 << np.arange(len(steps)) % planes
        lit = self.timebase.ticks(_LIT_NS if chip.has_planes else _PWM_LIT_NS)
        lit = lit if room is None else room - fixed * len(steps)
        unit = max(lit // int(weights.sum()), shortest(self.timebase, "enable-width"), 4)
        ends = np.cumsum(fixed + unit * weights)
        starts, length = ends - fixed - unit * weights, int(ends[-1])
        cells = (starts[:, None] + np.arange(words.shape[1]) * self.period).ravel()
        lines = {role: _changes(words[:, :, line].ravel(), cells, length) for line, role in enumerate(roles)}
        lines["clock"] = self._clock(cells)
        lines["latch"] = _pulses(starts + shift + guard, latch)
        lines["enable"] = _pulses(starts + shift + 2 * guard + latch, unit * weights)
        rows = np.arange(len(steps)) // planes
        lines |= {
            role: _changes((rows >> place & 1).astype(np.uint8), starts, length)
            for place, role in enumerate(ADDRESS_ROLES)
            if panel
        }
        return lines, length


def make_waveform(
    chip: Chip, frames: Iterable[tuple[PixelFrame, list[bitarray]]], pace: Pace, *, sampled: bool, fps: Fraction | None
) -> Waveform:
    """Without a frame rate, a frame's own duration sets the pace, or else the frames follow one another closely."""
    sender, roles = _Sender(chip, pace), ROLES[chip.family]
    tick_s = pace.timebase.tick_ns / NS_PER_S

    def chunks() -> Iterator[Chunk]:
        start = Fraction(sender.rest)
        for index, (frame, steps) in enumerate(frames):
            duration = 1 / fps if fps else frame.duration_s and Fraction(frame.duration_s)
            interval = duration / tick_s if duration else None
            lines, length = sender.lay_out(frame, steps, floor(interval) - sender.least_rest if interval else None)
            least, most = (
                length + sender.least_rest,
                sender.longest_rest and length + sender.longest_rest - sender.period,
            )
            if not interval:
                interval = Fraction(length + (sender.least_rest if chip.family == "hub75" else sender.rest))
            elif not least <= interval <= (most or interval):
                nearest = most if most and interval > most else least
                if fps:
                    rate = (ceil if nearest == most else floor)(100 / (nearest * tick_s)) / 100
                    raise SettingError(
                        f"--fps {float(fps):g} cannot meet the {chip.name} datasheet with frame {index}; "
                        f"the nearest that can is {rate:g}"
                    )
                interval = Fraction(nearest)
            first, start = floor(start), start + interval
            yield Chunk([lines[role] + first for role in roles], floor(start))
        if chip.has_planes:  # a quiet tail shows a reader that the last plane is over
            yield Chunk([NO_TICKS] * len(roles), floor(start) + sender.rest)

    levels = [int(chip.idle_high or role == "enable") for role in roles]
    return Waveform([chip.pin(role) for role in roles], Signal(0, levels, chunks()), tick_s, sampled)
