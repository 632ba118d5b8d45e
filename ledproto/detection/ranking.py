"""The one place where the families' readings are weighed against each other."""

from collections.abc import Iterable

from ledproto.families.survey import Reading, Scene

GIVEN, CHIP, FAMILY, GUESS = "given", "chip", "family", "guess"
_SURE = 6  # points: a protocol's own shape and its framing, and one thing more
_CONCLUSIVE = 11  # a full row scan, whose single lines can only look like something less
_PLAUSIBLE = 3  # a bus, with something on it that an LED chip would take


def certainty_of(reading: Reading) -> str | None:
    """None where the evidence earns no answer."""
    if reading.score >= _SURE and not reading.lookalike:
        return CHIP if reading.own_framing else FAMILY
    return GUESS if reading.score >= _PLAUSIBLE else None


def is_sure(reading: Reading) -> bool:
    return certainty_of(reading) in (CHIP, FAMILY)


def settles(readings: list[Reading], moving: set[int]) -> bool:
    """Whether no other family need be asked: a reading is conclusive, or every moving line is a strip by itself."""
    sure = [reading for reading in readings if is_sure(reading)]
    alone = {line for reading in sure if len(reading.roles) == 1 for line in reading.roles.values()}
    if alone and alone == moving:
        return True
    return any(reading.score >= _CONCLUSIVE and len(reading.roles) > 1 for reading in sure)


def ranked(readings: Iterable[Reading], scene: Scene) -> list[Reading]:
    """The best first. Of two clocks that explain the same, the faster is a system clock."""

    def merit(reading: Reading) -> tuple[bool, int, int, int, int]:
        named = sum(scene.hints.get(line) == role for role, line in reading.roles.items())
        bus_bits = sum(map(scene.is_bus_bit, reading.roles.values()))
        clocks = len(scene.survey.edges[reading.roles["clock"]]) if "clock" in reading.roles else 0
        return is_sure(reading), reading.score, named, -bus_bits, -clocks

    return sorted(readings, key=merit, reverse=True)


def reason_for(reading: Reading) -> str:
    texts = [clue.text for clue in reading.clues if clue.points > 0 and clue.text] or ["its lines were given"]
    reason = texts[0] if len(texts) == 1 else f"{', '.join(texts[:-1])} and {texts[-1]}"
    return reason + f", but {reading.lookalike} looks the same" * bool(reading.lookalike)
