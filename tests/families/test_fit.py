"""Each stretch of one-wire bits is read by the template that fits it, or else the outcome says that it cannot be."""

import random

import pytest

from tests.support.waves import Wave, bits_of, random_pixels, strip

PICTURES = [random_pixels(seed, 12) for seed in range(5)]
GOOD = (300, 900, 1253)  # a period of no whole samples, as two clocks never agree


def sent(pictures, widths_of_frame):
    wave = Wave(data=0).wait(400_000)
    for index, pixels in enumerate(pictures):
        zero, one, period = widths_of_frame.get(index, GOOD)
        wave.send(bits_of(pixels, "GRB"), (zero, period - zero), (one, period - one)).wait(400_000)
    return wave


@pytest.mark.parametrize("rate", [None, 24e6, 100e6])
@pytest.mark.parametrize("odd", [(900, 2700, 3759), (150, 450, 627), (250, 455, 1203), (700, 950, 1253)])
def test_one_frame_with_other_widths_is_read_as_meant_and_judged(odd, rate):
    result = sent(PICTURES, {2: odd}).decode("ws2812b-v5", rate, size=(12, 1))
    assert result.pixels == PICTURES
    assert result.report.outcome in ("depends", "breaks")


def test_a_dark_frame_from_a_slower_clock_is_not_read_as_white():
    pictures = [*PICTURES[:2], [[0, 0, 0]] * 12, *PICTURES[2:]]
    result = sent(pictures, {2: (900, 2700, 3759)}).decode("ws2812b-v5", size=(12, 1))
    assert result.pixels == pictures
    assert result.report.outcome != "works"


@pytest.mark.parametrize("rate", [8e6, 10e6, 12e6, 16e6])
@pytest.mark.parametrize("odd", [(250, 455, 1203), (510, 900, 1253), (667, 917, 1253)])
@pytest.mark.parametrize("frames", [[4], range(5)])
def test_close_widths_at_a_low_rate_never_work(frames, odd, rate):
    result = sent(PICTURES, dict.fromkeys(frames, odd)).decode("ws2812b-v5", rate, size=(12, 1))
    assert result.report.outcome != "works"


@pytest.mark.parametrize(("one", "is_a_second_value"), [(410, False), (470, True)])
def test_two_widths_are_two_values_from_three_jitters_apart(one, is_a_second_value):
    result = sent(PICTURES, dict.fromkeys(range(5), (300, one, 1253))).decode("ws2812b")
    assert result.pixels == (PICTURES if is_a_second_value else [[[0, 0, 0]] * 12] * 5)


@pytest.mark.parametrize(("count", "pixel"), [(1, [0, 0, 0]), (8, [0, 255, 0])])
def test_one_odd_pulse_changes_no_reading_and_several_do(count, pixel):
    wave = Wave(data=0).wait(400_000).send("1" * count + "0" * (96 - count), (400, 850), (560, 690)).wait(400_000)
    assert wave.decode("ws2812b").pixels[0][0] == pixel


def test_zeros_that_scatter_over_their_whole_window_stay_zeros():
    draw = random.Random(1)
    wave = Wave(data=0).wait(400_000)
    for high in (draw.randint(250, 550) for _ in range(480)):
        wave.pulse(high, 1250 - high)
    assert wave.wait(400_000).decode("ws2812b").pixels == [[[0, 0, 0]] * 20]


def test_widths_that_never_share_a_frame_are_not_taken_for_a_zero_and_a_one():
    white = [[[255] * 3] * 4] * 4
    result = sent(white, dict.fromkeys([2, 3], (250, 590, 1253))).decode("ws2812b-v5")
    assert result.pixels == white


def with_one_odd_frame(bits, usual, zero, one, period=1250):
    """Three frames, of which the middle one has these widths. All start on a sample at the usual rates."""
    wave = Wave(data=0).wait(400_000)
    for highs, length in ((usual, 1250), ((zero, one), period), (usual, 1250)):
        shapes = [(high, length - high) for high in highs]
        wave.send(bits, *shapes).wait(400_000)
    return wave


MIXED = random_pixels(8, 6)


@pytest.mark.parametrize(("zero", "one"), [(240, 410), (640, 830)])
def test_close_widths_that_skip_a_count_are_read_as_meant(zero, one):
    result = with_one_odd_frame(bits_of(MIXED, "GRB"), (300, 650), zero, one).decode("ws2812b-v5", 12e6)
    assert result.pixels == [MIXED] * 3
    assert result.report.outcome != "works"


@pytest.mark.parametrize(("rate", "zero", "one"), [(12e6, 260, 410), (10e6, 260, 390)])
def test_close_widths_that_the_rate_hides_are_unknown(rate, zero, one):
    wave = with_one_odd_frame(bits_of(MIXED, "GRB"), (300, 750), zero, one)
    assert wave.decode("ws2812b-v5", rate).report.outcome == "unknown"


def test_a_dark_frame_at_a_low_rate_works():
    wave = with_one_odd_frame(bits_of(MIXED, "GRB"), (300, 750), 300, 300)
    assert wave.decode("ws2812b-v5", 12e6).report.outcome == "works"


def test_a_white_frame_at_half_the_speed_is_white():
    wave = strip([bits_of(MIXED, "GRB")], zero=(400, 850), one=(800, 450))
    wave.send("1" * 144, one=(1600, 900)).wait(400_000).send(bits_of(MIXED, "GRB"), (400, 850), (800, 450))
    assert wave.wait(400_000).decode("ws2812b", 10e6).pixels[1] == [[255] * 3] * 6


@pytest.mark.parametrize(("zero", "outcome"), [(510, "depends"), (600, "breaks")])
def test_one_count_of_samples_proves_no_width_near_a_threshold(zero, outcome):
    wave = with_one_odd_frame(bits_of(MIXED, "GRB"), (300, 600), zero, 900)
    assert wave.decode("sk6812", 24e6, size=(6, 1)).report.outcome == outcome


def test_close_widths_that_rounding_brings_closer_do_not_work():
    wave = with_one_odd_frame(bits_of(MIXED, "GRB"), (300, 750), 260, 410)
    assert wave.decode("ws2812b-v5", 24e6).report.outcome != "works"


def test_white_frames_of_two_widths_are_not_zeros_and_ones():
    wave = strip(["1" * 96], one=(950, 300))
    for _ in range(3):
        wave.send("1" * 96, one=(750, 600)).wait(400_000)
    assert wave.decode("ws2812b-v5", 10e6).pixels == [[[255] * 3] * 4] * 4
