"""What an FST file holds and pywellen does not pass on: the end time, the declared names, and the $dumpoff spans."""

import gzip
import io
import zlib
from collections.abc import Iterator
from typing import IO, NamedTuple

import lz4.block

from ledproto.bounds import MAX_METADATA_BYTES
from ledproto.captures.formats.vcd.header import Variable
from ledproto.errors import CaptureError
from ledproto.text import decoded

_HEADER, _BLACKOUTS, _GZIP_NAMES, _LZ4_NAMES, _TWICE_LZ4_NAMES = 0, 2, 4, 6, 7
_ATTRIBUTE, _ATTRIBUTE_END, _SCOPE, _SCOPE_END = 252, 253, 254, 255


class Outline(NamedTuple):
    """A declaration's identifier is its signal's number. `switches` holds times, each with whether dumping is on."""

    end: int
    declared: list[Variable]
    switches: list[tuple[int, bool]]


def _varint(data: IO[bytes]) -> int:
    value = 0
    for shift in range(0, 70, 7):
        byte = data.read(1)[0]
        value |= (byte & 127) << shift
        if byte < 128:
            break
    return value


def _text(data: IO[bytes]) -> str:
    return decoded(bytes(iter(lambda: data.read(1)[0], 0)))


def _unpacked(kind: int, block: IO[bytes]) -> bytes:
    sizes = [int.from_bytes(block.read(8)), *([_varint(block)] if kind == _TWICE_LZ4_NAMES else [])]
    if max(sizes) > MAX_METADATA_BYTES:
        raise CaptureError(f"its declarations pass the limit of {MAX_METADATA_BYTES >> 20} MiB; dump fewer signals")
    if kind == _GZIP_NAMES:
        return gzip.GzipFile(fileobj=block).read(sizes[0])
    data = block.read()
    for size in reversed(sizes):
        data = lz4.block.decompress(data, size)
    return data


def _declarations(data: IO[bytes]) -> Iterator[Variable]:
    scopes: list[str] = []
    signals = 0
    while tag := data.read(1):
        if tag[0] == _SCOPE:
            data.read(1)
            scopes.append(_text(data))
            _text(data)
        elif tag[0] == _SCOPE_END:
            scopes = scopes[:-1]
        elif tag[0] == _ATTRIBUTE:
            data.read(2)
            _text(data)
            _varint(data)
        elif tag[0] != _ATTRIBUTE_END:
            data.read(1)
            name, width, alias = _text(data), _varint(data), _varint(data)
            signals += not alias
            yield Variable(str((alias or signals) - 1), ".".join(scopes[-32:]), name.replace(" [", "["), width)


def read_outline(path: str) -> Outline:
    with open(path, "rb") as file:
        try:
            return _outline(file)
        except (IndexError, ValueError, OverflowError, EOFError, OSError, zlib.error, lz4.block.LZ4BlockError):
            raise CaptureError("the FST file is damaged or cut short; dump it again") from None


def _outline(file: IO[bytes]) -> Outline:
    end, declared, switches = 0, [], []
    while len(head := file.read(9)) == 9 and (size := int.from_bytes(head[1:]) - 8) >= 0:
        kind = head[0]
        if kind not in (_HEADER, _BLACKOUTS, _GZIP_NAMES, _LZ4_NAMES, _TWICE_LZ4_NAMES):
            file.seek(size, io.SEEK_CUR)
            continue
        block = io.BytesIO(file.read(min(size, MAX_METADATA_BYTES)))
        if kind == _HEADER:
            end = int.from_bytes(block.read(16)[8:])
        elif kind == _BLACKOUTS:
            time = 0
            for _ in range(_varint(block)):
                is_on = bool(block.read(1)[0])
                switches.append((time := time + _varint(block), is_on))
        else:
            declared = list(_declarations(io.BytesIO(_unpacked(kind, block))))
    return Outline(end, declared, switches)
