"""Read ahead on a thread. Inflating and finding edges release the GIL, so they overlap with decoding."""

from collections.abc import Generator, Iterable
from concurrent.futures import ThreadPoolExecutor

from ledproto.edges import Chunk, joined

# Small chunks are joined up to this many edges, since each costs the decoder a fixed amount.
_ENOUGH_EDGES = 1 << 16
_MOST_CHUNKS = 16


def read_ahead(chunks: Iterable[Chunk]) -> Generator[Chunk, None, None]:
    source = iter(chunks)

    def gather() -> Chunk | None:
        parts, edges = [], 0
        for chunk in source:
            parts.append(chunk)
            edges += sum(map(len, chunk.edges))
            if edges >= _ENOUGH_EDGES or len(parts) == _MOST_CHUNKS:
                break
        return joined(parts) if len(parts) > 1 else next(iter(parts), None)

    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(gather)
        while chunk := coming.result():
            coming = thread.submit(gather)
            yield chunk
