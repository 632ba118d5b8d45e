"""Pixels written as hex digits or colour names."""

import re
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import replace

from ledproto.bounds import MAX_PIXELS
from ledproto.chips.model import Chip
from ledproto.errors import FramesError, quoted
from ledproto.families.pack import PixelFrame, widened
from ledproto.text import decoded
from ledproto.units import hex_digits

Size = tuple[int, int]
_SEPARATORS = str.maketrans(",;|\"'", "     ")


def from_rgb(chip: Chip, data: bytes, channels: int) -> "array[int]":
    """8-bit grey, RGB or RGBW pixels in the chip's channels and range. A missing white is off."""
    if channels > chip.channels:
        raise FramesError(f"the pixels have {channels} channels, but those of {chip.name} have {chip.channels}")
    if channels < chip.channels:
        spread = bytearray(len(data) // channels * chip.channels)
        for channel in range(channels):
            spread[channel :: chip.channels] = data[channel::channels]
        data = bytes(spread)
    top = 2**chip.channel_bits - 1
    return (
        widened(data) if top == 255 else array("H", map([round(v * top / 255) for v in range(256)].__getitem__, data))
    )


def parse_colour(chip: Chip, token: str) -> "array[int]":
    """A name, the hex digits of one pixel or of several in the chip's own range, or else #rgb or #rrggbb."""
    digits, text = hex_digits(chip.channel_bits), re.sub("^(#|0x)", "", token.lower())
    is_css = bool(chip.colours and re.fullmatch("#(?:[0-9a-f]{3}){1,2}", token.lower()))
    if re.fullmatch("[0-9a-f]+", text) and len(text) % (digits * chip.channels) == 0:
        values = array("H", [int(text[start : start + digits], 16) for start in range(0, len(text), digits)])
        if not (is_css and len(text) == 3 and max(values) >> chip.channel_bits):
            return values
    if is_css:
        return from_rgb(chip, bytes.fromhex(text if len(text) == 6 else "".join(2 * digit for digit in text)), 3)
    if text.isalpha():
        from PIL import ImageColor

        if (name := {"off": "black", "on": "white"}.get(text, text)) in ImageColor.colormap:
            colour = ImageColor.getcolor(name, "RGB" if chip.colours else "L")
            data = bytes([colour] if isinstance(colour, int) else colour)
            return from_rgb(chip, data, len(data))
    if token.startswith(("{", "[")):
        raise FramesError(f"{quoted(token)} is no pixel; JSON needs a file of its own, with no comment above it")
    example = f"{2**chip.channel_bits - 1:0{digits}x}".ljust(digits * chip.channels, "0")
    raise FramesError(
        f"{quoted(token)} is no pixel for {chip.name}; "
        f"give a colour name, or {chip.colours or 'an output'} in hex, such as {example}"
    )


def parse_pixels(chip: Chip, text: str, size: Size | None = None) -> PixelFrame:
    """`red*3` repeats. `5=red` sets pixel 5 and goes on from there; the pixels left out, up to `size`, are dark."""
    if "*" in text or "=" in text:
        text = re.sub(" ?([*=]) ?", r"\1", " ".join(text.split()))
    tokens = text.translate(_SEPARATORS).split()
    if hex_digits(chip.channel_bits) == 2 and all(size % (2 * chip.channels) == 0 for size in set(map(len, tokens))):
        try:
            return PixelFrame(widened(bytes.fromhex("".join(tokens))))
        except ValueError:
            pass  # names, prefixes or a mistake: look at each token
    values, at = array("H"), 0
    length = size[0] * size[1] if size and "=" in text else 0
    for token in tokens:
        parts = re.fullmatch(r"(?:([0-9]{1,18})=)?([^*=]+)(?:\*([0-9]{1,18}))?", token)
        if not parts:
            raise FramesError(f"{quoted(token)} is malformed; write it like red*30 or 5=red")
        colour, times = parse_colour(chip, parts[2]), int(parts[3] or 1)
        at = int(parts[1]) * chip.channels if parts[1] else at
        end = at + len(colour) * times
        if end > (length or MAX_PIXELS) * chip.channels:
            room = (
                f"the {length:,} pixels of --size, counted from 0" if length else f"the limit of {MAX_PIXELS:,} pixels"
            )
            raise FramesError(f"{quoted(token)} goes past {room}")
        values.frombytes(bytes(2 * max(at - len(values), 0)))
        values[at:end], at = colour * times, end
    values.frombytes(bytes(2 * max(length * chip.channels - len(values), 0)))
    return PixelFrame(values)


def lines_of(blocks: Iterable[bytes]) -> Iterator[tuple[int, str]]:
    """Each line with its number."""
    lines = (line for block in blocks for line in decoded(block).split("\n")[:-1])
    return enumerate(lines, 1)


def read_hex(chip: Chip, blocks: Iterable[bytes], size: Size | None) -> Iterator[PixelFrame]:
    """A line a frame. A comment starts with // or with # and a blank."""
    for number, line in lines_of(blocks):
        try:
            frame = parse_pixels(chip, re.split(r"//|#\s|#$", line)[0] if "#" in line or "/" in line else line, size)
        except FramesError as error:
            raise FramesError(f"line {number}: {error}") from None
        if frame.values:
            yield replace(frame, place=f"line {number}: ")
