"""The report for a terminal: one screen, at 80 columns, with or without colour."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ledproto.chips.model import Chip
from ledproto.decoding.report import Report
from ledproto.families.frame import Frame
from ledproto.frames.screen import screen_colours
from ledproto.frames.writing import channel_bits, hex_pixels
from ledproto.reports import wording
from ledproto.reports.page import VERDICT_STYLES, WIDTH, Page, Styled
from ledproto.timing.window import FAIL, PASS
from ledproto.units import count_of

_ROWS = 4
_VIOLATIONS = 5


@dataclass
class _Run:
    frame: Frame
    last: int


def _alike(first: Frame, second: Frame) -> bool:
    same_size = (first.cut, first.bit_count) == (second.cut, second.bit_count)
    return same_size and np.array_equal(first.pixels, second.pixels) and first.fields == second.fields


class FrameRows:
    """The first few frames and the last, with repeats folded; or all of them."""

    def __init__(self, chip: Chip, frames: Iterable[Frame], *, everything: bool) -> None:
        self._chip, self._everything = chip, everything
        self._runs: list[_Run] = []
        self._last: Frame | None = None
        for frame in frames:
            if not self._last and self._runs and _alike(self._runs[-1].frame, frame):
                self._runs[-1].last = frame.index
            elif everything or len(self._runs) < _ROWS - 1:
                self._runs.append(_Run(frame, frame.index))
            else:
                self._last = frame

    def write(self, page: Page) -> None:
        runs = self._runs + ([_Run(self._last, self._last.index)] if self._last else [])
        labels = [f"{run.frame.index}-{run.last}" if run.last > run.frame.index else str(run.last) for run in runs]
        width, previous = max([6, *map(len, labels)]), -1
        for run, label in zip(runs, labels, strict=True):
            if skipped := run.frame.index - previous - 1:
                page.line(
                    Styled(f"{'':{width}}  ... {count_of(skipped, 'more frame')}; --all shows every pixel", "dim")
                )
            self._write_row(page, f"{label:>{width}}  ", run.frame)
            previous = run.last

    def _write_row(self, page: Page, label: str, frame: Frame) -> None:
        cut = f"(cut: {', '.join(frame.cut)})" if frame.cut else ""
        room = WIDTH - len(label) - len(cut) - 4
        row: list[Styled] = []
        for cell in self._cells(frame):
            if row and sum(len(part.text) for part in row + cell) > room:
                if not self._everything:
                    row.append(Styled("... ", "dim"))
                    break
                page.line(Styled(label, "dim"), *row)
                label, row = " " * len(label), []
            row += cell
        page.line(Styled(label, "dim"), *row, Styled(cut, "dim"))
        if frame.fields and (self._everything or frame is self._runs[0].frame):
            page.paragraph(_fields(frame), "dim", " " * len(label), " " * len(label))

    def _cells(self, frame: Frame) -> Iterator[list[Styled]]:
        pixels, bits = frame.pixels, channel_bits(self._chip, frame)
        if not len(pixels):
            yield [Styled(f"{count_of(frame.bit_count, 'bit')}, no pixels ", "dim")]
        elif (bits, pixels.shape[1]) == (1, 1):
            for start in range(0, len(pixels), 8):
                yield [Styled("".join(map(str, pixels[start : start + 8, 0])) + " ")]
        else:
            if frame.size:
                yield [Styled(f"{frame.size[0]}x{frame.size[1]}, {bits}-bit: ", "dim")]
            starts = np.flatnonzero(np.append(True, (pixels[1:] != pixels[:-1]).any(axis=1)))
            for first, count in zip(starts, np.diff(starts, append=len(pixels)), strict=True):
                pixel = pixels[first : first + 1]
                swatch = Styled("██", f"#{screen_colours(pixel, bits).tobytes().hex()}", decoration=True)
                yield [swatch, Styled(f"{hex_pixels(pixel, bits)}{f' x{count}' if count > 1 else ''} ")]


def _fields(frame: Frame) -> str:
    ranges = {name: (int(np.min(value)), int(np.max(value))) for name, value in frame.fields.items() if value != []}
    return " ".join(f"{name}={low}{f'..{high}' * (high > low)}" for name, (low, high) in ranges.items())


def _write_checks(page: Page, report: Report) -> None:
    rows: list[list[Styled | str]] = []
    quiet = []
    for check in report.checks:
        verdict = Styled(check.verdict, VERDICT_STYLES[check.verdict])
        if check.min_ns is not None:
            rows.append([check.rule, wording.limit(check), *wording.measured(check), wording.margin(check), verdict])
        elif check.detail or check.failed or check.unresolved:
            rows.append([check.rule, verdict._replace(text=f"{check.verdict}: {wording.counted(check)}")])
        elif check.verdict == PASS:
            quiet.append(check.rule)
    if any(len(row) > 2 for row in rows):
        page.table(wording.CHECK_COLUMNS, rows, right=range(2, 6))
    elif rows:
        page.table((), rows)
    if quiet:
        page.line(f"{', '.join(quiet)}: ", Styled(PASS, VERDICT_STYLES[PASS]))


def _write_violations(page: Page, report: Report, *, everything: bool) -> None:
    shown = report.violations if everything else wording.first_of_each(report.violations, _VIOLATIONS)
    if not shown:
        return
    rows = [
        [wording.moment(v.time_s), *wording.place(v), v.rule, wording.violation_text(v, report.checks)] for v in shown
    ]
    page.gap()
    page.table(("time", "frame", "pixel", "bit", "rule", "measured"), rows, right=range(4))
    if rest := sum(check.failed for check in report.checks) - len(shown):
        page.line(Styled(f"... and {rest:,} more; see {'--max-violations' if everything else '--all'}", "dim"))


def text_report(report: Report, frames: FrameRows | None = None, *, everything: bool = False) -> Page:
    page = Page()
    for label, text in (
        ("chip", wording.chip_line(report)),
        ("signal", wording.signal_line(report)),
        *([("note", " ".join(report.notes))] if report.notes else []),
        ("frames", wording.frames_line(report)),
    ):
        page.paragraph(text, "", f"{label:8}", " " * 8)
    if frames:
        frames.write(page)
    page.gap()
    _write_checks(page, report)
    page.gap()
    page.paragraph(f"{report.verdict.upper()}: {wording.verdict_line(report)}", VERDICT_STYLES[report.verdict])
    for finding in report.findings:
        page.gap()
        page.paragraph(f"{finding.title}.", "bold", "* ", "  ")
        page.paragraph(finding.evidence, "", "  ", "  ")
        page.paragraph(finding.advice, "", "  Fix: ", "  ")
    _write_violations(page, report, everything=everything)
    return page


def remarks(report: Report, *, framed: bool) -> Iterator[str]:
    """What someone who takes only the pixels should still know. `framed` output shows where each frame ends."""
    if report.detected:
        yield f"Chip: {wording.chip_line(report)}"
    yield from report.notes
    stats = report.frame_stats
    if stats.cut or stats.spare_bits:
        yield f"Frames: {wording.frames_line(report)}."
    if not framed and (stats.cut or stats.min_pixels != stats.max_pixels):
        yield "The frames may differ in length, which raw output cannot show."
    yield from (f"{finding.title}." for finding in report.findings)
    if report.verdict == FAIL:
        yield "The signal breaks the datasheet; 'ledproto check' says where."
