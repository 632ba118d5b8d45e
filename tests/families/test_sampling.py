"""A clock that is too fast for the analyzer must end in "cannot tell", and no other clock may."""

from fractions import Fraction

import pytest

import ledproto
from ledproto.errors import DetectionError
from tests.support.plugin_host import through_plugin
from tests.support.waves import bits_of, chain, clocked, panel, random_pixels

RATE = 24e6
FRAMES = [random_pixels(seed, 30) for seed in range(3)]


def sent(chip, megahertz, duty="1/2", frames=FRAMES):
    period = 1000 / Fraction(megahertz)
    timing = {"high": period * Fraction(duty), "low": period * (1 - Fraction(duty))}
    if chip == "apa102":
        return clocked(["0" * 32 + bits_of(pixels, "BGR", lead="1" * 8) + "1" * 32 for pixels in frames], **timing)
    return (clocked if chip == "ws2801" else chain)(map(bits_of, frames), **timing)


def cannot_tell(result):
    return (result.report.verdict, result.failed, list(result.findings)) == ("unresolved", set(), ["sample-rate"])


@pytest.mark.parametrize("chip", ["apa102", "ws2801", "sm16206"])
@pytest.mark.parametrize(("megahertz", "duty"), [("12.5", "1/2"), ("16", "1/2"), ("20", "1/2"), ("1.01", "1/30")])
def test_missed_clocks_give_no_pixels_and_no_verdict(chip, megahertz, duty):
    result = sent(chip, megahertz, duty).decode(chip, RATE)
    assert cannot_tell(result)
    assert not any(result.pixels)
    assert "100 MHz" in result.findings["sample-rate"].advice


@pytest.mark.parametrize("megahertz", ["6", "8", "10", "11.9", "12"])
def test_a_clock_up_to_half_the_sample_rate_is_read(megahertz):
    wave = sent("apa102", megahertz)
    result = wave.decode("apa102", RATE)
    assert (result.pixels, result.report.verdict, result.findings) == (FRAMES, "pass", {})
    assert [frame["pixels"] for frame in through_plugin("clocked", wave, RATE, chip="apa102")["FRAME"]] == FRAMES


def test_black_cannot_show_a_missed_clock_so_spare_bits_prove_nothing():
    wave = sent("ws2801", "12.6", frames=[[[0, 0, 0]] * 30] * 3)
    assert cannot_tell(wave.decode("ws2801", RATE))
    assert through_plugin("clocked", wave, RATE, chip="ws2801")["VIOLATION"] == []


def test_a_lost_bit_still_fails_where_the_data_shows_every_clock():
    wave = clocked([bits_of(FRAMES[0]), bits_of(FRAMES[1])[1:]], high=61, low=62)
    assert wave.decode("ws2801", RATE).failed == {"partial-pixel"}
    assert len(through_plugin("clocked", wave, RATE, chip="ws2801")["VIOLATION"]) == 1


def test_data_that_is_cleared_after_each_clock_is_no_missed_clock():
    wave = clocked([])
    for bit in bits_of(FRAMES[0]):
        wave.set(50, data=bit).pulse(50, 10, "clock").set(50, data=0)
    assert wave.wait(1_000_000).decode("ws2801", RATE).pixels == FRAMES[:1]


def test_crosstalk_on_the_data_line_is_no_missed_clock():
    wave = clocked([])
    for bit in map(int, bits_of(FRAMES[0])):
        wave.set(300, data=bit).pulse(300, 0, "clock").set(45, data=1 - bit).set(100, data=bit)
    assert wave.wait(1_000_000).decode("ws2801", RATE).pixels == FRAMES[:1]


def test_a_missed_latch_is_not_blamed_on_the_sender():
    wave = chain()
    for word in range(40):
        wave.shift(f"{word * 1237:016b}").latch(width=38, after=207)
    assert cannot_tell(wave.decode("sm16206", RATE))


def test_a_panel_whose_clocks_are_missed_has_no_picture():
    result = panel([random_pixels(1, 32 * 8, top=3)] * 3, 32, 2).decode("hub75", 16e6)
    assert (any(result.pixels), list(result.findings)) == (False, ["sample-rate"])


def test_the_plugin_stops_showing_pixels():
    found = through_plugin("clocked", sent("ws2801", "16"), RATE, chip="ws2801")
    assert [frame["pixels"] for frame in found["FRAME"][1:]] == [[], []]
    assert found["VIOLATION"] == []


def test_detection_suspects_the_sample_rate():
    with pytest.raises(DetectionError, match="24 MHz may be too slow"):
        sent("apa102", "16").anonymous().decode(rate=RATE)


def test_a_clock_seen_inside_the_latch_fails_even_where_others_may_be_missed():
    wave = chain(["0" * 16] * 3, high=42, low=83).shift("0" * 13, 42, 83).set(200, latch=1).shift("00", 42, 83)
    wave.set(1000, latch=0)
    assert wave.decode("sm16206", RATE).failed == {"clock-in-latch"}
    assert [v["rule"] for v in through_plugin("latched", wave, RATE, chip="sm16206")["VIOLATION"]] == ["clock-in-latch"]


def test_a_pwm_drivers_commands_fail_as_a_shift_register(corpus):
    report = ledproto.check(corpus / "hardware/icn2053_panel.sr", chip="sm16206")
    assert [check.rule for check in report.checks if check.verdict == "fail"] == ["clock-in-latch"]
