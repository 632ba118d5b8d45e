import random

import pytest

import ledproto
from ledproto.detection.names import hinted_roles
from ledproto.errors import DetectionError
from tests.support.foreign import i2c, uart
from tests.support.waves import SHIFT_REGISTER_CHIPS, Wave, bits_of, chain, clocked, panel, random_pixels, strip

WS2812B = {"zero": (400, 850), "one": (800, 450)}
PIXELS = random_pixels(3, 7)


@pytest.mark.parametrize(
    "name",
    [
        chip.name
        for chip in SHIFT_REGISTER_CHIPS
        if (chip.family != "onewire" or chip.rank < 50) and not chip.chained_colours  # unnamed, it is a chain
    ],
)
def test_our_own_waveforms_are_recognised_without_their_pin_names(name, tmp_path):
    chip = ledproto.load_chip(name)
    size = {"size": (32, 16)} if chip.is_matrix else {}
    count = 512 if size else 16 if chip.farthest_first else 7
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
    assert report.verdict != "fail" or name == "ucs1903"  # its bit rate is the WS2812B's, and only its limits differ
    assert name in (report.chip.name, *report.alternatives) or name.upper() in report.notes[-1]
    assert report.channels["r1" if size and chip.colours else "data"] == "D0"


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
    assert "96 bits are 4 RGB or 3 RGBW" in report.notes[0]
    assert "colour order" in report.notes[1]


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


@pytest.mark.parametrize(
    "timing",
    [
        {"zero": (200, 1050), "one": (400, 850)},
        {"zero": (600, 650), "one": (1000, 250)},
        {"zero": (480, 480), "one": (940, 940)},
        {"zero": (375, 4000), "one": (750, 3625)},
    ],
)
def test_a_fault_does_not_choose_the_chip(timing):
    wave, places = strip([bits_of(PIXELS, "GRB")] * 2, **timing).among_probes(random.Random(1))
    result = wave.decode(rate=24e6)
    assert (result.report.chip.name, result.report.verdict, result.report.channels) == ("ws2812b", "fail", places)
    assert result.pixels == [PIXELS] * 2


def test_pixel_0_is_shown_under_each_likely_order():
    notes = strip([bits_of([[0, 255, 0], *PIXELS[1:]])] * 2, **WS2812B).decode().report.notes
    assert "Pixel 0 is ff0000 as GRB (ws2812b), or 00ff00 as RGB (ws2811)." in notes[0]


def test_a_partial_map_fixes_its_roles_and_the_rest_are_found():
    wave = chain([f"{n * 4099:016b}" for n in range(1, 5)]).anonymous(["enable", "latch", "data", "clock"])
    for chip in (None, "sm16206"):
        report = wave.decode(chip, mapping={"latch": "D1"}).report
        assert report.channels == {"data": "D2", "clock": "D3", "latch": "D1", "enable": "D0"}


def test_a_complete_map_is_never_refused():
    report = clocked(["1011001"]).decode(mapping={"data": "data", "clock": "clock"}).report
    assert (report.certainty, report.chip.family) == ("guess", "clocked")


def test_a_refusal_says_what_the_lines_look_like():
    with pytest.raises(DetectionError, match=r"data pulses at 800 kHz; if you know the chip, give --chip and --map"):
        Wave(data=0).send("0" * 2400).decode()


@pytest.mark.parametrize(
    ("names", "roles"),
    [
        ("R0 G0 B0 R1 G1 B1 STB BLANK A0 A4", "r1 g1 b1 r2 g2 b2 latch enable a e"),
        ("hub_r1 R2 #OE LE addr[1] ROW_C b", "r1 r2 enable latch b c b"),
        ("SER SRCLK RCLK o_oe_n CS#", "data clock latch enable foreign"),
    ],
)
def test_the_usual_names(names, roles):
    channels = {line: [name] for line, name in enumerate(names.split())}
    assert list(hinted_roles(channels).values()) == roles.split()


def dump(path):
    """A strip's pin, with a second name inside the design, beside a counter and an inner strip of other pixels."""
    pin, inner = (strip([bits_of(pixels, "GRB")] * 2, **WS2812B) for pixels in (PIXELS, PIXELS[::-1]))
    wave = Wave(shadow=0, count=0, pin=0).wait(pin.now)
    wave.edges = {"shadow": inner.edges["data"], "count": list(range(625, pin.now, 625)), "pin": pin.edges["data"]}
    body = wave.write_vcd(path).read_text().partition("$enddefinitions")[2]
    head = "$scope module tb $end $scope module dut $end $var wire 1 A led $end $var wire 1 B count $end "
    head += "$var wire 1 C dout $end $upscope $end $var wire 1 C led $end $upscope $end"
    path.write_text(f"$timescale 1ns $end\n{head}\n$enddefinitions{body}")
    return path


@pytest.mark.parametrize("mapping", [{}, {"data": "dout"}, {"data": "tb.led"}, {"data": "tb.dut.dout"}])
def test_a_dumps_outermost_net_is_preferred_under_any_of_its_names(tmp_path, mapping):
    assert ledproto.decode(dump(tmp_path / "a.vcd"), mapping=mapping).frames[0].pixels.tolist() == PIXELS


def test_a_dump_without_a_timescale_says_how_to_give_one(tmp_path):
    (path := dump(tmp_path / "a.vcd")).write_text(path.read_text().partition("\n")[2])
    with pytest.raises(ledproto.LedprotoError, match=r"no \$timescale; add .* --samplerate 1GHz"):
        ledproto.check(path)
    assert ledproto.decode(path, samplerate="1GHz").frames[0].pixels.tolist() == PIXELS
