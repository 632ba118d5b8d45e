"""Turn pixels into the bits of a clocked strip."""

from fractions import Fraction
from typing import TYPE_CHECKING

from bitarray import bitarray

from ledproto.families.base.encoder import Port
from ledproto.families.base.pace import Pace
from ledproto.families.bus.encode import BusEncoder
from ledproto.units import NS_PER_S, format_time

if TYPE_CHECKING:
    from ledproto.families.base.sender import Sender


_SHORTEST_REST_NS = Fraction(50_000)  # assumed: a program cannot time a shorter one


class ClockedEncoder(BusEncoder):
    def spi(self, hz: Fraction | None) -> Port:
        chip, reset = self.chip, self.chip.limit("reset")
        if "reset" not in chip.limits:
            return Port(bitarray.tobytes)
        least_with_margin = (reset.min or 0) * Fraction(6, 5)  # a fifth more
        rest = max(reset.typ or 0, least_with_margin, _SHORTEST_REST_NS)
        if chip.reset_periods:
            # Without a rate, the slowest clock must be allowed for.
            counted = chip.reset_periods * NS_PER_S / hz if hz else reset.max or rest
            if reset.max:
                counted = min(counted, reset.max)
            after_latch = chip.limit("latch-to-clock").min or 0
            rest = max(rest, counted + after_latch)
        remark = f"Let the clock rest {format_time(rest, 6)} after each frame, so that the chips latch."
        return Port(bitarray.tobytes, remark, float(rest / NS_PER_S))

    def sender(self, pace: Pace) -> "Sender":
        from ledproto.families.bus.waveform import ClockSender

        return ClockSender(self.chip, pace)
