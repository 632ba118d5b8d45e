"""Rows to a scan."""

from ledproto.chips.model import Chip
from ledproto.families.bus import ADDRESS_ROLES, COLOUR_ROLES
from ledproto.families.encoder import Pace
from ledproto.families.latched.waveform import LatchSender


class PanelSender(LatchSender):
    data_roles, address_roles = COLOUR_ROLES, ADDRESS_ROLES

    def __init__(self, chip: Chip, pace: Pace) -> None:
        super().__init__(chip, pace)
        self.spacing = self.rests.least
