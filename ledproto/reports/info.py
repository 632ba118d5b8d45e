"""`ledproto info` as text."""

from ledproto.captures.info import CaptureInfo
from ledproto.reports.page import Page
from ledproto.units import NS_PER_S, count_of, format_rate, format_time


def info_page(info: CaptureInfo) -> Page:
    rate = "not stated; give --samplerate"
    if info.samplerate_hz:
        rate = format_rate(info.samplerate_hz) + ", inferred from the times" * info.rate_inferred
    elif info.resolution_ns:
        rate = f"exact times, in steps of {format_time(info.resolution_ns)}"
    lengths = [format_time(info.duration_s * NS_PER_S, 6)] if info.duration_s is not None else []
    lengths += [count_of(info.samples, "sample")] if info.samples is not None else []
    page = Page()
    page.table((), [["format", info.capture_format], ["rate", rate], ["length", ", ".join(lengths) or "unknown"]])
    for note in info.notes:
        page.paragraph(note, "", "note    ", " " * 8)
    page.gap()
    rows = []
    for channel in info.channels:
        volts = ""
        if channel.threshold_v is not None:
            volts = f"  ({channel.low_v:.2f} V to {channel.high_v:.2f} V, threshold {channel.threshold_v:.2f} V)"
        rows.append(
            [str(channel.number), f"{channel.edges:,}", "high" if channel.initial else "low", channel.name + volts]
        )
    page.table(("channel", "edges", "starts", "name"), rows, right=(0, 1))
    return page
