"""
Shift-register LED drivers with a latch, such as the SM16206, the MBI5026 and the 74HC595.

A pixel is one output, from OUT0 of the nearest chip on. A wire order groups outputs into colours, and a depth makes
grey levels from that many latches.
"""

import os
import sys

# The shared code: see ledproto_common.
sys.path.append(os.path.join(os.path.dirname(os.path.dirname(__file__)), "ledproto_onewire", "shared"))

from .pd import Decoder

__all__ = ["Decoder"]
