"""Findings in where the data stops: interrupts, buffer refills, and frames that merge or split."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby, pairwise
from statistics import median

import numpy as np

from ledproto.analysis.findings.evidence import Evidence, places
from ledproto.analysis.report import Finding
from ledproto.edges import NO_BITS
from ledproto.timing import rules
from ledproto.timing.ledger import Fault
from ledproto.units import NS_PER_S, count_of, format_rate, format_time

_STRETCH_RULES = ("T0H", "T0L", "T1H", "T1L", "period")
_MOSTLY = 0.9
_CHANCE = 0.001
_RESET_LIKE_NS = 40_000


def explain_stalls(evidence: Evidence) -> Iterator[Finding | None]:
    gaps = [fault for fault in evidence.tally("gap").faults if fault.frame is not None]
    if merged := _between_frames(evidence, gaps):
        yield _frames_merge(evidence, merged)
        gaps = [fault for fault in gaps if fault not in merged]
    if evidence.chip.family != "onewire":  # a clocked chip does not mind a stall
        return
    # A pulse stretched now and then is a stall too; one that is always too long is not.
    stretched = {
        rule: [fault for fault in tally.faults if tally.window and fault.value >= tally.window.fails_from]
        for rule in _STRETCH_RULES
        if 0 < (tally := evidence.tally(rule)).failed <= tally.count / 6
    }
    by_bit = {fault.ordinal: fault for faults in (*stretched.values(), gaps) for fault in faults}
    stalls = [by_bit[ordinal] for ordinal in sorted(by_bit) if by_bit[ordinal].offset]
    stalls = stalls[: evidence.decoder.ledger.keep]
    if len(stalls) < 2:
        return
    explained = (*(rule for rule, faults in stretched.items() if faults), *["gap"] * bool(gaps))
    period, step = _steady_period(evidence, stalls), _fixed_step(stalls)
    several_frames = len({fault.frame for fault in stalls}) > 1
    if period and not (step and (several_frames or (step % 8 == 0 and not _is_round(evidence.timebase.ns(period))))):
        yield _interrupt(evidence, stalls, period, explained)
    elif step and (step % 8 == 0 or several_frames):
        yield _refill(evidence, stalls, step, explained)


def _between_frames(evidence: Evidence, gaps: list[Fault]) -> list[Fault]:
    """The gaps that cut a frame into equal parts, each a believable frame."""
    chip, log = evidence.chip, evidence.log
    found = []
    for frame, group in groupby(gaps, lambda fault: fault.frame):
        overhead = chip.header.width + chip.trailer.width
        inside = list(group)
        longest = max(fault.value for fault in inside)
        inside = [fault for fault in inside if fault.value > longest / 2]
        if frame is None or frame >= len(log.outlines):
            continue
        outline = log.outlines[frame]
        parts = np.diff([0, *(fault.offset + 1 for fault in inside), outline.bits]).tolist()
        all_kept = inside[-1] is not gaps[-1] or evidence.tally("gap").failed == len(gaps)
        inner = parts[outline.cut : len(parts) - (outline.cut or not all_kept)]
        if len(set(inner)) != 1 or (inner[0] - overhead) % chip.word_bits or inner[0] <= overhead:
            continue
        # If other frames are this long too, with real resets between, the parts are more likely a buffer's.
        alone = log.lengths[outline.bits] <= 1 and len(log.lengths) <= 1
        sent = log.groups[outline.bits].bits if outline.bits in log.groups else NO_BITS
        repeats = len(sent) > inner[0] and np.array_equal(sent[inner[0] :], sent[: -inner[0]]) and sent.any()
        reset_like = evidence.timebase.ns(longest) >= min(_RESET_LIKE_NS, float(rules.frame_end_idle(chip)) / 3)
        if inner[0] in log.lengths or (alone and (reset_like or repeats)):
            found += inside
    return found


def _frames_merge(evidence: Evidence, gaps: list[Fault]) -> Finding:
    reset = format_time(rules.frame_end_idle(evidence.chip))
    return Finding(
        "frames-merge", True, "Frames merge: the idle time between them is shorter than the reset",
        f"{count_of(len(gaps), 'pause')} of about {evidence.time(median(fault.value for fault in gaps))} "
        f"{'fall' if len(gaps) > 1 else 'falls'} exactly between frames, first in frame {gaps[0].frame}. "
        "The chain passes the later frame on as further pixels.",
        f"Keep the line idle for more than {reset} after each frame.", ("gap",),
    )  # fmt: skip


def _steady_period(evidence: Evidence, stalls: list[Fault]) -> float | None:
    """The interval of which all the others are multiples; ticks that fall between frames go unseen."""
    intervals = np.diff([fault.time for fault in stalls])
    if len(intervals) < 2:
        return None
    bit = float(max(rules.nominal_bits(evidence.chip).periods) / evidence.timebase.tick_ns)
    shortest = float(np.quantile(intervals, 0.1, method="lower"))
    base = float(intervals[(intervals >= shortest) & (intervals < shortest * 1.3)].mean())
    # Many drivers let interrupts in only between pixels.
    on_pixels = all(fault.bit == evidence.chip.pixel_bits - 1 for fault in stalls)
    jitter = min(bit * (evidence.chip.pixel_bits * 1.1 if on_pixels else 3) + base / 200, base / 8)
    multiples = np.maximum(np.rint(intervals / base), 1)
    close = multiples <= 8
    base = float(intervals[close].sum() / multiples[close].sum())
    fits = abs(intervals - multiples * base) <= jitter
    if base < 16 * bit or close.sum() < 2 or fits[close].mean() < _MOSTLY:
        return None
    # A few stalls at random line up now and then, but rarely at a period that a timer would have.
    chance = (2 * jitter / base) ** (fits[close].sum() - 1) / (30 if _is_round(evidence.timebase.ns(base)) else 1)
    return base if chance < _CHANCE else None


def _is_round(ns: float) -> bool:
    """Timers tick at round periods, or at 1.024 ms on an Arduino."""
    return any(
        abs(ns / (step * 10**power) - 1) < 0.004 for step in (1, 1.024, 2, 2.048, 2.5, 4, 5) for power in range(4, 9)
    )


def _fixed_step(stalls: list[Fault]) -> int | None:
    """The number of bits from the start of a frame to its first stall, and from each stall to the next."""
    steps = [b.offset - a.offset if a.frame == b.frame else b.offset + 1 for a, b in pairwise(stalls)]
    step, count = Counter([stalls[0].offset + 1, *steps]).most_common(1)[0]
    enough = count >= max(2, _MOSTLY * len(stalls) - 1) and (count > 2 or step % 8 == 0)
    return step if enough and step >= 8 else None


def _alters_bits(explained: tuple[str, ...]) -> bool:
    return bool({"T0H", "gap"} & set(explained))


def _interrupt(evidence: Evidence, stalls: list[Fault], period: float, explained: tuple[str, ...]) -> Finding:
    ns = evidence.timebase.ns(period)
    return Finding(
        "interrupt", _alters_bits(explained),
        f"An interrupt every {format_time(ns, 3)} ({format_rate(NS_PER_S / ns, 3)}) stalls the data",
        f"{len(stalls):,} stalls of up to {evidence.time(max(fault.value for fault in stalls))} come at that interval. "
        f"They hit {places(stalls) or 'no pixel'}.",
        "Mask that interrupt while sending, or let DMA or a peripheral send the frame.", explained,
    )  # fmt: skip


def _refill(evidence: Evidence, stalls: list[Fault], step: int, explained: tuple[str, ...]) -> Finding:
    size = count_of(step // 8, "byte") if step % 8 == 0 else ""
    doubt = ""
    if step % evidence.chip.word_bits == 0 and evidence.log.count == 1:
        doubt = f" If those are separate frames, the reset needs {format_time(rules.frame_end_idle(evidence.chip))}."
    return Finding(
        "buffer", _alters_bits(explained),
        f"The data stalls every {step:,} bits{size and f' ({size})'}: a buffer refill or a transfer size limit",
        f"{len(stalls):,} stalls of up to {evidence.time(max(fault.value for fault in stalls))} come at that count. "
        f"They hit {places(stalls) or 'no pixel'}.",
        f"Use a buffer that holds the whole frame, or refill one half while the other is sent.{doubt}", explained,
    )  # fmt: skip


def split_frames(evidence: Evidence) -> Finding | None:
    """Pieces of one length that only make whole pixels together with what follows them."""
    chip, outlines = evidence.chip, [outline for outline in evidence.log.outlines if not outline.cut]
    if not evidence.failing("partial-pixel") or len(outlines) < 2 or "header" in chip.limits:
        return None
    overhead = chip.header.width + chip.trailer.width
    piece = next((outline.bits for outline in outlines if (outline.bits - overhead) % chip.word_bits), 0)
    totals, run = [], 0
    for outline in outlines:
        run += outline.bits
        if outline.bits != piece:
            totals.append(run if run > outline.bits else 0)
            run = 0
    if not totals or len(set(totals)) > 1 or not totals[0] or (totals[0] - overhead) % chip.word_bits:
        return None
    if len(totals) < 2 and piece % 8 and totals[0] < 2 * piece:  # once, at an odd place: any stall does that
        return None
    size = f" ({count_of(piece // 8, 'byte')})" if piece % 8 == 0 else ""
    return Finding(
        "buffer", True, f"Frames are split after {piece:,} bits{size}: a transfer size limit or a buffer refill",
        f"Pieces of {piece:,} bits and what follows them add up to {(totals[0] - overhead) // chip.word_bits:,} whole "
        "pixels. The pause between them is long enough to latch.",
        "Send each frame as one transfer; on Linux, raise spidev.bufsiz.", ("partial-pixel",),
    )  # fmt: skip
