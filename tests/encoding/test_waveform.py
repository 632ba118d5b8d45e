import re
import subprocess

import pytest

import ledproto
from ledproto.errors import SettingError
from tests.support.waves import random_pixels

PIXELS = random_pixels(5, 4)


def report(tmp_path, chip, to="sr", frames=(PIXELS, PIXELS), **options):
    path = tmp_path / f"wave.{to}"
    path.write_bytes(ledproto.encode(frames, chip, to=to, **options))
    return ledproto.check(path, chip=chip)


def means(report):
    return {check.rule: check.mean_ns for check in report.checks}


def test_sm16704pb_gets_its_typical_highs_at_the_rated_800_kbit(tmp_path):
    found = means(report(tmp_path, "sm16704pb", frames=[random_pixels(1, 3, 4)]))
    assert (found["T0H"], found["T1H"], found["period"]) == (300, 900, 1250)


@pytest.mark.parametrize("to", ["sr", "vcd"])
def test_rates_are_honoured(tmp_path, to):
    found = report(tmp_path, "sm16716", to, clock="2MHz", samplerate="24MHz", fps=200)
    assert (means(found)["clock-rate"], found.resolution_ns, found.frame_stats.per_second) == (500, 41.667, 200)
    assert found.verdict == "pass"


def test_channels_bear_the_sheets_pin_names(tmp_path):
    channels = report(tmp_path, "sm16706", frames=[[[1]] * 16]).channels
    assert channels == {"data": "SERIAL-IN", "clock": "CLOCK", "latch": "LATCH", "enable": "ENABLE"}


def test_the_larger_latch_limit_is_met_on_both_sides(tmp_path):
    found = report(tmp_path, "sd16729", "vcd", [[[1], [0]] * 8] * 2, clock="25MHz")
    assert min(check.min_ns for check in found.checks if check.rule in ("clock-to-latch", "latch-to-clock")) >= 30


@pytest.mark.parametrize("to", ["sr", "vcd"])
@pytest.mark.parametrize(
    ("chip", "option", "value"),
    [
        ("sm16716", "clock", "30MHz"),
        ("ws2812b", "clock", "400kHz"),
        ("ws2812b", "clock", "2MHz"),
        ("ws2812b", "samplerate", "1MHz"),
        ("ws2801", "clock", "100"),
        ("tlc59711", "clock", "1kHz"),
        ("ws2812b", "fps", 10_000),
        ("tm1903", "fps", 10),
    ],
)
def test_a_refused_setting_names_the_nearest_that_works(tmp_path, to, chip, option, value):
    with pytest.raises(SettingError, match="cannot meet") as refused:
        report(tmp_path, chip, to, **{option: value})
    nearest = re.search("the nearest that can is (.*)", str(refused.value))[1]
    assert report(tmp_path, chip, to, **{option: nearest}).verdict != "fail"


def test_samples_beyond_the_limit_are_refused_before_they_are_made():
    with pytest.raises(SettingError, match="limit of 4 GiB"):
        ledproto.encode([PIXELS] * 3, "ws2812b", to="sr", fps=0.01)


def stock(program, tmp_path, chip, pixels, decoder, shown):
    (tmp_path / "wave.sr").write_bytes(ledproto.encode([pixels], chip, to="sr"))
    command = [program("sigrok-cli"), "-i", tmp_path / "wave.sr", "-P", decoder, "-A", shown]
    return [line.split()[-1].lower() for line in subprocess.check_output(command, text=True).splitlines()]


@pytest.mark.parametrize(
    ("chip", "decoder", "shown"),
    [
        ("ws2812b", "rgb_led_ws281x:din=DIN", "rgb_led_ws281x=rgb"),
        ("ws2801", "spi:clk=CKI:mosi=SDI,rgb_led_spi", "rgb_led_spi"),
    ],
)
def test_sigroks_own_decoders_read_our_pixels(program, tmp_path, chip, decoder, shown):
    assert stock(program, tmp_path, chip, PIXELS, decoder, shown) == [f"#{bytes(pixel).hex()}" for pixel in PIXELS]


def test_sigroks_spi_decoder_reads_our_shift_register_bits(program, tmp_path):
    outputs = [[1], [1]] + [[0]] * 13 + [[1]]
    assert stock(program, tmp_path, "sm16206", outputs, "spi:clk=CLK:mosi=SDI", "spi=mosi-data") == ["80", "03"]


@pytest.mark.parametrize(
    ("chip", "pixel", "fps"),
    [("ws2812b", "red", 1), ("sm16206", 1, 0.4), ("apa102", "red", 0.3), ("hub75", "red", 0.4)],
)
def test_times_past_2_to_the_31_ticks(tmp_path, chip, pixel, fps):
    options = {"size": (8, 4), "depth": 1, "clock": "10k"} if chip == "hub75" else {}
    frames = [[pixel] * 16 + [other] * 16 for other in ("off", "on", "off", "on")]
    (tmp_path / "a.vcd").write_bytes(ledproto.encode(frames, chip, to="vcd", fps=fps, **options))
    frames, report = ledproto.decode(tmp_path / "a.vcd", chip=chip)
    assert (frames[-1].start_s >= 3 / fps, frames[-1].pixels.all(axis=1)[-1], report.verdict != "fail") == (
        True,
        True,
        True,
    )
