"""Compare two captures, two frames files, or one of each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import permutations

import numpy as np

from ledproto.chips.model import Chip
from ledproto.edges import Bits
from ledproto.families.base.frame import Pixels
from ledproto.families.shared.pack import FieldValues
from ledproto.timing.checks import Check
from ledproto.units import count_of

_MOST_RUNS = 1_000_000  # keeps memory bounded; differences beyond it are counted but not listed
_MOST_NOTES = 4  # a capture is cut at its two ends, and there are two captures
# An explanation is looked for by trial, and these two bound the work.
_PAIRS_TO_EXPLAIN = 20
_FARTHEST_PIXEL_SHIFT = 16
_MOSTLY_DARK = 1 / 4  # with a smaller share lit, the dark parts of two frames match under any shift

Pairs = list[tuple[Pixels, Pixels]]


@dataclass(frozen=True)
class FrameDifference:
    """This says where a frame of A differs from its partner in B."""

    frame: int
    frame_b: int
    pixels: list[tuple[int, int]]  # the first and the last index of each run of differing pixels
    a: list[int] | None  # the first differing pixel in A, or None if A has no such pixel
    b: list[int] | None  # the same in B
    fields: list[str]  # the names of those that differ


@dataclass(frozen=True)
class Comparison:
    """This is the result of comparing A with B. `timing` pairs the checks of two captures by rule."""

    a: str
    b: str
    chip: Chip
    compared: int = 0
    frames_a: int = 0
    frames_b: int = 0
    differing_frames: int = 0
    differing_pixels: int = 0
    differences: list[FrameDifference] = field(default_factory=list)
    explanation: str = ""
    timing: dict[str, tuple[Check | None, Check | None]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def same(self) -> bool:
        return not self.differing_frames and self.frames_a == self.frames_b


@dataclass(frozen=True)
class ComparedFrame:
    """This is a frame from either side, reduced to what is compared."""

    index: int
    pixels: Pixels
    fields: FieldValues
    cut: bool  # it touches the start or the end of the capture
    partial: bool = False  # it is cut, and has lost pixels by that


def _with_partial_marked(frames: Iterator[ComparedFrame]) -> Iterator[ComparedFrame]:
    """A cut frame is partial if it is empty, or shorter than a neighbour."""
    previous_length = 0
    current = next(frames, None)
    while current:
        following = next(frames, None)
        following_length = len(following.pixels) if following else 0
        whole_length = max(previous_length, following_length, 1)
        yield replace(current, partial=current.cut and len(current.pixels) < whole_length)
        previous_length = len(current.pixels)
        current = following


def _paired(
    frames_a: Iterator[ComparedFrame], frames_b: Iterator[ComparedFrame], notes: list[str]
) -> Iterator[tuple[ComparedFrame | None, ComparedFrame | None]]:
    """Yield the frames side by side. A partial frame is left out with a note, unless the other side has it too."""

    def note_left_out(frame: ComparedFrame, side: str) -> None:
        if len(notes) < _MOST_NOTES:
            notes.append(f"Frame {frame.index} of {side} is cut short by the capture, and left out.")

    a = next(frames_a, None)
    b = next(frames_b, None)
    while a or b:
        either_is_partial = (a and a.partial) or (b and b.partial)
        if not either_is_partial or (a and b and np.array_equal(a.pixels, b.pixels)):
            yield a, b
            a = next(frames_a, None)
            b = next(frames_b, None)
            continue
        if a and a.partial:
            note_left_out(a, "A")
            a = next(frames_a, None)
        if b and b.partial:
            note_left_out(b, "B")
            b = next(frames_b, None)


def _differing_runs(a: Pixels, b: Pixels) -> list[tuple[int, int]]:
    """Return the first and last index of each run of pixels that differ, or that only one side has."""
    common = min(len(a), len(b))
    differs = np.ones(max(len(a), len(b)), bool)
    differs[:common] = (a[:common] != b[:common]).any(axis=1)
    if not differs.any():
        return []
    bounds = np.flatnonzero(np.diff(differs, prepend=False, append=False))
    firsts = bounds[0::2]
    lasts = bounds[1::2] - 1
    return list(zip(firsts.tolist(), lasts.tolist(), strict=True))


def _differing_fields(a: ComparedFrame, b: ComparedFrame) -> list[str]:
    if len(a.pixels) != len(b.pixels):
        return []
    names = []
    for name in sorted(a.fields.keys() & b.fields.keys()):
        values_a = np.atleast_1d(a.fields[name])
        values_b = np.atleast_1d(b.fields[name])
        # One side may give a value for the frame and the other one for each pixel, so stretch both to one length.
        length = int(np.lcm(len(values_a), len(values_b)))
        if not length:
            continue
        stretched_a = values_a.repeat(length // len(values_a))
        stretched_b = values_b.repeat(length // len(values_b))
        if (stretched_a != stretched_b).any():
            names.append(name)
    return names


def _first_differing_pixel(pixels: Pixels, runs: list[tuple[int, int]]) -> list[int] | None:
    if not runs:
        return None
    index, _ = runs[0]
    if index >= len(pixels):
        return None
    values: list[int] = pixels[index].tolist()
    return values


def frame_difference(a: ComparedFrame, b: ComparedFrame) -> FrameDifference | None:
    runs = _differing_runs(a.pixels, b.pixels)
    fields = _differing_fields(a, b)
    if not runs and not fields:
        return None
    return FrameDifference(
        frame=a.index,
        frame_b=b.index,
        pixels=runs,
        a=_first_differing_pixel(a.pixels, runs),
        b=_first_differing_pixel(b.pixels, runs),
        fields=fields,
    )


def _find_swap(chip: Chip, pairs: Pairs) -> tuple[int, ...] | None:
    """Return, for each channel of B, the channel of A that it holds. The order that moves the fewest wins."""

    def channels_in_place(order: tuple[int, ...]) -> int:
        return sum(place == source for place, source in enumerate(order))

    fitting = []
    for order in permutations(range(chip.channels)):
        if all(a.shape == b.shape and np.array_equal(a[:, order], b) for a, b in pairs):
            fitting.append(order)
    return max(fitting, key=channels_in_place, default=None)


def _describe_swap(chip: Chip, order: tuple[int, ...]) -> str:
    source_of = {chip.colours[place]: chip.colours[source] for place, source in enumerate(order)}
    moves = ", ".join(f"B's {colour} is A's {source}" for colour, source in source_of.items() if colour != source)
    sent_order = "".join(source_of[colour] for colour in chip.order)
    return f"The colour order is swapped: {moves}. B is A sent as {sent_order} where {chip.order} is expected."


def _has_stayed_in_place(a: Bits | Pixels, b: Bits | Pixels) -> bool:
    """Return whether A is mostly dark, and B has all that is lit in A at the same place."""
    common = min(len(a), len(b))
    lit = np.flatnonzero(a[:common].reshape(common, -1).any(axis=1))
    return 0 < len(lit) < len(a) * _MOSTLY_DARK and np.array_equal(a[lit], b[lit])


def _shift_explains(pairs: Sequence[tuple[Bits | Pixels, Bits | Pixels]], shift: int) -> bool:
    """Return whether B is A moved by `shift` places, judged on at least half of each frame."""
    added = max(shift, 0)
    lost = max(-shift, 0)
    explains_a_difference = False
    for a, b in pairs:
        source = a[lost:]
        moved = b[added:]
        unmoved = a[added:]
        count = min(len(source), len(moved), len(unmoved))
        if count <= abs(shift) or not np.array_equal(source[: len(moved)], moved[: len(source)]):
            return False
        # On a dark strip a ghost copy fits too, but there the original has stayed where it was.
        if _has_stayed_in_place(a, b):
            return False
        # Repeating content fits any shift, so the shift must explain a difference.
        if not np.array_equal(unmoved[:count], moved[:count]):
            explains_a_difference = True
    return explains_a_difference


def _find_shift(pairs: Sequence[tuple[Bits | Pixels, Bits | Pixels]], farthest: int) -> int:
    """Return how many places later everything comes in B, or 0 if no shift explains the pairs."""
    for distance in range(1, farthest + 1):
        for shift in (distance, -distance):
            if _shift_explains(pairs, shift):
                return shift
    return 0


def _describe_shift(shift: int, unit: str) -> str:
    cause = "added" if shift > 0 else "lost"
    return f"B is A shifted by {count_of(abs(shift), unit)}: {cause} at the start of the frame."


def _wire_bits(chip: Chip, pixels: Pixels) -> Bits:
    """Return the bits of the pixels in the order in which they are sent."""
    if chip.colours:
        wire_order = [chip.colours.index(colour) for colour in chip.order]
        pixels = pixels[:, wire_order]
    highest_first = np.arange(chip.channel_bits)[::-1]
    bits = (pixels[:, :, None] >> highest_first) & 1
    return bits.astype(np.uint8).ravel()


def explain(chip: Chip, pairs: Pairs) -> str:
    """Name the swap of colours or the shift that turns each A into its B. Return "" if there is none."""
    # A pair that differs only in its length says nothing about either.
    pairs = [(a, b) for a, b in pairs if not np.array_equal(a[: len(b)], b[: len(a)])]
    if not pairs:
        return ""
    if order := _find_swap(chip, pairs):
        return _describe_swap(chip, order)
    if shift := _find_shift(pairs, _FARTHEST_PIXEL_SHIFT):
        return _describe_shift(shift, "pixel")
    if not chip.has_planes:
        bit_pairs = [(_wire_bits(chip, a), _wire_bits(chip, b)) for a, b in pairs]
        pixel_bits = chip.channels * chip.channel_bits
        if shift := _find_shift(bit_pairs, pixel_bits - 1):
            return _describe_shift(shift, "bit")
    return ""


def compare_frames(
    names: Sequence[str], chip: Chip, a: Iterator[ComparedFrame], b: Iterator[ComparedFrame]
) -> Comparison:
    frames_a = frames_b = compared = 0
    differing_frames = differing_pixels = run_count = 0
    differences = []
    pairs_to_explain: Pairs = []
    notes: list[str] = []
    for frame_a, frame_b in _paired(_with_partial_marked(a), _with_partial_marked(b), notes):
        if frame_a:
            frames_a += 1
        if frame_b:
            frames_b += 1
        if not (frame_a and frame_b):
            continue
        compared += 1
        difference = frame_difference(frame_a, frame_b)
        if not difference:
            continue
        differing_frames += 1
        differing_pixels += sum(last - first + 1 for first, last in difference.pixels)
        run_count += len(difference.pixels) + 1  # the difference itself takes room too
        if run_count <= _MOST_RUNS:
            differences.append(difference)
        if len(pairs_to_explain) < _PAIRS_TO_EXPLAIN:
            pairs_to_explain.append((frame_a.pixels, frame_b.pixels))
    return Comparison(
        a=names[0],
        b=names[1],
        chip=chip,
        compared=compared,
        frames_a=frames_a,
        frames_b=frames_b,
        differing_frames=differing_frames,
        differing_pixels=differing_pixels,
        differences=differences,
        explanation=explain(chip, pairs_to_explain),
        notes=notes,
    )
