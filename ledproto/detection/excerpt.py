"""Choose the lines to look at: the pins before a design's inner nets, and never the design's own clock."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from ledproto.captures.capture import Channel
from ledproto.detection.names import bare_name, hinted_roles
from ledproto.edges import Ticks
from ledproto.families.base.candidate import Request
from ledproto.families.base.excerpt import Excerpt, Roles

_FEWEST_TICKING = 64  # edges of a line that runs freely
_FEWEST_FOR_INVERSE = 16  # edges. With fewer, two lines may be opposite by chance
_GATE_DELAY_NS = 100  # a transistor as an inverter is about this slow
MOST_PROBES = 32  # no analyzer has more channels


def _names_of(channel: Channel) -> list[str]:
    """Return a net's names, the outermost first."""
    return sorted(channel.scoped_names, key=lambda name: name.count(".")) or [channel.name]


def lines_worth_reading(channels: Sequence[Channel], given: Roles) -> list[int]:
    """Of a large design, leave out the bits of inner registers whose names fit no pin."""
    if len(channels) <= MOST_PROBES:
        return list(range(len(channels)))
    outermost = min(channel.depth for channel in channels)
    inner_bits = {
        line: _names_of(channel)
        for line, channel in enumerate(channels)
        if channel.depth > outermost and channel.name.endswith("]") and line not in given.values()
    }
    left_out = inner_bits.keys() - hinted_roles(inner_bits).keys()
    return [line for line in range(len(channels)) if line not in left_out]


def _merge_inner_copies(excerpt: Excerpt, channels: Sequence[Channel], given: Roles) -> dict[int, list[str]]:
    """Return the lines that remain, each with its names and those of its copies in inner scopes."""
    outermost: dict[tuple[int, bytes], int] = {}
    names: dict[int, list[str]] = {}
    for line in sorted(excerpt.edges, key=lambda line: channels[line].depth):
        original = outermost.setdefault((excerpt.levels[line], excerpt.edges[line].tobytes()), line)
        if channels[original].depth == channels[line].depth or line in given.values():
            names[line] = _names_of(channels[line])
        elif len(excerpt.edges[line]) > 2:  # lines that hardly move are alike by chance
            names[original] += _names_of(channels[line])
    return dict(sorted(names.items()))


def _free_running_period(edges: Ticks, end: int) -> int | None:
    """Return the period of a line that ticks evenly up to the end."""
    if len(edges) < _FEWEST_TICKING:
        return None
    periods = np.diff(edges[2::2])  # the first may be cut short by a reset
    is_even = np.ptp(periods) <= 1 + periods[0] // 100 and end - edges[-1] <= 2 * periods[0]
    return int(periods[0]) if is_even else None


def _system_clocks(excerpt: Excerpt, hints: dict[int, str], is_large: bool) -> set[int]:
    """Return the fastest free-running lines, if they look like the clock of a design."""
    periods = {line: _free_running_period(edges, excerpt.ends[line]) for line, edges in excerpt.edges.items()}
    fastest = min(filter(None, periods.values()), default=None)
    clocks = {line for line, period in periods.items() if period and period == fastest}
    return clocks if is_large or any(hints.get(line) == "clock" for line in clocks) else set()


def _drives_leds_itself(excerpt: Excerpt, hints: dict[int, str], system_clocks: set[int]) -> bool:
    """Whether the free-running clock is the only clock beside pins that have an LED driver's names."""
    moving = [line for line, edges in excerpt.edges.items() if len(edges) > 2 and line not in system_clocks]
    roles = [hints.get(line) for line in moving]
    return "clock" not in roles and ("latch" in roles or roles == ["data"])


def _inverted_copies(excerpt: Excerpt) -> set[int]:
    """Find lines that are probed on both sides of an inverter. Return the side that rests high."""
    busy = [line for line, edges in excerpt.edges.items() if len(edges) >= _FEWEST_FOR_INVERSE]
    copies = set()
    for first, second in combinations(busy, 2) if len(busy) <= MOST_PROBES else ():
        edges, others = excerpt.edges[first], excerpt.edges[second]
        if excerpt.levels[first] == excerpt.levels[second] or abs(len(edges) - len(others)) > 1:
            continue
        count = min(len(edges), len(others))
        delays = others[:count] - edges[:count]
        if abs(delays).max() > min(excerpt.timebase.ticks(_GATE_DELAY_NS), int(np.diff(edges).min()) // 2) + 1:
            continue
        longest_rest = int(np.diff(edges, prepend=excerpt.start, append=excerpt.ends[first]).argmax())
        first_rests_high = (excerpt.levels[first] + longest_rest) % 2 == 1
        copies.add(first if first_rests_high else second)
    return copies


def _settle_enables(hints: dict[int, str], names: dict[int, list[str]], *, is_design: bool) -> dict[int, str]:
    """A design has many nets called `enable`. Only one that is named in the latch's style is the LEDs'."""

    def style(line: int, *words: str) -> str:
        name = names[line][0].rpartition(".")[2].lower()
        word = next((word for word in words if word in name), None)
        return name.replace(word, "") if word else ""

    latch_styles = {style(line, "latch", "lat", "stb") for line, hint in hints.items() if hint == "latch"} - {""}
    settled = dict(hints)
    for line in (line for line, hint in hints.items() if hint == "maybe enable"):
        is_plain_pair = bare_name(names[line][0]) == "enable" and any(
            bare_name(names[other][0]) == "latch" for other, hint in hints.items() if hint == "latch"
        )
        if not is_design or is_plain_pair or style(line, "enable", "en") in latch_styles:
            settled[line] = "enable"
        else:
            del settled[line]
    return settled


def _by_pin_names(excerpt: Excerpt, request: Request) -> dict[int, str]:
    """Return the roles of the lines that are named after a pin of the user's chip."""
    pins = request.chosen.pins if request.chosen else {}
    role_of = {name.upper(): role for role, name in pins.items()}
    names = {line: excerpt.names[line].upper() for line in excerpt.edges}
    return {line: role_of[name] for line, name in names.items() if name in role_of}


def looks_at(excerpt: Excerpt, channels: Sequence[Channel], request: Request) -> Iterator[Excerpt]:
    """Yield the pins, then a design's inner nets with them, and last the pins as if their names were wrong."""
    given = request.given
    names = _merge_inner_copies(excerpt, channels, given)
    excerpt = excerpt.only(list(names))
    hints = hinted_roles(names)
    system_clocks: set[int] = set()
    is_design = False
    if not excerpt.timebase.sampled:
        is_large = len(channels) > MOST_PROBES
        has_registers = any(channel.name.endswith("]") for channel in channels)
        system_clocks = _system_clocks(excerpt, hints, is_large or has_registers)
        is_design = is_large or bool(system_clocks)
        if _drives_leds_itself(excerpt, hints, system_clocks):
            system_clocks = set()
    if not is_design:
        excerpt = replace(excerpt, inverted_copies=frozenset(_inverted_copies(excerpt)))
    by_pins = _by_pin_names(excerpt, request)
    hints = _settle_enables(hints, names, is_design=is_design) | by_pins
    lines = [line for line in names if line not in system_clocks or line in given.values()]

    outermost = min((excerpt.depths[line] for line in names), default=0)
    pins = [line for line in lines if excerpt.depths[line] == outermost or line in given.values()]
    # A pin may equal an inner net by chance, so only its own name binds it.
    own_names = hinted_roles({line: [excerpt.names[line]] for line in pins}) | by_pins
    labels = {line: hints[line] for line in pins if line in own_names and line in hints}
    # Whoever gave one pin the name of its role has named the other pins too, so the rest are the design's own.
    has_pin_names = not {"data", "clock", "latch"}.isdisjoint(labels.values())
    has_other_nets = is_design and (has_pin_names or len(pins) > MOST_PROBES)
    at_pins = replace(excerpt.only(pins), hints=hints, labels=labels, is_design=has_other_nets)
    yield at_pins
    if len(pins) < len(lines):
        wires = [line for line in lines if line in pins or line in hints or not excerpt.is_bus_bit(line)]
        yield replace(excerpt.only(wires), hints=hints, labels=hints, is_design=is_design)
    if set(labels.values()) - {"foreign", "clear"} and not has_other_nets:
        yield replace(at_pins, labels={})
