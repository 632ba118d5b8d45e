"""
HUB75 LED panels with binary row addresses.

Shows each row as it is lit, and the pixels of every whole scan. The limits are those of the chosen column driver.
"""

import os
import sys

# The shared code: see ledproto_common.
sys.path.append(os.path.join(os.path.dirname(os.path.dirname(__file__)), "ledproto_onewire", "shared"))

from .pd import Decoder

__all__ = ["Decoder"]
