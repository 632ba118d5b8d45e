"""Each distinct layout against bits worked out from its source."""

import pytest

import ledproto
from ledproto.errors import FramesError

RGB, RGBW = [0x12, 0x34, 0x56], [0x12, 0x34, 0x56, 0x78]
WIDE = [0x1234, 0x5678, 0x9ABC]


def encoded(chip, pixels, to="hex", **options):
    return ledproto.encode([pixels], chip, to=to, **options).decode().split()


@pytest.mark.parametrize(
    ("chip", "pixels", "fields", "expected"),
    [
        ("sm16704pb", [RGBW], {}, "12345678"),
        ("ws2812b", [RGB, [1, 2, 3]], {}, "341256 020103"),
        ("sk6812-rgbw", [RGBW], {}, "34125678"),
        ("ws2814a", [RGBW], {}, "78123456"),
        ("ws2805", [[*RGBW, 0x9A]], {}, "123456789a"),
        ("ws2816", [WIDE], {}, "5678 1234 9abc"),
        ("ucs8904", [[*WIDE, 0xDEF0]], {}, "1234 5678 9abc def0"),
        ("lpd1886-12bit", [[0x123, 0x456, 0x789]], {}, "123 456 789 0"),
        ("tm1809", [RGB] * 3, {}, "123456" * 3),
        (
            "tm1814",
            [RGBW],
            {"current_w": 1, "current_r": 2, "current_g": 3, "current_b": 63},
            "0102033f fefdfcc0 78123456",
        ),
        ("tm1914", [RGB], {}, "ffffff 000000 123456"),
        ("tm1914", [RGB], {"mode": 10}, "fffffa 000005 123456"),
        ("sm16803pb", [RGB], {"gain_r": 1, "gain_g": 2, "gain_b": 3}, "123456 0123"),
        ("sm16823e", [RGB], {"gain_r": 1, "gain_g": 2, "gain_b": 3}, "123456 1230"),
        ("sm16824e", [RGBW], {"gain_r": 1, "gain_g": 2, "gain_b": 3, "gain_w": 4}, "12345678 1234"),
        ("sm16825e", [[*WIDE, 1, 2]], {"gain_r": 31, "gain_y": 1, "mode": 2}, "1234 5678 9abc 0001 0002 f80000df"),
        ("ws2801", [RGB], {}, "123456"),
        ("apa102", [RGB], {"brightness": 7}, "00000000 e7563412 ffffffff"),
        ("apa102", [RGB] * 32, {}, "00000000" + "ff563412" * 32 + "ff" * 8),
        ("sk9822", [RGB], {}, "00000000 ff563412 00000000 00"),
        ("hd108", [WIDE], {"gain_1": 1, "gain_2": 2, "gain_3": 3}, "00" * 16 + "8443 9abc 5678 1234" + "ff" * 8),
        ("lpd8806", [RGB], {}, "00 b492d6 00"),
        ("lpd6803", [[31, 0, 1]], {}, "00000000 fc01 00"),
        ("p9813", [[0xC0, 0x40, 0x80]], {}, "00000000 d8 80 40 c0 00000000"),
        ("tlc5947", [[1, 2, 3]] + [[0, 0, 0]] * 6 + [[4, 5, 6]], {}, "006005004" + "0" * 54 + "003002001"),
        ("tlc59711", [WIDE] + [[0, 0, 0]] * 3, {}, "96dfffff" + "0" * 36 + "9abc 5678 1234"),
        ("tlc59711", [[0, 0, 0]] * 8, {"brightness_r": 0}, ("96dfff80" + "0" * 48) * 2),
        ("74hc595", [[1]] + [[0]] * 14 + [[1]], {}, "8001"),
        ("sm16206", [[1], [1]], {}, "0003"),
    ],
)
def test_layout(chip, pixels, fields, expected):
    assert encoded(chip, pixels, fields=fields) == [expected.replace(" ", "")]


def test_sm16716_has_a_header_start_bits_and_a_clock_a_chip():
    expected = "0" * 50 + "1 11111111 00000000 00000001  1 00000000 10000000 00000000  00".replace(" ", "")
    assert encoded("sm16716", [[255, 0, 1], [0, 128, 0]], "bits") == [expected]


def test_grey_levels_go_lowest_plane_first():
    assert encoded("74hc595", [[1], [2], [7]], "bits", depth=3) == ["00000101", "00000110", "00000100"]


def test_order_groups_outputs_from_out0():
    assert encoded("74hc595", [[1, 0, 0], [0, 0, 1]], "bits", order="GRB") == ["00100010"]


def test_a_panel_has_six_bits_a_clock_and_row_0_first():
    pixels = [[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1]]
    assert encoded("hub75", pixels, "bits", size=(1, 4), depth=1) == ["100001" + "010111"]


def test_tm1829_sends_currents_as_a_frame_of_commands():
    assert encoded("tm1829", [RGB], fields={"current_r": 31, "current_b": 1}) == ["fff802", "123456"]


def test_tm1829_refuses_a_pixel_that_is_a_command():
    with pytest.raises(FramesError, match=r"pixel 1 .* command; keep R at 254"):
        encoded("tm1829", [RGB, [255, 0, 0]])
