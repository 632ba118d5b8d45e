"""Findings on a clock and its data."""

from typing import Any

from ledproto.families.bus import ALIGNMENT_RULES
from ledproto.families.evidence import Evidence, Finding
from ledproto.units import NS_PER_S, common_rate_from, format_rate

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
        True,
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
    return Finding(
        "spi-mode",
        True,
        "The data changes on the sampling edge: the wrong SPI mode",
        f"{min(on_edge, setup.count):,} of {setup.count:,} data changes are within {evidence.time(max(after, ahead))} "
        "of the clock's rise, where the chip reads. It may take either bit, and so may the pixels shown here.",
        "Use SPI mode 0 (CPOL 0, CPHA 0), so that the data changes as the clock falls.",
        evidence.failing("setup", "hold"),
    )
