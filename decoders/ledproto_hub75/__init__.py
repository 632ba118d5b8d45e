"""
HUB75 LED panels with binary row addresses.

Shows each row as it is lit, and the pixels of every whole scan. The limits are those of the chosen column driver.
"""

import pkgutil

import common

# The shared code is in a `common` of our own, beside sigrok's.
common.__path__ = pkgutil.extend_path(common.__path__, "common")

from .pd import Decoder

__all__ = ["Decoder"]
