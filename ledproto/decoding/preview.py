"""The first frame that the LEDs show otherwise than it was meant."""

from collections.abc import Callable, Collection, Iterable
from itertools import islice

import numpy as np

from ledproto.decoding.report import Preview
from ledproto.families.frame import Frame, Pixels

_MOST_FRAMES = 200  # a fault that first strikes later is not worth a second pass
_ENOUGH_PIXELS = 1 << 13  # to show a fault that is in every frame
_MOST_PIXELS = 256


def first_mismatch(
    meant: Iterable[Frame],
    shown: Iterable[Frame],
    reread: Callable[[Frame], Pixels] | None,
    part: str,
    suspects: Collection[int],
) -> Preview | None:
    """Each frame that the LEDs take overwrites the strip from its first pixel on.

    The search goes on past the `suspects`, which are the frames where a fault is known to be.
    """
    sent, taken = islice(meant, _MOST_FRAMES), iter(shown)
    strip, waiting = None, next(taken, None)
    last = max((index for index in suspects if index < _MOST_FRAMES), default=_MOST_FRAMES)
    compared = 0
    for frame in sent:
        if compared > _ENOUGH_PIXELS and frame.index > last + 1:
            break
        compared += frame.pixel_count
        while waiting and waiting.start_s <= frame.end_s:
            kept = strip[waiting.pixel_count :] if strip is not None else waiting.pixels[:0]
            strip, waiting = np.concatenate((waiting.pixels, kept)), next(taken, None)
        if strip is None or "start" in frame.cut or not frame.pixel_count:
            continue
        wanted = reread(frame) if reread else frame.pixels
        count = min(len(wanted), len(strip))
        channels = min(wanted.shape[1], strip.shape[1])
        if len(wrong := np.flatnonzero((wanted[:count, :channels] != strip[:count, :channels]).any(axis=1))):
            first = max(min(int(wrong[0]) - 1, count - _MOST_PIXELS), 0) if wrong[0] >= _MOST_PIXELS else 0
            own = slice(first, min(first + _MOST_PIXELS, count))
            return Preview(frame.index, part, first, wanted[own].tolist(), strip[own].tolist())
    return None
