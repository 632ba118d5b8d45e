"""Decides what is true of a case, and which of ledproto's answers about it are errors."""

from bisect import bisect_right
from types import SimpleNamespace

from tests.reference.receivers import State

RIGHT = "right"
WRONG = "wrong"
UNDECIDED = "undecided"

FALSE_WORKS = "false works"
FALSE_BREAKS = "false breaks"
WRONG_SHOWN = "wrong shown"
WRONG_MEANT = "wrong meant"
ALARM = "alarm"
ERROR_KINDS = (FALSE_WORKS, FALSE_BREAKS, WRONG_SHOWN, WRONG_MEANT, ALARM)


def judge_part(case, states):
    """Says whether a part that goes through these states shows what was meant.

    It is UNDECIDED if that depends on what the LEDs showed before the signal began, or if the only flaw is that some
    LEDs get their new colour a moment before the others.
    """
    turns = [[] for _ in case.pictures]
    for state in states:
        if not state.dark:
            turns[bisect_right(case.starts, state.time) - 1].append(state.leds)

    result = RIGHT
    old = leds = (None,) * case.length
    for new, turn in zip(case.pictures, turns, strict=True):
        for leds in turn:
            if leds in (old, new):
                continue
            result = UNDECIDED
            for led, old_led, new_led in zip(leds, old, new, strict=True):
                if led is not None and old_led is not None and led not in (old_led, new_led):
                    return WRONG
        # By the end of its turn, the new picture must stand.
        for led, new_led in zip(leds, new, strict=True):
            if led is None:
                result = UNDECIDED
            elif led != new_led:
                return WRONG
        old = new
    return result


def whole_values(case, frame):
    """Returns a frame's pixels in the sender's range. Those of a chain or a panel come as shares of lit time."""
    scale = 1
    if frame.depth:
        scale = case.top / (2**frame.depth - 1)
    return [tuple(round(value * scale) for value in pixel) for pixel in frame.pixels.tolist()]


def is_blend(case, frame):
    """Says whether a frame may be the sum of several. Only a chain's frame of plain on and off surely is not."""
    if not case.may_blend:
        return False
    if case.width:
        return True
    top = 2 ** (frame.depth or 1) - 1
    return not set(frame.pixels.ravel().tolist()) <= {0, top}


def same_leds(case, pixels, leds):
    """Without the size, a frame may be shorter or longer than the strip, so only the LEDs in both count."""
    if case.sized and len(pixels) != len(leds):
        return False
    return all(led is None or led == pixel for pixel, led in zip(pixels, leds, strict=False))


def states_to_list(case, states):
    """Returns each new state's LEDs, and whether a list of shown frames must hold it."""
    start, end = case.window
    first_whole = 0
    last_whole = end
    if start > 0:
        first_whole = case.starts[1]
    if end < case.lines.now:
        last_whole = case.starts[-1]

    listed = []
    last_needed = None
    for state in states:
        needed = first_whole <= state.time < last_whole and not state.brief and None not in state.leds
        if state.leds == last_needed:
            needed = False  # One frame may stand for a picture that is sent again.
        if needed:
            last_needed = state.leds
        if listed and listed[-1][0] == state.leds:
            needed = listed.pop()[1] or needed
        listed.append((state.leds, needed))
    return listed


def follows(case, frames, states):
    """Says whether the frames are these states in order. A frame may repeat, and a cut one may hold anything."""
    listed = states_to_list(case, states)
    places = {-1}  # The states that the frames so far may have reached.
    for frame in frames:
        pixels = whole_values(case, frame)
        reached = set()
        for place in places:
            if frame.cut:
                reached.add(place)
            for index in range(max(place, 0), len(listed)):
                leds, needed = listed[index]
                if frame.cut or same_leds(case, pixels, leds):
                    reached.add(index)
                if needed and index > place:
                    break
        places = reached
    if not places:
        return False
    return not any(needed for _, needed in listed[max(places) + 1 :])


def shown_is_wrong(case, frames, outcome, states_by_part):
    if not case.parts or any(is_blend(case, frame) for frame in frames):
        return False
    if outcome == "unknown" and not any(len(frame.pixels) for frame in frames):
        return False  # ledproto may say that it cannot read the bits.
    if any(follows(case, frames, states) for states in states_by_part):
        return False
    if not case.rate:
        return True
    # Sampling can move a width across a threshold, and ledproto has only the samples.
    sampled = case.lines.sampled(case.rate, case.window[0])
    return not any(follows(case, frames, part.show(sampled, case.length)) for part in case.parts)


def must_read_as_sent(case, report):
    """The pictures can be told from a correct sender's signal, and must have been where a strip is said to work.

    A chain's frames are its latches, so a harmless stray one is a frame too.
    """
    is_strip = "latch" not in case.lines.initial
    return not case.fault or (is_strip and report.outcome == "works" and not case.looks_correct)


def without_padding(case, frame):
    """Zeros after the last pixel are decoded as dark pixels."""
    if frame.pixels[case.length :].any():
        return frame
    return SimpleNamespace(pixels=frame.pixels[: case.length], depth=frame.depth, cut=frame.cut)


def meant_is_wrong(case, frames):
    """Says whether the decoded frames are anything but the pictures that were sent."""
    if any(is_blend(case, frame) for frame in frames) or not any(len(frame.pixels) for frame in frames):
        return False
    sent = [State(start, picture) for start, picture in zip(case.starts, case.pictures, strict=True)]
    return not follows(case, [without_padding(case, frame) for frame in frames], sent)


def find_errors(case, frames, report):
    """Returns the kinds of error in ledproto's shown frames and report."""
    states_by_part = [part.show(case.lines, case.length) for part in case.parts]
    results = [judge_part(case, states) for states in states_by_part]
    assert case.fault or set(results) <= {RIGHT}, f"the reference rejects its own correct sender: {case.describe()}"

    errors = []
    if report.outcome == "works" and (WRONG in results or case.unsafe) and not case.looks_correct:
        errors.append(FALSE_WORKS)
    if report.outcome == "breaks" and RIGHT in results:
        errors.append(FALSE_BREAKS)
    if shown_is_wrong(case, frames, report.outcome, states_by_part):
        errors.append(WRONG_SHOWN)
    if not case.fault and is_alarm(case, report):
        errors.append(ALARM)
    return errors


def is_alarm(case, report):
    if report.outcome == "breaks":
        return True
    if not case.sized:
        return False  # Without the size, some readings stay open.
    return report.outcome == "depends" or any(finding.changes_data for finding in report.findings)
