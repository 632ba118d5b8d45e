"""`ledproto diff` as text."""

from ledproto.compare.diff import Comparison, FrameDifference
from ledproto.reports import wording
from ledproto.reports.page import VERDICT_STYLES, Page, Styled
from ledproto.timing.checks import Check
from ledproto.units import count_of, hex_digits, listing, shortened

_FRAMES = 8
_NOTABLE = 0.1


def _place(difference: FrameDifference, most: int) -> str:
    runs = [str(first) if first == last else f"{first}-{last}" for first, last in difference.pixels]
    several = len(runs) > 1 or any(first != last for first, last in difference.pixels)
    parts = [f"frame {difference.frame}" + f" (B's {difference.frame_b})" * (difference.frame != difference.frame_b)]
    parts += [f"pixel{'s' * several} {listing(runs, most)}"] if runs else []
    return ", ".join(parts + difference.fields)


def _first(comparison: Comparison) -> str:
    first, digits = comparison.differences[0], hex_digits(comparison.chip.channel_bits)
    if not first.pixels:
        return f"First difference: {_place(first, 1)}."
    a, b = ("".join(f"{value:0{digits}x}" for value in pixel) if pixel else "missing" for pixel in (first.a, first.b))
    return f"First difference: frame {first.frame}, pixel {first.pixels[0][0]} is {a} in A and {b} in B."


def _timing_cells(check: Check | None) -> list[Styled | str]:
    if not check:
        return ["-", ""]
    mean = wording.value(check.rule, check.mean_ns) if check.mean_ns is not None else f"{check.failed:,} failed"
    return [mean, Styled(check.verdict, VERDICT_STYLES[check.verdict])]


def _change(a: Check | None, b: Check | None) -> str:
    if not (a and b and a.mean_ns and b.mean_ns):
        return ""
    change = (a.mean_ns / b.mean_ns if a.rule == "clock-rate" else b.mean_ns / a.mean_ns) - 1
    return f"{change:+.0%}" if abs(change) >= _NOTABLE else ""


def comparison_page(comparison: Comparison, *, everything: bool) -> Page:
    page = Page()
    page.table((), [["A", comparison.a], ["B", comparison.b]])
    page.gap()
    if comparison.same:
        page.paragraph(f"SAME: the pixels of all {count_of(comparison.compared, 'frame')} are equal.", "green")
    else:
        parts = []
        if comparison.differing_frames:
            pixels = count_of(comparison.differing_pixels, "pixel")
            parts.append(f"{pixels} in {comparison.differing_frames:,} of {count_of(comparison.compared, 'frame')}.")
        if comparison.frames_a != comparison.frames_b:
            parts.append(f"A has {count_of(comparison.frames_a, 'frame')} and B has {comparison.frames_b:,}.")
            parts += [] if comparison.differing_frames else ["Those that both have are equal."]
        page.paragraph(f"DIFFERENT: {' '.join(parts)}", "bold red")
    if comparison.differences:
        page.paragraph(_first(comparison))
        page.paragraph(comparison.explanation, "bold")
        page.gap()
        shown = comparison.differences if everything else shortened(comparison.differences, _FRAMES)
        for difference in shown:
            page.paragraph(_place(difference, len(difference.pixels) if everything else 10), rest="  ")
        if rest := comparison.differing_frames - len(shown):
            page.line(Styled(f"... and {count_of(rest, 'more frame')}" + "; see --all" * (not everything), "dim"))
    rows = [
        [rule, wording.limit(check), *_timing_cells(a), *_timing_cells(b), _change(a, b)]
        for rule, (a, b) in comparison.timing.items()
        if (check := a or b) and any(side and (side.mean_ns is not None or side.failed) for side in (a, b))
    ]
    if rows:
        page.gap()
        page.table(("rule", "limit", "A mean", "", "B mean", "", "change"), rows, right=(2, 4, 6))
    if comparison.notes:
        page.gap()
        page.paragraph(" ".join(comparison.notes), "dim")
    return page
