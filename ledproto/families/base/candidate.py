"""What the user asks of detection, and what a family answers."""

from collections.abc import Callable, Mapping, Sequence
from enum import Enum
from typing import NamedTuple

from ledproto.chips.model import Chip
from ledproto.families.base.bus import Bus
from ledproto.families.base.excerpt import Roles

# How sure the chip is, and how sure its lines are.
GIVEN, CHIP, FAMILY, SURE, GUESS = "given", "chip", "family", "sure", "guess"


class Request(NamedTuple):
    """What the user has said about the signal."""

    chosen: Chip | None
    chips: Callable[[str], list[Chip]]  # those of a family that the options allow, the commonest first
    given: Roles
    wants_picture: bool = False  # the user asks for what the LEDs show, so rows that are found are followed
    opening: Sequence[str] = ()  # the arguments that open this capture again, for the commands that are suggested


class Cue(Enum):
    """Something that a signal shows, in the report's words. `detection/cues.py` says which of them are enough."""

    # One wire.
    TWO_WIDTHS = "two widths of pulse"
    STEADY_PACE = "one bit rate for both"
    LED_RATE = "an LED's timing"
    RESTS_LOW = "a line that rests low"
    ALONE = "no other line in step"
    MANY_BITS = "several pixels' worth of bits"
    # Strips.
    WHOLE_PIXELS = "whole pixels"
    HEADER = "the chip's header"
    SOME_FIXED_BITS = "the right fixed bits"
    MANY_FIXED_BITS = "more of them than chance gets right"
    SINGLE_BITS = "data that changes from one clock to the next"
    CHECK_BITS = "the right check bits"
    BURSTS = "bursts of whole pixels"
    SEVERAL_PIXELS = "several pixels in each"
    COLOURS = "colours that follow the pixels' size"
    RESTS = "a rest after each frame"
    EQUAL_FRAMES = "equal frames"
    # Chains and panels.
    WHOLE_BYTES = "words of whole bytes"
    REPEATED_WORDS = "word lengths that repeat"
    LATCH_PULSE = "a latch that rests low"
    CLOCK_WAITS = "a clock that waits for the latch"
    LATCH_COMMANDS = "latch lengths that are commands"
    ENABLE = "an enable line"
    TWO_ROWS = "lines that scan rows"
    MANY_ROWS = "more than two rows"
    WIDE_ROWS = "rows of 16 clocks or more"
    COLOUR_LINES = "three data lines or more"
    MEMORY_WORDS = "words whose last clock is under the latch"
    LATCH_NAME = "a latch's name"
    PIN_NAMES = "the chip's pin names"
    # Chips with messages.
    PACKETS = "breaks and slots with right stop bits"
    OWN_MESSAGES = "messages that only this chip takes"
    OTHER_POLARITY = "the opposite polarity"
    # The trial adds this one.
    NO_FAULT = "nearly nothing else"
    # These speak against a candidate.
    FOREIGN_NAMES = "the lines have the names of another bus"
    INNER_NET = "inside a design, any net may keep step so"
    SELECT_LINE = "a select line or a word clock runs beside it, as on plain SPI"
    REPLY = "a second data line may be a reply, as on plain SPI"
    UPSIDE_DOWN = "it is upside down"
    ONE_COLOUR = "one colour of a wider panel looks the same"


def cues_that_hold(conditions: Mapping[Cue, object]) -> frozenset[Cue]:
    return frozenset(cue for cue, holds in conditions.items() if holds)


class Candidate(NamedTuple):
    """Chips, roles for the lines, and the cues for them. A family proposes it, and detection tries and judges it."""

    chips: list[Chip]  # the best fit, then the others that fit as well
    roles: Roles
    cues: frozenset[Cue] = frozenset()
    shows: str = ""  # what was measured, such as "a latch after 16 clocks"
    notes: tuple[str, ...] = ()
    invert: bool = False
    known: bool = True  # False where no chip of the catalogue takes the signal, and `chips` stands in
    scanned: "Candidate | None" = None  # the same with a display's rows, where the user has not asked for those
    wants_more: bool = False  # a longer excerpt could change it
    # Detection fills in the rest.
    bus: Bus = Bus(data=())
    explained: float = 0.0  # the share of the excerpt that decodes as whole frames
    has_whole_frame: bool = False
    matches: int = 0  # the commands that set a value which the chip is known to take
    certainty: str = GUESS
    doubt: str = ""  # why the chip is only a guess
    channels_certainty: str = GUESS
    unused: Sequence[int] = ()  # the lines that move and have no role
    suggestions: Sequence[str] = ()  # command lines to try, after a guess
