"""Each parser, on seeded damage: a result or our own error, never anything else."""

import gzip
import io
import random
import re
import subprocess
import zipfile
from contextlib import suppress

import pytest
from PIL import Image

import ledproto
from ledproto.chips.export import as_toml
from tests.support.samples import FORMATS
from tests.support.waves import EXAMPLES, write_zip

ROUNDS = 60
SPLINTERS = [
    b"\0",
    b"\xff",
    b"-",
    b"9" * 25,
    b"\n",
    b",",
    b'"',
    b"e999",
    b"nan",
    b"0",
    b"$end",
    b"#",
    b"[",
    b"null",
    b".",
]


def mutated(data, draw):
    data = bytearray(data)
    for _ in range(draw.randint(1, 3)):
        at = draw.randrange(min(len(data), draw.choice([120, len(data)])) + 1)
        kind = draw.randrange(6)
        if kind == 0:
            del data[at : at + draw.choice([1, 3, 20, len(data)])]
        else:
            data[at : at + (kind > 2)] = draw.choice(SPLINTERS) if kind % 2 else draw.randbytes(1)
        data = data or bytearray(b" ")
    return bytes(data)


def damaged_copies(path, rounds=ROUNDS):
    """An archive is damaged from outside, and member by member so that its checksums still hold."""
    original, draw = path.read_bytes(), random.Random(path.stat().st_size)
    members = {}
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            members = {name: archive.read(name) for name in archive.namelist()}
    for _ in range(rounds):
        if members and draw.random() < 0.7:
            name = draw.choice(sorted(members))
            write_zip(path, members | {name: mutated(members[name], draw)})
        else:
            path.write_bytes(mutated(original, draw))
        yield path


def refusals(paths, read):
    count = 0
    for path in paths:
        with suppress(ledproto.LedprotoError):
            read(path)
            count -= 1
        count += 1
    return count


@pytest.mark.parametrize("name", FORMATS)
def test_captures(name, tmp_path):
    def read(path):
        ledproto.info(path)
        ledproto.check(path, chip="sm16704pb")

    assert refusals(damaged_copies(FORMATS[name](tmp_path / "capture")), read) > 0


@pytest.mark.parametrize("family", ["onewire", "clocked", "latched", "hub75"])
def test_detection(family, tmp_path):
    (path := tmp_path / "capture").write_bytes((EXAMPLES / f"{family}_faulty.sr").read_bytes())
    assert 0 < refusals(damaged_copies(path, 40), lambda path: [f.pixels for f in ledproto.decode(path).frames]) < 40


def picture(kind):
    pages = [Image.new("RGB", (4, 2), colour) for colour in ("red", "teal")]
    animated = {"save_all": True, "append_images": pages[1:]} if kind in ("PNG", "GIF", "TIFF", "WEBP") else {}
    pages[0].save(data := io.BytesIO(), kind, **animated)
    return data.getvalue()


FRAMES = {
    "json": b'{"format": 1, "frames": [{"pixels": [[1, 2, 3], "red"], "fields": {"brightness": [1, 2]}, "depth": 3}]}',
    "jsonl": b'{"pixels": [[1, 2, 3]], "width": 1, "height": 1}\n{"pixels": [[4, 5, 6]], "fields": {"brightness":3}}\n',
    "hex": b"# two frames\nff0000 #00ff00,teal\n010203040506\n",
    "csv": b"frame,pixel,r,g,b,brightness\n0,0,1,2,3,4\n0,1,4,5,6,7\n1,0,7,8,9,31\n",
    "bare json": b'[[1, 2, 3], "#f00"]\n[[4, 5, 6]]\n{"verdict": [{"a": [1]}], "frames": [[[7, 8, 9]]]}',
    "repeats": b"red*3,5=#0f0\n2=teal*2\n",
    "csv places": b"X;Y;Red;Green;Blue;depth\n1;0;1;2;3;\n0;1;4;5;6;\n",
    **{kind.lower(): picture(kind) for kind in ("PNG", "GIF", "BMP", "PPM", "JPEG", "TIFF", "WEBP")},
}


@pytest.mark.parametrize("name", FRAMES)
def test_frames(name, tmp_path):
    (path := tmp_path / "frames").write_bytes(FRAMES[name])
    assert ledproto.encode(path, "apa102")
    assert 0 < refusals(damaged_copies(path, 400), lambda path: ledproto.encode(path, "apa102")) < 400


@pytest.mark.parametrize("name", ["tm1814", "apa102", "tlc59711", "sd16729", "ws2812b", "fm6126a"])
def test_chip_files(name, tmp_path):
    (path := tmp_path / "chip.toml").write_text(as_toml(ledproto.load_chip(name)))

    def read(path):
        (tmp_path / "a.vcd").write_bytes(ledproto.encode([["black"] * 64], path, to="vcd", size=(16, 4)))
        ledproto.check(tmp_path / "a.vcd", chip=path)

    assert 0 < refusals(damaged_copies(path, 200), read) < 200


def holed(path):
    text = FORMATS["simulator vcd"](path).read_text()
    stamps = re.findall(r"#[0-9]+\n", text)
    path.write_text(
        text.replace(stamps[9], f"{stamps[9]}$dumpoff xA $end\n").replace(stamps[30], f"{stamps[30]}$dumpon $end\n")
    )
    return path


@pytest.mark.parametrize("form", ["holes", "gzip", "fst", "packed fst"])
def test_dumps(form, tmp_path, program):
    path = holed(tmp_path / "a.vcd")
    if form == "gzip":
        path.write_bytes(gzip.compress(path.read_bytes(), mtime=0))
    elif form != "holes":
        pytest.importorskip("pywellen")
        subprocess.run(
            [program("vcd2fst"), *["--compress"] * (form != "fst"), path, path := tmp_path / "a.fst"], check=True
        )
    assert ledproto.check(path, chip="sm16704pb").notes
    assert refusals(damaged_copies(path, 60), lambda path: ledproto.check(path, chip="sm16704pb")) > 0


OPTIONS = {
    "decode": {
        "--strips": ["all", "0,1", "DIN,DIN", ",", "9"],
        "--chip": ["hub75", "hub12", "icn2053", "sm16206", "apa102", "ws2812b", "tlc5947"],
        "--map": ["data=0", "clock=1,latch=2", "a=0", "data=0,clock=0"],
        "--shown": [],
        "--invert": [],
        "--exposure": ["1ns", "1ms", "1e9s", "-1"],
        "--row-type": ["1", "2", "3", "4", "5"],
        "--fold": ["1", "7", "stripe", "99"],
        "--chain": ["1", "3", "1024"],
        "--depth": ["1", "3", "16"],
        "--order": ["BGR", "RGBW"],
        "--size": ["1", "8x8", "32x16", "3x5"],
        "--column-driver": ["fm6126a", "mbi5153", "sd16729"],
        "--from": ["0.2ms", "-1"],
        "--until": ["0.3ms", "1ns"],
        "--to": ["json", "jsonl", "hex", "csv", "gif", "png", "html"],
    },
    "encode": {
        "--chip": ["hub75", "hub12", "hub08", "icn2053", "mbi5153", "dp3246", "sm16206", "tlc59711"],
        "--pixels": ["red*64", "0=red", "511=#fff", "red*0", "1*512"],
        "--size": ["64", "16x4", "32x16", "64x8"],
        "--row-type": ["1", "2", "4", "5"],
        "--fold": ["1", "4", "12"],
        "--chain": ["2", "7"],
        "--depth": ["1", "2"],
        "--column-driver": ["fm6127", "fm6353", "sm16706"],
        "--fps": ["1000", "1G"],
        "--to": ["vcd", "bits", "spi", "uart", "c"],
    },
}
OPTIONS["check"] = {key: values for key, values in OPTIONS["decode"].items() if key not in ("--shown", "--exposure")}
OPTIONS["check"] |= {"--to": ["junit", "text"], "--judge": ["leds"], "--strict": []}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("command", OPTIONS)
def test_options_in_any_combination(cli, command, seed):
    draw, options, statuses = random.Random(seed), OPTIONS[command], set()
    for _ in range(ROUNDS // 2):
        names = draw.sample(sorted(options), draw.randint(1, 3)) + ["--chip", "--pixels", "--size"] * (
            command == "encode"
        )
        given = [
            word for name in dict.fromkeys(names) for word in (name, *draw.sample(options[name], bool(options[name])))
        ]
        capture = [draw.choice(sorted(EXAMPLES.glob("*.sr")))] * (command != "encode")
        done = cli(command, *capture, *given)
        assert done.status != 2 or any(line.startswith("ledproto: ") for line in done.err.splitlines()), given
        statuses.add(done.status)
    assert {0, 2} <= statuses <= {0, 1, 2}
