"""Parallel strips, JUnit and the assertion for other people's tests."""

import json
from xml.etree import ElementTree

import pytest

import ledproto
from ledproto.testing import assert_shows
from tests.support.waves import Wave, bits_of, panel, random_pixels, strip

SENT = [[random_pixels(10 * line + frame, 5 + line) for frame in range(3)] for line in range(3)]


@pytest.fixture
def three(tmp_path):
    """D2's zeros are too long for any part, and D3 is idle."""
    waves = [strip(map(bits_of, frames), zero=(620 if line == 2 else 320, 900)) for line, frames in enumerate(SENT)]
    wave = Wave(D0=0, D1=0, D2=0, D3=0).wait(max(own.now for own in waves))
    wave.edges |= {f"D{line}": own.edges["data"] for line, own in enumerate(waves)}
    return wave.write_sr(tmp_path / "three.sr", 50e6), "--chip", "ws2812b", "--order", "RGB"


def test_each_strip_gets_the_document_it_would_get_alone(cli, three):
    document = cli("decode", *three, "--strips", "all", "--to", "json").json
    alone = [cli("decode", *three, "--map", f"data=D{line}", "--to", "json").json for line in range(3)]
    how_found = {"channels_certainty": None, "unused_channels": None}
    assert [strip | how_found for strip in document["strips"]] == [strip | how_found for strip in alone]
    assert [[frame["pixels"] for frame in own["frames"]] for own in alone] == SENT
    assert [own["verdict"] for own in alone] == ["pass", "pass", "fail"]
    assert (document["verdict"], document["outcome"]) == ("fail", alone[2]["outcome"])
    assert document["frames"] == alone[0]["frames"]
    lines = map(json.loads, cli("decode", *three, "--strips", "1,D0", "--to", "jsonl").out.splitlines())
    assert sorted((line["strip"], line["index"]) for line in lines) == [(s, n) for s in ("D0", "D1") for n in range(3)]


def test_check_judges_every_strip(cli, refusal, three):
    statuses = [cli("check", *three, "--strips", names).status for names in ("D0,D1", "all", "D0,D3", "D2,D3")]
    assert statuses == [0, 1, 2, 1]
    text = cli("decode", *three, "--strips", "all").out
    assert all(f"Strip D{line}" in text and bytes(SENT[line][0][0]).hex() in text for line in range(3))
    assert "Datasheet  FAIL: the worst of all strips" in text
    assert "one strip" in refusal("decode", *three, "--strips", "all", "--to", "csv")
    assert "one-wire" in refusal("check", three[0], "--chip", "apa102", "--strips", "all")


@pytest.mark.parametrize(
    ("options", "failures"),
    [
        (("--strips", "D0,D1"), []),
        (("--strips", "all"), [("ws2812b on D2", "T0H")]),
        (("--strips", "all", "--judge", "leds", "--strict"), [("ws2812b on D2", "outcome")]),
    ],
)
def test_junit_fails_what_the_exit_status_fails(cli, three, tmp_path, options, failures):
    status = cli("check", *three, *options, "-o", "a.xml").status
    root = ElementTree.parse(tmp_path / "a.xml").getroot()
    cases = [((case.get("classname"), case.get("name")), case[0].tag) for case in root.iter("testcase")]
    assert [name for name, result in cases if result == "failure"] == failures
    assert (status, root.get("failures"), root.get("tests")) == (len(failures), str(len(failures)), str(len(cases)))
    rules = [check.rule for check in ledproto.check(three[0], chip="ws2812b").checks]
    assert [name for (suite, name), _ in cases if suite == "ws2812b on D0"] == [*rules, "outcome"]


def test_junit_of_a_dead_line_with_a_hostile_name(cli, tmp_path):
    path = Wave(**{"<a&\x1b>": 0}).wait(1000).write_sr(tmp_path / "a.sr", 50e6)
    done = cli("check", path, "--chip", "ws2812b", "--to", "junit")
    root = ElementTree.fromstring(done.data)
    assert (done.status, root.get("errors"), root[0].get("name")) == (2, "1", "ws2812b on <a&\\x1b>")


RED, BLUE = [[255, 0, 0], [1, 2, 3]], [[0, 0, 255], [1, 2, 3]]


def dump(tmp_path, frames, **timing):
    return strip([bits_of(pixels, "GRB") for pixels in frames], **timing).write_vcd(tmp_path / "a.vcd")


def test_assert_shows_passes_over_refreshes_and_cut_frames(tmp_path):
    assert (
        assert_shows(dump(tmp_path, [RED, RED, BLUE, BLUE]), [RED, ["blue", "010203"]], chip="ws2812b").outcome
        == "works"
    )
    wave = strip([bits_of(pixels, "GRB") for pixels in (BLUE, RED, BLUE)])
    path = wave.between(440_000, wave.now - 440_000).write_vcd(tmp_path / "cut.vcd")
    (tmp_path / "meant.hex").write_text("red 010203\n")
    assert assert_shows(path, tmp_path / "meant.hex", chip="ws2812b").frame_stats.cut == 2


@pytest.mark.parametrize(
    ("sent", "meant", "message"),
    [
        ([RED, BLUE], [RED, [[0, 0, 255], [1, 2, 4]]], r"frame 1, pixel 1 is \[1, 2, 3\], expected \[1, 2, 4\]"),
        ([RED], [RED, BLUE], "frame 1 never comes"),
        ([RED], [RED, RED], "frame 1 never comes"),
        ([RED, BLUE], [RED], "frame 1 is one too many"),
        ([RED[:1]], [RED], "frame 0, pixel 1 is missing"),
        ([RED], [[[0, 255, 0], [2, 1, 3]]], "colour order is swapped"),
        ([], [RED], "frame 0 never comes"),
    ],
)
def test_assert_shows_names_the_first_wrong_pixel(tmp_path, sent, meant, message):
    with pytest.raises(AssertionError, match=message):
        assert_shows(dump(tmp_path, sent), meant, chip="ws2812b")


def test_assert_shows_gives_the_reason_for_the_outcome(tmp_path):
    path = dump(tmp_path, [RED], zero=(480, 770))
    with pytest.raises(AssertionError, match=r"outcome is 'depends': .*WS2812B"):
        assert_shows(path, [RED], chip="ws2812b")
    assert assert_shows(path, [RED], chip="ws2812b", accept=("works", "depends")).outcome == "depends"
    with pytest.raises(AssertionError, match="no LED protocol"):
        assert_shows(dump(tmp_path, []), [RED])


def test_assert_shows_a_panel_and_fields(tmp_path):
    picture = [[15, 0, 0]] * 16 + random_pixels(1, 16, top=15)
    assert_shows(
        panel([picture] * 3, 8, 4).write_vcd(tmp_path / "a.vcd"),
        [["red"] * 16 + picture[16:]],
        chip="hub75",
        accept="unknown",
    )
    (tmp_path / "b.vcd").write_bytes(ledproto.encode([RED], "apa102", to="vcd", fields={"brightness": 3}))
    with pytest.raises(AssertionError, match="field brightness is"):
        assert_shows(tmp_path / "b.vcd", [{"pixels": RED, "fields": {"brightness": 4}}], chip="apa102")
