"""Signals that drive no LEDs."""

import random

from tests.support.waves import Wave, strip


def uart(data, bit_ns):
    wave = Wave(tx=1).wait(500_000)
    for index, byte in enumerate(data):
        for level in (0, *(byte >> bit & 1 for bit in range(8)), 1):
            wave.set(bit_ns, tx=level)
        wave.wait(500_000 * (index % 24 == 23))
    return wave.wait(500_000)


def i2c(count, half):
    wave, draw = Wave(sda=1, scl=1).wait(1_000_000), random.Random(count)
    for _ in range(6):
        wave.set(half, sda=0)
        for bit in "".join(f"{draw.getrandbits(8):08b}0" for _ in range(count)) + "0":
            wave.set(half // 2, scl=0).set(half // 2, sda=bit).set(half, scl=1)
        wave.set(1_000_000, sda=1)
    return wave


def pwm(draw):
    wave, period = Wave(a=0, b=0).wait(1000), draw.choice([1250, 2500, 10_000, 50_000])
    for step in range(600):
        duties = sorted(0.1 + 0.8 * abs(step // draw.choice([1, 40]) * rate % 2 - 1) for rate in (0.013, 0.07))
        wave.set(round(period * duties[0]), a=1, b=1).set(round(period * (duties[1] - duties[0])), a=0)
        wave.set(round(period * (1 - duties[1])), b=0)
    return wave


def noise(draw):
    wave, mean = Wave(**{f"n{line}": 0 for line in range(draw.randint(1, 6))}), draw.choice([200, 600, 5000])
    for index in range(draw.choice([100, 3000])):
        line = draw.choice(list(wave.levels))
        wave.set(1 + round(draw.expovariate(1 / mean)) + 400_000 * (index % 480 == 0), **{line: 1 - wave.levels[line]})
    return wave


def manchester(draw):
    wave, half = Wave(line=0).wait(400_000), draw.choice([250, 400, 625, 1000])
    for _ in range(5):
        for bit in (draw.randrange(2) for _ in range(96)):
            wave.set(half, line=bit).set(half, line=1 - bit)
        wave.set(400_000, line=0)
    return wave


def infrared(draw):
    """A carrier in bursts, and a receiver that follows it a few periods late."""
    wave, delay = Wave(carrier=1, received=1).wait(5_000_000), draw.choice([5, 6, 10])
    for _ in range(12):
        for period in range(draw.choice([21, 48, 96])):
            wave.set(received=period < delay).pulse(17_000, 9000, "carrier")
        wave.wait(100_000).set(draw.choice([500_000, 1_600_000]), received=1)
    return wave


def dshot(draw):
    """A motor controller's code: the shape of LED bits, in bursts of 16."""
    return strip([f"{draw.getrandbits(16):016b}" for _ in range(20)], 100_000, zero=(625, 1042), one=(1250, 417))


def i2s(draw):
    wave, size = Wave(data=0, clock=0, word=0), draw.choice([16, 24, 32])
    for index in range(120):
        wave.set(word=index % 2).shift(f"{draw.randint(-40, 40) % 2**size:0{size}b}", 160, 160)
    return wave


def spi(draw, replies=True):
    """Register traffic, with a chip select."""
    wave, size = Wave(data=0, clock=0, select=1, reply=0).wait(100_000), draw.choice([2, 3, 4])
    for _ in range(draw.randint(3, 30)):
        wave.set(2000, select=0)
        for byte in (draw.choice([0, 0, 255, draw.randrange(256)]) for _ in range(size)):
            for bit in f"{byte:08b}":
                wave.set(reply=replies and draw.randrange(2)).shift(bit)
        wave.wait(2000).set(draw.choice([20_000, 900_000]), select=1)
    return wave
