"""
LED chips with a data and a clock line, such as the APA102, the WS2801 and the SM16716.

Shows bits, pixels and frames, and all timing that breaks the chosen chip's datasheet.
"""

import pkgutil

import common

# The shared code is in a `common` of our own, beside sigrok's.
common.__path__ = pkgutil.extend_path(common.__path__, "common")

from .pd import Decoder

__all__ = ["Decoder"]
