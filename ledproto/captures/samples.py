"""Find the edges in logic samples."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ledproto.edges import NO_TICKS, Chunk, prepend

SLICE = 1 << 18  # samples at a time: bounds a chunk's size, and fits the processor's cache


class EdgeFinder:
    """Samples are `unitsize` bytes, lowest first. Blocks may end amid a sample."""

    def __init__(self, unitsize: int) -> None:
        self.position = 0
        self._unitsize = unitsize
        self._lane_bytes = unitsize if unitsize in (2, 4, 8) else 1
        self._previous: list[int] | None = None
        self._partial = b""

    def chunks(self, blocks: Iterable[bytes | bytearray], bits: Sequence[int]) -> Iterator[Chunk]:
        for block in blocks:
            yield from self.feed(block, bits)

    def feed(self, block: bytes | bytearray, bits: Sequence[int], step: int = SLICE) -> Iterator[Chunk]:
        data = self._partial + block if self._partial else block
        count, lanes = len(data) // self._unitsize, self._unitsize // self._lane_bytes
        self._partial = bytes(data[count * self._unitsize :])
        samples = np.frombuffer(data, f"<u{self._lane_bytes}", count * lanes).reshape(count, lanes)
        places = [divmod(bit, 8 * self._lane_bytes) for bit in bits]
        for start in range(0, count, step):
            part = samples[start : start + step]
            previous = self._previous or part[0].tolist()
            edges = [NO_TICKS] * len(bits)
            for lane in {lane for lane, _ in places}:
                masks = {line: 1 << bit for line, (own, bit) in enumerate(places) if own == lane}
                wanted = sum(set(masks.values()))
                values = part[:, lane] & wanted
                changes = np.flatnonzero(values[1:] != values[:-1])
                flips = values[changes] ^ values[1:][changes] if len(masks) > 1 else None
                changes = changes.astype(np.int64, copy=False)
                changes += self.position + 1
                for line, mask in masks.items():
                    edges[line] = changes if flips is None else changes[flips & mask != 0]
                    if (int(values[0]) ^ previous[lane]) & mask:
                        edges[line] = prepend(self.position, edges[line])
            self._previous = part[-1].tolist()
            self.position += len(part)
            yield Chunk(edges, self.position)


def bit_of(sample: bytes | bytearray, bit: int) -> int:
    return sample[bit // 8] >> bit % 8 & 1
