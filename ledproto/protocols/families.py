"""Pick and set up the decoder for a chip."""

from collections.abc import Sequence

from ledproto.chips.model import Chip
from ledproto.edges import Chunk, Signal
from ledproto.protocols.clocked.headed import HeadedDecoder
from ledproto.protocols.clocked.idle import IdleLatchDecoder
from ledproto.protocols.decoder import Decoder
from ledproto.protocols.latched.chain import BitPlanes, SingleLatches
from ledproto.protocols.latched.decode import LatchedDecoder, latch_habits
from ledproto.protocols.latched.panel import Scans
from ledproto.protocols.onewire.decode import OneWireDecoder
from ledproto.protocols.onewire.split import Split
from ledproto.timing import rules
from ledproto.timing.ledger import Ledger
from ledproto.timing.window import Timebase


def make_decoder(
    chip: Chip,
    timebase: Timebase,
    roles: Sequence[str],
    signal: Signal,
    head: Chunk,
    keep: int,
    split: Split | None = None,
) -> Decoder:
    """`roles` names the signal's lines, in the family's order. `head` is the start of the same signal.

    A one-wire chip needs a `split`.
    """
    ledger = Ledger(timebase, rules.spans(chip), keep)
    if chip.family == "onewire":
        assert split
        return OneWireDecoder(chip, ledger, signal, split)
    if chip.family == "clocked":
        return (HeadedDecoder if "header" in chip.limits else IdleLatchDecoder)(chip, ledger, signal)
    decoder = LatchedDecoder(chip, ledger, roles, signal, latch_habits(signal, roles, head))
    if chip.family == "hub75":
        decoder.assembler = Scans(decoder, decoder.habits.width)
    else:
        decoder.assembler = BitPlanes(decoder) if chip.depth > 1 else SingleLatches(decoder)
    return decoder
