"""Matrix panels: shift registers for the columns, scanned row by row."""

from collections.abc import Collection, Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from ledproto.chips.model import Chip
from ledproto.families.bus import ADDRESS_ROLES, BUS_RULES, COLOUR_ROLES, BusFamily
from ledproto.families.latched import LATCH_RULES, Latched

if TYPE_CHECKING:
    from ledproto.families.decoder import Setup
    from ledproto.families.diagnosis.evidence import Diagnosis, Evidence
    from ledproto.families.encoder import Encoder
    from ledproto.families.panel.decode import PanelDecoder
    from ledproto.families.survey import Reading, Scene


class RowType(NamedTuple):
    """Rows are given by the `direct` lines, or by a shift register with its clock on A and its data on `token`."""

    direct: str = ""
    one_low: bool = False
    token: str = ""
    token_low: bool = False
    gate: str = ""  # high while the register is clocked
    length: int = 0  # of the register, where the direct lines choose among several
    extra_clocks: int = 0


# hzeller/rpi-rgb-led-matrix @cf60d08, lib/framebuffer.cc, by --led-row-addr-type.
ROW_TYPES = (
    RowType("abcde"),
    RowType(token="b", token_low=True, extra_clocks=1),
    RowType("abcd", one_low=True),
    RowType(token="c"),
    RowType("de", token="b", gate="c", length=8),
    RowType(token="c", gate="b"),
)


class Panel(BusFamily["PanelDecoder"]):
    roles = (*COLOUR_ROLES, "clock", "latch", "enable", *ADDRESS_ROLES)
    limit_names = timed = BUS_RULES + LATCH_RULES
    keys = ("edge_latch",)
    rules = Latched.rules

    def mistakes(self, chip: Chip) -> Iterator[tuple[str, str]]:
        return iter(())

    def is_complete(self, roles: Collection[str]) -> bool:
        return {"clock", "latch", "a"} <= set(roles) and not set(roles).isdisjoint(COLOUR_ROLES)

    def encoder(self, chip: Chip) -> "Encoder":
        from .encode import PanelEncoder

        return PanelEncoder(chip)

    def decoder(self, setup: "Setup") -> "PanelDecoder":
        from .decode import PanelDecoder

        return PanelDecoder(setup)

    def recognise(self, scene: "Scene") -> "Iterable[Reading]":
        from .recognise import readings

        return readings(scene)

    def diagnose(self, evidence: "Evidence[PanelDecoder]") -> "Diagnosis":
        from ledproto.families.latched.findings import diagnose

        return diagnose(evidence)


FAMILY = Panel()
