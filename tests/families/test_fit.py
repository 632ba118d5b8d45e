"""Each stretch of one-wire bits is read by the template that fits it, or else the outcome says that it cannot be."""

import random

import pytest

from tests.waves import Wave, bits_of, random_pixels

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
