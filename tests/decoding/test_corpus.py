"""Captures made by other people and other programs."""

import json

import numpy as np
import pytest

import ledproto
from ledproto.captures.capture import ReadOptions
from ledproto.captures.opening import open_capture
from ledproto.edges import joined
from ledproto.errors import LedprotoError
from tests.support.plugin_host import through_plugin
from tests.support.waves import Wave

CLEAN = {
    "hardware/ws2812b_neopixel24_24mhz.sr": ("ws2812b", 857, 24),
    "hardware/ws2812b_neopixel24_6mhz.sr": ("ws2812b", 5679, 24),
    "hardware/ws281x_4ch_5mhz.sr": ("ws2812b", 201, 255),
    "hardware/ws281x_RGBW_4MHz_snippet.sr": ("sk6812-rgbw", 4, 4),
    "hardware/ws2801_2ch_5mhz.sr": ("ws2801", 84, 51),
    "hardware/hub75.sr": ("hub75", 1, 1024),
    "firmware/arduino_shiftout_2x16.vcd": ("sm16206", 4, 32),
    "firmware/fastled_lpd8806.vcd": ("lpd8806", 3, 8),
    "firmware/fastled_p9813.vcd": ("p9813", 3, 8),
    "firmware/fastled_sm16703.vcd": ("ws2812b", 3, 8),
    "firmware/fastled_sm16716.vcd": ("sm16716", 3, 8),
    "firmware/fastled_ws2812b.vcd": ("ws2812b", 3, 8),
    "firmware/neopixelbus_apa102.vcd": ("apa102", 3, 8),
    "firmware/neopixelbus_rgbw_800k.vcd": ("sk6812-rgbw", 3, 8),
    "firmware/neopixelbus_ucs8903.vcd": ("ws2812b", 3, 16),
}


@pytest.mark.parametrize("name", CLEAN)
def test_a_clean_capture_is_detected_and_gets_no_finding(corpus, name):
    chip, count, pixels = CLEAN[name]
    frames, report = ledproto.decode(corpus / name)
    assert (report.chip.name, report.findings) == (chip, [])
    # These RGBW drivers send ones that are too long for the SK6812's sheet, and no looser chip may hide that.
    assert {violation.rule for violation in report.violations} <= ({"T1H", "T1L"} if "rgbw" in chip else set())
    assert sum(frame.pixel_count == pixels for frame in frames) == count


@pytest.mark.parametrize(
    ("name", "chip"),
    [("hardware/ws281x_RGBW_4MHz_snippet.sr", "sk6812-rgbw"), ("firmware/fastled_sm16703.vcd", "sm16703"),
     ("firmware/neopixelbus_ucs8903.vcd", "ucs8903")],
)  # fmt: skip
def test_no_finding_under_the_true_chip(corpus, name, chip):
    assert ledproto.check(corpus / name, chip=chip).findings == []


def test_the_two_spikes_on_a_real_latch_line_are_found(corpus):
    (finding,) = ledproto.check(corpus / "hardware/hc595_logic2.csv", chip="74hc595").findings
    assert (finding.kind, finding.evidence[:14]) == ("stray-latch", "2 pulses of 10")


def test_bits_are_read_by_high_time_not_by_duty_cycle(corpus):
    frames, _ = ledproto.decode(corpus / "hardware/ws281x_4ch_5mhz.sr", chip="ws2812b", mapping={"data": "UNI1"})
    pixels = np.concatenate([frame.pixels for frame in frames if not frame.cut])
    assert pixels.tolist() == [[255, 255, 0]] * 51_255


def test_the_real_panel_has_eleven_planes(corpus):
    [picture] = [frame for frame in ledproto.decode(corpus / "hardware/hub75.sr").frames if not frame.cut]
    assert (picture.size, picture.depth) == ((32, 32), 11)


def test_a_real_driver_with_frame_memory(corpus):
    frames, report = ledproto.decode(corpus / "hardware/icn2053_panel.sr")
    truth = json.loads((corpus / "hardware/icn2053_panel.truth.json").read_text())
    assert [frame.pixels.tolist() == truth["pixels"] for frame in frames] == [False] * 2 + [True] * 30 + [False]
    assert (report.findings, "ICN2053" in report.notes[-1]) == ([], True)


@pytest.mark.parametrize(
    "name",
    ["esp32dma_64x32_8bit.sr", "gpsclock_pwm_32x16_4bit.vcd.gz", "icosoc_ledpanel_32x32_4bit.vcd.gz"]
    + [f"rpi_{name}.sr" for name in ("32x16_11bit", "32x16_8bit_stripe", "32x32_7bit_rowtype3")],
)
def test_other_peoples_panel_drivers_in_the_tool_and_the_plugin(corpus, name):
    path = corpus / "drivers" / name
    truth = json.loads(path.with_name(name.partition(".")[0] + ".truth.json").read_text())
    mapping = {role: names[0] for role, names in truth["roles"].items()}
    wanted = np.array(truth.get("shift_pixels", truth["pixels"])) / truth["top"]

    def is_right(pixels):
        top = 2 ** int(np.max(pixels)).bit_length() - 1
        return abs(np.array(pixels) / top - wanted).max() <= truth["lit_error"] / truth["top"] + 0.005

    frames, report = ledproto.decode(path, chip="hub75", mapping=mapping)
    assert is_right([frame for frame in frames if not frame.cut][-1].pixels)
    assert report.findings == []

    with open_capture(path, ReadOptions()) as capture:
        _, levels, chunks = capture.signal([capture.find(name) for name in mapping.values()])
        whole, scale = joined(list(chunks)), capture.tick_s * 10**9
    wave = Wave(**dict(zip(mapping, levels, strict=True))).wait(int(whole.end * scale))
    wave.edges = {
        role: (edges * float(scale)).astype(int).tolist() for role, edges in zip(mapping, whole.edges, strict=True)
    }
    shown = [frame["pixels"] for frame in through_plugin("hub75", wave, None)["FRAME"] if frame["pixels"]]
    assert [is_right(pixels) for pixels in shown["icosoc" in name :]] == [True] * len(shown["icosoc" in name :])
    assert bool(shown) != ("rowtype" in name)


def test_other_protocols_are_not_taken_for_leds(corpus):
    def found(path):
        try:
            return ledproto.check(path).certainty != "guess"
        except LedprotoError:
            return False

    paths = sorted((corpus / "formats").rglob("*.*"))
    assert len(paths) > 25
    assert [path.name for path in paths if found(path)] == []


def test_one_capture_in_four_formats(corpus):
    folder = corpus / "formats/saleae"
    found = [
        ledproto.info(folder / name) for name in ("cap1.sal", "cap1_digital.csv", "cap1_digital_iso.csv", "binary")
    ]
    assert {(info.samplerate_hz, *(channel.edges for channel in info.channels)) for info in found} == {(50e6, 925, 926)}


def test_channels_hidden_in_logic_come_last(corpus):
    first = ledproto.info(corpus / "formats/saleae/v3.sal").channels[0]
    assert (first.number, first.edges) == (2, 39_040)


@pytest.mark.parametrize("name", ["ws281x_RGBW_4MHz_snippet.sr", "ws281x_4ch_5mhz.sr"])
def test_working_strips_at_a_few_samples_for_each_bit(corpus, name):
    meant, report = ledproto.decode(corpus / "hardware" / name)
    shown, _ = ledproto.decode(corpus / "hardware" / name, shown=True)
    assert report.outcome == "works"
    assert shown[-2].pixels.tolist() == meant[-2].pixels.tolist()
