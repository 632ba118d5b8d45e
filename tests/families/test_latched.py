import json
from fractions import Fraction

import pytest

import ledproto
from tests.support.waves import Wave, chain

WORD = "1100101011110001"


def outputs(bits):
    return [[int(bit)] for bit in reversed(bits)]


def test_the_first_bit_lands_on_the_farthest_output():
    assert chain(["1" + "0" * 31]).decode("sm16206").pixels == [[[0]] * 31 + [[1]]]


def test_after_a_lost_clock_the_registers_keep_an_old_bit():
    result = chain([WORD, "0" * 15]).decode("sm16206")
    assert result.pixels == [outputs(WORD), outputs("1" + "0" * 15)]
    assert [(v.rule, v.frame) for v in result.report.violations] == [("bit-count", 1)]


@pytest.mark.parametrize(
    ("chip", "held", "failed"), [("sm16206", WORD, {"clock-in-latch"}), ("74hc595", "0" + WORD[:-1], {"bit-count"})]
)
def test_a_clock_while_the_latch_is_high(chip, held, failed):
    wave = chain(["0" * 16]).shift(WORD[:-1]).set(100, latch=1).shift(WORD[-1]).set(100, latch=0)
    result = wave.decode(chip)
    assert (result.pixels[1], result.failed) == (outputs(held), failed)


def test_a_latch_that_rests_high():
    wave = Wave(data=0, clock=0, latch=1).wait(100_000)
    for bits in (WORD, WORD[::-1]):
        wave.set(500, latch=0).shift(bits).wait(500).set(50_000, latch=1)
    for chip in ("74hc595", "sm16206"):
        result = wave.decode(chip)
        assert (result.pixels, result.failed) == ([outputs(WORD), outputs(WORD[::-1])], set())


def test_bits_cut_off_at_either_end_are_counted_and_break_no_rule():
    result = Wave(data=0, clock=0, latch=0).shift(WORD[5:]).latch().shift(WORD).latch().shift("101").decode("sm16706")
    assert result.pixels == [outputs(WORD[5:]), outputs(WORD), []]
    assert (result.cuts, result.frames[2].spare_bits, result.failed) == ([("start",), (), ("end",)], 3, set())
    assert "enable-width" not in result.checks


def test_a_violation_counts_pixels_from_the_nearest_output():
    wave = chain().shift("000").shift("1", setup=5).shift("1" * 12).latch()
    assert wave.decode("sm16706").places == [("setup", 0, 12, 0)]


def planes(levels, order, skip=0, unit=1000):
    wave = chain()
    for plane in (order * 2)[skip:]:
        wave.shift("".join(str(level >> plane & 1) for level in reversed(levels))).latch(unit << plane)
    return wave


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 1, 0]])
def test_planes_are_weighted_by_enable_time_not_by_order(order):
    assert planes(range(8), order).decode("74hc595", depth=3).pixels == [[[level] for level in range(8)]] * 2


def test_a_capture_that_starts_between_planes():
    result = planes(range(8), [0, 1, 2], skip=1).decode("74hc595", depth=3)
    assert (result.pixels, result.cuts) == ([[], [[level] for level in range(8)]], [("start",), ()])


def test_latch_lengths_that_are_commands_give_no_picture():
    wave = chain()
    for inside in (14, 12, 4, 1, 1, 1, 3, 1):
        wave.shift((WORD * 2)[inside:]).set(latch=1).shift("1" * inside).set(100, latch=0)
    for result in (wave.decode("sm16206"), wave.decode()):
        assert result.frames == []
        assert "1 clock (4x), 3 clocks (1x), 4 clocks (1x), 12 clocks" in result.findings["latch-commands"].evidence
    assert wave.decode().report.chip is None


def test_a_depth_that_the_enable_times_contradict():
    assert "--depth 2 does not fit" in " ".join(planes(range(8), [0, 1, 2]).decode("74hc595", depth=2).report.notes)


@pytest.mark.parametrize("options", [{"shown": True}, {"exposure": Fraction(51 * 5, 10**6)}])
def test_software_pwm_is_shown_as_lit_time(options):
    wave = Wave(data=0, clock=0, latch=0).wait(100_000)
    for tick in range(43):
        wave.shift("".join(str(int(tick % 5 < level)) for level in (5, 4, 3, 2, 1, 0, 0, 5))).latch().wait(42_400)
    whole = [frame for frame in wave.decode("74hc595", **options).frames if not frame.cut]
    assert len(whole) == 8
    assert {tuple(frame.pixels.ravel()) for frame in whole} == {(255, 0, 0, 51, 102, 153, 204, 255)}


def test_repeated_latches_and_long_runs():
    words = [f"{word * 2654435761 % 2**48:048b}" for word in range(50)]
    wave = chain(words).latch().latch().latch()
    assert wave.decode("sm16206").pixels == [outputs(word) for word in words + words[-1:] * 3]


@pytest.mark.parametrize(("bits", "half", "noted"), [(32, 25, True), (16, 25, False), (32, 30, False)])
def test_a_chained_sm16706_clocked_too_fast_for_its_serial_output(bits, half, noted):
    report = chain(["10" * (bits // 2)] * 3, high=half, low=half).decode("sm16706").report
    assert (report.verdict, any("16.7 MHz" in note for note in report.notes)) == ("pass", noted)


@pytest.mark.parametrize(("bits", "options"), [(16, ()), (17, ()), (16, ("--depth", 2, "--order", "GRB"))])
def test_a_batch_of_frames_is_written_as_each_would_be(cli, tmp_path, bits, options):
    wave = chain().wait(7_999_700_000)
    for number in range(40):
        wave.shift(f"{number * 1601:0{bits}b}", high=501).latch(1000 << number % 2)
    arguments = ("decode", wave.write_vcd(tmp_path / "a.vcd"), "--chip", "sm16206", *options, "--to")
    with ledproto.stream(
        arguments[1], chip="sm16206", **{k[2:]: v for k, v in zip(options[::2], options[1::2], strict=True)}
    ) as decoding:
        batches = list(decoding.batches)
    frames = [frame for batch in batches for frame in batch.frames()]
    assert len(batches) < 5 < len(frames)
    rows = [json.loads(line) for line in cli(*arguments, "jsonl").out.splitlines()]
    assert [(row["index"], row["start_s"], row["end_s"], row["bits"], row["pixels"]) for row in rows] == [
        (f.index, round(f.start_s, 15), round(f.end_s, 15), f.bit_count, f.pixels.tolist()) for f in frames
    ]
    assert cli(*arguments, "hex").out == "".join(
        " ".join("".join(map(str, p)) for p in row["pixels"]) + "\n" for row in rows
    )
