"""Chains of shift registers with a latch."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from ledproto.chips.model import Chip
from ledproto.families.shared.bus import ADDRESS_ROLES, BUS_RULES, ROW_LINE_ROLES, BusFamily

if TYPE_CHECKING:
    from ledproto.families.interface.bus import Bus
    from ledproto.families.interface.candidate import Candidate, Request
    from ledproto.families.interface.decoder import Setup
    from ledproto.families.interface.encoder import Encoder
    from ledproto.families.interface.excerpt import Excerpt
    from ledproto.families.latched.decode import ChainDecoder
    from ledproto.families.shared.diagnosis.evidence import Diagnosis, Evidence

LATCH_RULES = ("latch-width", "enable-width", "clock-to-latch", "latch-to-clock")
RAMP_RULES = ("clock-rise", "clock-fall")  # only an analog capture shows them
BLANK_RULES = ("blank-width", "latch-to-enable")
ROW_RULES = ("address-to-enable", "enable-to-address")

# Assumed: the wait from selecting a row to lighting it. Ghosts are reported at 100 to 130 ns, and cured near 400.
ROW_SETTLES_NS = 200
EYE_NS = 50_000_000  # a slower repeat is seen as flicker or as animation


class Latched(BusFamily["ChainDecoder"]):
    roles = ("data", "clock", "latch", "enable")
    needs_clock = True
    limit_names = (*BUS_RULES, *RAMP_RULES, *LATCH_RULES, *BLANK_RULES)
    keys = ("pixel", "farthest_first", "edge_latch", "serial_out_ns", "works_at_mhz")
    rules = (*limit_names, "clock-in-latch", "bit-count", "header", "check-bits", "glitch")
    timed = BUS_RULES + LATCH_RULES

    def mistakes(self, chip: Chip) -> Iterator[tuple[str, str]]:
        if not chip.farthest_first:
            yield "farthest_first", "must be true for a shift register"

    def optional_roles(self, chip: Chip | None) -> tuple[str, ...]:
        return (*ADDRESS_ROLES, *ROW_LINE_ROLES) if not chip or chip.has_planes else ()

    def with_optional_lines(self, candidate: "Candidate", excerpt: "Excerpt", request: "Request") -> "Candidate":
        from .find_rows import with_rows

        return with_rows(candidate, excerpt, request)

    def encoder(self, chip: Chip) -> "Encoder":
        from .encode import ChainEncoder

        return ChainEncoder(chip)

    def decoder(self, setup: "Setup") -> "ChainDecoder":
        from .decode import ChainDecoder

        return ChainDecoder(setup)

    def recognise(self, bus: "Bus", excerpt: "Excerpt", request: "Request") -> "Iterable[Candidate]":
        from .recognise import candidates

        return candidates(bus, excerpt, request)

    def diagnose(self, evidence: "Evidence[ChainDecoder]") -> "Diagnosis":
        from .findings import diagnose

        return diagnose(evidence)


FAMILY = Latched()
