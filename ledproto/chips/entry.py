"""Turn the TOML of a chip file into a validated `Chip`. Every error names its key."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cache
from math import isfinite
from typing import Any, NoReturn

from ledproto.chips.layout import COLOURS, Layout
from ledproto.chips.model import GRADES, Chip, Ending, Figure, Limit, unit_of
from ledproto.chips.schema import FAMILIES, schema_of
from ledproto.errors import ChipError, SettingError, quoted, suggestion
from ledproto.units import NS_PER_S, parse_rate, parse_time

FORMAT = 1
TEXT_KEYS = ("name", "title", "family", "grade", "source", "part")
LIST_KEYS = ("aliases", "notes")
LAYOUT_KEYS = ("pixel", "header", "trailer", "chip_header", "command")
COUNT_KEYS = ("rank", "pixels_per_chip", "reset_periods")
FLAG_KEYS = ("farthest_first", "idle_high", "idle_between_bytes", "edge_latch")
FIGURE_KEYS = ("latch_clocks_per_pixel", "input_high", "current_ma_ohms")
_OTHER_KEYS = ("format", "extends", "order", "pins", "defaults", "limits", "endings")
KEYS = TEXT_KEYS + LIST_KEYS + LAYOUT_KEYS + COUNT_KEYS + FLAG_KEYS + FIGURE_KEYS + _OTHER_KEYS
_FAMILY_KEYS = (*LAYOUT_KEYS, *FLAG_KEYS, "endings", "reset_periods", "latch_clocks_per_pixel")
_KIND_NAMES = {str: "text", int: "a whole number", bool: "true or false", list: "a list", dict: "a table"}


@cache
def _by_lower_case(keys: tuple[str, ...]) -> dict[str, str]:
    return {key.lower(): key for key in keys}


class _Table:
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

    def table(self, key: str, allowed: Collection[str]) -> "_Table":
        return _Table(self.raw.get(key, {}), f"{self.path}{key}.", allowed)


def build_chip(raw: Mapping[str, Any], *, name: str, origin: str, find: Callable[[str], Chip]) -> Chip:
    """`name` and `origin` stand in for a missing name and source; `find` gives the chip that an entry extends."""
    entry = _Table(raw, "", KEYS)
    if "format" in entry.raw and entry.count("format") != FORMAT:
        entry.fail("format", f"this ledproto reads format {FORMAT}; update ledproto")
    given = (
        entry.given(TEXT_KEYS, entry.text)
        | entry.given(LIST_KEYS, entry.texts)
        | entry.given(LAYOUT_KEYS, entry.layout)
        | entry.given(COUNT_KEYS, entry.count)
        | entry.given(FLAG_KEYS, entry.flag)
    )
    given["name"] = name = given.get("name", name).lower()
    if not re.fullmatch(r"[a-z0-9][a-z0-9._+-]{0,39}", name):
        entry.fail("name", f"{quoted(name)} must be up to 40 letters, digits, dots and hyphens")
    source, grade = given.get("source", origin), given.get("grade", "datasheet")
    if "extends" in entry.raw:
        try:
            base = find(entry.text("extends"))
        except ChipError as error:
            entry.fail("extends", str(error))
        if given.get("family", base.family) != base.family:
            entry.fail("family", f"must stay {base.family}, as in {base.name}")
        base = replace(base, aliases=(), title=f"{name}, based on {base.name}")
    else:
        base = Chip(name, name, entry.text("family"), grade, source, part=name)
    schema = schema_of(base.family)
    for key in _FAMILY_KEYS:
        if key in entry.raw and key not in schema.keys:
            entry.fail(key, f"does not apply to the {base.family} family")
    chip = replace(base, **given)
    pins, defaults = entry.table("pins", schema.roles), entry.table("defaults", chip.settings)
    chip = replace(
        chip,
        pins={**base.pins, **pins.given(pins.raw, pins.text)},
        defaults={**base.defaults, **{key: defaults.count(key, 2 ** chip.settings[key] - 1) for key in defaults.raw}},
        limits=_limits(entry.table("limits", schema.limit_names), base.limits, grade, source),
        endings=_endings(entry, source) if "endings" in entry.raw else base.endings,
        **entry.given(FIGURE_KEYS, lambda key: _figure(entry.table(key, ("value", "source")), source)),
    )
    _check_layouts(entry, chip)
    for key, reason in schema.mistakes(chip):
        entry.fail(key, reason)
    try:
        return chip.configured(order=entry.text("order")) if "order" in entry.raw else chip
    except SettingError as error:
        entry.fail("order", str(error))


def _figure(table: _Table, source: str) -> Figure:
    return Figure(table.number("value"), table.text("source") if "source" in table.raw else source)


def _limits(table: _Table, inherited: Mapping[str, Limit], grade: str, source: str) -> dict[str, Limit]:
    limits = dict(inherited)
    for name in table.raw:
        row = table.table(name, ("min", "typ", "max", "grade", "source", "note"))
        figures = {key: row.number(key, unit_of(name)) for key in ("min", "typ", "max") if key in row.raw}
        if not figures:
            table.fail(name, "needs min, typ or max")
        changes: dict[str, Any] = {"grade": grade, "source": source, "note": ""}
        changes.update(figures.items())
        limit = limits.get(name, Limit())._replace(**changes | row.given(("grade", "source", "note"), row.text))
        if "typ" not in figures and limit.typ and not (limit.min or 0) <= limit.typ <= (limit.max or limit.typ):
            limit = limit._replace(typ=None)  # an inherited typical value that the new bounds exclude
        values = [value for value in (limit.min, limit.typ, limit.max) if value]
        if values != sorted(values):
            table.fail(name, "min, typ and max must ascend")
        limits[name] = limit
    return limits


def _endings(entry: _Table, source: str) -> tuple[Ending, ...]:
    endings = []
    for index, raw in enumerate(entry.typed("endings", list)):
        row = _Table(raw, f"endings[{index}].", ("bits", "lead", "times", "every", "round_up", "at_least", "source"))
        given: dict[str, Any] = (
            {"source": source}
            | row.given(("source",), row.text)
            | row.given(("lead",), row.bits)
            | row.given(("times", "every", "at_least"), row.count)
            | row.given(("round_up",), row.flag)
        )
        endings.append(Ending(row.bits("bits"), **given))
    return tuple(endings)


def _check_layouts(entry: _Table, chip: Chip) -> None:
    if not chip.pixels_per_chip:
        entry.fail("pixels_per_chip", "must be at least 1")
    if chip.has_planes and chip.family in ("latched", "hub75"):
        return
    order = chip.pixel.order
    if len(order) < 3 or sorted(order) != sorted(COLOURS[: len(order)]):
        entry.fail("pixel", 'needs the channels R, G and B, then perhaps W and Y, such as "G:8 R:8 B:8"')
    if {chip.pixel.fields[colour] for colour in order} != {chip.channel_bits} or chip.channel_bits > 16:
        entry.fail("pixel", "its colour channels must be equally wide, and at most 16 bits")
    for key in LAYOUT_KEYS[1:]:
        if getattr(chip, key).order:
            entry.fail(key, "only the pixel has colour channels")
    if len(chip.settings) < sum(len(getattr(chip, key).settings) for key in LAYOUT_KEYS):
        entry.fail("pixel", "a field's name may appear in only one layout")
    if chip.command.parts and (chip.command.width != chip.pixel.width or not chip.command.parts[0].constant):
        entry.fail("command", "must be as long as a pixel and start with constant bits")
    if chip.chip_header.parts and not chip.farthest_first:
        entry.fail("chip_header", "needs farthest_first = true")
