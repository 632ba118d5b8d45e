"""The evidence that some lines drive a chain of shift registers. Without an enable line, SPI looks the same."""

import re
from collections.abc import Iterator

import numpy as np

from ledproto.chips.model import Chip
from ledproto.edges import share
from ledproto.families.bus.view import DATA_LATCH_CLOCKS, BusView, Strobe, bus_views
from ledproto.families.latched.latches import LONGEST_COMMAND, LatchPattern
from ledproto.families.survey import Reading, Roles, Scene, clues

_EDGE_LATCH_NAMES = r"(?i)(.*[._])?(rclk|rck|st_?cp|xlat)"  # only shift registers have these pins


def _has_commands(strobe: Strobe) -> bool:
    inside = strobe.inside.astype(np.int64)
    return LatchPattern(inside, inside).has_commands and strobe.usual_inside <= LONGEST_COMMAND


def _chips(view: BusView, strobe: Strobe, roles: Roles) -> list[Chip]:
    """A rarer chip comes first only by its size, its pins' names, or a latch that may stay high while it is clocked."""
    scene = view.scene
    edge = strobe.usual_inside > DATA_LATCH_CLOCKS or re.fullmatch(_EDGE_LATCH_NAMES, scene.names[strobe.line])
    chips = [chip for chip in scene.chips("latched") if (strobe.width + 1) % chip.word_bits <= 2 or scene.chosen]
    return sorted(chips, key=lambda chip: (not scene.has_pins_of(chip, roles), bool(edge) and not chip.edge_latch))


def _reading(view: BusView, strobe: Strobe) -> Reading | None:
    scene = view.scene
    roles = {"clock": view.clock, "latch": strobe.line}
    enable = view.enable_for(strobe)
    # A lone remaining line is the data, even if it is all ones.
    if enable is not None and view.data_for([strobe.line, enable]):
        roles["enable"] = enable
    if not (data := view.data_for(roles.values())):
        return None
    roles["data"] = data[0]
    if not (chips := _chips(view, strobe, roles)):
        return None
    commands = _has_commands(strobe) and strobe.width % 16 == 0
    named = bool(re.fullmatch(_EDGE_LATCH_NAMES, scene.names[strobe.line]))
    pulsed = strobe.usual_inside <= 1 and len(strobe.inside) > 0 and not view.rests_high(strobe.line)
    lit = "enable" in roles and len(view.edges(roles["enable"])) > 1
    # A word clock changes while the bit clock runs on.
    slots = np.searchsorted(view.rises, view.spans(strobe.line)[0].ends).clip(1, len(view.periods)) - 1
    waits = share(view.periods[slots] > view.period * 1.25) > 0.5
    replies = len(data) > 1 and scene.timebase.sampled and not (pulsed and waits)
    foreign = (
        view.is_foreign() or replies or not (pulsed or waits or commands) or (not pulsed and data[0] in view.silent)
    )
    found = clues(
        (True, 2 if strobe.width % 8 == 0 else 1, f"a latch after {strobe.width} clocks"),
        (strobe.words > 1 and strobe.even >= 0.5, 1, "equal words"),
        (pulsed, 1, ""),
        (commands, 1, "latch lengths that are commands"),
        (lit, 2, "an enable pulse for each"),
        (named, 2, "a shift register's pin names"),
        (foreign and not named and not (lit and pulsed), -3, ""),
    )
    if commands and not scene.chosen:
        return Reading(
            [next(chip for chip in scene.chips("latched") if not chip.edge_latch)], roles, found, known=False
        )
    plain = not (named or (lit and pulsed and waits and len(data) == 1 and not view.is_foreign()))
    return Reading(chips, roles, found, lookalike="plain SPI" * plain)


def readings(scene: Scene) -> Iterator[Reading]:
    for view in bus_views(scene):
        if view.strobes and (reading := _reading(view, view.strobes[0])):
            yield reading
