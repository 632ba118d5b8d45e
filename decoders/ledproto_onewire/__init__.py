"""
One-wire LED chips, such as the WS2812B, the SK6812 and the SM16704PB.

Shows bits, pixels and frames, and every pulse that breaks the chosen chip's datasheet.
"""

import os
import sys

# The shared code: see ledproto_common.
sys.path.append(os.path.join(os.path.dirname(os.path.dirname(__file__)), "ledproto_onewire", "shared"))

from .pd import Decoder

__all__ = ["Decoder"]
