"""What channels' names suggest."""

import re
from collections.abc import Mapping

from ledproto.families.bus import ADDRESS_ROLES, COLOUR_ROLES
from ledproto.families.survey import Roles

_NAMES = {
    "data": r"din|di|sdi|sdti|sin|ser|ds|data|data_?in|mosi|copi|serial-in",
    "clock": r"clk|clock|sck|sclk|scki|cki|ci|cin|dclk|shcp|sh_cp|srclk",
    "latch": r"lat|latch|le|xlat|rck|rclk|stcp|st_cp|stb|strobe",
    "enable": r"n?oe_?[nb]?|enable|blank",
    **{role: role for role in COLOUR_ROLES},
    **{role: rf"(addr|row)?_?{role}|(addr|row)\w*\[?{place}\]?" for place, role in enumerate(ADDRESS_ROLES)},
}


def named_roles(names: Mapping[int, str]) -> Roles:
    """The roles that exactly one channel's name suggests."""
    bare = {line: name.lower().rpartition(".")[2].strip("#/!~_ ") for line, name in names.items()}
    patterns = dict(_NAMES)
    if {"r0", "r1"} <= set(bare.values()) and "r2" not in bare.values():  # some boards count the halves from 0
        patterns |= {role: f"{role[0]}{int(role[1]) - 1}" for role in COLOUR_ROLES}
    found: Roles = {}
    for role, pattern in patterns.items():
        lines = [line for line, name in bare.items() if re.fullmatch(rf"(\w+_)?({pattern})", name)]
        if len(lines) == 1 and lines[0] not in found.values():
            found[role] = lines[0]
    return found
