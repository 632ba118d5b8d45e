"""What an outcome rests on, what to try next, and what `check` fails on."""

import pytest

from tests.support.waves import Wave, bits_of, chain, clocked, panel, random_pixels, strip

PIXELS = random_pixels(2, 6)
BITS = bits_of(PIXELS, "GRB")
USUAL = {"zero": (375, 875), "one": (800, 450)}
RGBW_BITS = bits_of(random_pixels(3, 5, 4))


def kinds(items):
    return [item.kind for item in items]


@pytest.mark.parametrize(
    ("chip", "wave", "grounds"),
    [
        ("ws2812b", strip([BITS] * 2, **USUAL), "measured"),
        ("sm16704pb", strip([RGBW_BITS] * 2), "datasheet"),
        ("ucs8903", strip([BITS] * 2, zero=(400, 850), one=(800, 450)), "drivers"),
    ],
)
def test_grounds(chip, wave, grounds):
    report = wave.decode(chip).report
    assert (report.outcome, report.grounds) == ("works", grounds)


def test_no_outcome_has_no_grounds_and_assumes_nothing():
    report = strip([BITS] * 2, **USUAL).decode("ws2812b", 1_500_000).report
    assert (report.outcome, report.grounds, report.assumes) == ("unknown", None, [])


def test_only_what_the_user_left_unsaid_is_assumed():
    wave = strip([BITS] * 2, **USUAL)
    assert kinds(wave.decode().report.assumes) == ["chip", "length", "order"]
    assert kinds(wave.decode("ws2812b", size=(6, 1)).report.assumes) == ["order"]
    assert wave.decode("ws2812b", size=(6, 1), order="GRB").report.assumes == []


def test_a_panel_is_assumed_to_take_a_binary_address():
    report = panel([random_pixels(1, 16 * 8, top=3)] * 4, 16, 2).decode("hub75").report
    assert report.assumes[0].kind == "rows"
    assert "binary address" in report.assumes[0].text


def test_a_fine_signal_gets_the_steps_that_no_capture_can_rule_out():
    steps = (
        strip([bits_of([[255, 255, 255]] * 50), bits_of([[1, 0, 0]] * 50)], **USUAL).decode("ws2812b").report.next_steps
    )
    assert kinds(steps)[-3:] == ["order", "level", "power"]
    assert "3 A" in steps[-1].text  # 150 colours at 20 mA


@pytest.mark.parametrize(("zero_high", "is_close"), [(300, False), (390, True)])
def test_a_width_close_to_its_limit_comes_first_with_a_value_to_aim_at(zero_high, is_close):
    report = strip([RGBW_BITS] * 2, zero=(zero_high, 1250 - zero_high)).decode("sm16704pb").report
    assert report.outcome == "works"
    assert ("T0H of 390 ns is close to its limit of 400 ns; aim at 300 ns." in report.next_steps[0].text) == is_close


def test_a_clock_near_its_limit_gets_a_slower_one():
    wave = chain(["0110" * 4] * 4, high=21, low=21)
    assert wave.decode("sm16206").report.next_steps[0].text.endswith("limit of 25 MHz; try 20 MHz.")


def test_a_doubt_without_a_finding_has_its_fix_as_the_first_step():
    wave = clocked(["0" * 32 + bits_of(PIXELS, lead="1" * 8) + "0" * 32] * 3, high=25, low=25)
    report = wave.decode("apa102").report
    assert (report.outcome, report.findings) == ("depends", [])
    assert report.next_steps[0].text == "Slow the clock to 12 MHz or less."


def test_a_failed_rule_of_a_chain_has_a_fix():
    wave = chain()
    for _ in range(4):
        wave.shift("0110" * 4).latch(lit=20)
    report = wave.decode("sm16206").report
    assert report.outcome == "depends"
    assert "enable-width" in report.findings[0].rules
    assert report.findings[0].advice


def test_every_report_has_the_three_fields(cli, tmp_path):
    path = strip([BITS] * 2, **USUAL).write_vcd(tmp_path / "fine.vcd")
    report = cli("decode", path, "--chip", "ws2812b", "--to", "json").json
    assert report["grounds"] == "measured"
    assert {"kind": "length", "text": "there are 6 LEDs"} in report["assumes"]
    assert "level" in [step["kind"] for step in report["next_steps"]]
    for form in ("text", "html"):
        words = cli("decode", path, "--chip", "ws2812b", "--to", form).words
        assert "there are 6 LEDs" in words
        assert "colour order" in words


@pytest.mark.parametrize(
    ("timing", "size", "statuses"),
    [
        (USUAL, 6, {"datasheet": 0, "leds": 0, "both": 0}),
        ({"zero": (250, 1000), "one": (1000, 250)}, 6, {"datasheet": 1, "leds": 0, "both": 1}),
        (USUAL, 9, {"datasheet": 0, "leds": 1, "both": 1}),
    ],
)
def test_judge_both_fails_if_either_answer_does(cli, tmp_path, timing, size, statuses):
    path = strip([BITS] * 2, **timing).write_vcd(tmp_path / "strip.vcd")
    command = ("check", path, "--chip", "ws2812b", "--size", size, "--strict", "--judge")
    assert {judge: cli(*command, judge).status for judge in statuses} == statuses


def test_strict_never_passes_a_capture_with_no_whole_frame(cli, tmp_path):
    path = Wave(data=0).wait(400_000).send(BITS[:100], **USUAL).write_vcd(tmp_path / "cut.vcd")
    assert cli("check", path, "--chip", "ws2812b").status == 0
    assert cli("check", path, "--chip", "ws2812b", "--strict").status == 1


@pytest.mark.parametrize(("latch_clocks", "status"), [(6, 0), (0, 1)])
def test_a_dump_that_ends_on_its_last_edge_is_judged(cli, tmp_path, latch_clocks, status):
    wave = Wave(data=0, clock=0).wait(10_000).shift("0" * 50 + bits_of(PIXELS, lead="1") + "0" * latch_clocks)
    path = wave.write_vcd(tmp_path / "once.vcd")
    assert cli("check", path, "--chip", "sm16716", "--size", 6, "--judge", "both", "--strict").status == status
