"""Read the numbers of a CSV file, a block of lines at a time."""

import io
import re
import warnings

import numpy as np
from numpy.typing import NDArray

from ledproto.captures.formats.csv.layout import DATE, NUMBER, OVER_RANGE, CsvLayout, cells, number
from ledproto.errors import CaptureError, quoted
from ledproto.text import decoded

Table = NDArray[np.float64]


class RowReader:
    """Gives the time column, if any, and then the values. Dates become seconds from the first. No data is NaN."""

    def __init__(self, layout: CsvLayout) -> None:
        self.layout = layout
        self._columns = [layout.time_column] * (layout.clock != "rows") + layout.columns
        self._epoch: np.datetime64 | None = None
        self._block = b""
        self._line = layout.first_row + 1  # the number of the block's first line

    def read(self, block: bytes) -> Table:
        self._line += self._block.count(b"\n")
        self._block = block
        return self._read_part(block, self._line)

    def line_of(self, row: int) -> int:
        """The line that a row of the last block came from."""
        lines = decoded(self._block).split("\n")
        return self._line + [index for index, line in enumerate(lines) if self._cells(line)][row]

    def _cells(self, line: str) -> list[str]:
        return [] if re.match(r"\s*[#;] [A-Za-z]", line) else cells(line, self.layout.delimiter)

    def _read_part(self, block: bytes, line: int) -> Table:
        """NumPy reads regular lines. Halving narrows down the few that need a closer look."""
        try:
            return self._regular(block)
        except ValueError:
            middle = block.find(b"\n", len(block) // 2) + 1
        if len(block) < 4096 or not 0 < middle < len(block):
            return self._irregular(block, line)
        second = line + block.count(b"\n", 0, middle)
        return np.concatenate((self._read_part(block[:middle], line), self._read_part(block[middle:], second)))

    def _aligned(self, block: bytes) -> Table | None:
        """Analyzers write lines that differ only in their digits. Those are read as one matrix, far faster."""
        first = block[: block.find(b"\n") + 1]
        plain = list(re.finditer(rb"[0-9]{1,9}(?:\.[0-9]{1,15})?", first))
        if (
            len(plain) <= max(self._columns)
            or len(block) % len(first)
            or re.sub(rb"[0-9. \n]", b"", first) != (self.layout.delimiter.encode() * (len(plain) - 1))
        ):
            return None
        lines, template = np.frombuffer(block, np.uint8).reshape(-1, len(first)), np.frombuffer(first, np.uint8)
        is_digit = (template >= ord("0")) & (template <= ord("9"))
        digits = lines - np.where(is_digit, ord("0"), template).astype(np.uint8)
        if (digits > is_digit * np.uint8(9)).any():
            return None
        weights = np.zeros((len(first), len(self._columns)))
        for index, column in enumerate(self._columns):
            places = plain[column].start() + np.flatnonzero(is_digit[slice(*plain[column].span())])
            weights[places, index] = 10.0 ** np.arange(len(places))[::-1]
        scales = [10.0 ** len(plain[column][0].partition(b".")[2]) for column in self._columns]
        return np.asarray(digits @ weights / scales)

    def _regular(self, block: bytes) -> Table:
        delimiter = self.layout.delimiter
        if delimiter != ",":
            block = block.replace(b",", b".")
        if (table := self._aligned(block)) is not None:
            return table
        kinds: list[tuple[str, str]] = [(f"c{column}", "f8") for column in range(len(self._columns))]
        shift = 0
        if self.layout.clock == "dates":
            kinds[0] = ("c0", "M8[ns]")
            if zone := re.search(rb"(?:[zZ]|[-+][0-9]{2}:?[0-9]{2})(?=[,;\t|\"])", block[:100]):
                block, shift = block.replace(zone[0], b""), _zone_minutes(zone[0].decode())
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            try:
                rows = np.loadtxt(
                    io.StringIO(block.replace("∞".encode(), b"inf").decode("latin-1")),
                    kinds,
                    None,
                    None if delimiter == " " else delimiter,
                    usecols=self._columns,
                    ndmin=1,
                    quotechar='"',
                )
            except Warning as warning:
                raise ValueError(warning) from None
        columns = [rows[name] for name, _ in kinds]
        if self.layout.clock == "dates":
            columns[0] = self._seconds(columns[0] - np.timedelta64(shift, "m"))
        return np.array(columns).T

    def _seconds(self, dates: NDArray[np.datetime64]) -> Table:
        if self._epoch is None:
            self._epoch = dates[0]
        return (dates - self._epoch).astype(np.int64) / 1e9

    def _irregular(self, block: bytes, first_line: int) -> Table:
        rows = []
        for line, text in enumerate(decoded(block).split("\n"), first_line):
            if row := self._cells(text):
                if len(row) <= max(self._columns) and not any(self.layout.analog):
                    raise CaptureError(f"line {line} has {len(row)} of {max(self._columns) + 1} columns")
                rows.append([self._value(row[column] if column < len(row) else "", line) for column in self._columns])
        return np.array(rows, np.float64).reshape(-1, len(self._columns))

    def _value(self, cell: str, line: int) -> float:
        if re.fullmatch(NUMBER, cell):
            return number(cell)
        if re.fullmatch(OVER_RANGE, cell):
            return -np.inf if cell[0] == "-" else np.inf
        if cell.lower() in ("", "x", "nan"):
            return np.nan
        if self.layout.clock == "dates" and re.fullmatch(DATE, cell):
            date, zone = re.split(r"(?<=.{19})(?=[zZ+-])|$", cell.replace(",", ".").upper(), maxsplit=1)
            date = re.sub(r"(\.[0-9]{9})[0-9]+", r"\1", date)
            try:
                return float(self._seconds(np.array([date], "M8[ns]") - np.timedelta64(_zone_minutes(zone), "m"))[0])
            except (ValueError, OverflowError):
                pass
        raise CaptureError(f"line {line}: {quoted(cell)} is not a number")


def _zone_minutes(zone: str) -> int:
    return int(zone[:3]) * 60 + int(zone[0] + zone[-2:]) if len(zone) > 1 else 0
