"""Panels as libraries drive them. The scans are built here from the libraries' rules, not by the encoder."""

from fractions import Fraction
from itertools import product

import pytest

import ledproto
from ledproto.chips.folds import all_folds
from ledproto.families.base.frame import Batch
from ledproto.reports.frame_rows import FrameRows
from ledproto.reports.page import Page
from tests.support.waves import Wave, panel, random_pixels

COLOURS = ("r1", "g1", "b1", "r2", "g2", "b2")
WIDTH, ROWS = 16, 4
PICTURE = random_pixels(3, WIDTH * 2 * ROWS, top=15)


class Scanner:
    def __init__(self, picture=PICTURE, width=WIDTH):
        self.picture, self.width, self.rows = picture, width, len(picture) // width // 2
        self.wave = Wave(**dict.fromkeys((*COLOURS, "clock", "latch"), 0), enable=1, a=0, b=0, c=0).wait(100_000)

    def shift(self, words, inside=0):
        for left, word in zip(range(len(words), 0, -1), words, strict=True):
            self.wave.set(50, latch=left <= inside, **dict(zip(COLOURS, word, strict=True))).pulse(50, 0, "clock")
        self.wave.wait(50).set(50, latch=1).set(50, latch=0)

    def command(self, inside, word=None):
        self.shift(
            [[int(bit)] * 6 for bit in ("0" * inside if word is None else f"{word:016b}" * (self.width // 16))], inside
        )

    def step(self, row, is_on, lit, junk=0, inside=0, blank=True):
        halves = [self.picture[(row + half) * self.width :][: self.width] for half in (0, self.rows)]
        self.shift([[1] * 6] * junk + [[is_on(v) for v in a + b] for a, b in zip(*halves, strict=True)], inside)
        self.wave.set(100, a=row & 1, b=row >> 1 & 1, c=row >> 2).set(lit, enable=0).set(50, enable=blank)

    def scan(self, steps, times=4, **options):
        for row, is_on, lit in steps * times:
            self.step(row, is_on, lit, **options)
        return self.wave.wait(100_000)


def bit(plane):
    return lambda value: value >> plane & 1


def above(level):
    return lambda value: value > level


def by_row(planes, rows=range(ROWS)):
    return [(row, is_on, lit) for row in rows for is_on, lit in planes]


BINARY = [(bit(plane), 200 << plane) for plane in range(4)]
SCANS = {
    "planes in any order": by_row([BINARY[at] for at in (2, 0, 3, 1)]),
    "repeated planes": by_row([(bit(plane), 400) for plane in range(4) for _ in range(1 << plane)]),
    "partly repeated": by_row([*BINARY[:3], (bit(3), 800), (bit(3), 800)]),
    "pwm by row": by_row([(above(level), 300) for level in range(15)]),
    "a plane a pass": [step for plane in BINARY for step in by_row([plane])],
    "highest plane first, a pass each": [step for plane in BINARY[::-1] for step in by_row([plane])],
    "dithered": by_row([(bit(0), 200), *[(bit(p), 100 << p) for p in (1, 2, 3)]])
    + by_row([(bit(p), 100 << p) for p in (1, 2, 3)]),
    "interlaced": by_row(BINARY, (0, 2, 1, 3)),
    "zigzag": by_row(BINARY, (0, 3, 1, 2)),
    "upwards": by_row(BINARY, (3, 2, 1, 0)),
}


def whole(result):
    return [frame.pixels.tolist() for frame in result.frames if not frame.cut]


def notes(result):
    return " ".join(result.report.notes)


@pytest.mark.parametrize("rate", [None, 48e6])
@pytest.mark.parametrize("start", [0, 0.13, 0.2])
@pytest.mark.parametrize("name", SCANS)
def test_every_scan_gives_the_values_sent(name, start, rate):
    wave = Scanner().scan(SCANS[name])
    cuts = [share / 7 for share in range(7)]
    result = wave.between(int(100_000 + (wave.now - 200_000) * start) * bool(start), wave.now).decode(
        "hub75", rate, cuts
    )
    assert whole(result) == [PICTURE] * (3 if start else 4)
    assert result.findings == {}


def test_a_long_capture_goes_on_after_the_scan_is_learnt(monkeypatch):
    monkeypatch.setattr("ledproto.families.scan.picture._LEARNING_STEPS", 60)
    assert whole(Scanner().scan(SCANS["a plane a pass"], 9).decode("hub75", cuts=[0.3, 0.5, 0.8])) == [PICTURE] * 9


def test_weights_that_are_not_binary_follow_the_lit_time():
    times = (700, 1000, 1600, 1800)
    result = Scanner().scan(by_row([(bit(plane), lit) for plane, lit in enumerate(times)])).decode("hub75")
    lit = [
        [sum(time * (value >> plane & 1) for plane, time in enumerate(times)) // 20 for value in pixel]
        for pixel in PICTURE
    ]
    assert (whole(result)[0], result.frames[0].depth) == (lit, 8)
    assert "in proportion" in notes(result)


def test_pwm_by_scan_is_shown_over_its_period_or_an_exposure():
    wave = Scanner().scan([step for level in range(15) for step in by_row([(above(level), 300)])])
    seen = [[17 * value for value in pixel] for pixel in PICTURE]
    assert "repeat after 15" in notes(wave.decode("hub75"))
    assert whole(wave.decode("hub75", shown=True)) == [seen] * 4
    assert whole(wave.decode("hub75", exposure=Fraction(wave.now - 200_000, 4 * 10**9)))[:3] == [seen] * 3


@pytest.mark.parametrize("junk", [1, 2])
def test_junk_clocks_before_a_row(junk):
    wave = Scanner().scan(by_row(BINARY), junk=junk)
    assert whole(wave.decode("hub75")) == [PICTURE] * 4
    assert wave.decode("hub75", size=(WIDTH + junk, 8)).frames[0].size == (WIDTH + junk, 8)


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"size": (48, 8)}, "--size 48x8 does not fit the capture, which shows 16x8"),
        ({"depth": 6}, "--depth 6 does not fit the capture, which shows 4 bit planes"),
        ({"fold": 7}, "--fold kaler-2-scan does not fit"),
        ({"row_type": 3}, "--row-type 3 does not fit the capture, which shows rows of type 0"),
        ({"column_driver": "fm6127"}, "No FM6127 set-up"),
    ],
)
def test_an_option_that_the_capture_contradicts(options, text):
    assert text in notes(Scanner().scan(by_row(BINARY)).decode("hub75", **options))


@pytest.mark.parametrize(
    ("writes", "inside", "text"),
    [
        ({11: 0x7FFF, 12: 0x0040}, 0, "the FM6126A (set-up writes): register 1 = 7FFF, register 2 = 0040."),
        ({11: 0x07E0, 12: 0x0040}, 1, "FM6126A or FM6124 or ICN2038S"),
        ({11: 0xFFCE, 12: 0xE062, 10: 0x5F00}, 0, "the FM6127 (set-up writes): register 1 = FFCE"),
        ({11: 0x00FF, 12: 0xFF00}, 3, "the DP3246"),
    ],
)
def test_register_writes_are_named_and_are_no_fault(writes, inside, text):
    scanner = Scanner()
    for clocks, word in writes.items():
        scanner.command(clocks, word)
    result = scanner.scan(by_row(BINARY), inside=inside).decode()
    assert (whole(result), result.findings, result.checks["clock-in-latch"].detail) == ([PICTURE] * 4, {}, "")
    assert text in notes(result)


def test_an_unknown_command_set_gives_no_picture():
    scanner = Scanner()
    for clocks in (3, 11, 14, 5, 5, 5):
        scanner.command(clocks, 0x00AA if clocks == 5 else None)
    result = scanner.scan(by_row(BINARY), inside=1).decode("hub75")
    assert (result.frames, list(result.findings)) == ([], ["latch-commands"])


@pytest.mark.parametrize(("vsync", "name"), [(3, "ICN2053"), (2, "MBI5153")])
def test_frame_memory(vsync, name):
    pictures = [random_pixels(seed, 32 * 4, top=65535) for seed in (1, 2)]
    scanner = Scanner(pictures[0], 32)
    scanner.command(vsync)
    for picture in pictures:
        for row, output in product(range(2), range(16)):
            values = [
                picture[row * 32 + 16 * chip + output] + picture[(row + 2) * 32 + 16 * chip + output] for chip in (0, 1)
            ]
            scanner.shift([[value >> place & 1 for value in own] for own in values for place in range(15, -1, -1)], 1)
        scanner.command(vsync)
    result = scanner.wave.decode("hub75", cuts=[0.2, 0.7])
    assert (result.pixels, result.findings) == (pictures, {})
    assert name in notes(result)


def test_no_blanking_is_ghosting():
    result = Scanner().scan(by_row(BINARY), blank=False).decode("hub75")
    assert (list(result.findings), result.report.outcome) == (["ghosting"], "depends")
    assert result.checks["address-to-enable"].max_ns <= 100


def test_blanking_is_measured_without_a_limit():
    checks = Scanner().scan(by_row(BINARY)).decode("hub75").checks
    times = [checks[rule].min_ns for rule in ("latch-to-enable", "address-to-enable", "enable-to-address")]
    assert times == [200, 100, 50 + WIDTH * 100 + 150]


@pytest.mark.parametrize(
    ("fold", "size", "pixel", "place"),
    [
        ("stripe", (32, 16), (5, 1), (37, 1)),
        (1, (32, 16), (5, 13), (5, 5)),
        (1, (64, 16), (37, 1), (101, 1)),
        ("ZStripe", (32, 16), (9, 6), (25, 2)),
        (7, (32, 16), (9, 9), (86, 3)),
        (19, (32, 16), (9, 6), (49, 2)),
        (20, (64, 64), (3, 0), (7, 0)),
    ],
)
def test_where_a_fold_puts_a_pixel(tmp_path, fold, size, pixel, place):
    picture = [[int((x, y) == pixel), 0, 0] for y in range(size[1]) for x in range(size[0])]
    (tmp_path / "a.sr").write_bytes(ledproto.encode([picture] * 2, "hub75", to="sr", size=size, fold=fold, depth=1))
    frame = ledproto.decode(tmp_path / "a.sr", chip="hub75").frames[0]
    assert divmod(int(frame.pixels[:, 0].argmax()), frame.size[0])[::-1] == place


def round_trip(tmp_path, size, **options):
    pictures = [random_pixels(seed, size[0] * size[1], top=3) for seed in range(3)]
    (tmp_path / "a.sr").write_bytes(ledproto.encode(pictures, "hub75", to="sr", size=size, depth=2, **options))
    options.pop("row_type", None)
    frames, report = ledproto.decode(tmp_path / "a.sr", **options)
    assert [frame.pixels.tolist() for frame in frames] == pictures
    assert (report.findings, report.verdict) == (
        [],
        "pass",
    )
    return report


@pytest.mark.parametrize("chain", [1, 2])
@pytest.mark.parametrize("fold", all_folds())
def test_every_fold_and_chains_of_it_round_trip(tmp_path, fold, chain):
    width, height = {"qiangli-q8": (40, 20), "hfarcan": (80, 40)}.get(fold, (32, 16))
    round_trip(tmp_path, (width * chain, height), fold=fold, chain=chain)


@pytest.mark.parametrize("row_type", range(6))
def test_every_row_type_is_sent_and_detected(tmp_path, row_type):
    report = round_trip(tmp_path, (16, 8 if row_type == 2 else 32), row_type=row_type, column_driver="icn2037")
    assert (f"--row-type {row_type}" in " ".join(report.notes)) == bool(row_type)


def test_the_encoder_sends_the_set_up(tmp_path):
    assert "register 1 = FFCE" in " ".join(round_trip(tmp_path, (32, 8), column_driver="fm6127").notes)


def test_a_p10_sign_as_its_library_drives_it():
    lit = {(0, 0), (9, 6), (31, 15)}
    wave = Wave(data=0, clock=0, latch=0, enable=0, a=0, b=0).wait(100_000)
    for row in list(range(4)) * 3:
        columns = [(8 * byte + at, row + down) for byte in range(4) for down in (12, 8, 4, 0) for at in range(8)]
        wave.shift([int(place not in lit) for place in columns], 125, 125).set(500, enable=0).pulse(500, 500, "latch")
        wave.set(500, a=row & 1, b=row >> 1).set(200_000, enable=1)
    result = wave.set(1000, enable=0).anonymous().decode(rate=24e6)
    assert (result.report.chip.name, result.findings) == ("hub12", {})
    assert whole(result) == [[[int((x, y) in lit)] for y in range(16) for x in range(32)]] * 3


def test_a_colour_terminal_gets_the_picture():
    result, page = Scanner().scan(by_row(BINARY)).decode("hub75"), Page()
    rows = FrameRows(result.report.chip, everything=False, colour=True)
    rows.add(Batch(result.frames[0], [0.0], [0.0]))
    rows.write(page)
    assert [len(line) for line in page.lines[1:]] == [WIDTH] * ROWS
    assert page.lines[1][0].style == "#{} on #{}".format(
        *(bytes(17 * v for v in PICTURE[at]).hex() for at in (0, WIDTH))
    )


@pytest.mark.parametrize(
    ("options", "text"),
    [
        (["--chip", "hub75", "--fold", "16"], "no fold '16'"),
        (["--chip", "ws2812b", "--row-type", "1"], "--row-type is for panels"),
        (["--chip", "hub75", "--fold", "7", "--size", "8x8"], "does not suit 8x8"),
        (["--chip", "hub75", "--row-type", "2", "--size", "4x16"], "4 to 8 rows high"),
        (["--chip", "hub12", "--order", "RGB"], "one colour"),
    ],
)
def test_refusals(refusal, options, text):
    assert text in refusal("encode", "--pixels", ",".join(["red"] * 64), *options)


@pytest.mark.parametrize("layout", [{}, {"planes_first": False}, {"rows": [0, 2, 1, 3]}])
@pytest.mark.parametrize(("width", "depth"), [(5, 1), (24, 4)])
def test_a_panels_size_and_depth_come_from_the_capture(width, depth, layout):
    pictures = [random_pixels(seed, width * 8, top=2**depth - 1) for seed in range(3)]
    result = panel(pictures, width, depth, **layout).decode("hub75", 50e6)
    assert result.pixels == pictures
    assert {(frame.size, frame.depth) for frame in result.frames} == {((width, 8), depth)}


def test_part_of_a_scan_makes_no_picture():
    pictures = [random_pixels(seed, 16 * 8, top=7) for seed in range(3)]
    wave = panel(pictures, 16, 3)
    for start, until in (
        (wave.edges["latch"][1], wave.edges["latch"][-3]),
        (wave.edges["latch"][7], wave.edges["latch"][-7]),
    ):
        result = wave.decode("hub75", start=Fraction(start, 10**9), until=Fraction(until, 10**9))
        assert (result.pixels, result.cuts) == ([[], pictures[1], []], [("start",), (), ("end",)])


def test_a_panel_is_judged_by_its_column_driver():
    wave = panel([random_pixels(1, 16 * 4, top=1)] * 2, 16, 1)
    assert wave.decode("hub75").report.verdict == "pass"
    assert wave.decode("hub75", column_driver="icn2037").report.verdict == "pass"
    assert wave.decode("hub75", column_driver="tlc5926").failed == {"enable-width"}
