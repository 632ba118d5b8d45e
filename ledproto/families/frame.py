"""A decoded frame."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ledproto.edges import Bits

Pixels = NDArray[np.int64]
Fields = dict[str, int | list[int]]
Content = tuple[Pixels, Fields]


@dataclass(eq=False, frozen=True)
class Frame:
    """`cut` holds "start" or "end" where that part of the frame lies outside the capture.

    `bit_count` is how many bits were seen, and `spare_bits` how many of them fit no pixel, header or trailer.
    `size` is a panel's width and height. `depth` is the number of bits a channel where that comes from bit planes.
    """

    index: int
    start_s: float
    end_s: float
    cut: tuple[str, ...]
    pixel_count: int
    bit_count: int
    spare_bits: int
    wire_bits: Bits = field(repr=False)
    # Deferred, because a check never looks at pixels.
    _unpack: Callable[[], Content] = field(repr=False)
    size: tuple[int, int] | None = None
    depth: int | None = None

    @cached_property
    def _content(self) -> Content:
        return self._unpack()

    @property
    def pixels(self) -> Pixels:
        """A row a pixel, in R, G, B, W order and in the chip's own range."""
        return self._content[0]

    @property
    def fields(self) -> Fields:
        """What stands beside the pixels: a number a frame, or a list with one a pixel or a chip."""
        return self._content[1]
