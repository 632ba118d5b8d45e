"""Where the plugin's decoders are."""

from pathlib import Path


def bundled_decoders() -> Path:
    """They are inside the package when it came from a wheel, and beside it in a checkout."""
    here = Path(__file__).resolve().parent
    inside = here / "decoders"
    return inside if inside.is_dir() else here.parents[1] / "decoders"
