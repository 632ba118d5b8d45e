"""Each target's bytes go back into the waveform that the port would send, and that through `check --strict`."""

import itertools
import re
import struct
import subprocess
from fractions import Fraction

import pytest

import ledproto
from ledproto.errors import SettingError
from tests.support.waves import Wave, clocked, random_pixels

ONE_WIRE = [chip.name for chip in ledproto.all_chips() if chip.family == "onewire"]


def frames_for(name, count=2):
    chip = ledproto.load_chip(name)
    return [random_pixels(seed, 6, chip.channels, 2**chip.channel_bits - 2) for seed in range(count)]


def from_slots(slots, hz, idle):
    """`slots` holds pairs of a level and a number of ticks."""
    wave, ticks = Wave(data=idle), 0
    for level, count in slots:
        ticks += count
        wave.set(round(Fraction(ticks * 10**9, int(hz))) - wave.now, data=level)
    return wave


@pytest.fixture
def assert_sends(cli, tmp_path):
    def check(wave, name, frames):
        path = wave.write_vcd(tmp_path / "port.vcd")
        assert cli("check", path, "--chip", name, "--strict").status == 0
        decoded = cli("decode", path, "--chip", name, "--to", "json").json["frames"]
        assert [(frame["pixels"], frame["cut"]) for frame in decoded] == [(pixels, []) for pixels in frames]

    return check


@pytest.mark.parametrize(
    ("name", "hz"), [(name, 20e6) for name in ONE_WIRE] + [("ws2812b", 2.4e6), ("sm16704pb", 3.2e6), ("tm1814", 8e6)]
)
def test_spi(name, hz, assert_sends):
    frames = frames_for(name)
    bits = "".join(f"{byte:08b}" for byte in ledproto.encode(frames, name, to="spi", spi_hz=hz))
    slots = [(int(level), len(list(run))) for level, run in itertools.groupby(bits)]
    idle = int(ledproto.load_chip(name).idle_high)
    assert slots[0][0] == idle
    assert_sends(from_slots(slots, hz, idle), name, frames)


def test_spi_finds_the_classic_pattern():
    data = ledproto.encode([[[0, 0xF0, 0]]], "ws2812b", to="spi", spi_hz="2.4MHz").strip(b"\0")
    assert "".join(f"{byte:08b}" for byte in data) == "110" * 4 + "100" * 20


def test_spi_takes_the_pattern_with_the_most_margin():
    # At 50 ns a slot, only the middles of the 200-400 ns and 800-1000 ns windows leave 100 ns.
    bits = "".join(f"{byte:08b}" for byte in ledproto.encode([[[1, 0, 0, 0]]], "sm16704pb", to="spi", spi_hz=20e6))
    assert {len(run) for run in re.findall("1+", bits)} == {6, 18}


@pytest.mark.parametrize(("to", "option"), [("spi", "spi_hz"), ("uart", "baud"), ("rmt", "rmt_hz")])
def test_a_refusal_names_rates_that_work(to, option):
    with pytest.raises(SettingError, match="no pattern meets the sm16704pb datasheet") as refused:
        ledproto.encode(frames_for("sm16704pb"), "sm16704pb", to=to, **{option: 2e6})
    named = re.findall(r"[0-9.]+ MHz", str(refused.value).partition("try")[2])
    assert named
    assert all(ledproto.encode(frames_for("sm16704pb"), "sm16704pb", to=to, **{option: rate}) for rate in named)


@pytest.mark.parametrize("name", ["sm16716", "lpd6803", "apa102", "ws2801", "tlc59711"])
def test_spi_padding_shifts_no_clocked_data(name, assert_sends):
    frames = [pixels[:4] for pixels in frames_for(name)]
    transfers = (ledproto.encode([pixels], name, to="spi", spi_hz=1e6) for pixels in frames)
    assert_sends(clocked("".join(f"{byte:08b}" for byte in data) for data in transfers), name, frames)


def test_spi_padding_goes_first_for_a_shift_register(tmp_path):
    (tmp_path / "six.toml").write_text('extends = "74hc595"\npixels_per_chip = 6\n')
    assert ledproto.encode([[[1]] * 6], tmp_path / "six.toml", to="spi") == bytes([0b00111111])


def test_spi_refuses_a_clock_whose_halves_are_too_short():
    with pytest.raises(SettingError, match=r"the nearest that can is 16\.666 MHz"):
        ledproto.encode(frames_for("sm16716"), "sm16716", to="spi", spi_hz=20e6)


def test_a_frame_over_spidevs_buffer_gets_one_warning(cli):
    def warnings(pixels):
        frame = ("--pixels", "red," * pixels)
        return cli("encode", "--chip", "ws2812b", *frame, *frame, "--to", "spi", "--spi-hz", "2.4M").err.count("4,096")

    assert (warnings(400), warnings(500)) == (0, 1)


@pytest.mark.parametrize(
    ("name", "baud", "bits"),
    [("ws2812b", 3.7e6, 8), ("ws2812b", 8e6, 8), ("ws2812b", 2.4e6, 7), ("sm16704pb", 3.3e6, 6), ("tm1829", 4e6, 8)],
)
def test_uart(name, baud, bits, assert_sends):
    [pixels], idle = frames_for(name, 1), int(ledproto.load_chip(name).idle_high)
    data = ledproto.encode([pixels], name, to="uart", baud=baud, data_bits=bits)
    sent = [level for byte in data for level in (0, *(byte >> bit & 1 for bit in range(bits)), 1)]
    rest = (idle, int(baud // 1000))
    assert_sends(from_slots([rest, *((level ^ (not idle), 1) for level in sent), rest], baud, idle), name, [pixels])


@pytest.mark.parametrize(("name", "hz"), [("ws2812b", 10e6), ("sm16704pb", 80e6), ("tm1814", 40e6), ("ws2805", 400e6)])
def test_rmt(name, hz, assert_sends):
    frames, idle = frames_for(name), int(ledproto.load_chip(name).idle_high)
    data = ledproto.encode(frames, name, to="rmt", rmt_hz=hz)
    slots = [(half >> 15, half & 0x7FFF) for (half,) in struct.iter_unpack("<H", data)]
    assert len(data) % 4 == 0
    assert all(ticks for _, ticks in slots)  # a zero would end the transmission
    assert_sends(from_slots([(idle, int(hz // 1000)), *slots], hz, idle), name, frames)


def test_the_c_array_compiles_and_holds_the_same_bytes(program, tmp_path):
    options = {"frames": frames_for("ws2812b"), "chip": "ws2812b", "spi_hz": 2.4e6}
    main = b"#include <stdio.h>\nint main(void) { fwrite(frames, 1, frames_offsets[2], stdout); }"
    (tmp_path / "a.c").write_bytes(ledproto.encode(to="c", **options) + main)
    subprocess.run([program("cc"), "-Wall", "-Werror", "a.c"], cwd=tmp_path, check=True)
    assert subprocess.check_output(tmp_path / "a.out") == ledproto.encode(to="spi", **options)
