"""Results as JSON."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import asdict, replace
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


def _with_frames(
    members: dict[str, object], frames: Iterable[bytes], rest: Callable[[], dict[str, object]]
) -> Iterator[bytes]:
    """A document but for its closing brace. The frames stream out first, since the verdict is known only after them."""
    yield f'{json.dumps({"format": FORMAT, **members})[:-1]},\n "frames": ['.encode()
    for index, text in enumerate(filter(None, frames)):
        yield b"," * bool(index) + b"\n  " + text.rstrip().replace(b"\n", b",\n  ")
    others = {key: value for key, value in rest().items() if key not in ("format", "strips", *members)}
    yield f"\n ],\n {_members(others)}".encode()


def decoding_json(decoding: "Decoding") -> Iterator[bytes]:
    """Several strips come interleaved, so their frames wait in temporary files."""
    from ledproto.frames.writing import json_lines

    if not decoding.several:
        frames = map(json_lines, decoding.batches)
        yield from _with_frames({"chip": decoding.chip_name}, frames, lambda: decoding.report.as_dict())
        yield b"}\n"
        return
    from tempfile import TemporaryFile

    with ExitStack() as stack:
        parked = {strip: stack.enter_context(TemporaryFile()) for strip in decoding.strips}
        for batch in decoding.batches:
            parked[batch.first.strip or ""].write(json_lines(batch._replace(first=replace(batch.first, strip=None))))
        report, files = decoding.report, list(parked.values())
        for place, (own, file) in enumerate(zip([report, *report.strips], [files[0], *files], strict=True)):
            file.seek(0)
            yield from _with_frames({"chip": own.as_dict()["chip"]}, file, own.as_dict)
            yield b"},\n" if 0 < place < len(files) else b"}]}\n" if place else b',\n "strips": [\n'


def info_json(info: "CaptureInfo") -> bytes:
    return document(asdict(info))


def comparison_json(comparison: "Comparison") -> bytes:
    members = {**vars(comparison), "chip": comparison.chip.name}
    members["differences"] = [vars(difference) for difference in comparison.differences]
    members["timing"] = [
        {"rule": rule, "a": a and a.as_dict(), "b": b and b.as_dict()} for rule, (a, b) in comparison.timing.items()
    ]
    return document({"same": comparison.same, **members})
