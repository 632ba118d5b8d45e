"""
One-wire LED chips, such as the WS2812B, the SK6812 and the SM16704PB.

Shows bits, pixels and frames, and every pulse that breaks the chosen chip's datasheet.
"""

import pkgutil

import common

# The shared code is in a `common` of our own, beside sigrok's.
common.__path__ = pkgutil.extend_path(common.__path__, "common")

from .pd import Decoder

__all__ = ["Decoder"]
