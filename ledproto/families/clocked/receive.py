"""Work out what a strip shows if it latches when its clock rests, as the WS2801 does."""

from ledproto.families.base.decoder import Shown, Thresholds
from ledproto.families.bus.receive import bus_objections
from ledproto.families.clocked.idle import IdleBurstReader, IdleLatchDecoder, IdleLatchReceiver
from ledproto.families.diagnosis.evidence import Evidence
from ledproto.families.diagnosis.outcome import Reception, worst_result
from ledproto.families.strip.thresholds import cutoffs, true_widths
from ledproto.families.strip.trials import StripTrials, result_of, worst_trial
from ledproto.timing.window import Band

_MODELLED_RULES = ("gap", "partial-pixel", "glitch")


class IdleLatchReception:
    """Tries a receiver for each reset time that the chip may have."""

    def __init__(self, evidence: Evidence[IdleLatchDecoder]) -> None:
        self._evidence = evidence
        chip, decoder = evidence.chip, evidence.decoder
        reset = chip.limit("reset")
        # A datasheet gives the time itself. Of drivers, only the shortest and the usual wait are known.
        shortest = float(reset.min or reset.typ or 0)
        longest = shortest
        if reset.typ and not chip.span("reset"):
            longest = float(reset.typ)
        undecided = Band(shortest, longest)
        latches = cutoffs(undecided, true_widths(decoder.rests, evidence.timebase))
        self._receivers = [Thresholds(latch_from=ticks) for ticks in latches]
        if chip.reset_periods:
            self._receivers = [Thresholds(latch_from=evidence.timebase.provably_under(reset.min or 0) + 1)]
        self.strip = StripTrials(
            evidence,
            IdleBurstReader,
            IdleLatchReceiver,
            reset_ticks=evidence.timebase.provably_under(reset.min or reset.typ or 0) + 1,
            has_pauses=evidence.tally("gap").failed > 0 or decoder.rests_high,
        )
        trials = self.strip.run(chip.name, self._receivers, lambda _: len(self._receivers) == 1)
        result = worst_result([result_of(trials, size_given=bool(evidence.size)), self.strip.unseen_rest()])
        self._result = result._replace(why=f"the {chip.name} {result.why}")

    def reception(self) -> Reception:
        objections = [self._result, *bus_objections(self._evidence), self.strip.rare_length()]
        return Reception(objections, modelled_rules=_MODELLED_RULES)

    def shown(self) -> Shown:
        thresholds = worst_trial(self.strip.trials).thresholds
        return Shown(thresholds, pixels=self.strip.shown_length)
