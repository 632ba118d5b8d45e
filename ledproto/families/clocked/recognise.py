"""The evidence that a clock and a data line drive a strip: a chip's framing, or failing any, whole pixels."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise
from math import log2
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ledproto.chips.model import Chip, Ending
from ledproto.edges import Bits, Chunk, commonest, distinct, share, split_at
from ledproto.families import family_of
from ledproto.families.bus import ALIGNMENT_RULES, PAUSE_PERIODS
from ledproto.families.bus.view import BusView, bus_views
from ledproto.families.content import pixel_bytes
from ledproto.families.decoder import Setup
from ledproto.families.frame import Frame
from ledproto.families.survey import Clue, Head, Reading, Roles, Scene, clues
from ledproto.families.unpack import reader

_DATA_CANDIDATES = 8
_MOST_WRONG = 0.34  # of the frames: more, and it is not this chip with a fault
_SPARE_ZEROS = 40  # some drivers send this many more than they need to
_TELLING_BITS = (6, 16)  # fixed bits that chance gets right once in 64 times, and once in 65,000
_TELLING_LENGTH = 4096  # bits of a frame; more could not add a point
_KEPT_FAULTS = 200
# Another bus falls apart into many wrong frames at once, and decoding all of them would be slow.
_FIRST_LOOK, _HOPELESS_FRAMES = 2048, 16
_REST_PERIODS = 8  # a shorter pause is a port's, between bytes
_NO_ENDING = Ending("0", "")


class _Trial(NamedTuple):
    chip: Chip
    wrong: float
    clues: tuple[Clue, ...]
    alone: bool  # it explains something that a commoner chip with the same frames would not


def _has_marks(chip: Chip, bits: Bits) -> bool:
    """A quick look for the zeros or the constant that every frame starts with, before decoding."""
    mark = chip.chip_header.parts[0].constant if chip.chip_header.parts else ""
    text = (bits + ord("0")).tobytes().decode()
    if mark:
        return text.count(mark) >= len(bits) // chip.word_bits // 2
    return "0" * int(chip.limit("header").min or 0) in text and share(bits == 1) > 0.03


def _fixed_bits(chip: Chip, frames: list[Frame]) -> float:
    """How unlikely it is, in bits, that the fixed bits are right by chance: judged by how often they are elsewhere."""
    layout, total = chip.chip_header if chip.chip_header.parts else chip.pixel, 0.0
    for bits in {frame.wire_bits.tobytes(): frame.wire_bits[:_TELLING_LENGTH] for frame in frames}.values():
        right = ~reader(layout).wrong(sliding_window_view(np.append(bits, bits[: layout.width - 1]), layout.width))
        total -= np.count_nonzero(right[:: chip.word_bits]) * log2(share(right) or 1)
    return total


def _is_oversampled(view: BusView, head: Head) -> bool:
    """Whether the data never changes within a byte, nor by whole bytes: then it keeps time by something else."""
    runs = np.diff(np.flatnonzero(np.diff(head.at("data", view.rises))))
    return len(runs) > 2 and runs.min() > 8 and share(runs % 8 == 0) < 0.3 and len(distinct(runs)) > 3


def _repeats_a_colour(frame: Frame) -> bool:
    pixels = frame.pixels
    return len(pixels) > 3 and bool(np.ptp(pixels)) and share((pixels[1:] == pixels[:-1]).all(axis=1)) > 0.7


def _is_envelope(view: BusView, bits: Bits) -> bool:
    """Whether the line only follows the clock's bursts, as a demodulator does: one early change in each."""
    firsts = np.append(0, np.flatnonzero(view.periods > _REST_PERIODS * view.period) + 1)
    changes = np.setdiff1d(np.flatnonzero(np.diff(bits)) + 1, firsts, assume_unique=True)
    offsets = changes - firsts[np.searchsorted(firsts, changes) - 1]
    return 1 < len(changes) <= len(firsts) and share((offsets < 24) & (offsets % 8 != 0)) > 0.5


def _trial(chip: Chip, head: Head, view: BusView) -> _Trial | None:
    decoder = family_of(chip).decoder(Setup(chip, view.scene.timebase, head.signal(), head, _KEPT_FAULTS))
    tallies = [tally for rule, tally in decoder.checker.tallies.items() if rule in ALIGNMENT_RULES]
    early, late = split_at(Chunk(list(head.edges.values()), head.end), int(view.rises[:_FIRST_LOOK][-1]))
    frames = [frame for batch in decoder.push(early) for frame in batch.frames()]
    faulty = {fault.frame for tally in tallies for fault in tally.faults}
    if (
        len(frames) >= _HOPELESS_FRAMES
        and share(np.array([f.index in faulty or not f.pixel_count for f in frames])) > 2 * _MOST_WRONG
    ):
        return None
    frames += [frame for batch in decoder.push(late) + decoder.close() for frame in batch.frames()]
    if not (shown := [frame for frame in frames if frame.pixel_count]):
        return None
    judged = min([len(shown)] + [(t.faults[-1].frame or 0) + 1 for t in tallies if t.failed > _KEPT_FAULTS])
    wrong = len({fault.frame for tally in tallies for fault in tally.faults}) / judged
    # Any line that rarely moves looks like long headers and white pixels, so the zeros must add up too.
    header = int(chip.limit("header").typ or chip.limit("header").min or 0)
    endings = (max(ending.length(frame.pixel_count) for ending in chip.endings or [_NO_ENDING]) for frame in frames)
    expected = sum(frame.bit_count + header + _SPARE_ZEROS for frame in frames) + sum(endings)
    if wrong > _MOST_WRONG or len(view.rises) > expected * 1.1 + header:
        return None
    # Where the clock rests, it does so between frames.
    long = view.periods > max(_REST_PERIODS * view.period, view.periods.max() // 4)
    if (
        np.count_nonzero(long) > 1
        and len(shown) > 2 * (np.count_nonzero(long) + 1)
        and view.periods.max() > 64 * view.period
    ):
        return None
    opened = [frame for frame in shown if "start" not in frame.cut]
    counts, fixed = (
        np.array([frame.pixel_count for frame in shown if not frame.cut]),
        _fixed_bits(chip, opened or shown),
    )
    bursts = np.diff(np.flatnonzero(view.periods > PAUSE_PERIODS * view.period))  # whole bytes, or equal frames
    rests = np.count_nonzero(view.periods > _REST_PERIODS * view.period) + (
        view.end - view.rises[-1] > PAUSE_PERIODS * view.period
    )
    found = clues(
        (opened and header and (fixed >= 1 or rests), 2 if header >= 32 else 1, f"headers of {header} zeros"),
        (opened and not header, 3, "its command before each chip's pixels"),
        (fixed >= 1, 1 + bisect_right(_TELLING_BITS, fixed), "the right fixed bits in each word"),
        (len(counts) and rests >= len(counts), 1, "a rest after each frame"),
        (len(counts) > 1 and share(counts == commonest(counts)) > 0.5, 1, "equal frames"),
        (fixed >= 4 * _TELLING_BITS[1], 1, ""),
        (_repeats_a_colour(shown[-1]), 1, ""),
        (_is_oversampled(view, head), -3, ""),
        (len(bursts) > 2 and max(share(bursts % 8 == 0), share(bursts == commonest(bursts))) < 0.8, -3, ""),
    )
    checked = "check-bits" in decoder.checker.tallies and any(frame.pixels.max() >= 64 for frame in shown)
    return _Trial(chip, round(wrong, 1), found, checked)


def _framed(view: BusView, roles: Roles) -> Reading | None:
    scene = view.scene
    head, bits = scene.survey.head(roles, view.end), view.at(roles["data"], view.rises)
    chips = [chip for chip in scene.chips("clocked") if "header" in chip.limits or chip.chip_header.parts]
    if _is_envelope(view, bits):
        return None
    trials = [trial for chip in chips if _has_marks(chip, bits) and (trial := _trial(chip, head, view))]
    if not trials:
        return None
    top = max(sum(clue.points for clue in trial.clues) for trial in trials)
    trials = [trial for trial in trials if sum(clue.points for clue in trial.clues) >= top - 1]
    trials.sort(key=lambda trial: (trial.wrong, not trial.alone, not scene.has_pins_of(trial.chip, roles)))
    fitting = [trial.chip for trial in trials if trial.wrong == trials[0].wrong]
    clones = all(chip.pixel == fitting[0].pixel for chip in fitting) or trials[0].alone
    # A word clock or a chip select inside the frames belongs to another bus.
    words = [s for s in view.strobes if s.line != roles["data"] and s.words > 2 and s.width <= 64 and s.even > 0.9]
    selected = any(strobe.line not in view.data_lines or strobe.usual_inside for strobe in words)
    selects = [strobe.line for strobe in view.strobes if strobe.line != roles["data"] and view.rests_high(strobe.line)]
    replies = selects and len(set(view.data_lines) - {selects[0]}) > 1 and scene.timebase.sampled
    found = trials[0].clues + clues((replies or view.is_foreign(), -4, ""))
    return Reading(
        fitting, roles, found, lookalike="plain SPI" * (selected and scene.timebase.sampled), own_framing=clones
    )


def _bare(view: BusView, roles: Roles) -> Reading | None:
    """A chip with no framing at all: bursts of whole pixels, on a clock that rests low."""
    scene = view.scene
    chips = [chip for chip in scene.chips("clocked") if "header" not in chip.limits and not chip.chip_header.parts]
    if not chips or view.rests_high(view.clock) or view.is_foreign():
        return None
    rests = np.concatenate(([view.rises[0] - scene.survey.start], view.periods, [view.end - view.rises[-1]]))
    longest = (
        view.periods.max(initial=0) // 2 if view.periods.max(initial=0) > _REST_PERIODS * view.period else view.end
    )
    least = max(min(longest, scene.timebase.ticks(chips[0].reset_ns)), _REST_PERIODS * view.period)
    bits = view.at(roles["data"], view.rises)
    frames = [bits[first:stop] for first, stop in pairwise(np.flatnonzero(rests >= least).tolist())]
    lengths = np.array([len(frame) for frame in frames], np.int64)
    if share(lengths % chips[0].pixel_bits == 0) < 1 - _MOST_WRONG:
        return None
    equal = len(frames) > 1 and share(lengths == commonest(lengths)) > 0.5
    latches = rests.max() >= scene.timebase.ticks(chips[0].reset_ns)
    coloured = pixel_bytes(frames) == 3
    selected = scene.timebase.sampled and any(
        strobe.line not in view.data_lines or view.rests_high(strobe.line)
        for strobe in view.strobes
        if strobe.line != roles["data"]
    )
    found = clues(
        (selected and not coloured, -2, ""),
        (True, 1 + bool(lengths.min() > chips[0].pixel_bits), "bursts of whole pixels"),
        (equal, 1, "equal frames"),
        (latches and (equal or coloured), 1, "rests long enough to latch"),
        (coloured, 2, "colours that follow a stride of three bytes"),
        (not bits.any(), -1, ""),
    )
    return Reading(chips, roles, found, lookalike="plain SPI" * (selected or not coloured))


def readings(scene: Scene) -> Iterator[Reading]:
    for view in bus_views(scene):
        for line in view.data_for()[:_DATA_CANDIDATES] if len(view.rises) > 1 else ():
            roles = {"data": line, "clock": view.clock}
            found = list(filter(None, (_framed(view, roles), _bare(view, roles))))
            if scene.chosen and not found:
                found = [
                    Reading(
                        scene.chips("clocked"), roles, clues((len(view.edges(line)), 1, "data in step with a clock"))
                    )
                ]
            yield from found
