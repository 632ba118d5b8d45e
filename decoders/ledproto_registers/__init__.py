"""
LED chips with registers: the MAX7219, the TM1637 and its kin, bulb drivers, DMX512 and others.

Shows the outputs after each message, and everything that breaks the chosen chip's datasheet.
"""

import pkgutil

import common

# The shared code is in a `common` of our own, beside sigrok's.
common.__path__ = pkgutil.extend_path(common.__path__, "common")

from .pd import Decoder

__all__ = ["Decoder"]
