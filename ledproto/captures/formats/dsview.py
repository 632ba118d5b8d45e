"""DSView's .dsl files."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ledproto.captures.archive import Archive, Settings
from ledproto.captures.capture import Capture, Channel, ReadOptions, check_channel_count, each_line_alone, span_of
from ledproto.captures.samples import SLICE, EdgeFinder, bit_of
from ledproto.edges import Chunk, Signal
from ledproto.errors import CaptureError


def read_dsview(archive: Archive, options: ReadOptions) -> Capture:
    settings = Settings(archive.text("header"))
    if settings.number("device mode", 0):
        raise CaptureError("it is a DSView oscilloscope or analog recording; export it as CSV")
    version, probes = settings.number("version", 1), settings.numbered("probe")
    check_channel_count(len(probes))
    if version == 1:
        if "data" not in archive or max(probes) > 15:
            raise CaptureError("its member data is missing, or it names more than 16 channels")
        length, first = archive.size(["data"]) // 2, archive.head(["data"], 2)
        channels = [Channel(name, bit, bit_of(first, bit)) for bit, name in probes.items()]
    else:
        members = [archive.numbered(f"L-{number}/", 0) for number in probes]
        length = 8 * min(map(archive.size, members))
        levels = [bit_of(archive.head(names, 1), 0) for names in members]
        channels = list(map(Channel, probes.values(), probes, levels))
    length = min(length, settings.number("total samples", length) or length)

    def read(wanted: Sequence[int]) -> Iterator[Chunk]:
        if version == 1:
            chunks = EdgeFinder(2).chunks(archive.blocks(["data"]), [channels[index].number for index in wanted])
        else:
            chunks = each_line_alone([partial(_bit_stream, archive, names) for names in members])(wanted)
        return iter(span_of(Signal(0, [], chunks), None, length).chunks)

    return Capture(f"DSView v{version}", channels, read, settings.tick_s(options.samplerate), length)


def _bit_stream(archive: Archive, members: list[str]) -> Iterator[Chunk]:
    finder = EdgeFinder(1)
    for block in archive.blocks(members):
        packed = np.frombuffer(block, np.uint8)
        for start in range(0, len(packed), SLICE // 8):
            yield from finder.feed(np.unpackbits(packed[start : start + SLICE // 8], bitorder="little").tobytes(), [0])
