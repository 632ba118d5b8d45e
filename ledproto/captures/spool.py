"""Arrays parked in a temporary file, so that a slow format is parsed once and memory stays bounded."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack
from functools import cached_property
from threading import Lock
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

_IN_MEMORY = 1 << 25


class Spool(AbstractContextManager["Spool"]):
    def __init__(self) -> None:
        self._records: list[list[tuple[int, int, np.dtype[Any]]]] = []
        self._lock = Lock()
        self._others = ExitStack()

    @cached_property
    def _file(self) -> IO[bytes]:
        from tempfile import SpooledTemporaryFile  # slow to import, and most readers park nothing

        return SpooledTemporaryFile(_IN_MEMORY)

    def another(self) -> "Spool":
        """One that is closed with this."""
        return self._others.enter_context(Spool())

    def add(self, *arrays: NDArray[Any]) -> None:
        record = []
        for array in arrays:
            record.append((self._file.seek(0, 2), array.nbytes, array.dtype))
            self._file.write(array.tobytes())
        self._records.append(record)

    def __iter__(self) -> Iterator[list[NDArray[Any]]]:
        for record in self._records:
            yield [self._read(*entry) for entry in record]

    def column(self, index: int) -> Iterator[NDArray[Any]]:
        return (self._read(*record[index]) for record in self._records)

    def _read(self, position: int, size: int, kind: np.dtype[Any]) -> NDArray[Any]:
        with self._lock:
            self._file.seek(position)
            return np.frombuffer(self._file.read(size), kind)

    def __exit__(self, *_: object) -> None:
        self._others.close()
        if self._records:
            self._file.close()
