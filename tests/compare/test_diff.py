import json
from itertools import count

import pytest

from tests.support.waves import Wave, bits_of, random_pixels, strip

FRAMES = [random_pixels(seed, 8, 4) for seed in range(3)]


@pytest.fixture
def diff(cli, tmp_path):
    names = (tmp_path / f"{number}" for number in count())

    def saved(side):
        if isinstance(side, Wave):
            return side.write_sr(next(names), 48e6)
        (path := next(names)).write_text(str(side))
        return path

    return lambda a, b, *options: cli("diff", saved(a), saved(b), *options)


def sent(frames=FRAMES, order=None, **timing):
    return strip([bits_of(pixels, order) for pixels in frames], **timing)


def test_equal_pixels_with_other_timing(diff):
    done = diff(sent(), sent(zero=(460, 790)), "--chip", "sm16704pb")
    assert done.status == 0
    assert "T0H 200-400 ns 312.5 ns pass 479.2 ns fail +53%" in done.words


@pytest.mark.parametrize(("a", "b"), [(FRAMES, sent()), (sent(), FRAMES), (FRAMES, FRAMES)])
def test_frames_files_on_either_side(diff, a, b):
    assert diff(a, b, "--chip", "sm16704pb").status == 0


def test_two_frames_files_need_no_chip(diff):
    assert (diff(FRAMES, FRAMES).status, diff(FRAMES, FRAMES[::-1]).status) == (0, 1)


def test_the_first_and_all_differing_places(diff):
    changed = [FRAMES[0], [*FRAMES[1][:4], [0, 0, 0, 1], *FRAMES[1][5:]], [[9] * 4] * 2 + FRAMES[2][2:7]]
    done = diff(FRAMES, sent(changed), "--chip", "sm16704pb")
    assert done.status == 1
    assert f"frame 1, pixel 4 is {bytes(FRAMES[1][4]).hex()} in A and 00000001 in B" in done.words
    assert "frame 2, pixels 0-1, 7" in done.words
    document = diff(FRAMES, changed, "--to", "json").json
    assert [(row["frame"], row["pixels"]) for row in document["differences"]] == [(1, [[4, 4]]), (2, [[0, 1], [7, 7]])]
    assert document["explanation"] == ""


@pytest.mark.parametrize(
    ("wave", "text"),
    [
        (sent(order="GRBW"), "colour order is swapped: B's R is A's G, B's G is A's R. B is A sent as GRBW where RGBW"),
        (sent([[[0] * 4] * 2 + pixels for pixels in FRAMES]), "shifted by 2 pixels: added"),
        (sent([pixels[1:] for pixels in FRAMES]), "shifted by 1 pixel: lost"),
        (strip(["1" + bits_of(pixels) for pixels in FRAMES]), "shifted by 1 bit: added"),
        (strip([bits_of(pixels)[3:] for pixels in FRAMES]), "shifted by 3 bits: lost"),
    ],
)
def test_a_swap_or_a_shift_is_recognised(diff, wave, text):
    assert text in diff(FRAMES, wave, "--chip", "sm16704pb").words


def test_a_missing_frame_is_a_difference(diff):
    done = diff(sent(), sent(FRAMES[:2]))
    assert (done.status, "A has 3 frames and B has 2" in done.words) == (1, True)


def test_frames_that_the_capture_cuts_short_are_left_out(diff):
    wave = Wave(data=0).wait(100).send("01" * 40).wait(400_000)
    for pixels in FRAMES:
        wave.send(bits_of(pixels)).wait(400_000)
    assert diff(wave.send("01" * 40), FRAMES, "--chip", "sm16704pb").status == 0


def test_a_brightness_field_counts(diff):
    frames = ['[{"pixels": [[1, 2, 3]], "fields": {"brightness": [%d]}}]' % value for value in (3, 4)]  # noqa: UP031
    assert "frame 0, brightness" in diff(*frames, "--chip", "apa102").words


@pytest.mark.parametrize("distance", [1, 8, 16])
def test_a_ghost_copy_is_no_shift(cli, tmp_path, distance):
    for name, lit in (("a", {6}), ("b", {6, 6 + distance})):
        (tmp_path / f"{name}.json").write_text(json.dumps([[[40 * (at in lit), 0, 0] for at in range(40)]]))
    words = cli("diff", "a.json", "b.json", "--chip", "ws2812b").words
    assert f"pixel {6 + distance} is" in words
    assert "shift" not in words
