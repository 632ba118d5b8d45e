from common.ledproto.engine import Engine
from common.ledproto.host import Base, channel, common_options
from common.ledproto.judge import Judge

from .engine import OneWireEngine


class Decoder(Base):
    id = "ledproto_onewire"
    name = "LED one-wire"
    longname = "WS2812B, WS2811, SK6812, SM16704PB, NeoPixel and other one-wire LEDs"
    desc = "Pixels and timing of WS2812B, SK6812 and others."
    families = ("onewire",)
    channels = (channel("data", "Data into the first chip", "DATA/DIN/SDI"),)
    options = common_options("ws2812b", *families)

    def make_engine(self, judge: "Judge", start: "int", levels: "list[int | None]") -> "Engine":
        return OneWireEngine(judge, start, levels)
