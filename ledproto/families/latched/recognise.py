"""Recognise a chain of shift registers."""

from collections.abc import Iterator
from functools import partial

from ledproto.families.bus.roles import BusView, bus_views, has_replies, latched_roles
from ledproto.families.bus.trial import rank_by_trial
from ledproto.families.latched.latches import latch_pattern
from ledproto.families.survey import Attempt, Reading, Roles, Scene


def has_commands(scene: Scene, roles: Roles) -> bool:
    lines, survey = [roles["clock"], roles["latch"]], scene.survey
    return latch_pattern(survey.signal(lines), ["clock", "latch"], survey.select(survey.head, lines)).commands


def _read(scene: Scene, view: BusView, *, pulsed: bool) -> Reading | None:
    roles, chips = latched_roles(view, scene.given), scene.chips("latched")
    if not roles or pulsed != (scene.chosen or "latch" in scene.given or view.is_pulse(roles["latch"])):
        return None
    weak = view.rests_high() or len(scene.survey.edges(roles["latch"])) < 4
    if not pulsed and (has_replies(scene, view) or (weak and scene.hints.get("latch") != roles["latch"])):
        return None
    if has_commands(scene, roles) and not scene.chosen:
        return Reading([chip for chip in chips if not chip.edge_latch][:1] or chips[:1], roles, commands=True)
    chips = chips if scene.chosen else rank_by_trial(scene, "latched", roles)
    return Reading(chips, roles, "whole registers are shifted before each latch") if chips else None


def attempts(scene: Scene) -> Iterator[Attempt]:
    for index, view in enumerate(bus_views(scene, "latched")):
        yield (1, index, 1), partial(_read, scene, view, pulsed=True)
        yield (1, index, 5), partial(_read, scene, view, pulsed=False)
