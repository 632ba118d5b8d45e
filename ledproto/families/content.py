"""What the pixels' values say about their size."""

from collections.abc import Collection, Iterable
from itertools import islice, pairwise

import numpy as np
from numpy.typing import NDArray

from ledproto.edges import Bits

_FRAMES = 12  # distinct ones that are looked at
_FARTHEST_MOVE = 24  # bytes a frame: a few pixels
_CLEAR = 4.0  # standard errors; chance reaches that once in 15,000 captures
_FEWEST_PATCHES = 3

Bytes = NDArray[np.int64]


def _period(frame: Bytes) -> int:
    """The fewest bytes after which the whole frame repeats, or 0."""
    steps = range(1, min(len(frame) // 2, 2 * _FARTHEST_MOVE) + 1)
    return next((step for step in steps if np.array_equal(frame[step:], frame[:-step])), 0)


def _move(earlier: Bytes, later: Bytes) -> int:
    """By how many bytes the picture has moved, or 0. What only leaves or enters at an end shows nothing."""
    for step in range(1, min(len(later) // 2, _FARTHEST_MOVE) + 1) if len(earlier) == len(later) else ():
        for a, b in ((earlier[step:], later[:-step]), (earlier[:-step], later[step:])):
            if np.array_equal(a, b) and np.ptp(a):
                return step
    return 0


def _patch_bounds(frame: Bytes) -> list[int]:
    """Where runs of lit bytes start and end."""
    return np.flatnonzero(np.diff(frame > 0, prepend=False, append=False)).tolist()


def _by_multiples(steps: Collection[int], sizes: tuple[int, int]) -> int | None:
    fitting = [size for size in sizes if steps and not any(step % size for step in steps)]
    return fitting[0] if len(fitting) == 1 else None


def pixel_bytes(frames: Iterable[Bits], sizes: tuple[int, int] = (3, 4)) -> int | None:
    """Which of two sizes the content shows: by how it repeats, how it moves, or where it changes least."""
    unique = dict.fromkeys(np.packbits(bits).tobytes() for bits in frames)
    values = [np.frombuffer(data, np.uint8).astype(np.int64) for data in islice(unique, _FRAMES)]
    values = [frame for frame in values if len(frame) >= 2 * max(sizes) and np.ptp(frame)]
    periods = [_period(frame) for frame in values]
    values = [frame for frame, period in zip(values, periods, strict=True) if period != 2]  # either size makes that
    moves = [step for earlier, later in pairwise(values) if (step := _move(earlier, later))]
    bounds = {bound for frame in values for bound in _patch_bounds(frame) if 0 < bound < len(frame)}
    for steps in ([step for step in periods if step > 2], moves, bounds if len(bounds) >= 2 * _FEWEST_PATCHES else ()):
        if size := _by_multiples(steps, sizes):
            return size
    first = max(sizes)
    # About the bits needed to tell each byte from the one a pixel earlier.
    costs = [[np.log2(1 + abs(frame[first:] - frame[first - size : -size])) for size in sizes] for frame in values]
    gains = [b - a for a, b in costs]
    # Frames are often alike, so together they count for no more than the longest would.
    total, spread = sum(gain.sum() for gain in gains), sum(np.sqrt(gain @ gain) for gain in gains)
    return sizes[int(total < 0)] if abs(total) > _CLEAR * spread else None
