"""What a report says about a chip that was detected."""

from collections.abc import Iterator, Sequence

from ledproto.chips.model import Chip
from ledproto.units import hex_digits

_LIKELY_RANK = 20  # the chips that a shop has
_ORDER_UNSEEN = "A waveform cannot show the colour order"


def is_colour_order_note(note: str) -> bool:
    return note.startswith(_ORDER_UNSEEN)


def colour_order_note(chip: Chip, family: Sequence[Chip], first: Sequence[int]) -> str:
    """With the first pixel under each wire order that a likely chip has."""
    wire = [first[chip.colours.index(colour)] for colour in chip.order] if first else []
    digits = hex_digits(chip.channel_bits)
    readings: dict[str, str] = {}
    for other in [chip, *sorted(family, key=lambda other: other.rank)] if wire else ():
        alike = (other.colours, other.pixel_bits, other.header) == (chip.colours, chip.pixel_bits, chip.header)
        if other is chip or (alike and other.rank <= _LIKELY_RANK):
            pixel = "".join(f"{wire[other.order.index(colour)]:0{digits}x}" for colour in chip.colours)
            readings.setdefault(pixel, f"{pixel} as {other.order} ({other.name})")
    note = f"{_ORDER_UNSEEN}; {chip.order} is assumed."
    return f"{note} Pixel 0 is {', or '.join(readings.values())}." if len(readings) > 1 else note


def _difference(chip: Chip, other: Chip) -> str:
    """Say how another chip would show the same bits differently, if it would."""
    if (other.colours, other.pixel_bits, other.header) != (chip.colours, chip.pixel_bits, chip.header):
        return ""
    if other.order != chip.order:
        return f"takes {other.order}, not {chip.order}"
    if other.data_low != chip.data_low:
        return f"lights a {0 if other.data_low else 1}, not a {0 if chip.data_low else 1}"
    return ""


def look_alike_note(chip: Chip, alike: Sequence[Chip]) -> Iterator[str]:
    """Yield a note on the commonest chip that takes the same signal and would show another picture."""
    for other in sorted(alike, key=lambda other: other.rank):
        if other.rank <= _LIKELY_RANK and (difference := _difference(chip, other)):
            yield f"The {other.name} looks the same, and {difference}."
            return
