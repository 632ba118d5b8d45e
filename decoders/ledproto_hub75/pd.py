from common.ledproto.engine import Engine
from common.ledproto.host import Base, channel, common_options
from common.ledproto.judge import Judge

from .panel import PanelEngine


class Decoder(Base):
    id = "ledproto_hub75"
    name = "LED HUB75"
    longname = "HUB75 LED panels (ledproto)"
    desc = "Rows, pixels and timing of a HUB75 panel."
    families = ("hub75", "latched")
    channels = (channel("clock", "Clock", "CLK"), channel("latch", "Latch", "LAT"))
    optional_channels = (
        (channel("enable", "Output enable, active low", "OE"),)
        + tuple(channel(role, "Colour data") for role in ("r1", "g1", "b1", "r2", "g2", "b2"))
        + tuple(channel(role, "Row address") for role in "abcde")
    )
    options = common_options("hub75", *families)

    def make_engine(self, judge: "Judge", start: "int", levels: "list[int | None]") -> "Engine":
        return PanelEngine(judge, start, levels)
