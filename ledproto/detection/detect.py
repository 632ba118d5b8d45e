"""Work out the chip and the channels' roles from the start of a capture, and say what was assumed."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ledproto.chips.model import Chip
from ledproto.chips.schema import FAMILIES
from ledproto.detection.names import named_roles
from ledproto.detection.source import Source
from ledproto.edges import Ticks
from ledproto.errors import DetectionError, SettingError, suggestion
from ledproto.families import family_of
from ledproto.families.bus import COLOUR_ROLES
from ledproto.families.bus.roles import is_free_running
from ledproto.families.bus.sampling import TIGHT
from ledproto.families.survey import Reading, Roles, Scene, Survey
from ledproto.units import NS_PER_S, format_rate, listing

_ROUNDS = 5
_COARSE_NS = 250
_FEWEST_TO_HINT = 32


def detect(
    source: Source, chosen: Chip | None, catalogue: Callable[[str], list[Chip]], given: Roles
) -> tuple[Reading, Survey]:
    """Without a `chosen` chip, the candidates of a family come from `catalogue`. The `given` roles stand."""
    families = [chosen.family] if chosen else list(FAMILIES)
    known = dict.fromkeys(role for family in families for role in family_of(family).roles)
    for role in given:
        if role not in known:
            whose = chosen.name if chosen else "--map"
            raise SettingError(f"{whose} has no role {role!r}{suggestion(role, known)}; it has {', '.join(known)}")
    families = [family for family in families if given.keys() <= set(family_of(family).roles)]
    if not families:
        raise SettingError(f"no chip has all the roles {', '.join(given)}")

    @cache
    def chips(family: str) -> list[Chip]:
        return [] if family not in families else [chosen] if chosen else catalogue(family)

    capture = source.capture
    if chosen and family_of(chosen).is_complete(given):
        return Reading([chosen], given), source.survey(list(given.values()))
    lines = list(range(len(capture.channels)))
    first = survey = source.survey(lines)
    fallback = None
    for _ in range(_ROUNDS):
        names = {line: capture.channels[line].name for line in survey.lines}
        scene = Scene(survey, source.timebase, names, named_roles(names), given, chips, bool(chosen))
        attempts = sorted((a for name in families for a in family_of(name).recognise(scene)), key=lambda a: a[0])
        found = next(filter(None, (attempt() for _, attempt in attempts)), None)
        busiest = max(len(edges) for edges in survey.head.edges)
        # A faster signal, such as an FPGA's own clock, can fill the survey before the LEDs' has begun.
        busy = [n for n in survey.lines if len(survey.edges(n)) > busiest / 2 and n not in given.values()]
        if fallback and found and not (found.reason and _data_moves(found, survey)):
            found = None  # weaker than the reading with the free-running clock
        if found and not ("clock" in found.roles and is_free_running(survey.edges(found.roles["clock"]))):
            return found, survey
        fallback = fallback or (found and (found, survey))
        lines = [line for line in survey.lines if line not in busy]
        if not busy or not lines or capture.live or not (survey.full or found):
            break
        survey = source.survey(lines)
    if fallback := fallback or (_guess(source, first, chosen, given) if chosen else None):
        return fallback
    raise DetectionError(_nothing_found(source, first, chosen))


def _data_moves(found: Reading, survey: Survey) -> bool:
    return any(len(survey.edges(line)) for role, line in found.roles.items() if role in ("data", *COLOUR_ROLES))


def _is_undersampled(edges: Ticks) -> bool:
    return len(edges) > _FEWEST_TO_HINT and bool(np.mean(np.diff(edges) == 1) > TIGHT)


def _nothing_found(source: Source, survey: Survey, chip: Chip | None) -> str:
    capture = source.capture
    moving = [capture.channels[line].name for line in survey.lines if len(survey.edges(line))]
    if chip:
        example = ",".join(f"{role}=..." for role in family_of(chip).roles if role not in ("enable", "e"))
        return f"{capture.name}: cannot tell which channels drive the {chip.name}; give --map {example}"
    if not moving:
        return f"{capture.name}: no LED protocol found: no channel ever changes; check the probes and the trigger"
    tick_ns = source.timebase.tick_ns
    hint = f" ({format_rate(NS_PER_S / tick_ns)} is too slow for one-wire bits)" if tick_ns > _COARSE_NS else ""
    if not hint and source.timebase.sampled and any(map(_is_undersampled, survey.head.edges)):
        hint = f" (many pulses last one sample, so {format_rate(NS_PER_S / tick_ns)} may be too slow)"
    return (
        f"{capture.name}: no LED protocol found on {listing(moving)}{hint}; if you know the chip, give --chip and --map"
    )


def _guess(source: Source, survey: Survey, chip: Chip, given: Roles) -> tuple[Reading, Survey] | None:
    """A signal too faulty to recognise is still decoded for a chosen chip, if the lines leave little choice."""
    channels = source.capture.channels
    hints = named_roles({line: channels[line].name for line in survey.lines if line not in given.values()})
    roles = {role: line for role, line in hints.items() if role in family_of(chip).roles} | given
    free = sorted((n for n in survey.lines if n not in roles.values()), key=lambda n: -len(survey.edges(n)))
    missing = [role for role in ("clock", "data", "latch") if role in family_of(chip).roles and role not in roles]
    moving = sum(bool(len(edges)) for edges in survey.head.edges)
    if len(family_of(chip).roles) == 1 or moving <= 2 * (len(family_of(chip).roles) == 2):
        roles |= dict(zip(missing, free, strict=False))
    if not family_of(chip).is_complete(roles):
        return None
    note = f"No channel looks like {chip.name} data, so the roles are a guess; set them with --map."
    return Reading([chip], roles, notes=(note,) * (moving > 1)), survey
