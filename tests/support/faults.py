"""Seeded waveforms with faults in them, for the tests that compare two ways of decoding."""

import random

from tests.support.waves import Wave, bits_of, chain, clocked, panel, random_pixels

SHEETS = {
    "sm16704pb": ((300, 950), (900, 350), 4, ""),
    "ws2812b": ((400, 850), (800, 450), 3, ""),
    "tm1814": ((360, 890), (720, 530), 4, "00000001" * 4 + "11111110" * 4),
    "sm16823e": ((300, 950), (900, 350), 3, ""),
}


def _garbled(draw, bits):
    """Now and then a bit is lost or doubled."""
    at = draw.randrange(len(bits))
    return draw.choice([bits] * 5 + [bits[:at] + bits[at + 1 :], bits[: at + 1] + bits[at:]])


def one_wire(draw):
    chip = draw.choice(sorted(SHEETS))
    zero, one, channels, header = SHEETS[chip]
    wave = Wave(data=int(chip == "tm1814")).wait(draw.choice([400_000, 400_000, 1000]))
    for _ in range(draw.randint(1, 4)):
        pixels = random_pixels(draw.random(), draw.randint(3, 6), channels)
        for bit in _garbled(draw, header + bits_of(pixels) + "0101" * 4 * (chip == "sm16823e")):
            high, low = one if bit == "1" else zero
            fault = draw.randrange(120)
            if fault == 0:
                wave.pulse(high, low // 2).pulse(20, low // 2)
            elif fault == 1:
                wave.pulse(high // 2, 15).pulse(high // 2, low)
            else:
                high = {2: zero[0] // 2, 3: one[0] + 350, 4: 9000}.get(fault, high)
                wave.pulse(high, {5: 120, 6: 3000, 7: 30_000}.get(fault, low))
        wave.wait(draw.choice([400_000, 400_000, 400_000, 35_000]))
    return chip, wave, {}


def _shift(draw, wave, bits):
    for bit in bits:
        fault = draw.randrange(150)
        wave.shift(bit, high={0: 12}.get(fault, 200), low={1: 14}.get(fault, 200), setup={2: 3, 3: 0}.get(fault))
        if fault == 4:
            wave.wait(50).pulse(2, 50, "clock")
        elif fault == 5:
            wave.wait(60_000)


def clocked_chip(draw):
    chip = draw.choice(["sm16716", "apa102", "p9813", "ws2801", "lpd6803", "tlc59711"])
    wave = clocked([])
    for _ in range(draw.randint(1, 4)):
        pixels = random_pixels(draw.random(), draw.randint(2, 6))
        count = len(pixels)
        bits = {
            "sm16716": "0" * draw.choice([50, 50, 30]) + bits_of(pixels, lead="1") + "0" * draw.choice([count, 1]),
            "apa102": "0" * 32 + bits_of(pixels, lead="11100111") + draw.choice(["1" * 32, "0" * 40, ""]),
            "p9813": "0" * 32 + bits_of([[v // 4 for v in p] for p in pixels], lead="1" * 8) + "0" * 32,
            "ws2801": bits_of(pixels),
            "lpd6803": "0" * 32 + bits_of([[v // 8 for v in p] for p in pixels], width=5, lead="1") + "0" * 8,
            "tlc59711": "10010110110" + "1" * 21 + bits_of(random_pixels(count, 4, top=65535), width=16),
        }[chip]
        _shift(draw, wave, _garbled(draw, bits))
        wave.wait(draw.choice([1_000_000, 1_000_000, 0]))
    return chip, wave.wait(draw.choice([1_000_000, 10])), {}


def latched_chip(draw):
    chip, depth = draw.choice(["sm16706", "sd16729", "74hc595"]), draw.choice([1, 1, 3])
    wave = chain()
    for step in range(draw.randint(1, 4) * depth + draw.randrange(2)):
        bits = _garbled(draw, f"{draw.getrandbits(32):032b}")
        if draw.randrange(8):
            _shift(draw, wave, bits)
            timing = {name: draw.choice([200, 200, 200, 11, 2]) for name in ("width", "after")}
            wave.latch((400 if depth > 1 else draw.choice([2000, 25])) << step % depth, **timing)
        else:
            wave.shift(bits[:-1], 200, 200).set(100, latch=1).shift(bits[-1], 200, 200).set(100, latch=0)
            wave.pulse(400 << step % depth, 200, "enable")
    return chip, wave.shift("101" * draw.randrange(2)).wait(50_000), {"depth": depth}


def hub75(draw):
    depth = draw.randint(1, 3)
    pictures = [random_pixels(draw.random(), 16 * 8, top=2**depth - 1) for _ in range(draw.randint(1, 3))]
    return "hub75", panel(pictures, 16, depth, planes_first=draw.random() < 0.6), {}


FAMILIES = {"onewire": one_wire, "clocked": clocked_chip, "latched": latched_chip, "hub75": hub75}


def faulty(family, seed):
    """The chip, its waveform, the decoder's options, and a sample rate or None for exact times."""
    draw = random.Random(f"{family}{seed}")
    return *FAMILIES[family](draw), draw.choice([None, None, 24e6, 100e6] if family == "onewire" else [None, 500e6])
