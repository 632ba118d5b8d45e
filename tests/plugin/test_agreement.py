"""The plugin is a second implementation of the rules, and the reference for the vectorised one."""

from bisect import bisect_right

import pytest
import sigrokdecode

from ledproto.plugin import pysigrok
from tests.faults import FAMILIES, faulty
from tests.waves import bits_of, random_pixels, strip


class EdgeInput:
    """A host that jumps from edge to edge. Like pysigrok, it spoils the caller's skip condition."""

    def __init__(self, wave, rate):
        rows = wave.rows(rate)
        self.times, self.levels = [tick for tick, _ in rows], [tuple(levels) for _, levels in rows]
        self.end, self.samplenum = wave.ticks(rate)[1], 0

    def wait(self, conditions):
        if conditions:
            index = bisect_right(self.times, self.samplenum)
            following = self.times[index : index + 1]
            skips = [self.samplenum + condition.pop("skip") for condition in conditions if "skip" in condition]
            self.samplenum = min([self.end, *following, *skips])
            if self.samplenum == self.end:
                raise EOFError
        return self.levels[bisect_right(self.times, self.samplenum) - 1]


def through_plugin(family, wave, rate, **options):
    decoder = getattr(pysigrok, f"ledproto_{family}")()
    decoder.options = {option["id"]: option["default"] for option in decoder.options}
    decoder.options |= {"timing": "sampled" if rate else "exact", **options}
    for number, role in enumerate(wave.levels):
        decoder.set_channelnum(role, number)
    found = {"FRAME": [], "VIOLATION": [], "PIXEL": [], "FIELDS": []}
    decoder.add_callback(sigrokdecode.OUTPUT_PYTHON, None, lambda _, __, data: found[data[0]].append(data[1]))
    decoder.metadata(sigrokdecode.SRD_CONF_SAMPLERATE, rate or 1e9)
    decoder.start()
    decoder.run(EdgeInput(wave, rate))
    return found


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("batch", range(4))
def test_same_pixels_and_violations(family, batch):
    for seed in range(batch * 30, batch * 30 + (5 if family == "hub75" else 30)):
        chip, wave, options, rate = faulty(family, seed)
        ours = wave.decode(chip, rate, max_violations=10_000, **options)
        theirs = through_plugin(family, wave, rate, chip=chip, **options)
        assert [frame["pixels"] for frame in theirs["FRAME"]] == ours.pixels, seed
        assert [tuple(frame["cut"]) for frame in theirs["FRAME"]] == ours.cuts, seed
        expected = sorted((v.rule, round(v.measured_ns or 0, 3)) for v in ours.report.violations)
        assert sorted((v["rule"], round(v["measured_ns"] or 0, 3)) for v in theirs["VIOLATION"]) == expected, seed


@pytest.mark.parametrize("scales", [(1, 1, 1), (2, 2, 2), (1, 2, 1), (0.6, 1, 3)])
def test_frames_with_a_wrong_clock(scales):
    pixels, wave = random_pixels(1, 6, 4), strip([])
    for scale in scales:
        wave.send(bits_of(pixels), scale=scale).wait(400_000)
    assert [frame["pixels"] for frame in through_plugin("onewire", wave, 50e6, chip="sm16704pb")["FRAME"]] == [
        pixels
    ] * 3
    assert wave.decode("sm16704pb", 50e6).pixels == [pixels] * 3


def test_order_and_inversion():
    wave = strip([bits_of([[1, 2, 3]])], level=1, zero=(400, 850), one=(800, 450))
    found = through_plugin("onewire", wave, 24e6, order="BGR", invert="yes")
    assert found["PIXEL"] == [{"index": 0, "values": [3, 2, 1], "fields": {}}]


def test_no_pixels_where_bits_cannot_be_told():
    wave = strip([bits_of(random_pixels(1, 20))], zero=(400, 850), one=(800, 450))
    assert through_plugin("onewire", wave, 3e6)["PIXEL"] == []
