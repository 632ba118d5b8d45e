"""Results as JSON."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING

from ledproto.decoding.report import FORMAT

if TYPE_CHECKING:
    from ledproto.captures.info import CaptureInfo
    from ledproto.compare.diff import Comparison
    from ledproto.decoding.session import Decoding


def _members(document: dict[str, object]) -> str:
    """A member a line, and an item a line in lists of objects: small to send, and still readable."""

    def dump(value: object) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return "[\n  " + ",\n  ".join(map(json.dumps, value)) + "\n ]"
        return json.dumps(value)

    return ",\n ".join(f"{json.dumps(key)}: {dump(value)}" for key, value in document.items())


def document(members: dict[str, object]) -> bytes:
    return f"{{{_members({'format': FORMAT, **members})}}}\n".encode()


def decoding_json(decoding: "Decoding") -> Iterator[bytes]:
    """The frames stream out first, since the verdict is known only after them."""
    from ledproto.frames.writing import frame_json

    yield f'{{"format": {FORMAT}, "chip": "{decoding.chip_name}",\n "frames": ['.encode()
    for frame in decoding:
        yield f"{',' * bool(frame.index)}\n  {frame_json(frame)}".encode()
    rest = {key: value for key, value in decoding.report.as_dict().items() if key not in ("format", "chip")}
    yield f"\n ],\n {_members(rest)}}}\n".encode()


def info_json(info: "CaptureInfo") -> bytes:
    return document(asdict(info))


def comparison_json(comparison: "Comparison") -> bytes:
    members = {**vars(comparison), "chip": comparison.chip.name}
    members["differences"] = [vars(difference) for difference in comparison.differences]
    members["timing"] = [
        {"rule": rule, "a": a and a.as_dict(), "b": b and b.as_dict()} for rule, (a, b) in comparison.timing.items()
    ]
    return document({"same": comparison.same, **members})
