"""What the user may say about a capture."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction

from ledproto.captures.capture import ReadOptions
from ledproto.chips.catalogue import chips_of, load_chip
from ledproto.chips.model import Chip
from ledproto.chips.schema import FAMILIES
from ledproto.errors import SettingError

ChipName = str | os.PathLike[str] | Chip


@dataclass(frozen=True)
class DecodeOptions:
    chip: ChipName | None = None
    mapping: Mapping[str, str | int] = field(default_factory=dict)
    order: str | None = None
    depth: int | None = None
    column_driver: ChipName | None = None
    invert: bool = False
    start: Fraction | None = None
    until: Fraction | None = None
    vdd: float | None = None
    max_violations: int = 100
    read: ReadOptions = field(default_factory=ReadOptions)

    def configure(self, chip: Chip) -> Chip:
        chip = chip.configured(order=self.order, depth=self.depth)
        return chip.with_column_driver(load_chip(self.column_driver)) if self.column_driver else chip

    def suited(self, family: str) -> list[Chip]:
        """The catalogue's chips of a family that the other options suit."""
        found = []
        for chip in chips_of(family):
            with suppress(SettingError):
                found.append(self.configure(chip))
        return found

    def chosen(self) -> Chip | None:
        """The given chip. Options that suit no chip at all are refused here."""
        if self.chip:
            return self.configure(load_chip(self.chip))
        if not any(map(self.suited, FAMILIES)):
            self.configure(load_chip("hub75"))  # it takes every option, so its complaint is about the value
        return None
