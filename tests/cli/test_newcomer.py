"""The report's shape, and the input that people try first."""

import os
import re
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import ledproto
from ledproto.chips.schema import FAMILIES
from ledproto.decoding.explanations import explanations
from ledproto.families import family_of
from tests.support.waves import EXAMPLES, LEDPROTO, ROOT, bits_of, random_pixels, strip

CLEAN = sorted(EXAMPLES.glob("*_clean.sr"))
FAULTY = EXAMPLES / "onewire_faulty.sr"


@pytest.fixture
def short_ones(tmp_path):
    wave = strip([bits_of(random_pixels(1, 9))] * 3, zero=(400, 850), one=(600, 600))
    return wave.write_vcd(tmp_path / "short.vcd")


@pytest.mark.parametrize("path", CLEAN, ids=lambda path: path.name)
def test_a_clean_report_is_short_and_ends_on_the_two_answers(cli, path):
    lines = cli("decode", path).out.splitlines()
    assert len(lines) <= 20
    assert [line[:11] for line in lines if not line.startswith(" ")][-2:] == ["Datasheet  ", "LEDs       "]


def test_the_reasoning_comes_with_verbose(cli):
    plain, verbose = (cli("decode", EXAMPLES / "onewire_clean.sr", *flag).words for flag in ([], ["-v"]))
    for reasoning in ("commonest", "Also fitting", "take their colours", "measured sample"):
        assert (reasoning in plain, reasoning in verbose) == (False, True)


@pytest.mark.parametrize("columns", [40, 60, 80, 120])
def test_no_line_is_wider_than_the_terminal(cli, monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", str(columns))
    commands = [("decode", path, "-v") for path in EXAMPLES.glob("*.sr")]
    commands += [("check", *CLEAN), ("chips",), ("chips", "sm16706"), ("explain", "gap"), ("info", CLEAN[0])]
    commands += [("diff", EXAMPLES / "onewire_clean.sr", FAULTY)]
    widths = [max(map(len, cli(*command).out.splitlines())) for command in commands]
    assert columns - 10 < max(widths) <= columns


def test_the_verdict_says_how_far_off_a_width_is(cli, short_ones):
    assert "Datasheet FAIL: T1H is 50 ns too short." in cli("check", short_ones, "--chip", "ws2812b").words


def test_quiet_leaves_the_exit_status(cli, short_ones):
    assert cli("check", short_ones, "--chip", "ws2812b", "-q") == (1, b"", "")


def test_ignored_rules_leave_the_verdict_but_not_the_outcome(cli, refusal, short_ones):
    assert cli("check", short_ones, "--chip", "ws2812b", "--ignore", "t1h,T0L").status == 0
    report = ledproto.check(FAULTY, chip="ws2812b", ignore=["gap"])
    assert (report.verdict, report.violations, report.outcome) == ("pass", [], "depends")
    assert "did you mean T1H" in refusal("check", short_ones, "--ignore", "T1HH")


@pytest.mark.parametrize(("frames", "indices"), [("1", [1]), ("1-2", [1, 2]), ("2-", [2, 3]), ("3-9", [3])])
@pytest.mark.parametrize("name", ["onewire_clean.sr", "latched_clean.sr"])
def test_chosen_frames(cli, name, frames, indices):
    whole = cli("decode", EXAMPLES / name, "--to", "json").json["frames"]
    assert cli("decode", EXAMPLES / name, "--frame", frames, "--to", "json").json["frames"] == [
        whole[i] for i in indices
    ]


def test_a_frame_that_is_not_there_is_refused(refusal):
    assert "only 4" in refusal("decode", FAULTY, "--frame", 4)


def test_several_captures_get_a_line_each_and_the_worst_status(cli):
    clean = EXAMPLES / "onewire_clean.sr"
    assert [cli("check", *paths).status for paths in (CLEAN, (FAULTY, clean), ("missing.sr", FAULTY))] == [0, 1, 2]
    documents = cli("check", "missing.sr", FAULTY, clean, "--to", "json").json["captures"]
    assert [document.get("verdict") for document in documents] == [None, "fail", "pass"]
    suites = ElementTree.fromstring(cli("check", "missing.sr", FAULTY, clean, "--to", "junit").data)
    assert [(suite.get("errors"), suite.get("failures")) for suite in suites] == [("1", "0"), ("0", "1"), ("0", "0")]


def test_every_rule_and_finding_is_explained(cli, refusal):
    names = {(entry.kind, entry.name) for entry in explanations()}
    assert {("rule", rule) for family in FAMILIES for rule in family_of(family).rules} <= names
    source = " ".join(" ".join(path.read_text("utf-8").split()) for path in (ROOT / "ledproto").rglob("*.py"))
    made = set(re.findall(r'Finding\( ?(?:kind=)?"([a-z-]+)"', source))
    assert len(made) > 15
    assert {("finding", kind) for kind in made} <= names
    assert "What to do Shorten them" in cli("explain", "long-zeros").words
    assert "long-zeros" in refusal("explain", "long-zero-s")


def test_a_live_pipe_shows_a_monitor_before_it_ends():
    samples = strip([bits_of([[1, 2, 3]] * 9, "GRB")] * 3).samples(24e6).tobytes()
    command = [*LEDPROTO, "decode", "-", "--samplerate", "24M", "--chip", "ws2812b"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=os.environ) as process:
        process.stdin.write(samples)
        process.stdin.flush()
        while b"3 frames" not in (status := process.stdout.readline()):
            assert status
        latest = process.stdout.readline()
        process.stdin.close()
        assert b"Datasheet" in process.stdout.read()
    assert b"per second" in status
    assert latest.split() == [b"2", b"010203", b"x9"]


@pytest.mark.parametrize("to", ["hex", "bits", "bin", "spi"])
@pytest.mark.parametrize(
    "name", ["ws2812b", "sm16704pb", "tm1814", "ucs8903", "sm16716", "apa102", "ws2801", "sm16206", "tlc5947"]
)
def test_what_encode_writes_decodes_without_a_capture(tmp_path, name, to):
    chip = ledproto.load_chip(name)
    count = 2 * chip.word_pixels if chip.farthest_first else 5
    frames = [random_pixels(seed, count, chip.channels, 2**chip.channel_bits - 1) for seed in (1, 2)]
    rate = {"spi_hz": "8M"} if to == "spi" else {}
    (tmp_path / "sent").write_bytes(ledproto.encode([{"pixels": own} for own in frames], chip, to=to, **rate))
    options = {"bitstream": to, "size": (count, 1), **rate} if to in ("bin", "spi") else {}
    decoded, report = ledproto.decode(tmp_path / "sent", chip=chip, **options)
    assert [frame.pixels.tolist() for frame in decoded] == frames
    assert report.verdict != "fail"
    assert any(check.min_ns for check in report.checks) == (to == "spi")
    assert to == "spi" or report.outcome == "unknown"


@pytest.mark.parametrize(
    ("chip", "options"),
    [("hub75", {"depth": 2}), ("hub12", {}), ("sm16206", {"rows": "address", "depth": 2}), ("sm16206", {"depth": 2})],
)
def test_a_displays_text_decodes_with_its_size(tmp_path, chip, options):
    size = (32, 16) if "hub" in chip or "rows" in options else (32, 1)
    picture = random_pixels(1, size[0] * size[1], 3 if chip == "hub75" else 1, 2 ** options.get("depth", 1) - 1)
    (tmp_path / "sent").write_bytes(ledproto.encode([picture] * 3, chip, to="hex", size=size, **options))
    frames, _ = ledproto.decode(tmp_path / "sent", chip=chip, size=size, **options)
    assert frames[1].pixels.tolist() == picture


def test_an_spi_buffer_is_judged_only_at_a_given_rate(tmp_path):
    slots = "".join("110" if bit == "1" else "100" for bit in bits_of([[9, 64, 221]] * 2, "GRB"))
    (path := tmp_path / "buffer.bin").write_bytes(int(slots, 2).to_bytes(len(slots) // 8))
    results = [ledproto.decode(path, chip="ws2812b", bitstream="spi", spi_hz=hz) for hz in (None, "2.4M", "1.2M")]
    assert [frames[0].pixels.tolist() for frames, _ in results] == [[[9, 64, 221]] * 2] * 3
    assert [(report.verdict, report.outcome) for _, report in results] == [
        ("pass", "unknown"),
        ("pass", "works"),
        ("fail", "breaks"),
    ]


def test_bits_need_a_chip(refusal, tmp_path):
    (tmp_path / "sent.txt").write_text("00ff00\n")
    assert "give --chip" in refusal("decode", "sent.txt")


@pytest.mark.parametrize(
    ("arguments", "sent"),
    [
        (("sm16206", "0x0101"), "0101"),
        (("sm16206", "0x8002"), "8002"),
        (("sm16206", "0x1,0x0,on"), "0005"),
        (("sm16704pb", "ff415d"), "ff415d00"),
        (("neopixel", "red", "--size", 2), "00ff00000000"),
        (("dotstar", "red"), "00000000ff0000ffffffffff"),
    ],
)
def test_pixels_as_people_write_them(cli, arguments, sent):
    chip, pixels, *others = arguments
    assert cli("encode", "--chip", chip, "--pixels", pixels, *others).out == f"{sent}\n"


def test_a_colour_for_single_outputs_says_what_to_write(refusal):
    assert "write 1, 0 or a word" in refusal("encode", "--chip", "sm16206", "--pixels", "red*16")


def test_a_misspelt_command_gets_a_suggestion(refusal):
    assert "did you mean 'check'" in refusal("chekc")


def test_the_api_takes_one_frame_in_each_form():
    rows = np.array([[[255, 0, 0], [0, 255, 0]], [[0, 0, 255], [1, 2, 3]]], np.uint8)
    for frame in (rows, rows.reshape(4, 3), rows.tobytes(), Image.fromarray(rows), [rows], [rows.tobytes()]):
        assert ledproto.encode(frame, "ws2812b", to="hex", size=(2, 2)) == b"00ff00ff00000000ff020103\n"


def test_help_has_headings_with_the_everyday_options_first(cli):
    text = cli("decode", "--help").out
    places = [text.index(mark) for mark in ("Everyday options:", "--chip CHIP", "Displays and panels:", "--fold")]
    assert places == sorted(places)
