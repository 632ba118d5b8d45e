"""A clock with its data lines, which several families have."""

from fractions import Fraction

from ledproto.chips.model import Chip, Span
from ledproto.chips.multiplex import MOST_ROWS
from ledproto.families import D, Family
from ledproto.units import NS_PER_S

BUS_RULES = ("clock-rate", "clock-high", "clock-low", "setup", "hold")
COLOUR_ROLES = ("r1", "g1", "b1", "r2", "g2", "b2")
ADDRESS_ROLES = ("a", "b", "c", "d", "e")
ROW_LINE_ROLES = tuple(f"row{row}" for row in range(MOST_ROWS))
DATA_LATCH_CLOCKS = 3  # the most that a driver sends under a latch that is no command
# A clock pauses when it rests this long, and for this many of its last periods.
PAUSE_NS = 50_000
PAUSE_PERIODS = 16
# Ones may be white pixels or an end frame, so only a rest this long settles it without the next header.
LONG_REST_NS = 20_000_000
# They fail when a clock is missed, whether by the sender or by the analyzer.
ALIGNMENT_RULES = ("header", "check-bits", "bit-count", "partial-pixel")


class BusFamily(Family[D]):
    pulse_rules = BUS_RULES
    timed: tuple[str, ...]  # measured on every chip; the other rules only where a chip limits them

    def spans(self, chip: Chip) -> dict[str, Span]:
        limited = (rule for rule in self.rules if rule in chip.limits and rule != "header")
        return {rule: chip.span(rule) for rule in (*self.timed, *limited)}

    def glitch_ns(self, chip: Chip) -> Fraction | None:
        """Failing a width limit, half the shortest clock period stands in."""
        widths = [chip.limit(rule).min for rule in ("clock-high", "clock-low", "latch-width")]
        if not any(widths) and (rate := chip.limit("clock-rate").max):
            widths = [NS_PER_S / rate / 2]
        return min((width / 4 for width in widths if width), default=None)
