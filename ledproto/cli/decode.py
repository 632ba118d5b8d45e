"""`ledproto decode` and `ledproto check`."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event
from typing import IO, TYPE_CHECKING, Any

import click

from ledproto.cli import options
from ledproto.cli.output import (
    choose_format,
    has_colour,
    is_stream,
    open_output,
    progress_bar,
    refuse_terminal,
    remark,
    write_page,
)
from ledproto.errors import DetectionError, SettingError
from ledproto.units import parse_time

if TYPE_CHECKING:
    from ledproto.decoding.report import Judge, Report
    from ledproto.decoding.session import Decoding
    from ledproto.frames.screen import View
    from ledproto.reports.page import Page

_REPORTS = ("text", "json", "html")
_CHECKS = (*_REPORTS, "junit")
_FOR_STRIPS = ("text", "json", "jsonl", "junit")
_DATA = ("jsonl", "csv", "hex", "raw", "png", "gif")
_EXTENSIONS = {
    "txt": "text",
    "xml": "junit",
    "htm": "html",
    "ndjson": "jsonl",
    "bin": "raw",
    "rgb": "raw",
    "rgbw": "raw",
}

_report_options = options.together(
    options.parsed(
        "--vdd", "VOLTS", options.number_in("v"), help="The chip's supply, to judge an analog capture's high level."
    ),
    click.option(
        "--max-violations",
        type=click.IntRange(0),
        default=100,
        metavar="N",
        help="List this many a rule. [default: 100]",
    ),
    click.option(
        "--strips", metavar="all|LIST", help="Decode parallel one-wire strips: all, or channels such as D0,D1."
    ),
    click.option("--all", "everything", is_flag=True, help="text: leave nothing out, however long."),
    options.matrix,
)


@contextmanager
def _ctrl_c_ends(stop: Event | None) -> Iterator[None]:
    """The first Ctrl-C ends a live stream as its end would, so that the report is still made."""
    if not stop:
        yield
        return

    def handle(*_: object) -> None:
        stop.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    previous = signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


def _write(decoding: "Decoding", to: str, file: IO[bytes], view: "View", judge: "Judge | None") -> None:
    if to == "junit" and judge:
        from ledproto.reports.junit import junit_report

        file.write(junit_report(decoding.report, judge))
    elif to == "json":
        from ledproto.reports.documents import decoding_json, document

        file.writelines([document(decoding.report.as_dict())] if judge else decoding_json(decoding))
    elif to == "html":
        from ledproto.reports.html import html_report

        file.write(html_report(decoding, view).encode())
    elif to in ("png", "gif"):
        from ledproto.frames.gif import write_gif
        from ledproto.frames.pictures import write_png

        (write_png if to == "png" else write_gif)(decoding.chip, decoding, view, file, remark)
    else:
        from ledproto.frames.writing import WRITERS

        file.writelines(WRITERS[to](decoding.chip, decoding.batches))


def _text(decoding: "Decoding", file: IO[bytes], *, pixels: bool, everything: bool) -> "Page":
    from ledproto.reports.frame_rows import FrameRows
    from ledproto.reports.text import text_report

    colour = has_colour(file)
    chips = dict(zip(decoding.strips or [""], (subject.chip for subject in decoding.subjects), strict=True))
    rows = {strip: FrameRows(chip, everything=everything, colour=colour) for strip, chip in chips.items() if pixels}
    for batch in decoding.batches if pixels else ():
        rows[batch.first.strip or ""].add(batch)
    return text_report(decoding.report, list(rows.values()), everything=everything)


def _run(capture: str, values: dict[str, Any], judge: "Judge | None" = None) -> "Report":
    """With a `judge` it is a check, which gives no pixels."""
    from ledproto.decoding.session import decoding
    from ledproto.frames.screen import View
    from ledproto.reports.text import remarks, text_report

    output, everything = values.pop("output"), values.pop("everything")
    to = choose_format(values.pop("to"), output, _CHECKS if judge else _REPORTS + _DATA, _EXTENSIONS) or "text"
    view = View(values["size"], values.pop("serpentine"), values.pop("zoom", 1))
    if view.serpentine and not view.size:
        raise SettingError("--serpentine needs --size, such as 16x16")
    if values["strips"] is not None and to not in _FOR_STRIPS:
        raise SettingError(f"{to} shows one strip; choose it with --map data=NAME, or give --to json")
    with open_output(output, inputs=[capture]) as file:
        if to in ("raw", "png", "gif"):
            refuse_terminal(file)
        with progress_bar(wanted=to == "text" or not file.isatty()) as progress:
            chosen = options.decode_options(values, progress)
            with _ctrl_c_ends(chosen.read.stop if is_stream(capture) else None), decoding(capture, chosen) as running:
                page = _text(running, file, pixels=not judge, everything=everything) if to == "text" else None
                try:
                    if not page:
                        _write(running, to, file, view, judge)
                except BrokenPipeError:
                    if not chosen.read.stop.is_set():  # Ctrl-C ends the pipe's reader too
                        raise
                report = running.report
        if page:
            write_page(page, file)
    if to in _DATA and running.source.capture.live:
        write_page(text_report(report), sys.stderr.buffer)
    elif to in _DATA:
        for text in remarks(report, framed=to != "raw"):
            remark(text)
    return report


@click.command()
@options.path_argument("capture")
@options.decoding
@options.output(_REPORTS + _DATA, "text")
@_report_options
@click.option(
    "--zoom", type=click.IntRange(1, 256), default=1, metavar="N", help="png, gif: N by N dots an LED. [default: 1]"
)
@click.option("--shown", is_flag=True, help="Give the frames as the LEDs show them, not as they were meant.")
@options.parsed("--exposure", "TIME", parse_time, help="Give each LED's lit time over this long (chains, panels).")
def decode(capture: str, **values: Any) -> None:
    """Show a capture's frames and check its timing.

    CAPTURE is from sigrok, Saleae, DSView, Kingst, an oscilloscope or a simulator; - is standard input. A faulty signal
    is a result, so the exit status is 0.

    \b
      ledproto decode capture.sr
      ledproto decode capture.sr --chip sm16716 --map data=D0,clock=D1 -o f.json
    """
    _run(capture, values)


@click.command()
@options.path_argument("capture")
@options.decoding
@click.option(
    "--judge",
    type=click.Choice(("datasheet", "leds"), case_sensitive=False),
    default="datasheet",
    help="Fail on a broken limit, or on LEDs that show something else. [default: datasheet]",
)
@click.option("--strict", is_flag=True, help="Also fail when a limit is unresolved, or the LEDs may not work.")
@options.output(_CHECKS, "text")
@_report_options
def check(capture: str, strict: bool, judge: str, **values: Any) -> int:
    """Check a capture against the chip's datasheet.

    The exit status is 1 if a limit is broken (with --judge leds, if the LEDs break), and 2 with nothing to judge.

    \b
      ledproto check capture.sr --chip ws2812b --strict
      ledproto check capture.sr --chip ws2812b --judge leds
      ledproto check capture.sr --chip ws2812b --strips all -o junit.xml
    """
    from ledproto.decoding.report import Judge, nothing_to_judge

    chosen = Judge(judge == "leds", strict)
    report = _run(capture, values, chosen)
    causes = [(own, nothing_to_judge(own)) for own in report.strips or [report]]
    if any(chosen.fails(own) for own, cause in causes if not cause):
        return 1
    for _, cause in causes:
        if cause:
            raise DetectionError(f"{report.capture}: nothing to judge: {cause}")
    return 0
