"""ZIP archives, and the settings files inside them."""

import re
import struct
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from threading import Lock
from typing import IO

from ledproto.bounds import MAX_METADATA_BYTES
from ledproto.errors import CaptureError, SettingError, quoted
from ledproto.text import whole_text
from ledproto.units import parse_rate

try:
    import deflate
except ImportError:
    deflate = None

_BLOCK = 1 << 20
_INFLATE_AT_ONCE = 1 << 24  # libdeflate cannot stream, so larger members go through zlib
_DAMAGE: tuple[type[Exception], ...] = (
    deflate.DeflateError if deflate else zlib.error,
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    struct.error,
    NotImplementedError,
    RuntimeError,
    ValueError,
    OSError,
)


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise CaptureError(f"the archive is damaged or cut short ({error}); save or copy it again") from None


class Archive:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        with _damage_reported():
            self._zip = zipfile.ZipFile(file)
        self._members = {info.filename: info for info in self._zip.infolist()}
        self._first: tuple[zipfile.ZipInfo, bytearray] | None = None  # kept, since detection reads it too
        self._lock = Lock()  # the file has one position, and a read-ahead thread shares it
        if any(info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for info in self._members.values()):
            raise CaptureError("the archive is packed in a way that no analyzer uses; save it again")

    def __contains__(self, name: str) -> bool:
        return name in self._members

    def names(self) -> list[str]:
        return list(self._members)

    def size(self, names: Iterable[str]) -> int:
        return sum(self._members[name].file_size for name in names)

    def numbered(self, prefix: str, first: int) -> list[str]:
        """The members called `prefix` and a number, in numeric order."""
        count = sum(bool(re.fullmatch(re.escape(prefix) + "[0-9]+", name)) for name in self._members)
        names = [f"{prefix}{number}" for number in range(first, first + count)]
        if missing := [name for name in names if name not in self]:
            raise CaptureError(f"its member {missing[0]} is missing; save or copy it again")
        return names

    def text(self, name: str) -> str:
        if self.size([name]) > MAX_METADATA_BYTES:
            raise CaptureError(f"its {name} is larger than the limit of {MAX_METADATA_BYTES >> 20} MiB")
        return whole_text(b"".join(self.blocks([name])))

    def head(self, names: Iterable[str], count: int) -> bytes:
        data = b""
        for name in names:
            with self._lock, _damage_reported(), self._zip.open(name) as member:
                data += member.read(count - len(data))
            if len(data) == count:
                return data
        raise CaptureError("it holds no samples")

    def blocks(self, names: Iterable[str]) -> Iterator[bytes | bytearray]:
        for name in names:
            info = self._members[name]
            with _damage_reported():
                fits = 0 < info.file_size <= _INFLATE_AT_ONCE and info.compress_size <= _INFLATE_AT_ONCE
                if deflate and fits and info.compress_type == zipfile.ZIP_DEFLATED:
                    yield self._inflate(info)
                else:
                    yield from self._stream(info)

    def _stream(self, info: zipfile.ZipInfo) -> Iterator[bytes]:
        with self._lock:
            member = self._zip.open(info)
        with member:
            while True:
                with self._lock:
                    block = member.read(_BLOCK)
                if not block:
                    return
                yield block

    def _inflate(self, info: zipfile.ZipInfo) -> bytearray:
        if self._first and self._first[0] is info:
            return self._first[1]
        with self._lock:
            self._file.seek(info.header_offset + 26)
            self._file.seek(sum(struct.unpack("<HH", self._file.read(4))), 1)  # past the name and the extra field
            packed = self._file.read(info.compress_size)
        data: bytearray = deflate.deflate_decompress(packed, info.file_size)
        if deflate.crc32(data) != info.CRC:
            raise zipfile.BadZipFile(f"wrong checksum in {info.filename}")
        if info.file_size > _BLOCK:
            self._first = self._first or (info, data)
        return data


class Settings:
    """INI-style `key = value` lines. configparser would take an indented key for a continuation."""

    def __init__(self, text: str) -> None:
        self._values: dict[str, str] = {}
        for line in text.split("\n"):
            key, equals, value = line.partition("=")
            if equals:
                self._values.setdefault(key.strip().lower(), value.strip())

    def get(self, key: str) -> str:
        escapes = {"s": " ", "t": "\t", "n": "\n", "r": "\r"}
        return re.sub(r"\\([stnr\\])", lambda match: escapes.get(match[1], "\\"), self._values.get(key, ""))

    def number(self, key: str, default: int) -> int:
        text = self.get(key)
        if text and not re.fullmatch("[0-9]{1,18}", text):
            raise CaptureError(f"its setting '{key}' is {quoted(text)}, not a whole number")
        return int(text) if text else default

    def numbered(self, prefix: str) -> dict[int, str]:
        found = (re.fullmatch(prefix + "([0-9]{1,6})", key) for key in self._values)
        return dict(sorted((int(match[1]), self.get(match[0])) for match in found if match))

    def tick_s(self, override: Fraction | None) -> Fraction | None:
        text = self.get("samplerate")
        if override or re.fullmatch(r"0?\s*(hz)?", text.lower()):
            return override and 1 / override
        try:
            return 1 / parse_rate(text)
        except SettingError:
            raise CaptureError(f"its sample rate {quoted(text)} is unreadable; give --samplerate") from None
