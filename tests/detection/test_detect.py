import random

import pytest

import ledproto
from ledproto.errors import DetectionError
from tests.waves import Wave, bits_of, chain, clocked, panel, random_pixels, strip

WS2812B = {"zero": (400, 850), "one": (800, 450)}
PIXELS = random_pixels(3, 7)


@pytest.mark.parametrize(
    "name", [chip.name for chip in ledproto.all_chips() if chip.family != "onewire" or chip.rank < 50]
)
def test_our_own_waveforms_are_recognised_without_their_pin_names(name, tmp_path):
    chip = ledproto.load_chip(name)
    size = {"size": (16, 8)} if chip.family == "hub75" else {}
    count = 128 if size else 16 if chip.farthest_first else 7
    frames = [
        random_pixels(seed, count, chip.channels, 2**chip.channel_bits - 1 - bool(chip.command.parts))
        for seed in (1, 2, 3)
    ]
    text = ledproto.encode(frames, name, to="vcd", **size).decode()
    for index, line in enumerate(line for line in text.splitlines() if line.startswith("$var")):
        text = text.replace(line, f"{' '.join(line.split()[:4])} D{index} $end")
    (tmp_path / "wave.vcd").write_text(text)
    report = ledproto.check(tmp_path / "wave.vcd")
    assert report.chip.family == chip.family
    assert report.verdict != "fail"
    assert name in (report.chip.name, *report.alternatives)
    assert report.channels["clock" if size else "data"] == ("D6" if size else "D0")


@pytest.mark.parametrize("seed", range(6))
def test_roles_are_found_in_any_channel_order(seed):
    frames = [f"{random.Random(seed + i).getrandbits(32):032b}" for i in range(3)]
    order = random.Random(seed).sample(["data", "clock", "latch", "enable"], 4)
    assert chain(frames).anonymous(order).decode().report.channels == {role: f"D{order.index(role)}" for role in order}


def test_a_panel_without_names():
    pictures = [random_pixels(seed, 16 * 16, top=3) for seed in range(2)]
    wave = panel(pictures, 16, 2)
    result = wave.anonymous(["c", "enable", "r1", "g1", "b1", "a", "clock", "r2", "g2", "b2", "latch", "b"]).decode()
    assert result.pixels == pictures
    assert "which line is which colour" in " ".join(result.report.notes)


def test_black_pixels_leave_the_data_line_silent():
    assert (
        clocked(["0" * 96] * 2, high=100, low=100).anonymous(["clock", "data"]).decode().pixels == [[[0, 0, 0]] * 4] * 2
    )
    assert chain(["0" * 16] * 2).anonymous().decode().pixels == [[[0]] * 16] * 2


def test_it_says_what_a_waveform_cannot_show():
    report = strip(["01" * 48] * 2).decode().report
    assert "colour order" in report.notes[0]
    assert "96 bits are 4 RGB or 3 RGBW" in report.notes[1]


def test_an_inverted_line():
    result = strip([bits_of(random_pixels(1, 5, 4), "GRBW")] * 2, level=1, zero=(300, 900), one=(600, 600)).decode()
    assert (result.report.chip.name, result.pixels[0]) == ("sk6812-rgbw", random_pixels(1, 5, 4))
    assert "inverted" in result.report.notes[0]


def test_several_strips():
    wave, one = Wave(left=0, right=0), strip([bits_of(PIXELS)] * 2, **WS2812B)
    wave.edges, wave.now = dict.fromkeys(wave.edges, one.edges["data"]), one.now
    report = wave.decode().report
    assert report.channels == {"data": "left"}
    assert "also on right. Only left is decoded" in report.notes[0]
    assert wave.decode(mapping={"data": "1"}).report.channels == {"data": "right"}


@pytest.mark.parametrize("chip", [None, "ws2812b"])
def test_a_simulations_own_clock_does_not_hide_the_strip(chip):
    wave, led = Wave(clk=0, rst=1, led=0), strip([bits_of(PIXELS, "GRB")] * 2, **WS2812B)
    wave.edges, wave.now = {"clk": list(range(10, led.now, 10)), "rst": [100], "led": led.edges["data"]}, led.now
    assert wave.decode(chip, mapping={}).pixels == [PIXELS] * 2


@pytest.mark.parametrize("chip", [None, "sm16716"])
def test_an_led_clock_that_never_rests_beside_unused_probes(chip):
    wave = Wave(data=0, clock=0, spare=0).shift(("0" * 50 + bits_of(PIXELS, lead="1") + "0" * 7) * 3)
    assert wave.anonymous().decode(chip, mapping={}).pixels == [PIXELS] * 3


def uart(data, bit_ns):
    wave = Wave(tx=1).wait(500_000)
    for index, byte in enumerate(data):
        for level in (0, *(byte >> bit & 1 for bit in range(8)), 1):
            wave.set(bit_ns, tx=level)
        wave.wait(500_000 * (index % 24 == 23))
    return wave.wait(500_000)


def i2c(count, half):
    wave, draw = Wave(sda=1, scl=1).wait(1_000_000), random.Random(count)
    for _ in range(6):
        wave.set(half, sda=0)
        for bit in "".join(f"{draw.getrandbits(8):08b}0" for _ in range(count)) + "0":
            wave.set(half // 2, scl=0).set(half // 2, sda=bit).set(half, scl=1)
        wave.set(1_000_000, sda=1)
    return wave


@pytest.mark.parametrize("bit_ns", [250, 333, 500, 1000, 1085, 8681])
@pytest.mark.parametrize(
    "data", [b"The quick brown fox jumps over the lazy dog\n" * 3, random.Random(1).randbytes(120)]
)
def test_uart_is_no_led_protocol(data, bit_ns):
    with pytest.raises(DetectionError, match="no LED protocol found"):
        uart(data, bit_ns).decode(rate=24e6)


@pytest.mark.parametrize("half", [500, 1250, 5000])
@pytest.mark.parametrize("count", [1, 2, 3, 7, 8, 15, 23])
def test_i2c_is_no_led_protocol(count, half):
    with pytest.raises(DetectionError, match="no LED protocol found"):
        i2c(count, half).decode(rate=24e6)


def test_a_free_running_clock_is_no_led_protocol():
    with pytest.raises(DetectionError, match="no LED protocol found"):
        Wave(data=0).send("0" * 2400).decode()


def test_a_chip_that_sees_no_whole_frame_is_no_alternative():
    frames = ["0" * 32 + bits_of(random_pixels(seed, 12), "BGR", lead="1" * 8) + "1" * 32 for seed in range(4)]
    report = clocked(frames).anonymous().decode(rate=24e6).report
    assert (report.chip.name, "sk9822" in report.alternatives, "hd108" in report.alternatives) == (
        "apa102",
        True,
        False,
    )
