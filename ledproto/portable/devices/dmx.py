"""A receiver of DMX512 packets."""

from .device import SERIAL, Device, Host, Message

LEVELS_CODE = 0x00  # the start code of a packet that sets levels
MOST_SLOTS = 512  # after the start code
_MOST_CODES_NAMED = 8  # keeps the note short


class Dmx(Device):
    link = SERIAL

    def __init__(self, host: "Host", chips: "int" = 0) -> None:
        super().__init__(host, chips)
        self._levels = []  # type: list[int]
        self._other_codes = set()  # type: set[int]

    def act(self, message: "Message") -> "bool":
        if not message.slots:
            return bool(message.cut)
        start_code = message.slots[0]
        if start_code != LEVELS_CODE:
            self._other_codes.add(start_code)
            return True
        self._levels = message.slots[1:]
        if len(self._levels) > MOST_SLOTS:
            self.host.warn(message, "a packet has {} slots, and DMX512 allows 512".format(len(self._levels)))
        if self._levels:
            self.host.frame(message)
        return True

    def outputs(self) -> "list[int]":
        return self._levels

    def notes(self) -> "list[str]":
        if not self._other_codes:
            return []
        named = sorted(self._other_codes)[:_MOST_CODES_NAMED]
        codes = ", ".join("{:#04x}".format(code) for code in named)
        return ["Packets with the start code {} hold no levels, and are no frames.".format(codes)]
