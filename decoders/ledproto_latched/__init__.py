"""
Shift-register LED drivers with a latch, such as the SM16206, the MBI5026 and the 74HC595.

A pixel is one output, from OUT0 of the nearest chip on. A wire order groups outputs into colours, and a depth makes
grey levels from that many latches.
"""

import pkgutil

import common

# The shared code is in a `common` of our own, beside sigrok's.
common.__path__ = pkgutil.extend_path(common.__path__, "common")

from .pd import Decoder

__all__ = ["Decoder"]
