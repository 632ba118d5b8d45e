import pytest

import ledproto
from ledproto.chips.catalogue import chips_of, revisions_of
from ledproto.chips.export import as_toml
from tests.support.faults import FAMILIES
from tests.support.waves import strip

CHIPS = ledproto.all_chips()


@pytest.mark.parametrize("chip", CHIPS, ids=lambda chip: chip.name)
def test_every_entry_cites_a_source_and_survives_export(chip, tmp_path):
    sources = [chip.source, *(limit.source for limit in chip.limits.values()), *(e.source for e in chip.endings)]
    assert not [source for source in sources if source.endswith(".toml")]
    (tmp_path / "copy.toml").write_text(as_toml(chip), "utf-8")
    assert ledproto.load_chip(tmp_path / "copy.toml") == chip
    assert revisions_of(chip) == [other for other in CHIPS if other.part == chip.part and other is not chip]


@pytest.mark.parametrize("family", FAMILIES)
def test_the_quick_look_up_by_family_misses_no_chip(family):
    assert chips_of(family) == [chip for chip in CHIPS if chip.family == family]


def test_names_and_aliases_are_unique():
    names = [name for chip in CHIPS for name in (chip.name, *chip.aliases)]
    assert len(names) == len(set(names))
    assert ledproto.load_chip("SM16703").name == "sm16703p"


def test_a_users_chip_changes_one_limit(tmp_path):
    (path := tmp_path / "My Strip.toml").write_text('extends = "sm16704pb"\n[limits.T0H]\nmax = "0.5 us"\n')
    chip, wave = ledproto.load_chip(path), strip(["01" * 16], zero=(450, 800))
    assert (chip.name, chip.limit("T0H").min, chip.limit("T0H").source) == ("my-strip", 200, "My Strip.toml")
    assert (wave.decode("sm16704pb").failed, wave.decode(path).failed) == ({"T0H"}, set())


def test_a_format_1_file_as_a_user_wrote_it(tmp_path):
    text = 'Format = 1\r\nfamily = "OneWire"\r\ntitle = "Küche"\r\npixel = "b:8 r:8 g:8"\r\n[LIMITS]\r\n'
    text += "t0h = { min = 200, max = 400 }\r\nT1H = { min = 700, max = 900 }\r\nreset = { min = 80000 }\r\n"
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        (tmp_path / "a.toml").write_bytes(text.encode(encoding))
        assert ledproto.load_chip(tmp_path / "a.toml").title == "Küche"
        assert ledproto.encode([[[1, 2, 3]]], tmp_path / "a.toml") == bytes([3, 1, 2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[limits]\nT0X = { max = 1 }", "limits.T0X: unknown key (did you mean"),
        ("[limits]\nT0H = { max = 100 }", "limits.T0H: min, typ and max must ascend"),
        ("[limits]\nT0H = { max = 700 }", "limits.T0H: must end where"),
        ('[limits]\nT0H = { max = "fast" }', "limits.T0H.max: 'fast' is not a time"),
        ("[limits]\nT0H = 400", "limits.T0H: must be a table"),
        ("[limits]\nreset = { min = 50 }", "limits.reset: must be longer"),
        ('pixel = "R:8 G:8"', "pixel: needs the channels"),
        ('order = "RGBW"', "order: "),
        ('idle_high = "yes"', "idle_high: must be true or false"),
        ("edge_latch = true", "edge_latch: does not apply"),
        ('[limits]\nreset = { min = "300 s" }', "limits.reset.min: must be above 0 and at most"),
        ("format = 2", "format: this ledproto reads format 1"),
        ("pixel = ", "not valid TOML"),
    ],
)
def test_a_wrong_entry_names_its_key(refusal, tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(f'extends = "ws2812b"\n{text}\n')
    assert f"mine.toml: {message}" in refusal("chips", "mine.toml")


def test_listing_and_filters(cli):
    assert len(cli("chips", "--to", "json").json["chips"]) == len(CHIPS)
    assert {chip["family"] for chip in cli("chips", "--family", "clocked", "--to", "json").json["chips"]} == {"clocked"}
    found = cli("chips", "--search", "rgbw").out
    assert "sk6812-rgbw" in found
    assert "ws2812b" not in found


def test_one_chip_shows_limits_sources_and_the_best_frame_rate(cli):
    shown = cli("chips", "sm16704pb", "--length", 100).words
    assert "T0H 200 ns 300 ns 400 ns" in shown
    assert "SM16704PB datasheet, Data Communication Protocol" in shown
    assert f"at most {1e6 / (100 * 32 * 1.2 + 200):.1f} per second for 100 pixels" in shown


@pytest.mark.parametrize(
    ("chip", "ohms", "ma"), [("sm16206", 750, 22), ("sm16206", 6000, 2.75), ("sd16729", 1200, 15.225)]
)
def test_resistor_and_current_both_ways(cli, chip, ohms, ma):
    assert cli("chips", chip, "--resistor", ohms, "--to", "json").json["current_ma"] == pytest.approx(ma, rel=1e-3)
    assert cli("chips", chip, "--current", ma, "--to", "json").json["resistor_ohms"] == pytest.approx(ohms, rel=1e-3)


def test_the_core_sheets_further_figures(cli):
    assert "20 ohms gives 37.50 mA" in cli("chips", "sm16716", "--resistor", 20).words
    for chip, words in (
        ("sm16704pb", "17 mA"),
        ("sm16206", "28 ns"),
        ("sd16729", "up to 15 ns"),
        ("tlc59711", "Adafruit"),
    ):
        assert words in cli("chips", chip).words
