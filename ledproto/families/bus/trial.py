"""Rank clocked and latched chips by decoding the start of a capture as each of them."""

from ledproto.chips.model import Chip, Ending
from ledproto.edges import before, distinct
from ledproto.families import family_of, in_family_order
from ledproto.families.bus import ALIGNMENT_RULES
from ledproto.families.decoder import Setup
from ledproto.families.frame import Frame
from ledproto.families.survey import Roles, Scene
from ledproto.timing.checker import Checker, Tally

_LATCH_EDGES = 64  # so many latches settle it
_MOST_WRONG = 0.34
_TELLING_BITS = 16
_SPARE_ZEROS = 40  # some drivers send this many more than they need to
_NO_TALLY = Tally(judged=False)
_NO_ENDING = Ending("0", "")


def _framing_faults(chip: Chip, checker: Checker, frames: list[Frame], clocks: int) -> float:
    """The share of frames that do not fit the chip's framing; 1 if nothing speaks for the chip."""
    tallies = [checker.tallies[rule] for rule in ALIGNMENT_RULES if rule in checker.tallies]
    shown = [frame for frame in frames if frame.pixel_count]
    if not shown:
        return 1
    if "header" in chip.limits:
        # Any line that rarely moves looks like long headers and white pixels, so the zeros must add up too.
        header = int(chip.limit("header").typ or chip.limit("header").min or 0)
        endings = (max(ending.length(frame.pixel_count) for ending in chip.endings or [_NO_ENDING]) for frame in frames)
        expected = sum(frame.bit_count + header + _SPARE_ZEROS for frame in frames) + sum(endings)
        varied = any(len(distinct(frame.pixels.ravel())) > 2 for frame in shown)
        fixed_bits = sum(frame.pixel_count for frame in shown) * (chip.pixel_bits - sum(chip.pixel.fields.values()))
        if clocks > expected * 1.1 + header * any(frame.cut for frame in frames):
            return 1
        if all(frame.cut for frame in shown) and not (varied and fixed_bits >= _TELLING_BITS):
            return 1
    elif all(frame.cut for frame in shown):
        too_few = chip.family == "clocked" and sum(frame.pixel_count for frame in shown) < 3
        if too_few or checker.tallies.get("gap", _NO_TALLY).count or any(frame.spare_bits for frame in shown):
            return 1
    wrong = {fault.frame for tally in tallies for fault in tally.faults}
    return len(wrong) / len(shown)


def rank_by_trial(scene: Scene, family: str, roles: Roles) -> list[Chip]:
    """The chips whose framing fits, best first: by framing, then timing, then the pins' names, then how common."""
    survey, roles = scene.survey, in_family_order(family, roles)
    whole = survey.signal(list(roles.values()))
    head = survey.select(survey.head, list(roles.values()))
    if "latch" in roles and len(latches := survey.edges(roles["latch"])) > _LATCH_EDGES:
        head = before(head, int(latches[_LATCH_EDGES]))
    clocks = len(head.edges[1]) // 2
    ranked, with_whole_frames = [], set()
    for chip in scene.chips(family):
        decoder = family_of(chip).decoder(
            Setup(chip, scene.timebase, list(roles), whole._replace(chunks=[head]), head, 200)
        )
        frames = list(decoder.frames())
        wrong = _framing_faults(chip, decoder.checker, frames, clocks)
        never_latches = "reset" in chip.limits and whole.levels[1] and all(frame.cut for frame in frames)
        if wrong <= _MOST_WRONG and not never_latches:
            tallies = decoder.checker.tallies.values()
            faulty = any(tally.failed > tally.count / 10 and (tally.judged or not tally.window) for tally in tallies)
            named = all(scene.names.get(line, "").upper() == chip.pin(role) for role, line in roles.items())
            ranked.append((round(wrong, 1), faulty, not named, chip.rank, chip.name, chip))
            if not all(frame.cut for frame in frames):
                with_whole_frames.add(chip.name)
    ranked.sort()
    best = [row[-1] for row in ranked if row[:2] == ranked[0][:2]]
    # A chip that reads several frames as one unfinished frame does not fit as well as one that sees them whole.
    return [chip for chip in best if chip.name in with_whole_frames or best[0].name not in with_whole_frames]
