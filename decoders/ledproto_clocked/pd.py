from common.ledproto.engine import Engine
from common.ledproto.host import Base, channel, common_options
from common.ledproto.judge import Judge

from .headed import HeadedEngine
from .idle import IdleLatchEngine


class Decoder(Base):
    id = "ledproto_clocked"
    name = "LED clocked"
    longname = "APA102, SK9822, WS2801, SM16716, DotStar and other clocked LEDs"
    desc = "Pixels and timing of APA102, WS2801 and others."
    families = ("clocked",)
    channels = (
        channel("data", "Data into the first chip", "DATA/DIN/SDI"),
        channel("clock", "Clock", "CLOCK/DCLK/CKI"),
    )
    options = common_options("sm16716", *families)

    def make_engine(self, judge: "Judge", start: "int", levels: "list[int | None]") -> "Engine":
        if judge.chip.entry["header_zeros"]:
            return HeadedEngine(judge, start, levels)
        return IdleLatchEngine(judge, start, levels)
