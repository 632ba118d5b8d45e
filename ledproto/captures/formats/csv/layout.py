"""Work out from its first lines what a CSV file's columns are. One reader serves analyzers and oscilloscopes."""

import re
from dataclasses import dataclass
from fractions import Fraction

from ledproto.errors import CaptureError, SettingError, quoted
from ledproto.text import csv_cells
from ledproto.units import parse_rate

NUMBER = r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?"
DATE = r"[0-9]{4}-[0-9]{2}-[0-9]{2}[Tt ][0-9]{2}:[0-9]{2}:[0-9]{2}(?:[.,][0-9]+)?(?:[zZ]|[-+][0-9]{2}:?[0-9]{2})?"
OVER_RANGE = r"(?i:[-+]?(?:inf|infinity|∞))"
_VALUE = f"{NUMBER}|{OVER_RANGE}|[xX]?"
HEAD_LINES = 400
_VOLT_PREFIXES = {"m": 1e-3, "k": 1e3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6}
_SECONDS = {"s": 0, "sec": 0, "second": 0, "ms": 3, "us": 6, "µs": 6, "μs": 6, "ns": 9, "ps": 12}
_COMMENT = r'\s*"?([;#] \w|sep=)'
_SIGROK_TIME = r"samples|(milli|micro|nano|pico|femto)?seconds|time"


@dataclass
class CsvLayout:
    """`clock` says what the time column holds: "seconds", "dates", "samples", "sigrok", or "rows" if there is none."""

    format: str
    delimiter: str
    first_row: int
    columns: list[int]
    names: list[str]
    analog: list[bool]
    volts_per_unit: list[float]
    clock: str = "rows"
    time_column: int = 0
    seconds_per_unit: float = 1.0
    rate: Fraction | None = None
    origin_s: float = 0.0


def cells(line: str, delimiter: str) -> list[str]:
    return csv_cells(line.strip(" ").replace("−", "-"), delimiter)


def number(cell: str) -> float:
    return float(cell.replace(",", "."))


def _is_data(row: list[str]) -> bool:
    if not row or not re.fullmatch(f"{NUMBER}|{DATE}", row[0]):
        return False
    return all(re.fullmatch(f"{DATE}|{_VALUE}", cell) for cell in row[1:2])


def find_rows(lines: list[str]) -> tuple[str, int] | None:
    """The delimiter and the first line of numbers, or None if this is no table of numbers."""
    best: tuple[int, str, int] | None = None
    for delimiter in ";\t|, ":
        if delimiter != "," and not any(delimiter in line for line in lines):
            continue
        rows = [cells(line, delimiter) for line in lines]
        data = [index for index, row in enumerate(rows) if _is_data(row)]
        if data:
            width = len(rows[data[len(data) // 2]])
            # A title may be a lone number or date.
            first = next(index for index in data if len(rows[index]) >= min(width, 2))
            score = len(data) * 2 + (width > 1)
            if not best or score > best[0]:
                best = score, delimiter, first
    return best and best[1:]


def _rate(text: str) -> Fraction | None:
    try:
        return parse_rate(text.replace(",", "."))
    except SettingError:
        return None


def rate_of(interval_s: float) -> Fraction:
    if not 1e-15 < interval_s < 1e3:
        raise CaptureError("its times do not increase; the first column must be the time")
    interval, rate = Fraction(f"{interval_s:.5e}"), Fraction(f"{1 / interval_s:.5e}")
    return min(rate, 1 / interval, key=lambda value: len(f"{float(value):.9e}".split("e")[0].rstrip("0")))


def detect_layout(lines: list[str]) -> CsvLayout:
    for line in lines[:20]:
        if re.search(r"(?i)start_time\W+duration", line):
            raise CaptureError("it is a Saleae analyzer table of decoded results, not a waveform; export raw data")
        if re.search(r"(?i)time ?\[s\].*data ?\[(hex|dec|bin|ascii)", line):
            raise CaptureError("it packs all channels into one number; export one column a channel")
    if layout := _tektronix_tbs(lines):
        return layout
    delimiter, first = find_rows(lines) or (",", len(lines))
    comments = "\n".join(line.strip('"') for line in lines[:first] if re.match(_COMMENT, line))
    listed = re.search(r"(?i)channels \(\d+/\d+\): ([^\n]*)", comments)
    names = cells(listed[1].rstrip(';"\t'), ",") if listed else []
    if names and not set(names) <= {"0", "1"} and [cells(line, delimiter) for line in lines[first:][:1]] == [names]:
        first += 1  # a header whose names are digits
    rows = [row for line in lines[first:] if _is_data(row := cells(line, delimiter))]
    if not rows:
        raise CaptureError("it holds no rows of numbers")
    layout = CsvLayout("CSV", delimiter, first, [], [], [], [])
    header, units = _read_header(layout, lines, max(map(len, rows)))
    if stated := re.search(r"(?i)sample ?rate: ([0-9][0-9.,]* ?\w*)", comments):
        layout.rate = _rate(stated[1])
    start = _read_clock(layout, header, units, rows, sigrok=bool(listed) or "logic" in header)
    _read_channels(layout, header, units, rows, start)
    if len(names) == len(layout.names):
        layout.names = names
    if re.search(r"(?i)dsview|libsigrok4dsl", comments):
        layout.format = "DSView CSV"
    elif layout.format == "CSV" and any(layout.analog):
        layout.format = "analog CSV"
    return layout


def _read_header(layout: CsvLayout, lines: list[str], width: int) -> tuple[list[str], list[str]]:
    """The columns' labels, and an oscilloscope's row of units. Either may be missing."""
    numbered = ((index, line) for index, line in enumerate(lines[: layout.first_row]) if not re.match(_COMMENT, line))
    above = [(index, row) for index, line in numbered if (row := cells(line, layout.delimiter))]
    earlier, last = [[], [], *(row for _, row in above)][-2:]
    units = [cell.strip("()[] ") for cell in last]
    timed = _time_column(earlier)
    column = min(timed or 0, max(len(last) - 1, 0))
    others = last[:column] + last[column + 1 :] if timed is not None and last[1:] else last
    in_brackets = all(re.fullmatch(r"[(\[].{0,8}[)\]]", cell) for cell in others)
    if earlier and (
        in_brackets or units[column].lower() in (*_SECONDS, "sequence") or "increment" in map(str.lower, earlier)
    ):
        if in_brackets and units[column].lower() not in _SECONDS:
            raise CaptureError(f"the time column's unit {quoted(units[column])} is no time that can be read")
        return earlier * (len(earlier) >= width), units
    if timed is not None and _time_column(last) is None:
        # Between the header and the numbers stands a row of units, or a first row that is spoiled.
        if any(char.isdigit() for cell in last[1:] for char in cell):
            layout.first_row = above[-1][0]
        last = earlier
    return last * (len(last) >= width), []


def _read_channels(layout: CsvLayout, header: list[str], units: list[str], rows: list[list[str]], start: int) -> None:
    """Every column of numbers from `start` on, but for the time."""
    found = {}
    for column in range(start, max(map(len, rows))):
        label, values = header[column] if header else "", [row[column] for row in rows if column < len(row)]
        is_time = layout.clock != "rows" and column == layout.time_column
        is_trigger = layout.format == "sigrok CSV" and label.lower() == "trigger"
        if not (is_time or is_trigger) and all(re.fullmatch(_VALUE, value) for value in values[:3]):
            found[column] = label, [value for value in values if re.fullmatch(NUMBER, value)]
    two_valued = {number(value) for _, values in found.values() for value in values} == {0, 1}
    for column, (label, values) in found.items():
        stated = units[column] if column < len(units) else ""
        unit = re.search(r"(?i)(?:unit: ?|[(\[])([mkuµμ]?)v\b|^ch ?\d+v$|^volts?$|^v( dc)?$", label)
        unit = re.fullmatch(r"(?i)([mkuµμ]?)v(?:olts?)?", stated) or unit
        fractional = not two_valued and not all(value.isdigit() for value in values)
        layout.names.append(label if label not in ("", "logic") else f"D{len(layout.columns)}")
        layout.columns.append(column)
        layout.analog.append(bool(unit or fractional))
        layout.volts_per_unit.append(_VOLT_PREFIXES.get(((unit and unit[1]) or "").lower(), 1.0))


def _time_column(header: list[str]) -> int | None:
    matches = (re.fullmatch(r"(?i)time ?([(\[].{1,3}[)\]])?", label) for label in header)
    return next((column for column, match in enumerate(matches) if match), None)


def _read_clock(layout: CsvLayout, header: list[str], units: list[str], rows: list[list[str]], *, sigrok: bool) -> int:
    """Fill in how time is kept, and return the first column of values."""
    labels = [label.lower() for label in header]
    label, text = labels[0] if labels else "", ";".join(labels)
    if "start" in labels and "increment" in labels:  # Rigol: a column of sample numbers
        figures = [units[i] if i < len(units) else "" for i in (labels.index("start"), labels.index("increment"))]
        if not all(re.fullmatch(NUMBER, figure) for figure in figures):
            raise CaptureError("its second line lacks the start time and the increment")
        layout.clock, layout.origin_s, layout.rate = "samples", number(figures[0]), rate_of(number(figures[1]))
        return 0
    if step := re.search(rf"tinc ?= ?;?({NUMBER})", text):  # Rigol's memory export
        origin = re.search(rf"t0 ?= ?;?({NUMBER})", text)
        layout.origin_s, layout.rate = number(origin[1]) if origin else 0.0, rate_of(number(step[1]))
        return 0
    if sigrok:
        layout.format = "sigrok CSV"
        layout.clock = "sigrok" if re.fullmatch(_SIGROK_TIME, label) else "rows"
        return 0
    layout.time_column = _time_column(header) or 0
    first = int(label.startswith("trigger"))  # Saleae's second time column
    label = labels[layout.time_column] if labels else ""
    times = [row[layout.time_column] for row in rows if len(row) > layout.time_column]
    stated = units[layout.time_column].lower() if layout.time_column < len(units) else ""
    unit = re.search(r"[(\[_/ ](\w+)[)\]]?$", f"({stated})" if stated in _SECONDS else label)
    whole = all(re.fullmatch("-?[0-9]+", time) for time in times)
    if times and re.fullmatch(DATE, times[0]):
        layout.clock = "dates"
    elif unit and unit[1] in _SECONDS:
        layout.clock, layout.seconds_per_unit = "seconds", 10.0 ** -_SECONDS[unit[1]]
    elif set(times) <= {"0", "1"} or len(rows[0]) == 1 or "unit:" in label:
        return 0
    else:
        layout.clock = "samples" if whole and not units else "seconds"
    return first


def _tektronix_tbs(lines: list[str]) -> CsvLayout | None:
    """Settings stand in the first columns, beside the samples in the fourth and fifth."""
    for first, line in enumerate(lines[:10]):
        if match := re.match(r'(?i)"?record length"?([,;\t])', line):
            row = cells(line, match[1])
            if len(row) >= 5 and _is_data(row[3:5]):
                rows = [cells(other, match[1]) for other in lines[:30]]
                name = next((row[1] for row in rows if len(row) > 1 and row[0].lower() == "source"), "CH1")
                return CsvLayout("analog CSV", match[1], first, [4], [name], [True], [1.0], "seconds", 3)
    return None
