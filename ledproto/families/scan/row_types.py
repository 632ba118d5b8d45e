"""The ways in which a display's rows are addressed."""

from typing import NamedTuple


class RowType(NamedTuple):
    """One way to select a row: by lines directly, by a shift register whose clock is line A, or by both."""

    direct: str = ""  # the lines that carry the row's number, the lowest bit first
    one_low: bool = False  # instead, each direct line selects one row by going low
    token: str = ""  # the shift register's data line; the token is the one bit that selects a row
    token_low: bool = False  # the token is a 0 among ones
    gate: str = ""  # a line that is high while the register is clocked
    length: int = 0  # of the register, where the direct lines choose among several
    extra_clocks: int = 0  # that are sent after the token is in place


# hzeller/rpi-rgb-led-matrix @cf60d08, lib/framebuffer.cc, by --led-row-addr-type.
ROW_TYPES = (
    RowType(direct="abcde"),
    RowType(token="b", token_low=True, extra_clocks=1),
    RowType(direct="abcd", one_low=True),
    RowType(token="c"),
    RowType(direct="de", token="b", gate="c", length=8),
    RowType(token="c", gate="b"),
)
