from common.ledproto.engine import Engine
from common.ledproto.host import Base, channel, common_options
from common.ledproto.judge import Judge

from .chain import ChainEngine

_MOST_PLANES = 16  # the binary output has two bytes for a level


class Decoder(Base):
    id = "ledproto_latched"
    name = "LED latched"
    longname = "SM16206, SM16706, SD16729, 74HC595 and other latched LED drivers"
    desc = "Outputs and timing of LED shift registers."
    families = ("latched",)
    channels = (
        channel("data", "Data into the first chip", "DATA/DIN/SDI/SIN/DS/SERIAL"),
        channel("clock", "Clock", "CLOCK/SCLK/SHCP"),
        channel("latch", "Latch", "LATCH/LE/STCP/XLAT"),
    )
    optional_channels = (channel("enable", "Output enable, active low", "OE"),)
    options = common_options("sm16206", *families) + ({"id": "depth", "desc": "Bit planes a frame", "default": 1},)

    def make_engine(self, judge: "Judge", start: "int", levels: "list[int | None]") -> "Engine":
        depth = int(self.option("depth"))
        depth = max(1, min(depth, _MOST_PLANES))
        return ChainEngine(judge, start, levels, depth)
