"""Recognise a clocked strip."""

from collections.abc import Iterator
from functools import partial

from ledproto.families.bus.roles import BusView, bus_views, data_lines, has_replies
from ledproto.families.bus.trial import rank_by_trial
from ledproto.families.survey import Attempt, Reading, Scene


def _read(scene: Scene, view: BusView, *, silent: bool) -> Reading | None:
    lines = [scene.given["data"]] if "data" in scene.given else data_lines(view, view.active)[:8]
    quiet = bool(lines) and not len(scene.survey.edges(lines[0])) and scene.hints.get("clock") != view.clock
    if not lines or quiet != silent or has_replies(scene, view):
        return None
    candidates = [{"data": line, "clock": view.clock} for line in lines]
    fitting = [(roles, ranked) for roles in candidates if (ranked := rank_by_trial(scene, "clocked", roles))]
    if not fitting:
        return Reading(scene.chips("clocked"), candidates[0]) if scene.chosen else None
    others = scene.other_strips(fitting[0][0]["data"], [roles["data"] for roles, _ in fitting[1:]])
    return Reading(fitting[0][1], fitting[0][0], "its framing fits", others)


def attempts(scene: Scene) -> Iterator[Attempt]:
    for index, view in enumerate(bus_views(scene, "clocked")):
        yield (1, index, 2), partial(_read, scene, view, silent=False)
        yield (1, index, 4), partial(_read, scene, view, silent=True)
