"""Find the chip and its lines: look at more and more of the capture, until a candidate is sure."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ledproto.chips.model import Chip
from ledproto.chips.schema import FAMILIES
from ledproto.detection.answer import answer_among, as_told, bus_with, finished, stands
from ledproto.detection.candidates import all_roles, candidates_in, decodes, is_sure, rank
from ledproto.detection.cues import DECLINED
from ledproto.detection.excerpt import MOST_PROBES, lines_worth_reading, looks_at
from ledproto.detection.leftovers import with_unused_lines
from ledproto.detection.refusal import FEWEST_TO_DESCRIBE, commands_to_try, nothing_found
from ledproto.detection.same_sample import changes_with_clock, on_better_side
from ledproto.detection.source import Source
from ledproto.errors import DetectionError, SettingError, suggestion
from ledproto.families import family_of
from ledproto.families.base.candidate import GIVEN, GUESS, SURE, Candidate, Cue, Request
from ledproto.families.base.excerpt import Excerpt
from ledproto.units import listing


class _Look(NamedTuple):
    """Some lines of the capture, with their candidates."""

    excerpt: Excerpt
    candidates: list[Candidate]  # the best first

    def merit(self) -> tuple[bool, bool, bool, int]:
        if not self.candidates:
            return False, False, False, 0
        best = rank(self.candidates[0], self.excerpt)
        return best.decodes, best.is_sure, best.is_plausible, best.moving_lines


def _families(request: Request) -> list[str]:
    """Return the families that have all the given roles."""
    chosen, given = request.chosen, request.given
    roles = {name: all_roles(name, chosen) for name in ([chosen.family] if chosen else FAMILIES)}
    known = dict.fromkeys(role for own in roles.values() for role in own)
    for role in given:
        if role not in known:
            whose = chosen.name if chosen else "--map"
            raise SettingError(f"{whose} has no role {role!r}{suggestion(role, known)}; it has {listing(known, 16)}")
    found = [name for name, own in roles.items() if given.keys() <= set(own)]
    if not found:
        raise SettingError(f"no chip has all the roles {', '.join(given)}")
    return found


def _excerpts(source: Source, lines: Sequence[int]) -> Iterator[Excerpt]:
    """Yield a quick excerpt, and then a patient one if that could show more."""
    if source.timebase.sampled:
        quick = source.excerpt(lines)
        yield quick
        if quick.is_whole or source.capture.live or len(lines) == 1:
            return
    # A faster signal, such as an FPGA's own clock, can fill an excerpt before the LEDs' has begun.
    yield source.excerpt(lines, patient=True)


def _has_pins(candidate: Candidate) -> bool:
    """Return whether a candidate has found real pins, so that inner nets and other names could only mislead."""
    is_proven = candidate.bus.clock is not None and not candidate.bus.unproven
    return is_sure(candidate) or (candidate.certainty == GUESS and is_proven)


def _looks(source: Source, request: Request, families: list[str]) -> Iterator[_Look]:
    channels = source.capture.channels
    for whole in _excerpts(source, lines_worth_reading(channels, request.given)):
        for excerpt in looks_at(whole, channels, request):
            found = candidates_in(excerpt, request, families)
            look = _Look(*on_better_side(excerpt, found, request, families))
            yield look
            if look.candidates and _has_pins(look.candidates[0]):
                if is_sure(look.candidates[0]) and not look.candidates[0].wants_more:
                    return
                break


def _fully_mapped(source: Source, chip: Chip, request: Request) -> tuple[Excerpt, Candidate]:
    """The user has left nothing to find. An analyzer's other lines are still read, to say which of them move."""
    channels = source.capture.channels
    mapped = list(request.given.values())
    lines = lines_worth_reading(channels, request.given)
    if len(channels) > MOST_PROBES and not family_of(chip).optional_roles(chip):
        lines = mapped
    whole = source.excerpt(lines)
    busiest = max(lines, key=lambda line: len(whole.edges[line]))
    if busiest not in mapped and not (whole.is_whole or source.capture.live):
        whole = source.excerpt(lines, patient=True)
    excerpt = next(looks_at(whole, channels, request))
    candidate = Candidate([chip], request.given, bus=bus_with(request.given, excerpt))
    if changes_with_clock(candidate, excerpt):
        found = candidates_in(excerpt, request, [chip.family])
        excerpt, found = on_better_side(excerpt, found, request, [chip.family])
        if excerpt.late:
            candidate = candidate._replace(notes=found[0].notes[-1:])
    return excerpt, with_unused_lines(finished(candidate, excerpt, request), excerpt)


def detect(source: Source, request: Request) -> tuple[Excerpt, Candidate]:
    """Return the start of the capture, and the chip and the lines that it shows."""
    chosen, families = request.chosen, _families(request)
    if chosen and request.given.keys() >= set(family_of(chosen).roles_of(chosen)):
        return _fully_mapped(source, chosen, request)

    looks = list(_looks(source, request, families))
    excerpt, candidates = max(looks, key=_Look.merit)
    promising = [candidate for candidate in candidates if decodes(candidate) and candidate.has_whole_frame]
    suggestions = commands_to_try(source.capture, promising, request.opening)
    if standing := [candidate for candidate in candidates if stands(candidate, request)]:
        answer = answer_among(standing, excerpt)
    elif told := as_told(looks[0].excerpt, request, families):
        excerpt, answer = looks[0].excerpt, told
    else:
        raise DetectionError(f"{source.capture.name}: {nothing_found(excerpt, chosen)}", suggestions)
    answer = with_unused_lines(finished(answer, excerpt, request), excerpt)
    if GUESS in (answer.certainty, answer.channels_certainty):
        answer = answer._replace(suggestions=suggestions)
    return excerpt, answer


def _strip_on(line: int, excerpt: Excerpt, request: Request, families: list[str], *, asked: bool) -> Candidate | None:
    """Return the strip that one line carries. If the user has `asked` for that line, there always is one."""
    request = request._replace(given={"data": line})
    found = next(iter(candidates_in(excerpt, request, families)), None)
    if asked:
        found = found or as_told(excerpt, request, families)
    elif found and found.certainty == DECLINED and not (request.chosen and Cue.WHOLE_PIXELS in found.cues):
        return None
    if not found:
        return None
    return finished(found, excerpt, request)._replace(channels_certainty=GIVEN if asked else SURE)


def detect_strips(source: Source, request: Request, lines: Sequence[int] | None) -> tuple[Excerpt, list[Candidate]]:
    """Return a candidate for each of these lines, or for every line that is a strip by itself."""
    families = [name for name in _families(request) if family_of(name).roles == ("data",)]
    if not families:
        raise SettingError("--strips is for one-wire chips; choose another chip's lines with --map")
    channels = source.capture.channels
    whole = source.excerpt(lines or lines_worth_reading(channels, {}), patient=True)
    with_lines = request._replace(given={str(line): line for line in lines or ()})
    found: list[Candidate] = []
    for excerpt in looks_at(whole, channels, with_lines):
        tried = lines or [line for line in excerpt.edges if line not in excerpt.inverted_copies]
        strips = (_strip_on(line, excerpt, request, families, asked=bool(lines)) for line in tried)
        if found := [strip for strip in strips if strip]:
            break
    if not found:
        raise DetectionError(
            f"{source.capture.name}: no channel looks like a one-wire strip; name them, as in --strips D0,D1"
        )
    used = [strip.roles["data"] for strip in found]
    unused = [line for line in excerpt.edges if excerpt.moves(line) and line not in used]
    found = [strip._replace(unused=unused) for strip in found]
    if busy := [line for line in unused if len(excerpt.edges[line]) >= FEWEST_TO_DESCRIBE and not channels[line].depth]:
        passed_over = listing(excerpt.names[line] for line in busy)
        note = f"Left out, as no strip: {passed_over}. Name the channels with --strips to decode them anyway."
        found[0] = found[0]._replace(notes=(*found[0].notes, note))
    return excerpt, found
