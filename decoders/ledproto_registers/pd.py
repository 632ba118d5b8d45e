from common.ledproto.engine import Engine
from common.ledproto.host import Base, channel, common_options
from common.ledproto.judge import Judge

from .engine import ClockedEngine, SerialEngine


class Decoder(Base):
    id = "ledproto_registers"
    name = "LED registers"
    longname = "MAX7219, TM1637, TM1638, DMX512, TLC5940, BP5758D, SM2135 and other LED chips with registers"
    desc = "Outputs and timing of LED chips that take messages."
    families = ("registers",)
    channels = (channel("data", "Data", "DATA/DIN/DIO/SDA/SIN/MOSI/DMX+"),)
    optional_channels = (
        channel("clock", "Clock", "CLOCK/SCLK/DCKI"),
        channel("latch", "Latch or chip select", "LOAD/STB/XLAT/CS#"),
        channel("mode", "A TLC5940's VPRG", "VPRG"),
    )
    options = common_options("max7219", *families)

    def make_engine(self, judge: "Judge", start: "int", levels: "list[int | None]") -> "Engine":
        if "clock" in judge.chip.entry["roles"]:
            return ClockedEngine(judge, start, levels)
        return SerialEngine(judge, start, levels)
