"""Recognise a panel."""

from collections.abc import Iterator
from functools import partial

from ledproto.errors import DetectionError
from ledproto.families import in_family_order
from ledproto.families.bus import ADDRESS_ROLES, COLOUR_ROLES
from ledproto.families.bus.roles import BusView, bus_views, control_roles
from ledproto.families.latched.recognise import has_commands
from ledproto.families.survey import Attempt, Reading, Roles, Scene


def panel_roles(view: BusView, given: Roles) -> Roles | None:
    """Names decide where there are any. Nothing in a signal tells the colours apart, so those go in channel order."""
    if not (found := control_roles(view, given)):
        return None
    roles, free = found
    for group in (ADDRESS_ROLES, COLOUR_ROLES):
        unused = [line for line in view.active + view.silent if line not in roles.values()]
        named = {role: view.hints[role] for role in group if view.hints.get(role) in unused}
        if group[0] in named or group[0] in given:
            roles = named | roles
        elif group is ADDRESS_ROLES:
            roles |= dict(zip(group, view.addresses(free, roles["latch"]), strict=False))
        else:
            moving = sorted(line for line in unused if line in view.active and view.is_data(line))
            lines = moving if len(moving) == 6 else sorted(unused) if len(unused) == 6 else []
            roles |= dict(zip(group, lines, strict=False))
    return roles if "a" in roles else None


def _read(scene: Scene, view: BusView) -> Reading | None:
    if not (roles := panel_roles(view, scene.given)):
        return None
    commands = not scene.chosen and has_commands(scene, roles)
    if not (scene.chosen or commands or "latch" in scene.given or view.is_pulse(roles["latch"])):
        return None
    colours = [role for role in COLOUR_ROLES if role in roles]
    if not colours and not commands:
        if "b" not in roles and not scene.chosen:
            return None
        known = ",".join(f"{role}={scene.names[roles[role]]}" for role in in_family_order("hub75", roles))
        raise DetectionError(f"this is a HUB75 panel, but its colour lines are unclear; give --map {known},r1=...")
    if not (scene.chosen or "b" in roles or "a" in scene.hints or "a" in scene.given or len(colours) == 6):
        return None
    unnamed = any(scene.hints.get(role) != roles[role] and role not in scene.given for role in colours)
    notes = ("A waveform cannot show which line is which colour; they are taken in channel order.",) * unnamed
    return Reading(
        scene.chips("hub75"), roles, "rows are shifted, latched and addressed in turn", notes, commands=commands
    )


def attempts(scene: Scene) -> Iterator[Attempt]:
    return (((1, index, 0), partial(_read, scene, view)) for index, view in enumerate(bus_views(scene, "hub75")))
