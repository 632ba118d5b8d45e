"""Findings on shift registers."""

from typing import Any

from ledproto.families.bus.findings import missed_clocks, wrong_spi_mode
from ledproto.families.evidence import Evidence, Finding
from ledproto.families.framing import rare_length
from ledproto.units import count_of, listing


def latch_commands(evidence: Evidence[Any]) -> Finding | None:
    decoder = evidence.decoder
    if not decoder.pattern.commands:
        return None
    counts = (f"{count_of(clocks, 'clock')} ({times:,}x)" for clocks, times in sorted(decoder.clocks_in_latch.items()))
    return Finding(
        "latch-commands",
        True,
        "The latch is used as a command, so there is no picture to read",
        f"It stays high for {listing(counts, 12)}. PWM drivers such as the ICN2053 take that length as an instruction.",
        "ledproto does not decode such drivers. A plain shift register must see no clock while the latch is high.",
        evidence.failing("clock-in-latch"),
    )


def diagnose(evidence: Evidence[Any]) -> list[Finding | None]:
    found = latch_commands(evidence) or missed_clocks(evidence) or wrong_spi_mode(evidence)
    return [found or (None if evidence.chip.is_matrix or evidence.chip.depth > 1 else rare_length(evidence))]
