"""The catalogue in the form that the plugin reads. `python -m ledproto.plugin.catalogue` rewrites the file."""

import json
from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path

from ledproto.bounds import MAX_PIXELS
from ledproto.chips.catalogue import all_chips
from ledproto.chips.entry import FLAG_KEYS, LAYOUT_KEYS
from ledproto.chips.model import Chip
from ledproto.protocols import sampling
from ledproto.timing import rules

CATALOGUE_FILE = Path("ledproto_onewire", "shared", "ledproto_common", "catalogue.json")


def bundled_decoders() -> Path:
    """Inside the package when it came from a wheel; beside it in a checkout."""
    here = Path(__file__).resolve().parent
    return here / "decoders" if (here / "decoders").is_dir() else here.parents[1] / "decoders"


def describe(chip: Chip) -> dict[str, object]:
    """Times are in ns, as exact fractions in text."""
    header, reset = chip.limit("header"), chip.limit("reset")
    entry: dict[str, object] = {
        "name": chip.name,
        "aliases": chip.aliases,
        "family": chip.family,
        "binding": chip.binding,
        "timed": rules.has_timing_limits(chip),
        "spans": {rule: [span.low, span.high] for rule, span in rules.spans(chip).items() if span},
        "glitch": rules.glitch_ns(chip),
        "word_pixels": chip.word_pixels,
        **{key: getattr(chip, key) for key in FLAG_KEYS},
        **{key: [list(part) for part in getattr(chip, key).parts] for key in LAYOUT_KEYS},
    }
    if chip.family == "onewire":
        entry |= {
            "idle": rules.longest_idle(chip),
            "reset": rules.frame_end_idle(chip),
            **rules.nominal_bits(chip)._asdict(),
        }
    elif chip.family == "clocked":
        entry |= {
            "header_zeros": [int(header.min), int(header.typ or header.min)] if header.min else None,
            "reset": reset.min or reset.typ,
            "reset_most": reset.max,
            "zeros_in_endings": chip.zeros_in_endings,
            "endings_look_like_pixels": chip.endings_look_like_pixels,
            "reset_periods": chip.reset_periods,
            "latch_clocks": chip.latch_clocks_per_pixel and chip.latch_clocks_per_pixel.value,
            "endings": [{key: value for key, value in e._asdict().items() if key != "source"} for e in chip.endings],
        }
    return entry


def catalogue_json(own: Iterable[Chip] = ()) -> str:
    """A user's own chips replace built-in ones of the same name."""
    chips = {chip.name: chip for chip in (*all_chips(), *own)}
    head = {
        "about": "Generated from ledproto's chip catalogue, which cites the sources. Do not edit.",
        "pause_ns": rules.PAUSE_NS,
        "pause_periods": rules.PAUSE_PERIODS,
        "long_rest_ns": rules.LONG_REST_NS,
        "max_pixels": MAX_PIXELS,
        "alignment_rules": rules.ALIGNMENT_RULES,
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
