"""Findings on clocked and latched signals, and on voltage."""

from ledproto.analysis.findings.evidence import Evidence
from ledproto.analysis.report import Finding
from ledproto.protocols.latched.decode import LatchedDecoder
from ledproto.timing.rules import ALIGNMENT_RULES
from ledproto.timing.window import FAIL
from ledproto.units import NS_PER_S, common_rate_from, count_of, format_rate, listing

_NEAR_NS = 15  # about the output delay of an SPI port


def missed_clocks(evidence: Evidence) -> Finding | None:
    if not evidence.missed_clocks:
        return None
    rate = NS_PER_S / evidence.timebase.tick_ns
    if evidence.decoder.blind:
        title = "The sample rate is too low to see every clock"
        seen = "data bits come and go with no clock between them, so no pixels are given"
    else:
        title = "The sample rate may be too low to see every pulse"
        seen = "clocks or latches last one sample. The bits do not add up, but the analyzer may be at fault"
    return Finding(
        "sample-rate", True, title, f"At {format_rate(rate)} {seen}.",
        f"Capture at {format_rate(common_rate_from(4 * rate))} or more, or slow the clock for the capture.",
        ALIGNMENT_RULES,
    )  # fmt: skip


def wrong_spi_mode(evidence: Evidence) -> Finding | None:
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
        "spi-mode", True, "The data changes on the sampling edge: the wrong SPI mode",
        f"{min(on_edge, setup.count):,} of {setup.count:,} data changes are within {evidence.time(max(after, ahead))} "
        "of the clock's rise, where the chip reads. It may take either bit, and so may the pixels shown here.",
        "Use SPI mode 0 (CPOL 0, CPHA 0), so that the data changes as the clock falls.",
        evidence.failing("setup", "hold"),
    )  # fmt: skip


def short_ending(evidence: Evidence) -> Finding | None:
    tally, figure = evidence.tally("latch-clocks"), evidence.chip.latch_clocks_per_pixel
    if not tally.faults or not figure or evidence.failing("header", "partial-pixel"):  # a lost bit eats a clock
        return None
    each = "one clock a pixel" if figure.value == 1 else f"one clock for every {float(1 / figure.value):g} pixels"
    return Finding(
        "end-frame", True, "Too few clocks follow the pixels, so the last LEDs lag by a frame",
        f"In {count_of(tally.failed, 'frame')} the clock pauses too early. "
        f"Frame {tally.faults[0].frame} has {tally.faults[0].detail} until the next frame begins.",
        f"Lengthen the end frame to {each}.", ("latch-clocks",),
    )  # fmt: skip


def latch_commands(evidence: Evidence) -> Finding | None:
    decoder = evidence.decoder
    if not isinstance(decoder, LatchedDecoder) or not decoder.habits.commands:
        return None
    counts = (f"{count_of(clocks, 'clock')} ({times:,}x)" for clocks, times in sorted(decoder.clocks_in_latch.items()))
    return Finding(
        "latch-commands", True, "The latch is used as a command, so there is no picture to read",
        f"It stays high for {listing(counts, 12)}. PWM drivers such as the ICN2053 take that length as an instruction.",
        "ledproto does not decode such drivers. A plain shift register must see no clock while the latch is high.",
        evidence.failing("clock-in-latch"),
    )  # fmt: skip


def weak_level(evidence: Evidence) -> Finding | None:
    check = next((check for check in evidence.checks if check.rule == "input-high"), None)
    if not check or check.verdict != FAIL:
        return None
    return Finding(
        "weak-level", True, "The signal's high level is below the chip's input threshold", f"{check.detail}.",
        "Add a level shifter, such as a 74AHCT125, or lower the first chip's supply.", ("input-high",),
    )  # fmt: skip
