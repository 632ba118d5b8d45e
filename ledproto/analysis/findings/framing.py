"""Findings in the lengths of frames."""

import numpy as np

from ledproto.analysis.findings.evidence import Evidence
from ledproto.analysis.framelog import LengthGroup
from ledproto.analysis.report import Finding
from ledproto.chips.model import BIT_RULES, BUS_RULES
from ledproto.edges import Bits
from ledproto.units import count_of, listing


def other_pixel_size(evidence: Evidence) -> Finding | None:
    chip, lengths = evidence.chip, evidence.log.lengths
    if chip.family != "onewire" or not evidence.failing("partial-pixel") or chip.channels not in (3, 4):
        return None
    bits, count = lengths.most_common(1)[0]
    payload, size = bits - chip.header.width - chip.trailer.width, (7 - chip.channels) * chip.channel_bits
    if count < 0.6 * lengths.total() or payload <= 0 or payload % size or not payload % chip.pixel_bits:
        return None
    sent = "RGB" if chip.channels == 4 else "RGBW"
    return Finding(
        "pixel-size", True, f"{sent} data is sent to an {chip.colours} chip",
        f"A frame has {payload:,} bits: {count_of(payload // size, f'{sent} pixel')} of {size} bits, "
        f"but no whole number of the {chip.pixel_bits} that {chip.name} takes.",
        f"Set the driver to {chip.colours} pixels, or name the right chip with --chip.", ("partial-pixel",),
    )  # fmt: skip


def _matching(first: Bits, second: Bits) -> int:
    count = min(len(first), len(second))
    return int(np.append(first[:count] != second[:count], True).argmax())


def _where(evidence: Evidence, group: LengthGroup, change: int) -> str:
    """Place the change by a neighbouring frame that is otherwise the same."""
    for neighbour in group.neighbours:
        shorter = min(len(group.bits), len(neighbour))
        latest, earliest = _matching(group.bits, neighbour), shorter - _matching(group.bits[::-1], neighbour[::-1])
        if len(group.bits) - len(neighbour) == change and shorter and earliest <= latest:
            span = len(neighbour) // evidence.chip.word_bits * evidence.chip.word_bits
            found = (evidence.decoder.locate(min(offset, span - 1), span)[0] for offset in (earliest, latest))
            pixels = sorted({pixel for pixel in found if pixel is not None})
            if pixels:
                return f"in pixel {pixels[0]}" if len(pixels) == 1 else f"between pixels {pixels[0]} and {pixels[1]}"
    return "at a place that cannot be told, since the frames around it differ"


def _clean_timing(evidence: Evidence) -> bool:
    """No failure, and no spike either: one that is too coarsely sampled to fail may still be the extra bit."""
    widths = [tally for rule in ("clock-high", "clock-low") if (tally := evidence.tally(rule)).histogram]
    spike = any((tally.lowest or 0) * 4 < tally.histogram.quantile(0.25) for tally in widths)
    return not spike and not evidence.failing(*BIT_RULES, *BUS_RULES, "gap", "glitch")


def rare_length(evidence: Evidence) -> Finding | None:
    chip, log = evidence.chip, evidence.log
    if len(log.lengths) < 2 or chip.family == "hub75" or chip.depth > 1:
        return None
    usual, count = log.lengths.most_common(1)[0]
    others = log.lengths.total() - count
    # Whole pixels more or less may be meant, so those must be rarer to count.
    uneven = any((bits - usual) % chip.word_bits for bits in log.lengths)
    if count < others * (2 if uneven else 4) or not _clean_timing(evidence):
        return None
    odd = [(bits - usual, group) for bits, group in log.groups.items() if bits != usual]
    change, group = odd[0]
    frames = sorted(index for _, group in odd for index in group.frames)
    return Finding(
        "odd-frame", True,
        f"{count_of(others, 'frame')} of {log.lengths.total():,} {'differs' if others == 1 else 'differ'} in length, "
        f"with clean timing: frame{'s' * (others > 1)} {listing(frames)}",
        f"The others have {usual:,} bits. Frame {group.frames[0]} is {'longer' if change > 0 else 'shorter'}: "
        f"{count_of(abs(change), 'bit')} {'added' if change > 0 else 'lost'} {_where(evidence, group, change)}.",
        "The sender's data is at fault, not its timing: look for a buffer underrun, or a race on the frame buffer.",
        evidence.failing("partial-pixel", "bit-count", "header"),
    )  # fmt: skip
