"""
HUB75 LED panels with binary row addresses.

Shows each row as it is lit, and the pixels of every whole scan. The limits are those of the chosen column driver.
"""

from .pd import Decoder

__all__ = ["Decoder"]
