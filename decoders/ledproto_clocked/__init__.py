"""
LED chips with a data and a clock line, such as the APA102, the WS2801 and the SM16716.

Shows bits, pixels and frames, and all timing that breaks the chosen chip's datasheet.
"""

import os
import sys

# The shared code: see ledproto_common.
sys.path.append(os.path.join(os.path.dirname(os.path.dirname(__file__)), "ledproto_onewire", "shared"))

from .pd import Decoder

__all__ = ["Decoder"]
