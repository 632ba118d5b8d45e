"""The declarations at the start of a VCD file."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import accumulate

from ledproto.captures.capture import Channel
from ledproto.errors import CaptureError, SettingError
from ledproto.units import parse_rate, parse_time

WIDEST_BUS = 16  # buses up to this width are offered bit by bit
_NOT_LOGIC = ("real", "realtime", "shortreal", "string", "parameter", "real_parameter", "event", "integer", "time")
_ANALYZERS = r"libsigrok|chronovu|saleae|dsview|dslogic|kingst|pulseview|logic analy[sz]er|acquisition with"


@dataclass(frozen=True)
class Variable:
    identifier: str
    scope: str
    name: str
    width: int
    analog: bool = False

    def line_names(self) -> list[str]:
        """A name for each bit, lowest first."""
        if self.width == 1:
            return [self.name]
        match = re.fullmatch(r"(.*)\[(-?\d{1,9}):(-?\d{1,9})\]", self.name)
        base, left, right = (match[1], int(match[2]), int(match[3])) if match else (self.name, 1, 0)
        return [f"{base}[{right + (bit if left >= right else -bit)}]" for bit in range(self.width)]


def is_logic(kind: str, width: int) -> bool:
    return kind.lower() not in _NOT_LOGIC and 1 <= width <= WIDEST_BUS


def line_names(variables: Sequence[Variable]) -> list[str]:
    """The bare name where it is unique, else with its scope."""
    names = [(variable.scope, name) for variable in variables for name in variable.line_names()]
    uses = Counter(name for _, name in names)
    return [name if uses[name] == 1 or not scope else f"{scope}.{name}" for scope, name in names]


@dataclass
class Header:
    """`variables` holds each identifier once: wires, buses, then analog ones. `aliases` has its other declarations."""

    unit_s: Fraction | None = None
    variables: list[Variable] = field(default_factory=list)
    aliases: list[Variable] = field(default_factory=list)
    from_analyzer: bool = False
    stated_rate: Fraction | None = None


def with_scoped_names(channels: Sequence[Channel], header: Header) -> list[Channel]:
    """The channels of the header's variables, each with every full name that was declared for it."""
    starts = accumulate((variable.width for variable in header.variables), initial=0)
    first = {v.identifier: (line, v.width) for v, line in zip(header.variables, starts, strict=False)}
    names: list[list[str]] = [[] for _ in channels]
    for variable in header.variables + header.aliases:
        line, width = first[variable.identifier]
        for bit, name in enumerate(variable.line_names()[:width]):
            names[line + bit].append(f"{variable.scope}.{name}")
    return [replace(channel, scoped_names=tuple(own)) for channel, own in zip(channels, names, strict=True)]


def parse_header(text: str) -> Header:
    header, scopes, seen = Header(), [], set()
    words: list[str] = []
    for token in text.split():
        if token.lower() != "$end":
            if words or token.startswith("$"):
                words.append(token)
            continue
        keyword, body, words = words[0].lower() if words else "", words[1:], []
        if keyword == "$scope":
            scopes.append(body[-1] if body else "")
        elif keyword == "$upscope":
            scopes = scopes[:-1]
        elif keyword == "$timescale":
            header.unit_s = read_timescale("".join(body))
        elif keyword in ("$version", "$comment"):
            _note_producer(header, " ".join(body).lower())
        elif keyword == "$var":
            if len(body) < 4 or not re.fullmatch("[0-9]{1,9}", body[1]):
                raise CaptureError(f"a declaration is malformed: $var {' '.join(body)[:60]}")
            analog = header.from_analyzer and body[0].lower() == "real"  # in a simulator's dump, it is any number
            if analog or is_logic(body[0], int(body[1])):
                name = " ".join(body[3:]).replace(" [", "[")
                variable = Variable(body[2], ".".join(scopes[-32:]), name, 1 if analog else int(body[1]), analog)
                (header.aliases if body[2] in seen else header.variables).append(variable)
                seen.add(body[2])
    header.variables.sort(key=lambda variable: (variable.analog, variable.width > 1))
    return header


def read_timescale(text: str) -> Fraction:
    try:
        if Fraction(1, 10**15) <= (unit := parse_time(text)) <= 100 and not text[-1].isdigit():
            return unit
    except SettingError:
        pass
    raise CaptureError(f"its timescale {text[:20]!r} is unreadable")


def _note_producer(header: Header, text: str) -> None:
    header.from_analyzer |= bool(re.search(_ANALYZERS, text))
    if match := re.search(r"acquisition with \S+ channels at ([1-9][0-9]{0,12}(?:\.[0-9]{1,12})? ?[kmg]?hz)", text):
        try:
            header.stated_rate = parse_rate(match[1])
        except SettingError:
            header.stated_rate = None
