import tracemalloc

import numpy as np
import pytest
from PIL import Image, ImageSequence

import ledproto
from ledproto.frames.gif import write_gif
from ledproto.frames.screen import View
from tests.support.waves import random_pixels

FRAMES = [random_pixels(seed, 16) for seed in range(3)]


@pytest.fixture
def picture(cli, tmp_path):
    def make(name, *options, chip="ws2812b", frames=FRAMES, **sent):
        (tmp_path / "a.vcd").write_bytes(ledproto.encode(frames, chip, to="vcd", **sent))
        assert cli("decode", "a.vcd", "--chip", chip, "-o", name, *options).status == 0
        return Image.open(tmp_path / name)

    return make


def test_a_strips_frames_are_rows_over_time(picture):
    assert np.array(picture("a.png")).tolist() == FRAMES
    assert picture("b.png", "--zoom", 5).size == (80, 15)


def test_a_serpentine_matrix(picture):
    rows = np.array(picture("a.png", "--size", "8x2", "--serpentine")).tolist()
    assert rows == [FRAMES[0][:8], FRAMES[0][:7:-1]]


def test_a_picture_goes_to_a_panel_and_back(picture, tmp_path):
    original = np.array(FRAMES[0], np.uint8).reshape(4, 4, 3)
    Image.fromarray(original).save(tmp_path / "in.png")
    assert np.array_equal(picture("a.png", chip="hub75", frames=tmp_path / "in.png"), original)


@pytest.mark.parametrize(("fps", "count", "durations"), [(20, 3, [50] * 3), (200, 10, [20] * 3)])
def test_a_gif_runs_at_the_real_pace(picture, fps, count, durations):
    gif = picture("a.gif", frames=[random_pixels(seed, 4) for seed in range(count)], fps=fps)
    assert [page.info["duration"] for page in ImageSequence.Iterator(gif)] == durations


def test_a_gif_keeps_its_colours_and_takes_no_more_memory_for_more_frames(cli, tmp_path):
    peaks = []
    for count in (4, 4, 40):
        frames = [random_pixels(seed, 64 - seed % 2) for seed in range(count)]
        (tmp_path / "a.vcd").write_bytes(ledproto.encode(frames, "ws2812b", to="vcd", fps=25))
        decoded = ledproto.decode(tmp_path / "a.vcd", chip="ws2812b")
        tracemalloc.start()
        with (tmp_path / "a.gif").open("wb") as file:
            write_gif(decoded.report.chip, decoded.frames, View((8, 8), zoom=40), file, pytest.fail)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 320 * 320 * 3
    with Image.open(tmp_path / "a.gif") as image:
        pages = [
            np.array(page.convert("RGB"))[::40, ::40].reshape(-1, 3).tolist() for page in ImageSequence.Iterator(image)
        ]
    assert pages == [[*pixels, [0, 0, 0]][:64] for pixels in frames]
