"""Wherever a capture starts or ends, headers and end frames must not turn into pixels."""

import pytest

from tests.plugin.test_agreement import through_plugin
from tests.protocols.test_clocked import FRAMINGS, ZEROS, words
from tests.waves import Wave, bits_of, clocked, random_pixels, strip


def is_run_of(shown, sent):
    return any(shown == sent[first : first + len(shown)] for first in range(len(sent) + 1))


def decoded_by_both(family, wave, chip):
    pixels = wave.decode(chip).pixels
    assert [frame["pixels"] for frame in through_plugin(family, wave, None, chip=chip)["FRAME"]] == pixels
    return pixels


def framed(framing, count):
    chip, (before, after) = framing.split()[0], FRAMINGS[framing](count)
    pixels = random_pixels(count, count, top={"lpd6803": 31, "lpd8806": 127}.get(chip, 255))
    return chip, pixels, before + words(chip, pixels), after


@pytest.mark.parametrize("count", [2, 70])
@pytest.mark.parametrize("framing", FRAMINGS)
def test_a_capture_that_starts_near_the_end_of_a_frame(framing, count):
    chip, pixels, body, ending = framed(framing, count)
    bits = body + ending
    for seen in range(1, min(len(ending) + 140, len(bits)), 5):
        wave = Wave(data=0, clock=0).shift(bits[-seen:]).set(30_000_000, data=0)
        assert all(is_run_of(shown, pixels) for shown in decoded_by_both("clocked", wave, chip)), seen


@pytest.mark.parametrize("framing", FRAMINGS)
def test_a_capture_that_ends_in_the_end_frame(framing):
    chip, pixels, body, ending = framed(framing, 70)
    for seen in range(0, len(ending) + 1, 8):
        assert decoded_by_both("clocked", clocked([body + ending[:seen]], rest=0), chip) == [pixels], seen


def test_the_pixels_before_a_doubtful_end_frame_are_kept():
    pixels = random_pixels(1, 40)
    wave = Wave(data=0, clock=0).shift("01011" + bits_of(pixels, "BGR", lead="11101010") + "1" * 96).wait(30_000_000)
    assert decoded_by_both("clocked", wave, "apa102") == [pixels]


def test_a_whole_end_frame_leaves_no_doubt_about_black_or_white():
    for last in ([0, 0, 0], [255, 255, 255]):
        wave = clocked([ZEROS + words("apa102", [[1, 2, 3], last]) + "1" * 32], rest=0)
        assert decoded_by_both("clocked", wave, "apa102") == [[[1, 2, 3], last]]


def test_a_pixels_tail_and_the_zeros_after_it_are_no_pixel():
    wave = Wave(data=0, clock=0).shift("1" * 16 + ZEROS).wait(1_000_000)
    assert decoded_by_both("clocked", wave, "p9813") == [[]]


@pytest.mark.parametrize("rest", [0, 400_000])
def test_part_of_a_header_is_no_pixel(rest):
    wave = strip([bits_of([[255, 255, 255]]) + "0" * 6], rest, level=1, zero=(360, 900), one=(720, 540))
    assert decoded_by_both("onewire", wave, "tm1914") == [[]]
    assert wave.decode("tm1914").frames[0].spare_bits == 30
