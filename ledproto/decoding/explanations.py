"""What each rule, finding, verdict and outcome means. `explain`, the reports and the manual share this text."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import NamedTuple

KINDS = ("rule", "finding", "verdict", "outcome")


class Explanation(NamedTuple):
    kind: str
    name: str
    means: str
    cure: str
    symptom: str = ""  # what the LEDs do


@cache
def explanations() -> list[Explanation]:
    tables = tomllib.loads(files(__package__).joinpath("explanations.toml").read_text("utf-8"))
    return [Explanation(kind, name, **texts) for kind in KINDS for name, texts in tables[kind].items()]


def cure_for(rule: str) -> str:
    """Return what to do about a rule that fails. A family from outside the package has no text for its own."""
    cures = (entry.cure for entry in explanations() if (entry.kind, entry.name) == ("rule", rule))
    return next(cures, "Bring it inside its limit.")
