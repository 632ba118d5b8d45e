"""Findings on a clock and its data."""

from typing import Any

from ledproto.families.bus import ALIGNMENT_RULES
from ledproto.families.diagnosis.evidence import Evidence, Finding
from ledproto.families.diagnosis.outcome import DEPENDS, UNKNOWN
from ledproto.units import NS_PER_S, common_rate_from, format_rate

# Data that returns to rest after each clock has as many edges as the clock; a latch has far fewer.
_BUSIER = {"data": 1.5, "latch": 1}
_NEAR_NS = 15  # about the output delay of an SPI port


def missed_clocks(evidence: Evidence[Any]) -> Finding | None:
    if not evidence.missed_clocks:
        return None
    rate = NS_PER_S / evidence.timebase.tick_ns
    if not evidence.decoder.readable:
        title = "The sample rate is too low to see every clock"
        seen = "data bits come and go with no clock between them, so no pixels are given"
    else:
        title = "The sample rate may be too low to see every pulse"
        seen = "clocks or latches last one sample. The bits do not add up, but the analyzer may be at fault"
    return Finding(
        "sample-rate",
        UNKNOWN,
        title,
        f"At {format_rate(rate)} {seen}.",
        f"Capture at {format_rate(common_rate_from(4 * rate))} or more, or slow the clock for the capture.",
        ALIGNMENT_RULES,
    )


def wrong_spi_mode(evidence: Evidence[Any]) -> Finding | None:
    setup, hold, high, low = (evidence.tally(rule) for rule in ("setup", "hold", "clock-high", "clock-low"))
    if setup.count < 8 or not (hold.count and high.count and low.count):
        return None
    half = min(high.histogram.quantile(0.5), low.histogram.quantile(0.5))
    if half < 3 * evidence.timebase.sampled:  # the two edges of the clock cannot be told apart
        return None
    after = min(max(evidence.timebase.ticks(_NEAR_NS), 1), half // 3)
    ahead = min(max(setup.window.fails_up_to if setup.window else 0, 0), half // 3)
    on_edge = setup.histogram.counts[setup.histogram.values <= ahead].sum()
    on_edge += hold.histogram.counts[hold.histogram.values <= after].sum()
    if on_edge < 0.9 * setup.count:
        return None
    panel = evidence.chip.is_matrix
    return Finding(
        "spi-mode",
        DEPENDS,
        f"The data changes on the sampling edge: the wrong {'clock phase' if panel else 'SPI mode'}",
        f"{min(on_edge, setup.count):,} of {setup.count:,} data changes are within {evidence.time(max(after, ahead))} "
        "of the clock's rise, where the chip reads. It may take either bit, and so may the pixels shown here.",
        "Invert the clock (clkphase in the ESP32 DMA library): the picture may be one column off."
        if panel
        else "Use SPI mode 0 (CPOL 0, CPHA 0), so that the data changes as the clock falls.",
        evidence.failing("setup", "hold"),
    )


def swapped_lines(evidence: Evidence[Any]) -> Finding | None:
    """By behaviour, since a clock is the busiest line; or by names, where the roles were found by behaviour."""
    edges, named = evidence.head.edges, evidence.named
    counts: dict[str, int] = {role: len(edges[role]) for role in ("data", "latch") if role in edges}
    busiest = max(counts, key=counts.__getitem__, default="")
    if busiest and counts[busiest] > 16 + _BUSIER[busiest] * len(edges["clock"]):
        first, second = "clock", busiest
        seen = (
            f"The channel given as the clock has {len(edges['clock']):,} edges, and the {busiest}'s "
            f"{counts[busiest]:,}."
        )
    elif pairs := [(role, other) for role, other in named.items() if role != other and named.get(other) == role]:
        first, second = pairs[0]
        seen = (
            f"The channel named as the {first} acts as the {second}, and the other way round. They are read as "
            "they act."
        )
    else:
        return None
    return Finding(
        "swapped-lines",
        DEPENDS,
        f"The {first} and {second} lines are swapped",
        seen,
        "Check the wires and the pin numbers in the code. If only the probes or --map are swapped, the LEDs are fine.",
        evidence.failing(*evidence.decoder.checker.tallies),
    )
