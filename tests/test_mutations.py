"""Each parser, on seeded damage: a result or our own error, never anything else."""

import io
import random
import zipfile
from contextlib import suppress

import pytest
from PIL import Image

import ledproto
from ledproto.chips.export import as_toml
from tests.samples import FORMATS
from tests.waves import EXAMPLES, write_zip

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
    pages[0].save(data := io.BytesIO(), kind, save_all=True, append_images=pages[1:])
    return data.getvalue()


FRAMES = {
    "json": b'{"format": 1, "frames": [{"pixels": [[1, 2, 3], "red"], "fields": {"brightness": [1, 2]}, "depth": 3}]}',
    "jsonl": b'{"pixels": [[1, 2, 3]], "width": 1, "height": 1}\n{"pixels": [[4, 5, 6]], "fields": {"brightness":3}}\n',
    "hex": b"# two frames\nff0000 #00ff00,teal\n010203040506\n",
    "csv": b"frame,pixel,r,g,b,brightness\n0,0,1,2,3,4\n0,1,4,5,6,7\n1,0,7,8,9,31\n",
    "png": picture("PNG"),
    "gif": picture("GIF"),
}


@pytest.mark.parametrize("name", FRAMES)
def test_frames(name, tmp_path):
    (path := tmp_path / "frames").write_bytes(FRAMES[name])
    assert ledproto.encode(path, "apa102")
    assert 0 < refusals(damaged_copies(path, 400), lambda path: ledproto.encode(path, "apa102")) < 400


@pytest.mark.parametrize("name", ["tm1814", "apa102", "tlc59711", "sd16729"])
def test_chip_files(name, tmp_path):
    (path := tmp_path / "chip.toml").write_text(as_toml(ledproto.load_chip(name)))

    def read(path):
        (tmp_path / "a.vcd").write_bytes(ledproto.encode([["black"] * 4], path, to="vcd"))
        ledproto.check(tmp_path / "a.vcd", chip=path)

    assert 0 < refusals(damaged_copies(path, 250), read) < 250
