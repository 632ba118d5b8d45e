"""What to say when no LED signal is found, and which commands are worth a try."""

import shlex
from collections.abc import Iterable, Sequence

import numpy as np

from ledproto.captures.capture import Capture
from ledproto.chips.model import Chip
from ledproto.edges import Ticks, middle, share
from ledproto.errors import SettingError
from ledproto.families import family_of, in_family_order
from ledproto.families.base.candidate import Candidate
from ledproto.families.base.excerpt import Excerpt
from ledproto.families.bus.sampling import TIGHT
from ledproto.timing.window import Timebase
from ledproto.units import NS_PER_S, count_of, format_rate, format_time, listing

FEWEST_TO_DESCRIBE = 32  # edges
_COARSE_NS = 250  # a slower sample cannot show a one-wire 0
_MOST_COMMANDS = 3
_STEADY = 0.75  # of a line's periods are alike, if it is to be called a clock


def _look(edges: Ticks, timebase: Timebase) -> str:
    if len(edges) < FEWEST_TO_DESCRIBE:
        return f"has {count_of(len(edges), 'edge')}"
    periods = np.diff(edges[::2])
    if share(abs(periods - middle(periods)) <= middle(periods) // 8 + 1) > _STEADY:
        return f"pulses at {format_rate(NS_PER_S / timebase.ns(max(middle(periods), 1)), 3)}"
    return f"has uneven pulses from {format_time(timebase.ns(int(np.diff(edges).min())), 3)}"


def _busiest_first(excerpt: Excerpt) -> list[int]:
    return sorted(filter(excerpt.moves, excerpt.edges), key=lambda line: -len(excerpt.edges[line]))


def _rate_hint(excerpt: Excerpt) -> str:
    timebase = excerpt.timebase
    rate = format_rate(NS_PER_S / timebase.tick_ns)
    if timebase.tick_ns > _COARSE_NS:
        return f" ({rate} is too slow for one-wire bits)"
    busy = (edges for edges in excerpt.edges.values() if len(edges) > FEWEST_TO_DESCRIBE)
    if timebase.sampled and any(share(np.diff(edges) == 1) > TIGHT for edges in busy):
        return f" (many pulses last one sample, so {rate} may be too slow)"
    return ""


def nothing_found(excerpt: Excerpt, chip: Chip | None) -> str:
    if chip:
        example = ",".join(f"{role}=..." for role in family_of(chip).roles_of(chip) if role not in ("enable", "e"))
        return f"cannot tell which channels drive the {chip.name}; give --map {example}"
    cure = "if you know the chip, give --chip and --map"
    moving = _busiest_first(excerpt)
    if not moving:
        return f"no LED protocol found: no channel ever changes; check the probes and the trigger; {cure}"
    looks = listing((f"{excerpt.names[line]} {_look(excerpt.edges[line], excerpt.timebase)}" for line in moving), 4)
    return f"no LED protocol found: {looks}{_rate_hint(excerpt)}; {cure}"


def _channel_text(capture: Capture, line: int) -> str:
    """Return the channel's name, or its number where the name would not lead --map to it."""
    channel = capture.channels[line]
    is_plain = channel.name.isprintable() and not set(channel.name) & set(",=") and channel.name == channel.name.strip()
    try:
        return channel.name if is_plain and capture.find(channel.name) == line else str(channel.number)
    except SettingError:
        return str(channel.number)


def commands_to_try(capture: Capture, candidates: Iterable[Candidate], opening: Sequence[str]) -> list[str]:
    """Return a command line for each of the first few candidates. `opening` is the capture and how to read it."""
    commands: dict[str, None] = {}
    for candidate in candidates:
        chip = candidate.chips[0]
        roles = in_family_order(chip, candidate.roles)
        mapping = ",".join(f"{role}={_channel_text(capture, line)}" for role, line in roles.items())
        arguments = ["ledproto", "decode", *opening, "--chip", chip.name, "--map", mapping]
        if candidate.invert:
            arguments = (
                [word for word in arguments if word != "--invert"]
                if "--invert" in opening
                else [*arguments, "--invert"]
            )
        commands[shlex.join(arguments)] = None
    return list(commands)[:_MOST_COMMANDS]
