"""Each limit of the five core datasheets, retyped from the sheets: just outside, on and just inside its edge."""

import pytest

from tests.support.waves import bits_of, chain, clocked, strip

EDGE = [(-1, "fail"), (0, "pass"), (1, "pass")]


def one_wire(rule, ns):
    zero = {"T0H": (ns, 1100), "T0L": (400, ns), "period": (300, ns - 300)}.get(rule, (300, 950))
    one = {"T1H": (ns, 450), "T1L": (1000, ns)}.get(rule, (900, 350))
    return strip(["01" * 16], zero=zero, one=one).decode("sm16704pb")


@pytest.mark.parametrize(("step", "verdict"), EDGE)
@pytest.mark.parametrize(
    ("rule", "limit", "inward"),
    [
        ("T0H", 200, 1),
        ("T0H", 400, -1),
        ("T1H", 800, 1),
        ("T1H", 1000, -1),
        ("T0L", 800, 1),
        ("T1L", 200, 1),
        ("period", 1200, 1),
    ],
)
def test_sm16704pb_bits(rule, limit, inward, step, verdict):
    result = one_wire(rule, limit + step * inward)
    assert result.checks[rule].verdict == verdict
    assert result.pixels == [[[0x55] * 4]]


@pytest.mark.parametrize(
    ("idle", "failed", "frames"),
    [
        (19_999, set(), 1),
        (20_000, set(), 1),
        (20_001, {"gap"}, 1),
        (199_999, {"gap"}, 1),
        (200_000, set(), 2),
        (200_001, set(), 2),
    ],
)
def test_sm16704pb_idle_times(idle, failed, frames):
    result = strip([]).send("01" * 16).wait(idle - 350).send("01" * 16).wait(400_000).decode("sm16704pb")
    assert (result.failed, len(result.frames)) == (failed, frames)


@pytest.mark.parametrize(("width", "failed"), [(49, {"glitch"}), (50, {"T0H", "T0L", "period", "partial-pixel"})])
def test_a_glitch_is_under_a_quarter_of_the_shortest_pulse(width, failed):
    wave = strip([]).pulse(300, 400).pulse(width, 500).send("1" + "01" * 15).wait(400_000)
    assert wave.decode("sm16704pb").failed == failed


def clock_timing(rule, ns):
    return {
        "clock-rate": {"high": ns // 2, "low": ns - ns // 2},
        "clock-high": {"high": ns},
        "clock-low": {"low": ns},
        "setup": {"setup": ns},
    }.get(rule, {})


def with_hold(wave, bits, ns):
    for bit, following in zip(bits, bits[1:] + "0", strict=True):
        wave.set(500, data=bit).set(ns, clock=1).set(500, data=following).set(clock=0)
    return wave


@pytest.mark.parametrize(("step", "verdict"), EDGE)
@pytest.mark.parametrize(
    ("rule", "limit"), [("clock-rate", 34), ("clock-high", 30), ("clock-low", 30), ("setup", 10), ("hold", 5)]
)
def test_sm16716(rule, limit, step, verdict):
    bits = "0" * 50 + bits_of([[1, 2, 3]], lead="1") + "0"
    wave = (
        with_hold(clocked([]), bits, limit + step)
        if rule == "hold"
        else clocked([bits], **clock_timing(rule, limit + step))
    )
    result = wave.wait(1_000_000).decode("sm16716")
    assert result.checks[rule].verdict == verdict
    assert result.pixels == [[[1, 2, 3]]]


@pytest.mark.parametrize(("step", "verdict"), EDGE)
def test_sm16716_header_and_latch_clocks(step, verdict):
    pixels = bits_of([[1, 2, 3]] * 4, lead="1")
    short_header = clocked(["0" * 50 + pixels + "0" * 4, "0" * (46 + step) + pixels + "0" * 4]).decode("sm16716")
    few_clocks = clocked(["0" * 50 + pixels + "0" * (4 + step)] * 2).decode("sm16716")
    assert (short_header.checks["header"].verdict, few_clocks.checks["latch-clocks"].verdict) == (verdict, verdict)
    assert short_header.pixels == few_clocks.pixels == [[[1, 2, 3]] * 4] * 2


LATCHED = {
    "sm16206": {"clock-rate": 40, "enable-width": 35},
    "sm16706": {
        "clock-rate": 40, "clock-high": 20, "clock-low": 20, "setup": 20, "hold": 20, "latch-width": 20,
        "enable-width": 500, "clock-to-latch": 20,
    },
    "sd16729": {
        "clock-rate": 34, "clock-high": 20, "clock-low": 20, "setup": 10, "hold": 10, "enable-width": 30,
        "clock-to-latch": 30, "latch-to-clock": 5,
    },
}  # fmt: skip


def latched(rule, ns):
    bits, wave = "0110100110010110", chain()
    for _ in range(2):
        if rule == "hold":
            with_hold(wave, bits, ns).latch()
        elif rule == "clock-to-latch":
            wave.shift(bits, high=15).latch(before=ns - 15)
        elif rule == "latch-to-clock":
            wave.pulse(200, 0, "clock").shift(bits[1:]).latch(lit=0, after=ns)
        else:
            timing = {"latch-width": {"width": ns}, "enable-width": {"lit": ns}}.get(rule, {})
            wave.shift(bits, **clock_timing(rule, ns)).latch(**timing)
    return wave.wait(1000)


@pytest.mark.parametrize(("step", "verdict"), EDGE)
@pytest.mark.parametrize(("chip", "rule"), [(chip, rule) for chip, limits in LATCHED.items() for rule in limits])
def test_latched(chip, rule, step, verdict):
    assert latched(rule, LATCHED[chip][rule] + step).decode(chip).checks[rule].verdict == verdict


@pytest.mark.parametrize("chip", LATCHED)
def test_what_a_sheet_leaves_open_is_measured_but_not_judged(chip):
    timed = [check for check in latched("", 0).decode(chip).report.checks if check.min_ns is not None]
    assert len(timed) == 9
    assert {check.rule for check in timed if check.verdict != "unspecified"} == LATCHED[chip].keys()
