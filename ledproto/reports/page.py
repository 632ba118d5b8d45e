"""Lines of text with styles, which read the same without them."""

import textwrap
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ledproto.text import printable

WIDTH = 80
VERDICT_STYLES = {"pass": "green", "fail": "bold red", "unresolved": "yellow", "unspecified": "dim"}
OUTCOME_STYLES = {"works": "bold green", "breaks": "bold red", "depends": "bold yellow", "unknown": "bold"}


class Styled(NamedTuple):
    """`style` is in rich's notation. A `decoration` is left out where there is no colour."""

    text: str
    style: str = ""
    decoration: bool = False


class Page:
    def __init__(self) -> None:
        self.lines: list[list[Styled]] = []

    def line(self, *parts: Styled | str) -> None:
        styled = (Styled(part) if isinstance(part, str) else part for part in parts)
        self.lines.append([part._replace(text=printable(part.text)) for part in styled])

    def gap(self) -> None:
        if self.lines and self.lines[-1]:
            self.line()

    def paragraph(self, text: str, style: str = "", first: str = "", rest: str = "") -> None:
        for line in textwrap.wrap(
            printable(text), WIDTH, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
        ):
            self.line(Styled(line, style))

    def table(self, header: Sequence[str], rows: Sequence[Sequence[Styled | str]], right: Collection[int] = ()) -> None:
        """The last column wraps. So does any cell that ends its row early, across the columns that are left."""
        cells = [[Styled(name, "dim") for name in header]] if header else []
        cells += [[Styled(cell) if isinstance(cell, str) else cell for cell in row] for row in rows]
        cells = [[cell._replace(text=printable(cell.text)) for cell in row] for row in cells]
        count = max(map(len, cells))
        sized = [row if len(row) == count else row[:-1] for row in cells]
        widths = [max(len(row[column].text) for row in sized if column < len(row)) for column in range(count)]
        for row in cells:
            parts = [
                cell._replace(text=(cell.text.rjust if column in right else cell.text.ljust)(widths[column]) + "  ")
                for column, cell in enumerate(row[:-1])
            ]
            indent, last = sum(len(part.text) for part in parts), row[-1]
            if len(row) == count and count - 1 in right:
                self.line(*parts, last._replace(text=last.text.rjust(widths[-1])))
                continue
            first, *more = textwrap.wrap(last.text, max(WIDTH - indent, 16), break_on_hyphens=False) or [""]
            self.line(*parts, last._replace(text=first))
            for text in more:
                self.line(" " * indent, last._replace(text=text))

    def plain(self) -> str:
        return "".join(
            "".join(part.text for part in line if not part.decoration).rstrip() + "\n" for line in self.lines
        )
