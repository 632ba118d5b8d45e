"""Whether the LEDs will work, and what they show."""

import random

import pytest

from tests.support.waves import DRIVERS, bits_of, clocked, content, random_pixels, strip

FRAMES = content("gradient", random.Random(5), 13)
BITS = [bits_of(frame, "GRB") for frame in FRAMES]
USUAL = {"zero": (350, 900), "one": (800, 450)}


def outcomes(result):
    return result.report.outcome, [part.outcome for part in result.report.parts]


@pytest.mark.parametrize("rate", [24.01e6, 100e6, None])
@pytest.mark.parametrize("driver", DRIVERS)
def test_common_drivers_work_on_a_ws2812b(driver, rate):
    zero, one = DRIVERS[driver]
    result = strip(BITS, zero=zero, one=one).decode("ws2812b", rate)
    undecided = one[0] < 650  # the part of 2014 needs 625 ns for a 1
    assert outcomes(result) == (("depends", ["depends", "works"]) if undecided else ("works", ["works", "works"]))
    assert any(finding.changes_data for finding in result.report.findings) == undecided


@pytest.mark.parametrize(("zero", "v5"), [(431, "works"), (432, "depends"), (579, "depends"), (580, "breaks")])
def test_the_measured_thresholds_keep_a_tenth_of_margin(zero, v5):
    assert outcomes(strip(BITS, zero=(zero, 800), one=(950, 600)).decode("ws2812b-v5")) == (v5, [v5])


def test_a_pass_can_depend_and_a_fail_can_work():
    glowing = strip(BITS, zero=(500, 750), one=(900, 350)).decode("ws2812b", 100e6)
    assert (glowing.report.verdict, *outcomes(glowing)) == ("pass", "depends", ["works", "depends"])
    report = strip(BITS, zero=(312, 938), one=(812, 438)).decode("sk6812", 100e6).report
    assert (report.verdict, report.outcome) == ("fail", "works")
    assert (
        "outside the datasheet on T1H, T1L, but both measured SK6812 parts read it correctly" in report.outcome_reason
    )


def test_a_stall_changes_the_data_only_where_a_part_notices():
    wave = strip([])
    for bits in BITS:
        wave.send(bits[:128], **USUAL).wait(20_000).send(bits[128:256], **USUAL).wait(20_000)
        wave.send(bits[256:], **USUAL).wait(400_000)
    old, new = (wave.decode(chip, 24e6) for chip in ("ws2812b", "ws2812b-v5"))
    assert (outcomes(old), old.findings["buffer"].changes_data) == (("depends", ["breaks", "works"]), True)
    assert (outcomes(new), new.findings["buffer"].changes_data) == (("works", ["works"]), False)


@pytest.mark.parametrize(
    ("timing", "rate", "outcome"), [({}, None, "works"), ({"one": (1100, 350)}, None, "depends"), ({}, 2e6, "unknown")]
)
def test_a_chip_with_no_measured_part_goes_by_its_verdict(timing, rate, outcome):
    wave = strip([bits_of(random_pixels(1, 9, 4))] * 2, **timing)
    assert outcomes(wave.decode("sm16704pb", rate)) == (outcome, [])


def test_a_guess_has_no_outcome():
    report = strip(["0" * 240] * 3).anonymous().decode(rate=24e6).report
    assert (report.certainty, report.outcome) == ("guess", "unknown")


@pytest.mark.parametrize(("zero", "one", "value"), [((700, 550), (1050, 200), 255), ((200, 1050), (400, 850), 0)])
def test_shown_frames_are_the_worst_parts_reading(zero, one, value):
    wave = strip(BITS, zero=zero, one=one)
    meant, shown = wave.decode("ws2812b", 50e6), wave.decode("ws2812b", 50e6, shown=True)
    assert (meant.pixels, shown.pixels) == (FRAMES, [[[value] * 3] * 13] * 3)
    assert "as the WS2812B" in " ".join(shown.report.notes)
    assert shown.report.checks == meant.report.checks
    assert (meant.report.preview.meant, meant.report.preview.shown) == (FRAMES[0], shown.pixels[0])


def test_only_the_leds_that_the_clocks_do_not_reach_lag():
    frames = [random_pixels(seed, 240) for seed in (1, 2)]
    wave = clocked(["0" * 32 + bits_of(frame, "BGR", lead="1" * 8) + "0" * 32 for frame in frames])
    result = wave.decode("apa102", shown=True)
    assert result.pixels[1] == frames[1][:237] + frames[0][237:]
    assert (result.report.outcome, result.report.preview.wrong_pixels()) == ("breaks", [237, 238, 239])


@pytest.mark.parametrize(
    ("zero", "statuses"), [((312, 938), [1, 0, 0]), ((470, 780), [1, 0, 1]), ((700, 550), [1, 1, 1])]
)
def test_exit_statuses(cli, tmp_path, zero, statuses):
    path = strip(BITS, zero=zero, one=(1050, 400)).write_vcd(tmp_path / "strip.vcd")
    flags = ([], ["--judge", "leds"], ["--judge", "leds", "--strict"])
    assert [cli("check", path, "--chip", "ws2812b-v5", *own).status for own in flags] == statuses


def test_a_chip_file_adds_a_part(cli, refusal, tmp_path):
    part = 'extends = "ws2812b"\n[[parts]]\nname = "my reel"\nzero_up_to = 250\nlatches_after = "60 us"\n'
    (tmp_path / "reel.toml").write_text(part + "one_from = 300\n")
    assert outcomes(strip(BITS, zero=(600, 650), one=(900, 350)).decode(tmp_path / "reel.toml"))[1][2] == "breaks"
    assert "my reel" in cli("chips", "reel.toml").out
    (tmp_path / "reel.toml").write_text(part)
    assert "parts[0].one_from: missing" in refusal("chips", "reel.toml")


def test_the_preview_reaches_a_late_fault_on_a_long_strip():
    bits = bits_of(random_pixels(1, 400), "GRB")
    wave = strip([bits] * 25, **USUAL).send(bits[:4800], **USUAL).wait(15_000).send(bits[4800:], **USUAL).wait(400_000)
    assert wave.decode("ws2812b").report.preview.frame == 25
