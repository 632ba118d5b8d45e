"""A TOML table whose values are checked as they are read. Every error names its key."""

import re
from collections.abc import Callable, Collection
from fractions import Fraction
from functools import cache
from math import isfinite
from typing import Any, NoReturn

from ledproto.chips.layout import Layout
from ledproto.chips.model import GRADES
from ledproto.chips.schema import FAMILIES
from ledproto.errors import ChipError, SettingError, quoted, suggestion
from ledproto.units import NS_PER_S, parse_rate, parse_time

_KIND_NAMES = {str: "text", int: "a whole number", bool: "true or false", list: "a list", dict: "a table"}


@cache
def _by_lower_case(keys: tuple[str, ...]) -> dict[str, str]:
    return {key.lower(): key for key in keys}


class Table:
    """A TOML table whose keys may be in any letter case."""

    def __init__(self, raw: object, path: str, allowed: Collection[str]) -> None:
        self.path = path
        if not isinstance(raw, dict):
            raise ChipError(f"{path[:-1]}: must be a table, such as {{ {next(iter(allowed), 'key')} = ... }}")
        spelled = _by_lower_case(tuple(allowed))
        self.raw: dict[str, Any] = {}
        for key, value in raw.items():
            if key.lower() not in spelled:
                self.fail(key, f"unknown key{suggestion(key.lower(), spelled) or '; known: ' + ', '.join(allowed)}")
            if spelled[key.lower()] in self.raw:
                self.fail(key, "given twice")
            self.raw[spelled[key.lower()]] = value

    def fail(self, key: str, reason: str) -> NoReturn:
        raise ChipError(f"{self.path}{key}: {reason}")

    def given(self, keys: Collection[str], read: Callable[[str], Any]) -> dict[str, Any]:
        return {key: read(key) for key in self.raw if key in keys}

    def typed(self, key: str, kind: type) -> Any:
        if key not in self.raw:
            self.fail(key, "missing")
        if type(self.raw[key]) is not kind:
            self.fail(key, f"must be {_KIND_NAMES[kind]}, not {quoted(self.raw[key])}")
        return self.raw[key]

    def text(self, key: str) -> str:
        value: str = self.typed(key, str)
        if key in ("family", "grade"):
            value, choices = value.lower().replace("-", ""), FAMILIES if key == "family" else GRADES
            if value not in choices:
                self.fail(key, f"must be one of {', '.join(choices)}, not {quoted(value)}")
        return value

    def texts(self, key: str) -> tuple[str, ...]:
        if not all(isinstance(item, str) for item in self.typed(key, list)):
            self.fail(key, "must be a list of texts")
        return tuple(self.raw[key])

    def flag(self, key: str) -> bool:
        return bool(self.typed(key, bool))

    def count(self, key: str, most: int = 4096) -> int:
        if not 0 <= self.typed(key, int) <= most:
            self.fail(key, f"must be 0 to {most}")
        return int(self.raw[key])

    def number(self, key: str, unit: str = "") -> Fraction:
        value = self.raw.get(key)
        try:
            if isinstance(value, str) and unit in ("ns", "Hz") and not value.strip()[-1:].isdigit():
                value = parse_time(value) * NS_PER_S if unit == "ns" else parse_rate(value)
        except SettingError as error:
            self.fail(key, str(error))
        if isinstance(value, float) and isfinite(value):
            value = Fraction(f"{value:.3f}")
        most = 4096 if unit == "bits" else 10**9
        if isinstance(value, bool) or not isinstance(value, int | Fraction) or not 0 < value <= most:
            self.fail(
                key, f"must be above 0 and at most {most:,}{unit and ' ' + unit}, not {quoted(self.raw.get(key))}"
            )
        return Fraction(value)

    def bits(self, key: str) -> str:
        bits = self.text(key).replace(" ", "")
        if not re.fullmatch("[01]{1,256}", bits):
            self.fail(key, "must be a pattern of 0 and 1")
        return bits

    def layout(self, key: str) -> Layout:
        try:
            return Layout.parse(self.text(key))
        except ValueError as error:
            self.fail(key, str(error))

    def table(self, key: str, allowed: Collection[str]) -> "Table":
        return Table(self.raw.get(key, {}), f"{self.path}{key}.", allowed)
