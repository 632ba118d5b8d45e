"""Say why the LEDs misbehave. A wrong diagnosis is worse than none, so each finding demands its whole pattern."""

from ledproto.analysis.findings import bus, framing, stalls, widths
from ledproto.analysis.findings.evidence import Evidence
from ledproto.analysis.report import Finding

__all__ = ["Evidence", "diagnose"]


def diagnose(evidence: Evidence) -> list[Finding]:
    """Faults that change the data come first. A cause hides the lesser findings that are only its symptoms."""
    found = [bus.weak_level(evidence)]
    unreadable = widths.too_coarse(evidence) or bus.latch_commands(evidence) or bus.missed_clocks(evidence)
    if overriding := unreadable or widths.inverted(evidence):
        found.append(overriding)
    else:
        clock = widths.clock_off(evidence)
        idle = widths.idles_high(evidence)
        shifted = idle or stalls.split_frames(evidence) or bus.wrong_spi_mode(evidence)
        found += [clock, shifted, bus.short_ending(evidence)]
        if not clock:
            found += [widths.long_zeros(evidence), *(() if idle else stalls.explain_stalls(evidence))]
        if not shifted:
            found.append(framing.other_pixel_size(evidence) or framing.rare_length(evidence))
    return sorted((finding for finding in found if finding), key=lambda finding: not finding.changes_data)
