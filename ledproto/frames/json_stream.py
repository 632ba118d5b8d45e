"""Walks through JSON of any length, holding one value at a time."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from ledproto.bounds import MAX_JSON_FRAME_CHARS, MAX_JSON_FRAME_ITEMS, MAX_PIXELS
from ledproto.errors import FramesError
from ledproto.text import decoded, text_blocks

_SPACE = re.compile(r"[ \t\n]*")
_DECODER = json.JSONDecoder()
_CUT_SHORT = object()


class JsonStream:
    def __init__(self, blocks: Iterable[bytes]) -> None:
        # Cut only here, a block never ends inside a number or a character.
        self._blocks = map(decoded, text_blocks(blocks, ends=b"\n,]}"))
        self._text, self._at, self._ended = "", 0, False
        self._line, self._counted, self._column = 1, 0, 0  # `_column` is that of the text's start

    @property
    def line(self) -> int:
        self._line += self._text.count("\n", self._counted, self._at)
        self._counted = self._at
        return self._line

    def _column_here(self) -> int:
        start = self._text.rfind("\n", 0, self._at) + 1
        return self._at - start + (0 if start else self._column)

    def _invalid(self, why: str) -> FramesError:
        return FramesError(f"line {self.line}, column {self._column_here() + 1}: not valid JSON ({why})")

    def _read_more(self) -> None:
        """Doubles what is held, so that a long value is parsed few times; but a pipe's line is not kept waiting."""
        self._line, self._column = self.line, self._column_here()
        parts, added = [self._text[self._at :]], 0
        for block in self._blocks:
            parts.append(block)
            added += len(block)
            if added >= len(parts[0]) or block.endswith(("}\n", "]\n")):
                break
        else:
            self._ended = True
        self._text, self._at, self._counted = "".join(parts), 0, 0

    def peek(self) -> str:
        """The next character that is no blank; none at the end."""
        while True:
            self._at = _SPACE.match(self._text, self._at).end()  # type: ignore[union-attr]
            if self._at < len(self._text) or self._ended:
                return self._text[self._at : self._at + 1]
            self._read_more()

    def _take(self, marks: str) -> str:
        if not (mark := self.peek()) or mark not in marks:
            raise self._invalid(f"Expecting {' or '.join(map(repr, marks))}")
        self._at += 1
        return mark

    def _held_value(self) -> Any:
        self.peek()
        try:
            value, self._at = _DECODER.raw_decode(self._text, self._at)
        except json.JSONDecodeError as error:
            if not self._ended and (error.pos >= len(self._text) or error.msg.startswith("Unterminated")):
                return _CUT_SHORT
            self._at = error.pos
            raise self._invalid(error.msg) from None
        except (ValueError, RecursionError):
            raise self._invalid("it is nested too deeply, or holds an enormous number") from None
        return value

    def value(self) -> Any:
        while (value := self._held_value()) is _CUT_SHORT:
            items = sum(self._text.count(mark, self._at) for mark in ",[{")
            if items > MAX_JSON_FRAME_ITEMS or len(self._text) - self._at > MAX_JSON_FRAME_CHARS:
                raise FramesError(
                    f"line {self.line}: a frame passes the limit of {MAX_PIXELS:,} pixels, "
                    f"or of {MAX_JSON_FRAME_CHARS >> 20} MiB of JSON"
                )
            self._read_more()
        return value

    def entries(self) -> Iterator[str]:
        """Stops before each value of the list or object that comes next, which must then be taken. Gives the keys."""
        closing = "]" if self._take("[{") == "[" else "}"
        if self.peek() == closing:
            self._at += 1
            return
        while True:
            key = ""
            if closing == "}":
                if self.peek() != '"':
                    raise self._invalid("Expecting property name enclosed in double quotes")
                key = self.value()
                self._take(":")
            self.peek()
            yield key
            if self._take("," + closing) == closing:
                return

    def skip(self, levels: int = 3) -> None:
        """Passes a value, which may be long in its outer `levels`."""
        if not levels or self.peek() not in ("[", "{"):
            self.value()
        elif self._held_value() is _CUT_SHORT:
            for _ in self.entries():
                self.skip(levels - 1)
