"""Whether the LEDs will show what the sender meant."""

from collections.abc import Iterable
from dataclasses import dataclass

WORKS, UNKNOWN, DEPENDS, BREAKS = OUTCOMES = "works", "unknown", "depends", "breaks"


def worst_outcome(outcomes: Iterable[str]) -> str:
    return max(outcomes, key=OUTCOMES.index, default=WORKS)


def across_parts(outcomes: Iterable[str]) -> str:
    """A buyer rarely knows the part, so parts that differ leave it open."""
    seen = set(outcomes)
    return seen.pop() if len(seen) == 1 else UNKNOWN if seen <= {WORKS, UNKNOWN} else DEPENDS


@dataclass(frozen=True)
class PartOutcome:
    part: str
    outcome: str
    why: str
