"""A chip as plain data, in the shape of a chip file."""

import json
from fractions import Fraction
from typing import Any

from ledproto.chips.entry import COUNT_KEYS, FIGURE_KEYS, FLAG_KEYS, FORMAT, LAYOUT_KEYS, LIST_KEYS, TEXT_KEYS
from ledproto.chips.model import Chip


def _plain(row: dict[str, Any]) -> dict[str, Any]:
    return {
        key: (int(value) if value.denominator == 1 else float(value)) if isinstance(value, Fraction) else value
        for key, value in row.items()
        if value
    }


def as_entry(chip: Chip) -> dict[str, Any]:
    entry: dict[str, Any] = {"format": FORMAT}
    entry |= {key: getattr(chip, key) for key in TEXT_KEYS + COUNT_KEYS + FLAG_KEYS}
    entry |= {key: str(getattr(chip, key)) for key in LAYOUT_KEYS} | {"order": chip.grouping}
    entry |= {key: list(getattr(chip, key)) for key in LIST_KEYS}
    entry |= {key: _plain(figure._asdict()) for key in FIGURE_KEYS if (figure := getattr(chip, key))}
    entry["endings"] = [_plain(ending._asdict()) for ending in chip.endings]
    entry["parts"] = [_plain(part._asdict()) for part in chip.parts]
    entry["latch_commands"] = [_plain(c._asdict() | {"values": list(c.values)}) for c in chip.latch_commands]
    entry["pins"], entry["defaults"] = dict(chip.pins), dict(chip.defaults)
    entry["limits"] = {name: _plain(limit._asdict()) for name, limit in chip.limits.items()}
    return _plain(entry)


def _inline(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_inline(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list) and all(isinstance(item, str) and len(item) < 20 for item in value):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, list):
        return "[\n" + "".join(f"    {_inline(item)},\n" for item in value) + "]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")  # JSON's scalars are valid TOML


def as_toml(chip: Chip) -> str:
    entry = as_entry(chip)
    limits = entry.pop("limits", {})
    lines = [f"{key} = {_inline(value)}" for key, value in entry.items()]
    lines += ["", "# Times are in ns, clock-rate in Hz, header in bits.", "[limits]"]
    return "\n".join([*lines, *(f"{name} = {_inline(row)}" for name, row in limits.items()), ""])
