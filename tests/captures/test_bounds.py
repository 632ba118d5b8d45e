import tracemalloc
import zipfile

import pytest

import ledproto
from ledproto.bounds import MAX_CHANNELS, MAX_LINE_BYTES, MAX_METADATA_BYTES, MAX_PIXELS
from tests.support.samples import SAMPLES
from tests.support.waves import write_zip

METADATA = "capturefile=logic-1\nprobe1=D0\nunitsize=1\nsamplerate=24 MHz\n"


def peak_megabytes(work):
    tracemalloc.start()
    try:
        return work(), tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def huge_sr(path, block, count):
    write_zip(path, {"version": "2", "metadata": METADATA})
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive, archive.open("logic-1", "w") as member:
        for _ in range(count):
            member.write(block)
    return path


def test_an_archive_that_inflates_enormously(tmp_path):
    path = huge_sr(tmp_path / "a.sr", bytes(1 << 20), 300)
    info, peak = peak_megabytes(lambda: ledproto.info(path))
    assert (info.samples, peak < 20) == (300 << 20, True)


def test_a_capture_with_no_reset(tmp_path):
    path = huge_sr(tmp_path / "a.sr", (b"\1" * 9 + bytes(21)) * 24_000, 400)
    report, peak = peak_megabytes(lambda: ledproto.check(path, chip="ws2812b"))
    assert (report.frame_stats.max_pixels, report.verdict, peak < 40) == (MAX_PIXELS, "pass", True)


def test_hours_between_edges(tmp_path):
    times = (hour * 3600 * 10**12 + bit * 1_250_000 for hour in (1, 9) for bit in range(24))
    body = "".join(f"#{time} 1! #{time + 400_000} 0!\n" for time in times)
    (tmp_path / "a.vcd").write_text(f"$timescale 1ps $end $var wire 1 ! d $end $enddefinitions $end #0 0! {body}")
    (frames, _), peak = peak_megabytes(lambda: ledproto.decode(tmp_path / "a.vcd"))
    assert ([frame.start_s for frame in frames], peak < 20) == ([3600, 32_400], True)


def test_each_limit_gives_a_refusal_that_names_it(refusal, tmp_path):
    wires = "".join(f"$var wire 1 i{n} w{n} $end\n" for n in range(MAX_CHANNELS + 1))
    (tmp_path / "wide.vcd").write_text(f"$timescale 1ns $end\n{wires}$enddefinitions $end\n")
    (tmp_path / "long.csv").write_text("Time [s],D0\n0,0\n1,1\n" + "1" * 2 * MAX_LINE_BYTES)
    write_zip(tmp_path / "meta.sr", {"version": "2", "metadata": " " * (MAX_METADATA_BYTES + 1)})
    (tmp_path / "big.hex").write_text("ff0000" * (MAX_PIXELS + 1))
    assert "16,384 channels" in refusal("info", "wide.vcd")
    assert "16 MiB" in refusal("info", "long.csv")
    assert "16 MiB" in refusal("info", "meta.sr")
    assert "131,072 pixels" in refusal("encode", "big.hex", "--chip", "ws2812b")


@pytest.mark.parametrize("to", ["text", "csv", "html"])
def test_a_channels_name_stays_text(cli, tmp_path, to):
    name = "=1+1 [red]<b>\x1b[2J"
    write_zip(
        tmp_path / "a.sr", {"version": "2", "metadata": METADATA.replace("D0", name), "logic-1": SAMPLES.tobytes()}
    )
    shown = {"text": "=1+1 [red]<b>\\x1b[2J", "html": "=1+1 [red]&lt;b&gt;\\x1b[2J", "csv": "frame,start_s"}[to]
    done = cli("decode", "a.sr", "--to", to)
    assert shown in done.out
    assert "\x1b" not in done.out + done.err + cli("info", "a.sr").out + cli("decode", "a.sr", "--map", "data=x").err
    assert to != "csv" or "=" not in done.out
