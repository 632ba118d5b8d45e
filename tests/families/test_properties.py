"""Seeded properties: the round trip, and independence from where chunks end."""

import random
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ledproto
from ledproto.captures import ahead
from ledproto.captures.samples import EdgeFinder
from ledproto.decoding import session
from ledproto.timing.histogram import Histogram
from tests.support.faults import FAMILIES, faulty
from tests.support.waves import SHIFT_REGISTER_CHIPS, panel, random_pixels


def round_trip(path, chip, frames, **options):
    path.write_bytes(ledproto.encode(frames, chip, to=path.suffix[1:], **options))
    kept = {key: options[key] for key in ("order", "depth") if key in options}
    decoded, report = ledproto.decode(path, chip=chip, **kept)
    assert [check.rule for check in report.checks if check.verdict in ("fail", "unresolved")] == []
    assert report.findings == []
    assert not any(frame.cut for frame in decoded)
    return decoded


@pytest.mark.parametrize("name", [chip.name for chip in SHIFT_REGISTER_CHIPS])
def test_every_chip_round_trips_strictly_in_spec(name, tmp_path):
    chip = ledproto.load_chip(name)
    top = 2**chip.channel_bits - 1 - bool(chip.command.parts)
    size, count = ({"size": (32, 16)}, 512) if chip.is_matrix else ({}, 32)
    frames = [random_pixels(seed, count, chip.channels, top) for seed in (1, 2)]
    frames += [[[value] * chip.channels] * count for value in (top, 0)]
    for extension in ("sr", "vcd"):
        decoded = round_trip(tmp_path / f"wave.{extension}", name, frames, **size)
        assert [frame.pixels.tolist() for frame in decoded] == frames


@settings(max_examples=120)
@given(
    st.sampled_from(["sm16704pb", "sm16716", "apa102", "hd108", "lpd8806", "lpd6803", "ws2801", "tm1814"]), st.data()
)
def test_any_pixels_round_trip(tmp_path, name, data):
    chip = ledproto.load_chip(name)
    top = 2**chip.channel_bits - 1
    value = st.sampled_from([0, top]) | st.integers(0, top)
    pixel = st.lists(value, min_size=chip.channels, max_size=chip.channels)
    runs = st.lists(st.tuples(pixel, st.integers(1, 40)), min_size=1, max_size=4)
    frames = [
        [p for p, count in frame for _ in range(count)] for frame in data.draw(st.lists(runs, min_size=1, max_size=3))
    ]
    order = "".join(data.draw(st.permutations(chip.order)))
    path = tmp_path / "wave.vcd"
    path.write_bytes(ledproto.encode(frames, name, to="vcd", order=order))
    decoded, report = ledproto.decode(path, chip=name, order=order)
    assert [frame.pixels.tolist() for frame in decoded] == frames
    assert report.violations == []


@settings(max_examples=30)
@given(st.integers(1, 8), st.sampled_from([None, "RGB", "BRG"]), st.integers(0, 99))
def test_grey_levels_round_trip(tmp_path, depth, order, seed):
    frames = [random_pixels(seed + i, 16, 3 if order else 1, 2**depth - 1) for i in range(2)]
    decoded = round_trip(tmp_path / "wave.sr", "sm16706", frames, depth=depth, order=order)
    assert [frame.pixels.tolist() for frame in decoded] == frames


@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("apa102", {"brightness": [0, 7, 31, 16]}),
        ("hd108", {"gain_1": [1, 2, 3, 4], "gain_2": [5] * 4, "gain_3": [31, 0, 0, 9]}),
        ("tm1814", {"current_w": 63, "current_r": 1, "current_g": 20, "current_b": 0}),
        ("sm16803pb", {"gain_r": 15, "gain_g": 1, "gain_b": 8}),
        ("tlc59711", {"blank": [1], "brightness_g": [64]}),
    ],
)
def test_fields_survive(tmp_path, name, fields):
    pixels = random_pixels(3, 4, ledproto.load_chip(name).channels)
    [frame] = round_trip(tmp_path / "wave.vcd", name, [{"pixels": pixels, "fields": fields}])
    assert frame.pixels.tolist() == pixels
    assert fields.items() <= frame.fields.items()


@pytest.mark.parametrize("family", FAMILIES)
def test_chunk_ends_change_nothing(family, monkeypatch):
    monkeypatch.setattr(session, "read_ahead", lambda chunks: (chunk for chunk in chunks))  # it would join them
    for seed in range(6 if family == "hub75" else 40):
        chip, wave, options, rate = faulty(family, seed)
        draw, edges = random.Random(seed), [time for line in wave.edges.values() for time in line]
        near_edges = [(time + draw.randint(-3, 3)) / wave.now for time in draw.choices(edges, k=40)]
        cuts = [min(share, 1) for share in near_edges] + [draw.random() for _ in range(10)]
        whole, pieces = (wave.decode(chip, rate, ends, **options) for ends in ((), cuts))
        assert (pieces.pixels, pieces.cuts) == (whole.pixels, whole.cuts), seed
        assert [(f.start_s, f.end_s) for f in pieces.frames] == [(f.start_s, f.end_s) for f in whole.frames], seed
        assert pieces.report.as_dict() == whole.report.as_dict(), seed


def test_setup_and_hold_count_each_data_line_however_the_capture_is_read(tmp_path, monkeypatch):
    """Lines that change at their own times, some of them twice a clock, against a plain search."""
    draw, roles = random.Random(4), ("r1", "g1", "b1", "r2", "g2", "b2")
    wave = panel([random_pixels(seed, 32, top=3) for seed in range(3)], 8, 2)
    for role in roles:
        wave.edges[role] = sorted(draw.sample(range(100_000, wave.now - 100_000, 10), 500))
    rises, spans = wave.edges["clock"][::2], {"setup": [], "hold": []}
    for changes in (wave.edges[role] for role in roles):
        for earlier, later in pairwise([-1, *rises, wave.now]):
            between = [time for time in changes if earlier < time <= later]
            spans["setup"] += [later - time for time in between[-1:] if later != wave.now]
            spans["hold"] += [time - earlier for time in between[:1] if earlier >= 0]
    wave = wave.anonymous(order := draw.sample(list(wave.levels), len(wave.levels)))
    options = {
        "chip": "hub75",
        "column_driver": "sm16706",
        "mapping": {role: f"D{order.index(role)}" for role in order},
    }
    reports = [wave.decode(rate=1e8, cuts=cuts, **options).report for cuts in ((), [draw.random() for _ in range(90)])]
    monkeypatch.setattr(ahead, "_MOST_CHUNKS", 2)
    monkeypatch.setattr(EdgeFinder.feed, "__defaults__", (37,))
    reports.append(ledproto.check(wave.write_sr(tmp_path / "a.sr", 1e8), **options))
    for report in reports:
        found = {check.rule: check.histogram for check in report.checks if check.rule in spans}
        assert found == {rule: sorted(Counter(widths).items()) for rule, widths in spans.items()}
        assert report.violations == reports[0].violations


@pytest.mark.parametrize("odd", [0, 0.1, 0.9])
def test_a_histogram_counts_like_a_counter(odd):
    draw = np.random.default_rng(1)
    values = np.where(draw.random(20_000) < odd, draw.integers(0, 9, 20_000) ** 9, 4).astype(np.int64)
    for repeats in (None, draw.integers(0, 3, 20_000).astype(np.uint8)):
        seen, each = Histogram.of(values, repeats), values.repeat(1 if repeats is None else repeats)
        assert dict(zip(seen.values.tolist(), seen.counts.tolist(), strict=True)) == Counter(each.tolist())
