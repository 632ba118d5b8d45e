"""The roles that channels' names suggest."""

import re
from collections.abc import Mapping, Sequence

from ledproto.families.bus import ADDRESS_ROLES, COLOUR_ROLES

_ADDRESS = r"(?:a|ad|addr|address|row|rows|row_?addr|row_?sel|row_?select|line|abcde?|mux|scan|select_?pin)"
_COLOURS = {"r": "r|red", "g": "g|green|grn", "b": "b|blue|blu"}
# The earlier pattern wins. Beside the roles there are four other kinds of line.
_PATTERNS = {
    "latch": r"n?lat|latch\d*|le|xlat|rck|rclk|st_?cp|stb|strobe|(?:latch|store|storage)_?(?:clk|clock|en|enable)",
    "data": r"din|di|sdi|sdti|sin|ser|ds|dio|data|sdata|data_?in|d_?out|mosi|copi|serial[-_]?(?:in|data)?",
    "clock": r"clk\d?|clock|ck|sck|sclk|scki|cki|ci|cin|dclk|oclk|clkout|sh_?cp|srclk|srck",
    "enable": r"n?oe[nb]?|output_?enable|blank|gclk",
    "maybe enable": r"en|enable",
    "clear": r"n?(?:clr|clear|mr|srclr|rst|reset)n?",
    **{role: rf"(?:{_COLOURS[role[0]]})_?(?:{role[1]}|\[{int(role[1]) - 1}\])" for role in COLOUR_ROLES},
    **{role: rf"(?:addr|row|l)?{role}|{_ADDRESS}_?(?:{at}|\[{at}\])" for at, role in enumerate(ADDRESS_ROLES)},
    "colours": r"(?:rgb\w*|(?:hub75|panel|matrix)_?data\w*)\[\d\]",
    "row": r"(?:dig|digit|layer|com|anode|cathode|grid|display)_?(?:pin)?_?\d+(?:_\w+)?",
    # Lines of other buses: a chip select, a reply, I2C, JTAG, SWD, and the word clocks of audio buses.
    "foreign": r"n?csn?\d?|n?ss|nsel|miso|cipo|sda|scl|tck|tms|tdi|tdo|swd?clk|swdio|swim|lrcl?k|mdc|mdio|f?sync",
}
_ANALYZERS_OWN = re.compile(r"(?:d|ch|channel)? ?\d+")  # the names of channels that nobody has named
_PLAINEST = 3  # the first so many patterns
# What designers add to a pin's name: its direction, its polarity, or that it is a register.
_SUFFIXES = re.compile(r"(?:_(?:n|o|out|output|input|pin|reg|sig|wire))+(?=$|\[)")
_COLOUR_SUFFIX = re.compile(r"(?<=[rgb][012])_(?:data|bit)$")


def bare_name(name: str) -> str:
    """Return a name in lower case, without its scopes and without what designers add to it."""
    name = name.rpartition(".")[2].strip("#/!~_ ")
    name = re.sub("(?<=[a-z])(?=[A-Z])", "_", name).lower()
    if name == "d_out":  # without its suffix, it would be an address line
        return name
    return _COLOUR_SUFFIX.sub("", _SUFFIXES.sub("", name))


def _role_of(name: str, patterns: Mapping[str, str]) -> str | None:
    """Match the whole name. Failing that, drop its leading words one by one."""
    if _ANALYZERS_OWN.fullmatch(name):
        return None
    roles = list(patterns)
    starts = [0, *(separator.end() for separator in re.finditer("(?<=.)[_ ]", name))]
    for start in starts:
        # Compiling all patterns takes 20 ms, which a capture with only the plainest names is spared.
        for group in (roles[:_PLAINEST], roles[_PLAINEST:]):
            if match := re.fullmatch("|".join(f"({patterns[role]})" for role in group), name[start:]):
                return group[(match.lastindex or 1) - 1]
    return None


def hinted_roles(names: Mapping[int, Sequence[str]]) -> dict[int, str]:
    """Return what each line's names suggest. Of several names, the first that says anything counts."""
    bare = {line: [bare_name(name) for name in own] for line, own in names.items()}
    endings = {name.rpartition("_")[2] for own in bare.values() for name in own}
    patterns = dict(_PATTERNS)
    if endings & {"r0", "g0", "b0"} and not endings & {"r2", "g2", "b2"}:  # some boards count the halves from 0
        patterns |= {role: f"{role[0]}{int(role[1]) - 1}" for role in COLOUR_ROLES}
    hints = {}
    for line, own in bare.items():
        if role := next(filter(None, (_role_of(name, patterns) for name in own)), None):
            hints[line] = role
    return hints
