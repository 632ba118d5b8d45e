"""The one table that turns a candidate's cues into a certainty."""

from typing import NamedTuple

from ledproto.families.base.candidate import CHIP, FAMILY, GUESS, Candidate, Cue

DECLINED = "declined"


class _Rule(NamedTuple):
    certainty: str
    needs: set[Cue]
    doubt: str = ""  # what a guess lacks


_SPI = "plain SPI looks the same"
_CHANCE = "so little could be chance"
_NO_FRAMES = "its bursts are not clearly frames"
_COUNTER = "a counter beside a serial bus looks the same"

# The first rule whose cues are all there applies.
_RULES = (
    # A framing, or messages, that only one chip and its clones have.
    _Rule(CHIP, {Cue.OWN_MESSAGES}),
    _Rule(CHIP, {Cue.TWO_WIDTHS, Cue.HEADER, Cue.WHOLE_PIXELS}),
    _Rule(CHIP, {Cue.HEADER, Cue.MANY_FIXED_BITS, Cue.RESTS}),
    _Rule(CHIP, {Cue.HEADER, Cue.MANY_FIXED_BITS, Cue.ALONE, Cue.SINGLE_BITS, Cue.EQUAL_FRAMES}),
    _Rule(CHIP, {Cue.HEADER, Cue.SOME_FIXED_BITS, Cue.ALONE, Cue.RESTS, Cue.EQUAL_FRAMES, Cue.NO_FAULT}),
    # One wire. A fault, or the ends of the capture, can leave no frame of whole pixels.
    _Rule(FAMILY, {Cue.STEADY_PACE, Cue.LED_RATE, Cue.WHOLE_PIXELS}),
    _Rule(FAMILY, {Cue.STEADY_PACE, Cue.LED_RATE, Cue.ALONE, Cue.RESTS_LOW, Cue.MANY_BITS}),
    _Rule(FAMILY, {Cue.STEADY_PACE, Cue.RESTS_LOW, Cue.WHOLE_PIXELS, Cue.EQUAL_FRAMES}),
    _Rule(FAMILY, {Cue.TWO_WIDTHS, Cue.ALONE, Cue.RESTS_LOW, Cue.WHOLE_PIXELS, Cue.EQUAL_FRAMES}),
    _Rule(FAMILY, {Cue.TWO_WIDTHS, Cue.ALONE, Cue.LED_RATE, Cue.WHOLE_PIXELS, Cue.EQUAL_FRAMES}),
    # A strip with a clock and no framing.
    _Rule(FAMILY, {Cue.BURSTS, Cue.SEVERAL_PIXELS, Cue.COLOURS, Cue.RESTS}),
    # Chains and panels.
    _Rule(FAMILY, {Cue.PIN_NAMES}),
    _Rule(FAMILY, {Cue.MEMORY_WORDS, Cue.LATCH_COMMANDS}),
    _Rule(FAMILY, {Cue.CLOCK_WAITS, Cue.LATCH_PULSE, Cue.ENABLE, Cue.WHOLE_BYTES}),
    _Rule(FAMILY, {Cue.CLOCK_WAITS, Cue.LATCH_PULSE, Cue.ENABLE, Cue.REPEATED_WORDS}),
    _Rule(FAMILY, {Cue.CLOCK_WAITS, Cue.MANY_ROWS}),
    _Rule(FAMILY, {Cue.WIDE_ROWS, Cue.MANY_ROWS, Cue.ENABLE}),
    _Rule(FAMILY, {Cue.WIDE_ROWS, Cue.MANY_ROWS, Cue.COLOUR_LINES}),
    _Rule(FAMILY, {Cue.WIDE_ROWS, Cue.TWO_ROWS, Cue.ENABLE, Cue.COLOUR_LINES}),
    # Guesses.
    _Rule(GUESS, {Cue.STEADY_PACE, Cue.WHOLE_PIXELS}, _NO_FRAMES),
    _Rule(GUESS, {Cue.TWO_WIDTHS, Cue.ALONE, Cue.LED_RATE}, _NO_FRAMES),
    _Rule(GUESS, {Cue.TWO_WIDTHS, Cue.ALONE, Cue.WHOLE_PIXELS}, _NO_FRAMES),
    _Rule(GUESS, {Cue.ALONE, Cue.LED_RATE, Cue.WHOLE_PIXELS}, "a clock in bursts looks the same"),
    _Rule(GUESS, {Cue.MANY_FIXED_BITS, Cue.HEADER}, _CHANCE),
    _Rule(GUESS, {Cue.MANY_FIXED_BITS, Cue.RESTS}, _CHANCE),
    _Rule(GUESS, {Cue.HEADER, Cue.RESTS, Cue.SOME_FIXED_BITS}, _CHANCE),
    _Rule(GUESS, {Cue.HEADER, Cue.RESTS, Cue.EQUAL_FRAMES}, _CHANCE),
    _Rule(GUESS, {Cue.HEADER, Cue.NO_FAULT, Cue.SOME_FIXED_BITS, Cue.EQUAL_FRAMES}, _CHANCE),
    _Rule(GUESS, {Cue.BURSTS, Cue.COLOURS}, _SPI),
    _Rule(GUESS, {Cue.BURSTS, Cue.EQUAL_FRAMES, Cue.SEVERAL_PIXELS}, _SPI),
    _Rule(GUESS, {Cue.BURSTS, Cue.EQUAL_FRAMES, Cue.RESTS}, _SPI),
    _Rule(GUESS, {Cue.MEMORY_WORDS, Cue.WIDE_ROWS}, "no command is in the capture"),
    _Rule(GUESS, {Cue.TWO_ROWS, Cue.ENABLE}, _COUNTER),
    _Rule(GUESS, {Cue.TWO_ROWS, Cue.COLOUR_LINES}, _COUNTER),
    _Rule(GUESS, {Cue.LATCH_NAME}, _SPI),
    _Rule(GUESS, {Cue.LATCH_PULSE, Cue.WHOLE_BYTES}, _SPI),
    _Rule(GUESS, {Cue.LATCH_PULSE, Cue.REPEATED_WORDS}, _SPI),
    _Rule(GUESS, {Cue.CLOCK_WAITS, Cue.WHOLE_BYTES, Cue.REPEATED_WORDS}, _SPI),
    _Rule(GUESS, {Cue.LATCH_COMMANDS, Cue.REPEATED_WORDS}, _SPI),
    _Rule(GUESS, {Cue.PACKETS}, "so few slots could be chance"),
)

# Each of these makes a guess of what would be sure, and nothing of a guess.
_AGAINST = (
    Cue.FOREIGN_NAMES,
    Cue.INNER_NET,
    Cue.SELECT_LINE,
    Cue.REPLY,
    Cue.UPSIDE_DOWN,
    Cue.ONE_COLOUR,
)


def judged(candidate: Candidate) -> Candidate:
    """Return the candidate with the certainty that its cues earn."""
    rule = next((rule for rule in _RULES if rule.needs <= candidate.cues), None)
    objection = next((cue for cue in _AGAINST if cue in candidate.cues), None)
    if rule is None:
        return candidate._replace(certainty=DECLINED, doubt="too little speaks for an LED signal")
    if objection is None:
        return candidate._replace(certainty=rule.certainty, doubt=rule.doubt)
    if rule.certainty == GUESS:
        return candidate._replace(certainty=DECLINED, doubt=objection.value)
    return candidate._replace(certainty=GUESS, doubt=objection.value)


def reason_for(candidate: Candidate) -> str:
    """Word the cues for the report."""
    texts = [cue.value for cue in Cue if cue in candidate.cues and cue not in _AGAINST]
    if candidate.shows:
        texts.insert(0, candidate.shows)
    *others, last = texts or ["the lines that were given"]
    reason = f"{', '.join(others)} and {last}" if others else last
    if candidate.doubt:
        return f"{reason}, but {candidate.doubt}"
    return reason
