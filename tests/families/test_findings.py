"""Each finding fires on its own fault, and on no other."""

import random

import pytest

from tests.support.waves import Wave, bits_of, chain, clocked, content, random_pixels, strip

PIXELS = random_pixels(11, 40, 4)
BITS = bits_of(PIXELS)


def only(wave, kind, chip="sm16704pb", rate=48e6, **options):
    findings = wave.decode(chip, rate, **options).findings
    assert list(findings) == [kind]
    return " ".join((findings[kind].title, findings[kind].evidence, findings[kind].advice))


@pytest.mark.parametrize("scale", [0.5, 0.8, 1.5, 2])
def test_clock_off(scale):
    assert f"{scale:.2f} times" in only(strip([BITS] * 2, scale=scale), "clock-off")


def test_a_slow_sender_whose_bits_are_read_rightly_is_not_told_that_its_clock_is_off():
    assert "T1H" in only(strip([BITS] * 2, scale=1.25), "outside-limits")


def test_clock_off_in_some_frames():
    wave = strip([BITS]).send(BITS, scale=1.6).wait(400_000).send(BITS).wait(400_000)
    assert "in frame 1." in only(wave, "clock-off")


def test_long_zeros_name_the_revisions_that_accept_them():
    wave = strip([bits_of(random_pixels(1, 9))] * 2, zero=(430, 820), one=(720, 590))
    assert "would accept the signal: ws2812b," in only(wave, "long-zeros", "ws2812b-v5", 100e6)


def interrupted(period, frames, *, stretch=False, rest=437_000):
    wave, tick = strip([]), 450_000
    for _ in range(frames):
        tick += max(wave.now - tick + period - 1, 0) // period * period
        for bit in BITS * 3:
            stall, tick = (25_000, tick + period) if wave.now >= tick else (0, tick)
            high, low = (900, 350) if bit == "1" else (300, 950)
            wave.pulse(high + stall // 10, low) if stretch else wave.pulse(high, low + stall)
        wave.wait(rest)
    return wave


@pytest.mark.parametrize("frames", [1, 3])
@pytest.mark.parametrize("stretch", [False, True])
@pytest.mark.parametrize(("period", "shown"), [(1_000_000, "1 ms"), (1_024_000, "1.02 ms"), (731_000, "731 µs")])
def test_interrupt(period, shown, frames, stretch):
    text = only(interrupted(period, frames, stretch=stretch), "interrupt")
    assert f"every {shown}" in text
    assert "frame 0, pixels 1, " in text


def stalled(places, frames=3, stall=30_000):
    wave = strip([])
    for _ in range(frames):
        for start, end in zip([0, *places], [*places, len(BITS)], strict=True):
            wave.send(BITS[start:end]).wait(stall)
        wave.wait(400_000)
    return wave


@pytest.mark.parametrize("frames", [1, 3])
@pytest.mark.parametrize("step", [48, 256, 384])
def test_buffer_refill(step, frames):
    wave = stalled(range(step, len(BITS), step), frames)
    assert f"every {step} bits ({step // 8} bytes)" in only(wave, "buffer", size=(40, 1))


def test_equal_bursts_of_whole_pixels_are_given_both_readings():
    text = only(stalled(range(256, len(BITS), 256)), "frames-merge")
    assert "a strip of 8 pixels. On one of 40," in text
    assert "--size" in text


def test_one_stall_at_the_same_count_in_every_frame():
    assert "every 1,024 bits" in only(stalled([1024]), "buffer")


def test_frames_split_at_one_byte_count():
    assert "after 1,000 bits (125 bytes)" in only(stalled([1000], stall=300_000), "buffer")


@pytest.mark.parametrize("seed", range(30))
def test_stalls_at_random_get_no_diagnosis(seed):
    places = sorted(random.Random(seed).sample(range(1, len(BITS)), 3 + seed % 6))
    assert "No common cause fits" in only(stalled(places, frames=1), "other")


@pytest.mark.parametrize("rest", [30_000, 60_000])
def test_frames_merge(rest):
    assert "more than 200 µs" in only(strip([BITS] * 4, rest=rest).wait(400_000), "frames-merge")


def test_frames_merge_on_a_clocked_chip():
    wave = clocked([bits_of(random_pixels(1, 5))] * 3, rest=200_000).wait(600_000)
    assert "more than 500 µs" in only(wave, "frames-merge", "ws2801")


def test_line_idles_high():
    wave = strip([])
    for _ in range(3):
        wave.pulse(80_000, 900).send(BITS).wait(400_000)
    assert "pixel 0 is wrong" in only(wave, "idle-level")


def test_line_idles_high_with_no_reset_at_all():
    wave = strip([])
    for _ in range(4):
        wave.pulse(400_000, 900).send(BITS)
    assert "pixel 0 is wrong" in only(wave.wait(400_000), "idle-level")


def test_a_lost_bit_is_not_blamed_on_the_end_frame():
    bits = "0" * 50 + bits_of(random_pixels(1, 8), lead="1") + "0" * 8
    assert clocked([bits[:90] + bits[91:]] * 2).decode("sm16716").findings.keys() == {"other"}


def test_inverted_line():
    assert "--invert" in only(strip([BITS] * 2, level=1), "inverted")


@pytest.mark.parametrize(
    ("chip", "channels", "text"), [("sm16704pb", 3, "RGB data is sent to an RGBW"), ("sm16703p", 4, "RGBW data")]
)
def test_other_pixel_size(chip, channels, text):
    assert text in only(strip([bits_of(random_pixels(1, 5, channels))] * 2), "pixel-size", chip)


@pytest.mark.parametrize(
    ("odd", "text"),
    [(BITS[:330] + BITS[338:], "8 bits lost in pixel 10"), (BITS[:80] + "101" + BITS[80:], "3 bits added in pixel 2")],
)
def test_rare_length(odd, text):
    found = only(strip([BITS] * 4 + [odd] + [BITS] * 3), "odd-frame")
    assert "frame 4" in found
    assert text in found


def test_rare_length_on_a_chain():
    assert "frame 2" in only(chain(["01" * 16] * 2 + ["01" * 8] + ["01" * 16] * 3), "odd-frame", "sm16206")


def test_frames_of_many_lengths_get_no_diagnosis():
    assert strip([BITS[: 32 * count] for count in (3, 4, 3, 5, 6, 3)]).decode("sm16704pb").findings == {}


@pytest.mark.parametrize(("chip", "header", "lead"), [("ws2801", "", ""), ("sm16716", "0" * 50, "1")])
@pytest.mark.parametrize("delay", [0, 4])
def test_wrong_spi_mode(chip, header, lead, delay):
    wave = clocked([])
    for bit in header + bits_of(random_pixels(1, 8), lead=lead) + header:
        wave.set(delay, clock=1).set(500, data=bit).set(500, clock=0)
    assert "SPI mode 0" in only(wave.wait(1_000_000), "spi-mode", chip, None)


def test_data_set_just_before_the_clock_is_no_wrong_mode():
    assert clocked([bits_of(random_pixels(1, 8))], setup=63).decode("ws2801", 16e6).findings == {}


def test_too_few_end_frame_clocks():
    wave = clocked(["0" * 50 + bits_of(random_pixels(1, 8), lead="1") + "000"] * 2)
    assert "3 of 8 clocks" in only(wave, "end-frame", "sm16716")


def test_sample_rate_too_low():
    text = only(strip([BITS] * 2), "sample-rate", rate=2e6)
    assert "about 40 pixels" in text
    assert "12 MHz or more" in text


def test_faults_that_change_the_data_come_first():
    wave = Wave(data=0).wait(400_000)
    for _ in range(2):
        for start in range(0, 120, 8):
            wave.send(BITS[start : start + 8], zero=(312, 938), one=(625, 625)).wait(1000)
        wave.wait(400_000)
    findings = wave.decode("sk6812-rgbw").report.findings
    assert [(finding.kind, finding.changes_data) for finding in findings] == [
        ("pixel-size", True),
        ("byte-gap", False),
    ]


RATES = [24e6, 50e6, None]
RGB = [bits_of(frame, "GRB") for frame in content("gradient", random.Random(2), 21)]


@pytest.mark.parametrize("rate", RATES)
def test_short_ones(rate):
    assert "Lengthen" in only(strip(RGB, zero=(250, 1000), one=(420, 830)), "short-ones", "ws2812b", rate)


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("extra", [300, 600])
def test_first_bit(extra, rate):
    wave = strip([])
    for bits in RGB:
        wave.pulse(350 + extra, 900).send(bits[1:], (350, 900), (800, 450)).wait(400_000)
    assert "In 3 of 3 frames" in only(wave, "first-bit", "ws2812b", rate)


@pytest.mark.parametrize(("change", "text"), [(-2, "2 bits too few"), (-1, "1 bit too few"), (1, "1 bit too many")])
def test_frame_length(change, text):
    assert text in only(strip([(BITS + "0")[: len(BITS) + change]] * 3), "frame-length")


@pytest.mark.parametrize("rate", RATES)
def test_byte_gap(rate):
    wave = strip([])
    for bits in RGB:
        for at, slot in enumerate("".join("110" if bit == "1" else "100" for bit in bits)):
            wave.set(417 + 400 * (at % 8 == 7), data=slot)
        wave.wait(400_000)
    assert "falls inside" in only(wave, "byte-gap", "ws2812b", rate)


@pytest.mark.parametrize("rate", [100e6, None])
def test_ringing(rate):
    wave = strip([])
    for bit in BITS:
        high, low = (900, 350) if bit == "1" else (300, 950)
        wave.pulse(high, 20).pulse(20, low - 40)
    assert "in series" in only(wave.wait(400_000), "ringing", rate=rate)


@pytest.mark.parametrize("late", [1, 3, 8])
def test_latch_before_the_last_clocks(late):
    wave = Wave(data=0, clock=0, latch=0).wait(100_000)
    for word in range(5):
        bits = f"{0x9E3779B1 * (word + 1) % 2**32:032b}"
        wave.shift(bits[:-late]).latch().shift(bits[-late:]).wait(500_000)
    assert f"{late} clock" in only(wave, "early-latch", "sm16206")


def test_latch_after_each_byte():
    wave = Wave(data=0, clock=0, latch=0).wait(100_000)
    for _ in range(4):
        wave.shift("10110010").latch().shift("00011101").latch().shift("11100001").latch().wait(5_000_000)
    assert "takes 24" in only(wave, "early-latch", "74hc595")


def test_swapped_lines():
    wave = chain([BITS[:32], BITS[32:64], BITS[64:96]])
    found = wave.decode("sm16206", mapping={"data": "data", "clock": "latch", "latch": "clock"}).findings
    assert found["swapped-lines"].title == "The clock and latch lines are swapped"


def test_other_widths_are_no_wrong_clock_and_hide_nothing():
    wave = strip(RGB, rest=20_000, zero=(400, 1000), one=(1000, 400)).wait(400_000)
    assert list(wave.decode("ws2812b", 24e6).findings) == ["frames-merge"]


def test_the_other_speed_mode_is_named():
    wave = strip(RGB, zero=(500, 2000), one=(1200, 1300))
    assert "other speed mode" in only(wave, "clock-off", "ws2811")


@pytest.mark.parametrize("rest", [8000, 45_000])
def test_frames_that_merge_in_pairs_are_no_buffer(rest):
    wave = strip([])
    for _ in range(3):
        wave.send(RGB[0]).wait(rest).send(RGB[1]).wait(5_000_000)
    only(wave, "frames-merge", "sk6812")


def test_short_pauses_merge_frames_on_a_clocked_chip():
    only(clocked(RGB * 2, rest=12_000).wait(600_000), "frames-merge", "ws2801")


def test_rgbw_data_whose_length_divides_by_three():
    frames = [bits_of(frame) for frame in content("gradient", random.Random(1), 24, 4)]
    assert "step by 4 bytes" in only(strip(frames), "pixel-size", "sm16703p")


@pytest.mark.parametrize(("ending", "kinds"), [("1" * 32, ["end-frame"]), ("0" * 40, [])])
def test_an_sk9822_needs_its_next_start_frame(ending, kinds):
    bits = "0" * 32 + bits_of(random_pixels(1, 8), lead="11100111") + ending
    assert list(clocked([bits] * 3, rest=30_000_000).decode("sk9822").findings) == kinds


def test_an_idle_tm1814_starts_its_demo():
    bits = "00000001" * 4 + "11111110" * 4 + BITS
    wave = strip([bits] * 2, rest=900_000_000, level=1, zero=(360, 890), one=(720, 530))
    assert "demo mode" in only(wave, "demo-mode", "tm1814", None)


def test_an_odd_frame_shows_in_durations_alone():
    findings = strip([BITS] * 4 + [BITS[:-64]] + [BITS] * 3).decode("sm16704pb", 1e6).findings
    assert "Frame 4 is" in findings["odd-frame"].evidence
