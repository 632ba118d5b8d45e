import json

import pytest
from PIL import Image

import ledproto
from ledproto.errors import FramesError
from ledproto.frames.documents import read_json
from tests.support.waves import random_pixels

TWO_FRAMES = ["ff0000008080", "010203000000"]


@pytest.fixture
def encoded(cli, tmp_path):
    """What a WS2801 is sent, which is the pixels themselves."""

    def call(data, *options, name="frames", chip="ws2801"):
        (tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
        done = cli("encode", name, "--chip", chip, *options)
        assert done.status == 0, done.err
        return done.out.split()

    return call


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize(
    "text",
    [
        '{"format": 1, "frames": [{"pixels": [[255, 0, 0], [0, 128, 128]]},\n{"Pixels": [[1, 2, 3.0], [0, 0, 0]]}]}',
        '[["red", "#008080"], [[1, 2, 3], "black"]]',
        '{"pixels": [[255, 0, 0], [0, 128, 128]]}\n\n{"pixels": [[1, 2, 3], [0, 0, 0]]}\n',
        "# Küche\nFF0000, Teal\n\n0x010203 off // dark\n",
        "ff0000008080\n010203000000",
        "frame,pixel,r,g,b\n0,0,255,0,0\n0,1,0,128,128\n1,1,0,0,0\n1,0,1,2,3\n",
        "Küche\n\nFrame;Blue;Green;Red\n0;0;0;255\n0;128;128;0,0\n;;;\n1;3;2;1\n1;0;0;0\n",
        "frame\tcolour\n0\tred\n0\tteal\n1\t010203\n1\tblack\n",
    ],
)
def test_text_as_people_write_it(encoded, text, newline, encoding):
    assert encoded(text.replace("\n", newline).encode(encoding)) == TWO_FRAMES


def test_csv_without_a_header_and_three_names_that_are_none(encoded):
    assert encoded("255,0,0\n0,128,128\n") == TWO_FRAMES[:1]
    assert encoded("red,green,blue\n") == ["ff00000080000000ff"]


def test_raw(encoded):
    data = bytes.fromhex("".join(TWO_FRAMES))
    assert encoded(data, "--size", "2x1") == TWO_FRAMES
    assert encoded(data[:3], "--from", "rgb", chip="sm16704pb") == ["ff000000"]
    assert encoded(data[:3], "--from", "rgb", chip="ucs8903") == ["ffff00000000"]
    assert encoded(data[:4], name="a.rgbw", chip="sk6812-rgbw") == ["00ff0000"]


def test_pictures_layout_brightness_and_gamma(encoded, tmp_path):
    image = Image.new("RGBA", (2, 2))
    image.putdata([(255, 0, 0, 255), (0, 128, 0, 255), (0, 0, 255, 255), (255, 255, 255, 0)])
    image.save(tmp_path / "a.png")
    data = (tmp_path / "a.png").read_bytes()
    assert encoded(data) == ["ff0000" + "008000" + "0000ff" + "000000"]
    assert encoded(data, "--serpentine") == ["ff0000" + "008000" + "000000" + "0000ff"]
    assert encoded(data, "--brightness", "50%", "--gamma", 2) == ["800000" + "002000" + "000080" + "000000"]


def test_an_animation_keeps_its_pace(tmp_path):
    pages = [Image.new("RGB", (2, 1), colour) for colour in ("red", "blue", "lime")]
    pages[0].save(tmp_path / "a.gif", save_all=True, append_images=pages[1:], duration=[30, 70, 20])
    (tmp_path / "a.vcd").write_bytes(ledproto.encode(tmp_path / "a.gif", "ws2812b", to="vcd"))
    frames = ledproto.decode(tmp_path / "a.vcd").frames
    assert [frame.pixels[0].tolist() for frame in frames] == [[255, 0, 0], [0, 0, 255], [0, 255, 0]]
    assert [frame.start_s - frames[0].start_s for frame in frames] == pytest.approx([0, 0.03, 0.1])


@pytest.mark.parametrize("to", ["json", "jsonl", "csv", "hex", "raw"])
@pytest.mark.parametrize(
    ("name", "options", "fields"),
    [
        ("sm16704pb", (), ()), ("ws2816", (), ()), ("lpd6803", (), ()), ("sm16206", (), ()), ("tm1829", (), ()),
        ("sm16206", ("--depth", 4), ()), ("sm16206", ("--order", "GRB"), ()), ("hub75", ("--depth", 10), ()),
        ("apa102", (), ("--set", "brightness=5")), ("tm1814", (), ("--set", "current_g=9")),
        ("tlc59711", (), ("--set", "brightness_b=3,blank=1")),
    ],
)  # fmt: skip
def test_whatever_decode_writes_encode_reads_back(cli, tmp_path, name, options, fields, to):
    chip = ledproto.load_chip(name).configured(
        **{key[2:]: value for key, value in [options] if options} if options else {}
    )
    frames = [random_pixels(seed, 16, chip.channels, max(2**chip.channel_bits - 2, 1)) for seed in (1, 2)]
    (tmp_path / "meant.json").write_text(str(frames))
    common, size = ("--chip", name, *options), ("--size", "4x4")
    assert cli("encode", "meant.json", *common, *fields, *size, "-o", "a.vcd").status == 0
    assert cli("decode", "a.vcd", *common, "-o", f"seen.{to}").status == 0
    # Hex and raw hold the pixels alone.
    again = cli("encode", f"seen.{to}", *common, *((*fields, *size) if to in ("hex", "raw") else ()))
    assert "left out" not in again.err
    assert (again.status, again.out) == (0, cli("encode", "meant.json", *common, *fields, *size).out)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (
            '{"frames": [{"pixels": [[0, 0, 0], [0, 256, 0]]}]}',
            "frame 0: pixel 1 has the value 256, but ws2801 takes 0 to 255",
        ),
        ('{"frames": [{"pixels": [[0, -1, 0]]}]}', "whole numbers from 0 to 255"),
        ('{"frames": [{"pixels": [[1, 2, 3, 4]]}]}', "takes RGB"),
        ('{"frames": [', "line 2, column 1: not valid JSON"),
        ('{"format": 2, "frames": []}', "format 2"),
        ('{"frames": []}', "no pixels"),
        ("ff0000\nff00\n", "line 2: 'ff00' is no pixel"),
        ("r,g,b\n1.000,2,3\n", "line 2: r is '1.000'"),
        ("r,g,b,w\n1,2,3,4\n", "ws2801 needs r, g, b"),
        ("pixel,r,g,b\n0,1,2,3\n2,1,2,3\n", "where pixel 1 should"),
        ("\0\1\2\3", "--from raw"),
        ("", "empty"),
    ],
)
def test_wrong_frames(refusal, tmp_path, data, message):
    (tmp_path / "frames").write_text(data)
    assert message in refusal("encode", "frames", "--chip", "ws2801")


def test_a_missing_column_is_named(cli, tmp_path):
    (tmp_path / "f.csv").write_text("frame,pixel,r,g\n0,0,1,2\n")
    done = cli("encode", "f.csv", "--chip", "ws2812b")
    assert done.status == 2
    assert "its columns are frame, pixel, r, g, but ws2812b needs r, g, b" in done.err


def test_a_format_number_with_a_decimal_point(encoded):
    assert encoded('{"format": 1.0, "frames": [{"pixels": [[1.0, 2.0, 3.0]]}]}') == ["010203"]


@pytest.mark.parametrize(
    ("chip", "arguments", "sent"),
    [
        ("ws2801", ["red*2, #00f"], "ff0000ff00000000ff"),
        ("ws2801", ["010203040506 * 2"], "010203040506" * 2),
        ("ws2801", ["2=#0a0", "--size", 4], "00000000000000aa00000000"),
        ("ws2801", ["white*3,1=red"], "ffffffff0000ffffff"),
        ("ws2801", ["1=red*2,blue"], "000000ff0000ff00000000ff"),
        ("sm16206", ["3=1,17=1", "--size", 32], "00020008"),
        ("sm16704pb", ["#f80,#ff8000"], "ff880000ff800000"),
        ("ucs8903", ["#f00"], "ffff00000000"),
        ("74hc595", ["#f00,#f00", "--order", "RGB"], "09"),
        ("74hc595", ["#100"], "01"),
    ],
)
def test_repeats_places_and_short_colours(cli, chip, arguments, sent):
    assert cli("encode", "--chip", chip, "--pixels", *arguments).out.split() == [sent]


@pytest.mark.parametrize(
    ("pixels", "message"),
    [
        ("red*", "malformed"),
        ("=red", "malformed"),
        ("4=red", "past the 4 pixels"),
        ("red*99999999999", "131,072 pixels"),
    ],
)
def test_wrong_pixels(refusal, pixels, message):
    assert message in refusal("encode", "--chip", "ws2801", "--size", 4, "--pixels", pixels)


def test_a_bare_list_of_pixels_is_a_frame_where_it_meant_nothing(encoded):
    assert encoded("[\n  [255, 0, 0],\n  [0, 128, 128]\n]\n") == encoded('["red", "teal"]') == TWO_FRAMES[:1]
    assert encoded("[[255,0,0],[0,128,128]]\n[[1,2,3],[0,0,0]]\n") == TWO_FRAMES
    assert encoded("[1, 0, 1]", chip="74hc595") == ["05"]
    assert encoded("[[1, 0, 1], [0, 1, 1]]", chip="74hc595") == ["05", "06"]
    assert ledproto.encode([(1, 2, 3), (4, 5, 6)], "ws2801") == bytes(range(1, 7))


@pytest.mark.parametrize("block", [1, 2, 7, 64])
def test_json_reads_the_same_wherever_its_blocks_end(block):
    notes = ['a, [b] {c} " ü', {"deep": [[[[1e-3, None, True]]]]}]
    data = json.dumps(
        {"verdict": notes, "frames": [{"pixels": [[200, 10, 3]], "cut": []}] * 3, "z": -12.5}, ensure_ascii=False
    ).encode()
    blocks = [data[at : at + block] for at in range(0, len(data), block)]
    frames = read_json(ledproto.load_chip("ws2801"), blocks, pytest.fail)
    assert [list(frame.values) for frame in frames] == [[200, 10, 3]] * 3
    with pytest.raises(FramesError, match=r"line 2, column 15: not valid"):
        list(read_json(ledproto.load_chip("ws2801"), [b"[[[1,2,3]],\n", b" [[1,2,3]],", b" [[x]]]"], print))


@pytest.mark.parametrize("extension", ["bmp", "ppm", "jpg", "tiff", "webp", "tga", "pcx", "ico"])
def test_any_picture_that_pillow_knows(encoded, tmp_path, extension):
    image = Image.new("RGB", (32, 32), (200, 100, 50))
    image.paste((0, 0, 250), (0, 16, 32, 32))
    options = {"jpg": {"quality": 100, "subsampling": 0}, "webp": {"lossless": True}}.get(extension, {})
    image.save(path := tmp_path / f"a.{extension}", **options)
    name = path.name if extension in ("tga", "pcx", "ico") else "unnamed"
    sent = bytes.fromhex(*encoded(path.read_bytes(), "--size", "1x2", name=name))
    assert list(sent) == pytest.approx([200, 100, 50, 0, 0, 250], abs=3)


def test_a_photo_is_turned_upright_and_raw_pixels_are_no_picture(encoded, tmp_path):
    image, exif = Image.new("L", (32, 16)), Image.Exif()
    image.paste(255, (0, 0, 16, 16))
    exif[0x0112] = 6  # the left edge is the top
    image.save(tmp_path / "a.jpg", exif=exif)
    assert encoded((tmp_path / "a.jpg").read_bytes(), "--size", "1x2") == ["ffffff000000"]
    for start in (b"BM", b"P6", b"\xff\xd8\xff"):
        assert encoded(data := start.ljust(24, b"\1"), "--size", 8) == [data.hex()]


def test_csv_headers_and_places(encoded):
    assert encoded("Red,Green,Blue\n255,0,0\n0,128,128\n") == TWO_FRAMES[:1]
    assert encoded("red,green,blue\n010203,040506,070809\n")[1] == "010203040506070809"
    table = "X;Y;Red;Green;Blue\n1;1;4;5;6\n1;0;1;2;3\n"
    assert encoded(table) == ["000000010203000000040506"]
    assert encoded(table, "--serpentine") == ["000000010203040506000000"]
    assert encoded(table, "--size", "3x2") == ["000000010203000000000000040506000000"]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("r,g,b,brightnes\n1,2,3,4\n", "column 'brightnes' is left out (did you mean brightness?)"),
        ('{"pixels": [[1, 2, 3]], "feilds": {}}', "key 'feilds' is left out (did you mean fields?)"),
        ('{"frames": [{"pixels": [[1, 2, 3]], "brightness": 3}]}', 'belongs in a frame\'s "fields"'),
        ('{"frames": [[[1, 2, 3]]], "brightnes": 3}', "key 'brightnes'"),
        ('{"pixels": [[1, 2, 3]], "fields": {"brightnes": 3}}', "no field brightnes"),
        ('{"pixles": [[1, 2, 3]]}', "only 'pixles'"),
        ("r,g,b\n1,2,3\n1,256,3\n", "line 3: g is 256"),
        ("r,g,b,brightness\n1,2,3,4\n1,2,3,32\n", "line 3: brightness is 32"),
        ("colour\nred\nrde\n", "line 3: 'rde'"),
        ("x,y,colour\n0,0,red\n0,0,blue\n", "line 3: x 0, y 0 was given on line 2"),
        ("x,y,r,g\n0,0,1,2\n", "line 1: its columns are x, y, r, g, but apa102 needs r, g, b"),
        ('// red\n{"pixels": [[1, 2, 3]]}', "line 2: '{' is no pixel; JSON needs a file of its own"),
        ("[[[1, 2, 3]],\n[[1, 2]]]", "line 2: frame 1: pixel 0"),
        ("[[[1, 2, 3]],\n\n[[1, 2, 300]]]", "line 3: frame 1: pixel 0"),
    ],
)
def test_what_is_left_out_is_named_and_errors_give_the_line(cli, tmp_path, text, said):
    (tmp_path / "frames").write_text(text)
    assert said in cli("encode", "frames", "--chip", "apa102").err
