"""
One-wire LED chips, such as the WS2812B, the SK6812 and the SM16704PB.

Shows bits, pixels and frames, and every pulse that breaks the chosen chip's datasheet.
"""

from .pd import Decoder

__all__ = ["Decoder"]
