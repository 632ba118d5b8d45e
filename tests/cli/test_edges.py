"""Nothing is lost, and every error is clear."""

import gzip
import re
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import ledproto
from ledproto.captures import opening
from ledproto.chips import cache
from ledproto.errors import LedprotoError
from tests.support.waves import EXAMPLES, LEDPROTO, Wave, bits_of, chain, random_pixels, strip

PIXELS = random_pixels(1, 4)
CLEAN = EXAMPLES / "onewire_clean.sr"


def test_the_output_never_replaces_the_chip_file_or_standard_input(refusal, tmp_path):
    (chip := tmp_path / "mine.toml").write_text('extends = "ws2812b"\n')
    for command in (("encode", "--pixels", "red", "--to", "hex"), ("check", CLEAN, "--to", "text")):
        assert "overwrite the input" in refusal(*command, "--chip", chip, "-o", chip)
    (frames := tmp_path / "frames.txt").write_text("ff0000\n")
    with frames.open() as source:
        done = subprocess.run([*LEDPROTO, "encode", "--chip", "ws2812b", "-o", frames], stdin=source)
    assert (done.returncode, frames.read_text(), chip.read_text()) == (2, "ff0000\n", 'extends = "ws2812b"\n')


@pytest.mark.parametrize("tail", ["#13", "#", "1", "b10", "$dumpo"])
def test_a_vcd_that_ends_in_mid_line_gives_what_came_before(tmp_path, tail):
    path = strip([bits_of(PIXELS, "GRB")] * 2).write_vcd(tmp_path / "a.vcd")
    path.write_text(path.read_text() + tail)
    frames, report = ledproto.decode(path, chip="ws2812b")
    assert [frame.pixels.tolist() for frame in frames] == [PIXELS] * 2
    assert "cut short" in " ".join(report.notes)


def test_a_vcd_without_its_last_line_break_is_whole(tmp_path):
    path = strip([bits_of(PIXELS, "GRB")]).write_vcd(tmp_path / "a.vcd")
    path.write_text(path.read_text().rstrip())
    frames, report = ledproto.decode(path, chip="ws2812b")
    assert (frames[0].cut, report.notes) == ((), [])


def test_a_logic_1_session_gets_advice(refusal, tmp_path):
    (tmp_path / "a.logicdata").write_bytes(b"\x7f\x01\x0a\x01\x0aData save2" + bytes(99))
    assert re.search("Logic 1.*export", refusal("decode", "a.logicdata"))


@pytest.mark.parametrize(
    ("header", "time"),
    [
        ("Time,DIN", lambda ns: f"{ns} ns"),
        ("Time [ns],DIN", lambda ns: f"{ns}ns"),
        ("Time,DIN", lambda ns: f"{ns / 1000} µs" if ns % 2 else f"{ns / 1e6} ms"),
        ("Time [s],DIN", lambda ns: f"{ns / 1e9:.8E}"),
        ('"Time\n(ns)",DIN', str),
        ('"Time\r\n[ns]",DIN', str),
    ],
)
def test_a_captures_times_as_people_write_them(tmp_path, header, time):
    wave = strip([bits_of(PIXELS, "GRB")], zero=(401, 850), one=(800, 451))
    rows = [f"{time(ns)},{level}" for ns, (level,) in [*wave.rows(), (wave.now, [0])]]
    (tmp_path / "a.csv").write_text("\n".join([header, *rows]), "utf-8")
    frames, report = ledproto.decode(tmp_path / "a.csv", chip="ws2812b")
    assert (frames[0].pixels.tolist(), report.checks[0].max_ns) == (PIXELS, pytest.approx(401, abs=2))


def test_frames_with_exponents(cli, refusal, tmp_path):
    (tmp_path / "a.csv").write_text("r,g,b\n2.55E+02,1e1,0E+00\n")
    assert cli("encode", "a.csv", "--chip", "ws2811").out == "ff0a00\n"
    (tmp_path / "a.csv").write_text("r,g,b\n2.55E+01,0,0\n")
    assert "whole number" in refusal("encode", "a.csv", "--chip", "ws2811")


@pytest.mark.parametrize("size", ["2", 2, "2x1", (2, 1), [2, 1]])
def test_a_size_in_any_form(size):
    assert ledproto.encode([["red"]], "ws2812b", size=size).hex() == "00ff00000000"


@pytest.mark.parametrize("wrong", [object(), b"x", [None], -1.5, {1: 2}, "nonsense"])
def test_a_wrong_argument_raises_our_error(wrong):
    calls = [lambda: ledproto.check(wrong), lambda: ledproto.load_chip(wrong), lambda: ledproto.check(CLEAN, chips=1)]
    for name in ("chip", "size", "order", "depth", "mapping", "samplerate", "unitsize", "rows", "frame", "ignore"):
        calls.append(lambda name=name: ledproto.check(CLEAN, **{name: wrong}))
    for name in ("to", "size", "brightness", "fields", "clock", "data_bits", "flip", "fold", "remark"):
        calls.append(lambda name=name: ledproto.encode([["red"]], "ws2812b", **{name: wrong}))
    for call in calls:
        with pytest.raises(LedprotoError):
            call()


def test_ctrl_c_during_the_imports_exits_quietly():
    script = """
import os, signal, sys
class Interrupting:
    def find_spec(self, name, *_):
        if name == "click":
            os.kill(os.getpid(), signal.SIGINT)
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Interrupting())
from ledproto.__main__ import main
main()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True)
    assert (done.returncode, done.stderr) == (130, b"")


def test_a_gzip_file_past_the_limit_is_refused(refusal, tmp_path, monkeypatch):
    monkeypatch.setattr(opening, "MAX_UNPACKED_BYTES", 1 << 22)
    (tmp_path / "a.gz").write_bytes(gzip.compress(bytes(1 << 24)))
    assert "passes the limit" in refusal("decode", "a.gz", "--samplerate", "1M")


@pytest.mark.parametrize(
    ("chip", "sent"), [("tx1812", "00ff00"), ("sk6112", "ff0000"), ("tx1818cxj", "ff0000"), ("ws2812d-f5", "ff0000")]
)
def test_wire_orders_as_their_datasheets_are_quoted(chip, sent):
    assert ledproto.encode([["red"]], chip).hex() == sent


@pytest.mark.parametrize(
    ("chip", "sent"),
    [
        ("ucs7604", "ffffffffffff 0003 03 0f0f0f0f 0000 01020304 05060708"),
        ("ucs7604-16bit", "ffffffffffff 0003 8b 0f0f0f0f 0000 0001000200030004 0005000600070008"),
    ],
)
def test_a_ucs7604_gets_the_four_channels_that_its_header_selects(chip, sent):
    assert ledproto.encode([[(1, 2, 3, 4), (5, 6, 7, 8)]], chip) == bytes.fromhex(sent)


def test_a_vcd_takes_a_finer_timescale_where_the_clock_needs_one(tmp_path):
    (tmp_path / "a.vcd").write_bytes(ledproto.encode([[1, 0]], "sm16206", to="vcd", clock="16M"))
    assert ledproto.check(tmp_path / "a.vcd", chip="sm16206").checks[0].min_ns == 62.5


@pytest.mark.parametrize("chip", [chip for chip in ledproto.all_chips() if chip.measured_parts], ids=lambda c: c.name)
def test_an_advised_rate_works(tmp_path, chip):
    frames = [random_pixels(2, 6, chip.channels)] * 2
    with pytest.raises(LedprotoError, match="try") as refused:
        ledproto.encode(frames, chip, to="spi", spi_hz="600k")
    rate = re.search(r"try ([0-9.]+ MHz)", str(refused.value))[1]
    (tmp_path / "a.bin").write_bytes(ledproto.encode(frames, chip, to="spi", spi_hz=rate))
    assert ledproto.check(tmp_path / "a.bin", chip=chip, bitstream="spi", spi_hz=rate).outcome == "works"

    with pytest.raises(LedprotoError) as refused:
        ledproto.encode(frames, chip, to="uart", baud=115200)
    for megabaud in re.findall(r"try ([0-9.]+) MHz", str(refused.value)):
        wave, slot_ns = Wave(data=0).wait(600_000), 1000 / Fraction(megabaud)
        for byte in ledproto.encode(frames[:1], chip, to="uart", baud=f"{megabaud}M"):
            for bit in "0" + f"{byte:08b}"[::-1] + "1":
                wave.set(slot_ns, data=bit == "0")
        assert wave.wait(600_000).decode(chip.name).report.outcome == "works"


def test_ones_that_the_sheet_allows_but_no_measured_part_reads():
    report = strip([bits_of(PIXELS)] * 2, zero=(300, 900), one=(455, 745)).decode("sk6812").report
    assert (report.verdict, report.outcome) == ("pass", "depends")


def test_latches_of_many_lengths_are_the_same_however_they_are_batched():
    lengths = [16, 16, 17, 3, 16, 20, 20, 16, 1, 16] * 250
    wave = chain(f"{index * 7919:020b}"[-length:] for index, length in enumerate(lengths))
    whole, pieces = (wave.decode("sm16706", cuts=cuts, max_violations=9999) for cuts in ((), (0.3, 0.9, 0.95)))
    assert [(frame.bit_count, frame.spare_bits) for frame in whole.frames] == [(n, max(n - 16, 0)) for n in lengths]
    assert [place[1] for place in whole.places] == [index for index, length in enumerate(lengths) if length != 16]
    assert whole.report.frame_stats.spare_bits == 9 * 250
    assert (whole.pixels, whole.report.as_dict()) == (pieces.pixels, pieces.report.as_dict())


def test_the_catalogues_cache_is_dropped_when_a_file_changes(tmp_path, monkeypatch):
    (tmp_path / "data").mkdir()
    (entry := tmp_path / "data" / "a.toml").write_text("rank = 1")
    monkeypatch.setattr(cache, "_FOLDER", str(tmp_path))
    monkeypatch.setattr(cache, "_FILE", str(tmp_path.parent / f"{tmp_path.name}.pickle"))
    monkeypatch.setattr(cache, "stored", cache.stored.__wrapped__)
    cache.store([chip := ledproto.load_chip("ws2812b")])
    assert cache.stored_chip("ws2812b") == chip
    entry.write_text("rank = 22")
    assert cache.stored_chip("ws2812b") is None


@pytest.mark.parametrize(
    ("given", "plain"),
    [
        ({"size": (2.0, 1.0)}, {"size": (2, 1)}),
        ({"size": np.array([2, 1])}, {"size": (2, 1)}),
        ({"brightness": Decimal(".5")}, {"brightness": 0.5}),
        ({"to": "spi", "spi_hz": Decimal(2_400_000)}, {"to": "spi", "spi_hz": 2_400_000}),
        ({"fields": [], "size": ()}, {}),
    ],
)
def test_other_types_for_the_same_argument(given, plain):
    pixels = [[[255, 0, 0], [0, 0, 128]]]
    assert ledproto.encode(pixels, "ws2812b", **given) == ledproto.encode(pixels, "ws2812b", **plain)


def test_encode_names_an_unknown_argument():
    with pytest.raises(ledproto.LedprotoError, match=r"no argument 'brightnes'.*brightness"):
        ledproto.encode([[[1, 2, 3]]], "ws2812b", brightnes=0.5)


def test_a_file_name_as_bytes():
    path = Path(__file__).parents[2] / "captures" / "onewire_clean.sr"
    assert ledproto.check(bytes(path)).as_dict() == ledproto.check(path).as_dict()


def test_an_option_of_panels_reads_one_data_line_as_a_panel():
    path = Path(__file__).parents[2] / "captures" / "clock_32x8.sr"
    assert ledproto.check(path).chip.family == "latched"
    assert ledproto.check(path, row_type=0).chip.family == "hub75"
