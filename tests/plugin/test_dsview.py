"""The decoders in a stand-in for DSView's host, which differs from libsigrokdecode."""

import ctypes
from bisect import bisect_right

import pytest

from tests.support.waves import bits_of, chain, clocked, panel, random_pixels, strip

sigrokdecode = pytest.importorskip("sigrokdecode")
UNCONNECTED = 0xFF


class Blocked(Exception):
    """DSView leaves `decode` waiting for good."""


class DsviewHost:
    matched = 0

    def __init__(self, wave):
        super().__init__()
        roles = [channel["id"] for channel in self.channels + self.optional_channels]
        self.places = [list(wave.levels).index(role) if role in wave.levels else None for role in roles]
        self.rows, self.count = wave.rows(), wave.ticks()[1]
        self.times = [time for time, _ in self.rows]
        self.pins, self.frames, self.now = tuple([0] * len(roles)), [], 0

    @property
    def samplenum(self):
        return self.now

    def has_channel(self, line):
        return self.places[line] is not None

    def register(self, kind):
        return kind

    def put(self, start, end, kind, data):
        if kind == sigrokdecode.OUTPUT_PYTHON and data[0] == "FRAME":
            self.frames.append([list(pixel) for pixel in data[1]["pixels"]])

    def wait(self, conditions=()):
        if conditions:
            skips = [self.now + condition["skip"] for condition in conditions if "skip" in condition]
            following = min([self.count, *self.times[bisect_right(self.times, self.now) :][:1], *skips])
            if following == self.count:
                self.last_samplenum = self.count
                self.end()
                raise Blocked
            self.now = following
        self.matched, levels = 1, self.rows[bisect_right(self.times, self.now) - 1][1]
        for line, place in enumerate(self.places):
            level = ctypes.py_object(UNCONNECTED if place is None else levels[place])
            ctypes.pythonapi.Py_IncRef(level)
            # It raises SystemError while anyone else holds the tuple.
            ctypes.pythonapi.PyTuple_SetItem(ctypes.c_void_p(id(self.pins)), ctypes.c_ssize_t(line), level)
        return self.pins


PIXELS = random_pixels(1, 8, top=3)


@pytest.mark.parametrize(
    ("family", "chip", "wave", "frames"),
    [
        ("onewire", "ws2812b", strip([bits_of(PIXELS, "GRB")]).send(bits_of(PIXELS, "GRB")), [PIXELS] * 2),
        ("clocked", "ws2801", clocked([bits_of(PIXELS)]).shift(bits_of(PIXELS)), [PIXELS] * 2),
        ("latched", "74hc595", chain(["00000001"] * 2), [[[1]] + [[0]] * 7] * 2),
        ("hub75", None, panel([PIXELS] * 3, 2, 2), [PIXELS] * 3),
    ],
)
def test_every_frame_comes_the_last_at_the_end(family, chip, wave, frames):
    from ledproto.plugin import pysigrok

    decoder = type("Hosted", (DsviewHost, getattr(pysigrok, f"ledproto_{family}")), {})(wave)
    decoder.options = {option["id"]: option["default"] for option in decoder.options} | ({"chip": chip} if chip else {})
    decoder.metadata(sigrokdecode.SRD_CONF_SAMPLERATE, 10**9)
    decoder.start()
    with pytest.raises(Blocked):
        decoder.decode()
    assert decoder.frames == frames


@pytest.mark.parametrize("folder", ["share/DSView/decoders", "share/libsigrokdecode4DSL/decoders"])
def test_install_takes_the_one_folder_that_dsview_searches(cli, refusal, tmp_path, monkeypatch, folder):
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    assert "not on the PATH" in refusal("plugin", "install", "--host", "dsview")
    for name in ("bin", "share/DSView", "share/libsigrokdecode4DSL/decoders", folder):
        (tmp_path / name).mkdir(parents=True, exist_ok=True)
    (tmp_path / "bin/DSView").touch(0o755)
    assert cli("plugin", "install", "--host", "dsview").status == 0
    assert [path.parent for path in tmp_path.rglob("ledproto_onewire")] == [tmp_path / folder]
    assert "Removed" in cli("plugin", "uninstall", "--host", "dsview").err
