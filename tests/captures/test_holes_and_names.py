"""Spans without data, and what the readers must keep of a signal's name and unit."""

import subprocess
from bisect import bisect_right

import numpy as np
import pytest

import ledproto
from ledproto.captures.samples import EdgeFinder
from tests.support.samples import FORMATS
from tests.support.waves import bits_of, chain, clocked, random_pixels, strip

FRAMES = [random_pixels(seed, 4) for seed in range(3)]
STRIP = strip([bits_of(pixels, "GRB") for pixels in FRAMES])
STARTS = STRIP.edges["data"][:: 2 * 96]


def with_dumpoff(path, wave, start, end, *, sets_x=True):
    def values(row):
        return "".join(f"{level}{chr(65 + line)}\n" for line, level in enumerate(row))

    rows = wave.rows()
    body = "".join(f"#{time}\n{values(row)}" for time, row in rows if time < start)
    body += f"#{start}\n$dumpoff\n{values('x' * len(wave.levels)) * sets_x}$end\n"
    if end:
        body += f"#{end}\n$dumpon\n{values(rows[bisect_right([t for t, _ in rows], end) - 1][1])}$end\n"
        body += "".join(f"#{time}\n{values(row)}" for time, row in rows if time > end)
    head = wave.write_vcd(path).read_text().partition("#")[0]
    path.write_text(f"{head}{body}#{wave.now}\n")
    return path


def whole(frames):
    return [frame.pixels.tolist() for frame in frames if not frame.cut]


@pytest.mark.parametrize("into", [100, 31_350, 60_900, 119_000])
@pytest.mark.parametrize("length", [700, 20_000, 200_000])
def test_no_width_crosses_a_dumpoff(tmp_path, into, length):
    path = with_dumpoff(tmp_path / "a.vcd", STRIP, STARTS[1] + into, STARTS[1] + into + length)
    frames, report = ledproto.decode(path, chip="ws2812b")
    assert (whole(frames), report.verdict, report.findings) == ([FRAMES[0], FRAMES[2]], "pass", [])
    assert [frame.index for frame in frames] == list(range(len(frames)))
    assert [note[:16] for note in report.notes] == ["There is no data"]


@pytest.mark.parametrize(
    ("chip", "wave"),
    [
        ("ws2801", clocked([bits_of(pixels) for pixels in FRAMES])),
        ("sm16706", chain([f"{n:016b}" for n in range(1, 9)])),
    ],
)
def test_a_dumpoff_on_a_clocked_bus(tmp_path, chip, wave):
    middle = wave.edges["clock"][len(wave.edges["clock"]) * 9 // 16]
    frames, report = ledproto.decode(with_dumpoff(tmp_path / "a.vcd", wave, middle + 10, middle + 3510), chip=chip)
    sent = wave.decode(chip).pixels
    assert whole(frames)
    assert all(pixels in sent for pixels in whole(frames))
    assert (frames[-1].pixels.tolist(), report.verdict, report.findings) == (sent[-1], "pass", [])


def test_a_dumpoff_to_the_end_and_in_an_fst(program, tmp_path):
    pytest.importorskip("pywellen")
    path = with_dumpoff(tmp_path / "a.vcd", STRIP, STARTS[1] + 100, None, sets_x=False)
    subprocess.run([program("vcd2fst"), path, tmp_path / "a.fst"], check=True)
    for capture in (path, tmp_path / "a.fst"):
        frames, report = ledproto.decode(capture, chip="ws2812b")
        assert (whole(frames), report.verdict) == (FRAMES[:1], "pass")


@pytest.mark.parametrize(
    ("other", "own", "kept"),
    [
        (lambda t: "X", lambda t: False, [0, 1, 2]),
        (lambda t: "X" if t < STARTS[1] else 1, lambda t: False, [0, 1, 2]),
        (lambda t: "X" if t % 7 == 0 else 0, lambda t: False, [0, 1, 2]),
        (lambda t: 0, lambda t: STARTS[1] + 5000 < t < STARTS[1] + 50_000, [0, 2]),
        (lambda t: 0, lambda t: t < STARTS[0] + 5000, [1, 2]),
    ],
)
def test_x_is_no_data_for_its_channel_alone(tmp_path, other, own, kept):
    rows = (f"{t / 1e9:.9f},{'X' if own(t) else level},{other(t)}\n" for t, (level,) in STRIP.rows())
    (tmp_path / "a.csv").write_text(f"Time [s],Channel 0,Channel 1\n{''.join(rows)}{STRIP.now / 1e9:.9f},X,X\n")
    frames, report = ledproto.decode(tmp_path / "a.csv", chip="ws2812b", mapping={"data": 0})
    assert whole(frames) == [FRAMES[index] for index in kept]
    assert report.verdict != "fail"
    assert bool(report.notes) == (len(kept) < 3)


@pytest.mark.parametrize("flags", [[], ["--compress"], ["--zlibpack"], ["--fastpack"]])
def test_an_fst_has_the_names_and_the_length_of_its_vcd(program, tmp_path, flags):
    pytest.importorskip("pywellen")
    wires = [
        "4 ! down [7:4]",
        "4 @ up [0:3]",
        "1 a bit [5]",
        "1 b bit [6]",
        "1 c lone [2]",
        "1 d lone [7]",
        "2 e m[1] [3:2]",
    ]
    head = "".join(f"$var wire {wire} $end\n" for wire in wires)
    start = "#0\nb0 !\nb0 @\n0a\n0b\n0c\n0d\nb0 e\n"
    body = "".join(f"#{10 * n}\nb{n:b} !\nb{n:b} @\n{n % 2}a\n{n // 3 % 2}c\nb{n % 4:b} e\n" for n in range(1, 16))
    (tmp_path / "a.vcd").write_text(
        f"$timescale 1ns $end\n$scope module t $end\n{head}$upscope $end\n$enddefinitions $end\n{start}{body}#900\n"
    )
    subprocess.run([program("vcd2fst"), *flags, "a.vcd", "a.fst"], cwd=tmp_path, check=True)
    vcd, fst = (ledproto.info(tmp_path / name) for name in ("a.vcd", "a.fst"))
    edges = {channel.name: channel.edges for channel in fst.channels}
    assert (edges, fst.duration_s) == ({channel.name: channel.edges for channel in vcd.channels}, 9e-7)
    assert (edges["down[4]"], edges["up[3]"], edges["up[0]"]) == (15, 15, 1)


def test_dsviews_channels_keep_their_numbers(tmp_path):
    channels = ledproto.info(FORMATS["dsview sr"](tmp_path / "a.sr")).channels
    assert [(channel.number, channel.edges) for channel in channels] == [(0, 0), (11, 256)]


def test_a_picoscopes_units(tmp_path, refusal):
    info = ledproto.info(FORMATS["picoscope csv, translated"](tmp_path / "a.csv"))
    assert (info.samplerate_hz, info.channels[0].name, round(info.channels[0].high_v)) == (24e6, "Canal A", 5)
    (tmp_path / "b.csv").write_text("Frequency,Channel A\n(kHz),(dBu)\n\n1,2\n2,3\n3,4\n")
    assert "'kHz' is no time" in refusal("info", "b.csv")
    (tmp_path / "c.csv").write_text("Time,Channel A\n(Mikrosekunden),(V)\n\n0.5,0.1\n1.0,3.3\n1.5,0.1\n")
    assert "'Mikrosekunden' is no time" in refusal("info", "c.csv")
    (tmp_path / "d.csv").write_text("Channel A,Time\n(V),(us)\n\n0.1,0.5\n3.3,1.0\n0.1,1.5\n")
    assert ledproto.info(tmp_path / "d.csv").samplerate_hz == 2e6


def test_a_level_over_range_is_not_called_weak(tmp_path):
    report = ledproto.check(FORMATS["picoscope csv, over range"](tmp_path / "a.csv"), chip="sm16704pb", vdd=5)
    assert (report.checks[-1].rule, report.checks[-1].verdict) == ("input-high", "unresolved")
    assert "or more" in report.checks[-1].detail


@pytest.mark.parametrize(
    ("rise", "fall", "verdicts"),
    [(300, 300, "pass pass"), (700, 300, "fail pass"), (100, 600, "pass fail"), (500, 0, "unresolved pass")],
)
def test_the_sd16729s_clock_edges_on_an_analog_capture(tmp_path, rise, fall, verdicts):
    wave = chain(["1100101001011110"] * 3, high=2000, low=2000)
    times, columns = np.arange(0, wave.now, 20), []
    for role, edges in wave.edges.items():
        level, points = wave.initial[role], [(0, wave.initial[role])]
        for edge in edges:
            half = max((fall if level else rise) / 0.8 / 2 * (role == "clock"), 1)  # 10% to 90% is 0.8 of a ramp
            points += [(edge - half + 7, level), (edge + half + 7, level := 1 - level)]
        columns.append(5 * np.interp(times, *zip(*points, strict=True)))
    header = "Time [s]," + ",".join(f"{role} (V)" for role in wave.edges)
    np.savetxt(tmp_path / "a.csv", np.array([times / 1e9, *columns]).T, "%.9f", ",", header=header, comments="")
    report = ledproto.check(tmp_path / "a.csv", chip="sd16729", mapping={role: n for n, role in enumerate(wave.edges)})
    found = {check.rule: check for check in report.checks}
    assert f"{found['clock-rise'].verdict} {found['clock-fall'].verdict}" == verdicts
    assert (found["clock-rise"].count, found["clock-rise"].mean_ns) == (48, pytest.approx(rise, abs=20))
    assert (report.outcome == "depends") == ("fail" in verdicts)
    assert "clock-rise" not in wave.decode("sd16729").checks


def test_edges_past_2_to_the_31_samples():
    finder = EdgeFinder(1)
    finder.position = 2**31 - 2
    assert next(finder.feed(bytes([0, 0, 0, 1, 0]), [0])).edges[0].tolist() == [2**31 + 1, 2**31 + 2]
