"""What each rule, finding, verdict and outcome means. `explain`, the reports and the manual share this text."""

from functools import cache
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
    import tomllib  # a clean report needs no explanation, and these take a while to load
    from importlib.resources import files

    tables = tomllib.loads(files(__package__).joinpath("explanations.toml").read_text("utf-8"))
    return [Explanation(kind, name, **texts) for kind in KINDS for name, texts in tables[kind].items()]


def cure_for(rule: str) -> str:
    """Return what to do about a rule that fails. A family from outside the package has no text for its own."""
    cures = (entry.cure for entry in explanations() if (entry.kind, entry.name) == ("rule", rule))
    return next(cures, "Bring it inside its limit.")
