"""Match the surveyed lines with a family, its roles, and the chips that fit."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ledproto.analysis.pulses import Profile, fit_of, is_convincing, profile_of
from ledproto.analysis.roles import (
    BusView,
    Roles,
    bus_views,
    clocked_roles,
    latched_roles,
    named_roles,
    panel_roles,
)
from ledproto.analysis.survey import Source, Survey
from ledproto.analysis.trial import in_family_order, rank_by_trial
from ledproto.chips.model import COLOUR_ROLES, FAMILIES, Chip
from ledproto.edges import middle
from ledproto.errors import DetectionError
from ledproto.protocols.latched.decode import latch_habits
from ledproto.units import listing

_FASTEST_CLOCK_NS = 10


@dataclass
class Detection:
    """`chips` holds the best fit, then the others that fit as well."""

    chips: list[Chip]
    roles: Roles
    survey: Survey
    reason: str = ""
    invert: bool = False
    commands: bool = False
    notes: list[str] = field(default_factory=list)


class Matcher:
    """`chips` gives a family's candidates. A chip that the user has `chosen` needs less evidence."""

    def __init__(
        self, source: Source, survey: Survey, chips: Callable[[str], list[Chip]], given: Roles, chosen: bool
    ) -> None:
        self.survey, self.timebase, self.given, self.chosen = survey, source.timebase, given, chosen
        self.names = {line: source.capture.channels[line].name for line in survey.lines}
        self.hints = named_roles(self.names)
        self.chips = chips

    def run(self) -> Detection | None:
        # A bus's clock alone can pass for black one-wire pixels, so pulses of one width come last.
        strips = self._strips()
        if found := self._one_wire([(line, profile) for line, profile in strips if len(profile.shapes) == 2], strips):
            return found
        for view in bus_views(self.survey, self.survey.lines, self.given, self.hints) if self._has_bus() else ():
            if found := self._bus(view):
                silent = "latch" not in found.roles and not len(self.survey.edges(found.roles["data"]))
                return (silent and self.hints.get("clock") != view.clock and self._one_wire(strips, strips)) or found
        return self._one_wire(
            [strip for strip in strips if self.chosen or not self._clocks_another(strip[0], strips)], strips
        )

    def _clocks_another(self, line: int, strips: list[tuple[int, Profile]]) -> bool:
        """Whether some other probe moves in step with this line. A simulation's inner signals always do."""
        own = self.survey.edges(line)
        others = (self.survey.edges(n) for n in self.survey.lines if n not in dict(strips) and self.timebase.sampled)
        reach = 4 * middle(np.diff(own))
        near = (np.searchsorted(own, edges + reach) > np.searchsorted(own, edges - reach) for edges in others)
        return any(len(found) >= 8 and found.mean() > 0.5 for found in near)

    def _bus(self, view: BusView) -> Detection | None:
        if len(view.rises) < 2 or not (self.chosen or (view.is_steady() and self._is_slow_enough(view))):
            return None
        latched = self._panel(view) or self._latched(view)
        if latched and (self.chosen or "latch" in self.given or view.is_pulse(latched.roles["latch"])):
            return latched
        # A line that stays high between words may be a latch, or SPI's chip select. No LED chip ever replies.
        strobe = view.latch(view.active)
        replies = sum(view.is_data(line) for line in view.active if line != strobe) > 1
        lights_leds = self.chosen or (latched and "enable" in latched.roles)
        if strobe is not None and replies and not (lights_leds or view.is_pulse(strobe)):
            return None
        if clocked := self._clocked(view):
            return clocked
        if not latched or self.hints.get("latch") == latched.roles["latch"]:
            return latched
        return None if view.rests_high() or len(self.survey.edges(latched.roles["latch"])) < 4 else latched

    def _is_slow_enough(self, view: BusView) -> bool:
        return self.timebase.ns(float(middle(np.diff(view.rises)))) >= _FASTEST_CLOCK_NS

    def _has_bus(self) -> bool:
        return any(self.chips(family) for family in FAMILIES if family != "onewire")

    def _strips(self) -> list[tuple[int, Profile]]:
        survey = self.survey
        lines = [self.given["data"]] if "data" in self.given else survey.lines
        profiles = (
            (line, profile_of(survey.edges(line), survey.levels[line], survey.start, survey.head.end, self.timebase))
            for line in (lines if self.chips("onewire") else ())
        )
        return [(line, profile) for line, profile in profiles if profile]

    def _one_wire(self, tried: list[tuple[int, Profile]], strips: list[tuple[int, Profile]]) -> Detection | None:
        for line, profile in sorted(tried, key=lambda strip: strip[0] != self.hints.get("data")):
            chips = [chip for chip in self.chips("onewire") if self.chosen or chip.idle_high == profile.idle_high]
            ranked = sorted((fit_of(chip, profile), chip.name, chip) for chip in chips)
            inverted = []
            if profile.idle_high and not self.chosen:
                others = (chip for chip in self.chips("onewire") if not chip.idle_high)
                inverted = [
                    row for row in sorted((fit_of(chip, profile), chip.name, chip) for chip in others) if row[0].good
                ]
            invert = bool(inverted) and not (ranked and ranked[0][0].good)
            ranked = inverted if invert else ranked
            if not ranked or not (is_convincing(profile, ranked[0][0]) or (self.chosen and len(profile.rests) > 1)):
                continue
            best = ranked[0][0]
            equals = [
                chip
                for fit, _, chip in ranked[1:]
                if fit.good and fit.no_header == best.no_header and fit.cost <= best.cost + 1
            ]
            found = Detection([ranked[0][2], *equals], {"data": line}, self.survey, invert=invert)
            found.reason = "its timing and frame length fit" if best.good else "no chip fits; this is the nearest"
            if invert:
                found.notes.append("The line idles high, and is read as inverted.")
            elif inverted and best.no_header:
                found.notes.append(f"The line idles high. It could also be an inverted {inverted[0][1]}: try --invert.")
            self._note_other_lines(found, [other for other, shape in strips if other != line and len(shape.rests)])
            return found
        return None

    def _note_other_lines(self, found: Detection, others: list[int]) -> None:
        if others:
            decoded = self.names[found.roles["data"]]
            found.notes.append(
                f"Strips are also on {listing(self.names[line] for line in others)}. "
                f"Only {decoded} is decoded; choose with --map data=NAME."
            )

    def _ranked(self, family: str, roles: Roles) -> list[Chip]:
        return rank_by_trial(self.chips(family), roles, self.survey, self.timebase, self.names)

    def _clocked(self, view: BusView) -> Detection | None:
        candidates = clocked_roles(view, self.given)[:8] if self.chips("clocked") else []
        fitting = [(roles, ranked) for roles in candidates if (ranked := self._ranked("clocked", roles))]
        if not fitting:
            return Detection(self.chips("clocked"), candidates[0], self.survey) if self.chosen and candidates else None
        found = Detection(fitting[0][1], fitting[0][0], self.survey, "its framing fits")
        self._note_other_lines(found, [roles["data"] for roles, _ in fitting[1:]])
        return found

    def _commands(self, roles: Roles) -> bool:
        lines = [roles["clock"], roles["latch"]]
        signal = self.survey.signal(lines)
        return latch_habits(signal, ["clock", "latch"], self.survey.select(self.survey.head, lines)).commands

    def _latched(self, view: BusView) -> Detection | None:
        if not self.chips("latched") or not (roles := latched_roles(view, self.given)):
            return None
        if self._commands(roles) and not self.chosen:
            stand_ins = [chip for chip in self.chips("latched") if not chip.edge_latch]
            return Detection(stand_ins[:1] or self.chips("latched")[:1], roles, self.survey, commands=True)
        chips = self.chips("latched") if self.chosen else self._ranked("latched", roles)
        return Detection(chips, roles, self.survey, "whole registers are shifted before each latch") if chips else None

    def _panel(self, view: BusView) -> Detection | None:
        if not self.chips("hub75") or not (roles := panel_roles(view, self.given)):
            return None
        found = Detection(self.chips("hub75"), roles, self.survey, "rows are shifted, latched and addressed in turn")
        found.commands = not self.chosen and self._commands(roles)
        if not (self.chosen or found.commands or "latch" in self.given or view.is_pulse(roles["latch"])):
            return None
        colours = [role for role in COLOUR_ROLES if role in roles]
        if not colours and not found.commands:
            if "b" not in roles and not self.chosen:
                return None
            known = ",".join(f"{role}={self.names[roles[role]]}" for role in in_family_order("hub75", roles))
            raise DetectionError(f"this is a HUB75 panel, but its colour lines are unclear; give --map {known},r1=...")
        if not (self.chosen or "b" in roles or "a" in self.hints or "a" in self.given or len(colours) == 6):
            return None
        if any(self.hints.get(role) != roles[role] and role not in self.given for role in colours):
            found.notes.append("A waveform cannot show which line is which colour; they are taken in channel order.")
        return found
