"""One signal, written by the tests in each format, must give the same pixels."""

import gzip
import json
import struct
import subprocess

import numpy as np
import pytest

import ledproto
from ledproto.captures import archive
from ledproto.captures.formats.saleae import run_lengths
from ledproto.errors import CaptureError
from tests.support.samples import CLOSED_ROWS, FORMATS, PIXELS, RATE, WAVE, volts
from tests.support.waves import strip, write_zip


def assert_decodes(path, **options):
    frames, report = ledproto.decode(path, chip="sm16704pb", **options)
    assert [frame.pixels.tolist() for frame in frames] == [PIXELS] * 2
    assert report.verdict == "pass"
    return frames, report


@pytest.mark.parametrize("name", FORMATS)
def test_format(name, tmp_path):
    frames, report = assert_decodes(FORMATS[name](tmp_path / "misnamed.txt"))
    assert report.resolution_ns == (1 if name == "simulator vcd" else 41.667)
    assert frames[1].start_s - frames[0].start_s == pytest.approx(480.192e-6, abs=50e-9)


def variants(text):
    semicolons = text.replace(",", ";").replace(".", ",")
    return {
        "bom": text.encode("utf-8-sig"),
        "utf-16": text.encode("utf-16"),
        "utf-16 without a mark": text.encode("utf-16-be"),
        "crlf": text.replace("\n", "\r\n").encode(),
        "cr": text.replace("\n", "\r").encode(),
        "semicolons": semicolons.encode(),
        "tabs": text.replace(",", "\t").encode(),
        "title": f"Messung 3, Küche\n2026\n\n{text}".encode("cp1252"),
        "blank rows": text.replace("\n", "\n,\n\n", 30).encode(),
        "upper case": text.upper().encode(),
        "quoted": "".join('"' + line.replace(";", '","') + '"\n' for line in semicolons.splitlines()).encode(),
    }


@pytest.mark.parametrize("variant", variants(""))
@pytest.mark.parametrize("name", ["logic 2 csv", "rigol csv"])
def test_csv_as_people_save_it(name, variant, tmp_path):
    path = FORMATS[name](tmp_path / "a.csv")
    path.write_bytes(variants(path.read_text())[variant])
    assert_decodes(path)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("D0,Time [s]", "{1},{0}"),
        ("Time [s],D0,Note", "{0},{1},fine"),
        ("Time,D0\ns,level", "{0},{1}.0"),
        ("", "{0} {1}"),
    ],
)
def test_columns_as_people_rearrange_them(header, row, tmp_path):
    rows = (row.format(f"{tick / RATE:.9f}", level) for tick, level in CLOSED_ROWS)
    (tmp_path / "a.csv").write_text("\n".join([header, *rows]))
    assert_decodes(tmp_path / "a.csv")


@pytest.mark.parametrize("rate", [6e6, 6.25e6, 16e6, 24e6, 48e6 / 7, 100e6, 400e6, 500e6])
def test_the_sample_rate_is_inferred_from_rounded_times(rate, tmp_path):
    wave = strip(["01" * 200], zero=(301, 953), one=(907, 351))
    rows = "".join(f"{tick / rate - 0.00031:.9f},{levels[0]}\n" for tick, levels in wave.rows(rate))
    (tmp_path / "a.csv").write_text(f"Time [s],D0\n{rows}")
    assert ledproto.info(tmp_path / "a.csv").samplerate_hz == pytest.approx(rate)
    assert ledproto.info(tmp_path / "a.csv", samplerate="1GHz").samplerate_hz == 1e9


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,0\n2e-6,1\n1e-6,0\n", "line 4: time runs backwards"),
        ("0,0\n4.00E-04,1\n4.00E-04,0\n", "line 4: .* rounded"),
        ("0,0\n\n1e-6,1\n2e-6,high\n", "line 5: 'high' is not a number"),
        ("n/a,0\n1e-6,1\n2e-6,0\n", "line 2: 'n/a' is not a number"),
        (",0\n1e-6,1\n2e-6,0\n", "line 2: the time is missing"),
        ("0,0\n1e-6,1\n2e-6,7\n", "line 4: a level is neither 0 nor 1"),
    ],
)
def test_a_wrong_row_is_named(rows, message, tmp_path):
    (tmp_path / "a.csv").write_text(f"Time [s],D0\n{rows}")
    with pytest.raises(CaptureError, match=message):
        ledproto.info(tmp_path / "a.csv")


@pytest.mark.parametrize("output", ["vcd", "csv", "csv:time=true", "csv:label=channel", "srzip"])
def test_what_the_real_sigrok_exports(output, program, tmp_path):
    source, target = WAVE.write_sr(tmp_path / "a.sr", RATE), tmp_path / "export"
    subprocess.run([program("sigrok-cli"), "-i", source, "-O", output, "-o", target], check=True)
    assert assert_decodes(target)[1].resolution_ns == 41.667


def test_fst_from_gtkwave(program, tmp_path):
    pytest.importorskip("pywellen")
    subprocess.run([program("vcd2fst"), WAVE.write_vcd(tmp_path / "a.vcd"), tmp_path / "a.fst"], check=True)
    assert not any(frame.cut for frame in assert_decodes(tmp_path / "a.fst")[0])


def test_sr_irregularities(tmp_path):
    samples = (WAVE.samples(RATE).astype("<u4") << 17 | 0x101).view("u1").reshape(-1, 4)[:, :3]
    parts = {f"logic-1-{n + 1}": part.tobytes() for n, part in enumerate(np.array_split(samples, 12))}
    metadata = "[device 1]\ncapturefile = logic-1\ntotal probes = 40\nprobe9 = NC\n trigger2 = 0\nprobe18 = LED\\s#1\n"
    metadata += "probe40 = beyond\nsamplerate = 24 mHz\nunitsize = 3\n"
    path = write_zip(tmp_path / "a.sr", {**dict(sorted(parts.items())), "metadata": metadata, "version": "2"})
    assert [(c.name, c.number, c.initial) for c in ledproto.info(path).channels] == [("NC", 8, 1), ("LED #1", 17, 0)]
    assert_decodes(path, mapping={"data": 17})


def test_a_missing_member_is_not_passed_over(tmp_path):
    members = {
        "version": "2",
        "metadata": "capturefile=logic-1\nprobe1=A\nunitsize=1",
        "logic-1-1": "a",
        "logic-1-3": "a",
    }
    with pytest.raises(CaptureError, match="logic-1-2 is missing"):
        ledproto.info(write_zip(tmp_path / "a.sr", members))


def test_zlib_serves_where_libdeflate_is_absent(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "deflate", None)
    assert_decodes(WAVE.write_sr(tmp_path / "a.sr", RATE))


def test_saleae_run_lengths():
    assert run_lengths(bytes.fromhex("00 10 40fe4d 41915e 4040 7f7f")).tolist() == [1, 17, 16_206, 18_655, 65, 8192]


def test_a_folder_of_saleae_exports(tmp_path):
    FORMATS["saleae binary"](tmp_path / "digital_3.bin")
    (tmp_path / "digital_10.bin").write_bytes(b"<SALEAE>" + struct.pack("<iiIddQ", 0, 0, 1, 0, 1e-3, 0))
    assert [(c.name, c.edges) for c in ledproto.info(tmp_path).channels] == [("Channel 3", 256), ("Channel 10", 0)]
    assert_decodes(tmp_path)


def test_vcd_irregularities(tmp_path):
    (tmp_path / "a.vcd").write_text(
        "$timescale\n 10 ns\n$end $scope module a $end $var wire 1 0 clk $end $var real 1 r volts $end\n"
        "$var reg 3 b bus [2:0] $end $scope module inner $end $var wire 1 # clk $end $var wire 1 0 same $end\n"
        "$upscope $end $upscope $end $enddefinitions $end\n$dumpvars x0 1# bx b r0.5 r $end\n"
        "#1 00 b1 b $comment #99 10 $end #2 10 0# b110\nb #3 00 10 z# #4 b0 # r1 r #9"
    )
    info = ledproto.info(tmp_path / "a.vcd")
    assert [(c.name, c.initial, c.edges) for c in info.channels] == [
        ("a.clk", 0, 1), ("a.inner.clk", 1, 1), ("bus[0]", 1, 1), ("bus[1]", 0, 1), ("bus[2]", 0, 1),
    ]  # fmt: skip
    assert (info.duration_s, info.samplerate_hz) == (90e-9, None)
    assert ledproto.check(tmp_path / "a.vcd", chip="ws2812b", mapping={"data": "same"}).channels == {"data": "a.clk"}


def write_scope(path, high):
    path.write_text("TIME,CH1\n" + "".join(f"{i / RATE:.6e},{v:.2f}\n" for i, v in enumerate(volts(high))))
    return path


@pytest.mark.parametrize(("high", "verdict"), [(3.2, "fail"), (3.5, "unresolved"), (4.8, "pass")])
def test_the_high_level_is_judged_against_the_supply(high, verdict, tmp_path):
    frames, report = ledproto.decode(write_scope(tmp_path / "a.csv", high), chip="sm16704pb", vdd=5)
    assert [frame.pixels.tolist() for frame in frames] == [PIXELS] * 2
    assert (report.checks[-1].rule, report.verdict) == ("input-high", verdict)
    assert [finding.kind for finding in report.findings] == ["weak-level"] * (verdict == "fail")


def test_a_threshold_can_be_given(tmp_path):
    path = write_scope(tmp_path / "a.csv", 3.3)
    assert [ledproto.info(path, threshold=level).channels[0].edges for level in (1.0, 4.0)] == [256, 0]


def test_noise_alone_makes_no_edges(tmp_path):
    assert ledproto.info(write_scope(tmp_path / "a.csv", 0)).channels[0].edges == 0


def test_a_span_and_an_inverted_line(cli, tmp_path):
    wave = strip(["01" * 16, "0" * 32, "1" * 32], level=1)
    path = wave.write_sr(tmp_path / "a.sr", RATE)
    done = cli(
        "decode", path, "--chip", "sm16704pb", "--invert", "--from", "0.5ms", "--until", "1200us", "--to", "jsonl"
    )
    assert [(row["start_s"], row["pixels"]) for row in map(json.loads, done.out.splitlines())] == [(0.00084, [[0] * 4])]


@pytest.mark.parametrize("name", ["simulator vcd", "logic 2 csv", "sr 2", "saleae binary"])
def test_a_capture_may_be_gzipped(name, tmp_path):
    data = gzip.compress(FORMATS[name](tmp_path / "plain").read_bytes())
    (tmp_path / "packed").write_bytes(data)
    assert ledproto.decode(tmp_path / "packed", chip="sm16704pb").frames[0].pixels.tolist() == PIXELS
    (tmp_path / "packed").write_bytes(data[:-20])
    with pytest.raises(CaptureError, match="gzip data is damaged or cut short"):
        ledproto.info(tmp_path / "packed")


def test_gzip_lifts_no_limit(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"$comment x $end\n" + b"x" * 20_000_000))
    with pytest.raises(CaptureError, match="limit of 16 MiB"):
        ledproto.info(tmp_path / "a.gz")
