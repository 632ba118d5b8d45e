"""The catalogue in the form that the plugin reads. `python -m ledproto.plugin.catalogue` rewrites the file."""

import json
from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path

from ledproto.bounds import MAX_PIXELS
from ledproto.chips.catalogue import all_chips
from ledproto.chips.entry import FLAG_KEYS, LAYOUT_KEYS
from ledproto.chips.model import Chip
from ledproto.families import family_of
from ledproto.families.bus import ALIGNMENT_RULES, LONG_REST_NS, PAUSE_NS, PAUSE_PERIODS, sampling
from ledproto.plugin.bundle import bundled_decoders
from ledproto.timing.window import FINE_TICK_NS

CATALOGUE_FILE = Path("common", "ledproto", "catalogue.json")


def describe(chip: Chip) -> dict[str, object]:
    """Times are in ns, as exact fractions in text."""
    family = family_of(chip)
    return {
        "name": chip.name,
        "aliases": chip.aliases,
        "family": chip.family,
        "binding": chip.binding,
        "timed": family.has_timing_limits(chip),
        "spans": {rule: [span.low, span.high] for rule, span in family.spans(chip).items() if span},
        "glitch": family.glitch_ns(chip),
        "word_pixels": chip.word_pixels,
        **{key: getattr(chip, key) for key in FLAG_KEYS},
        **{key: [list(part) for part in getattr(chip, key).parts] for key in LAYOUT_KEYS},
        **family.plugin_entry(chip),
    }


def catalogue_json(own: Iterable[Chip] = ()) -> str:
    """A user's own chips replace built-in ones of the same name."""
    chips = {chip.name: chip for chip in (*all_chips(), *own) if family_of(chip).suits_plugin(chip)}
    head = {
        "about": "Generated from ledproto's chip catalogue, which cites the sources. Do not edit.",
        "pause_ns": PAUSE_NS,
        "pause_periods": PAUSE_PERIODS,
        "long_rest_ns": LONG_REST_NS,
        "fine_tick_ns": FINE_TICK_NS,
        "max_pixels": MAX_PIXELS,
        "alignment_rules": ALIGNMENT_RULES,
        "fewest_clocks": sampling.FEWEST_CLOCKS,
        "tight": sampling.TIGHT,
        "on_the_edge": sampling.ON_THE_EDGE,
        "telling_bits": sampling.TELLING_BITS,
        "fewest_unclocked": sampling.FEWEST_UNCLOCKED,
    }
    rows = (
        json.dumps(describe(chips[name]), default=Fraction.__str__, separators=(",", ":")) for name in sorted(chips)
    )
    return json.dumps(head)[:-1] + ', "chips": [\n' + ",\n".join(rows) + "\n]}\n"


if __name__ == "__main__":
    (bundled_decoders() / CATALOGUE_FILE).write_text(catalogue_json(), "utf-8")
