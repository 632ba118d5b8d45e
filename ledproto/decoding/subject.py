"""One strip, chain or panel of a capture: how it is decoded, and the report on it."""

from collections import deque
from collections.abc import Iterator, Sequence
from math import prod

from ledproto.captures.ahead import gathered
from ledproto.captures.capture import resolution_ns
from ledproto.chips.catalogue import revisions_of
from ledproto.chips.model import MeasuredPart
from ledproto.decoding.assumptions import colour_order_note
from ledproto.decoding.options import DecodeOptions
from ledproto.decoding.outcome import cannot_tell, judge_outcome
from ledproto.decoding.preview import first_mismatch
from ledproto.decoding.report import Preview, Report
from ledproto.decoding.track import Track
from ledproto.decoding.voltage import input_high_check, measure_ramps, weak_level
from ledproto.detection.detect import Detection
from ledproto.detection.ranking import GUESS, reason_for
from ledproto.detection.source import Source
from ledproto.edges import Chunk, Signal
from ledproto.errors import SettingError, contradicted
from ledproto.families import family_of, in_family_order
from ledproto.families.decoder import Setup, Shown
from ledproto.families.diagnosis.evidence import Diagnosis, Evidence
from ledproto.families.diagnosis.outcome import BREAKS, DEPENDS, OUTCOMES, PartOutcome
from ledproto.families.frame import Batch, Frame
from ledproto.timing.checks import Violation, make_checks, make_violations
from ledproto.timing.window import FAIL, UNSPECIFIED, worst
from ledproto.units import NS_PER_S, count_of, listing

_FAULTS_FOR_FINDINGS = 500


class Subject:
    def __init__(self, source: Source, found: Detection, options: DecodeOptions) -> None:
        self._source, self._found, self._options = source, found, options
        reading, capture = found.reading, source.capture
        self.chip = chip = reading.chips[0]
        self.roles = in_family_order(chip, reading.roles)
        self.channels = {role: capture.channels[line] for role, line in self.roles.items()}
        head = found.scene.survey.head(self.roles)
        self._head = head.inverted() if reading.invert else head
        if options.exposure and not chip.has_planes:
            raise SettingError(f"--exposure is for latched chips and panels, not for {chip.name}")
        self._shown = self._choose_shown() if options.shown or options.exposure else None
        # A part's reading is not what the datasheet judges, so the frames and the report then need a decoder each.
        self.track = self._track(self._shown)
        self._judged = self._track(None) if self._shown and family_of(chip).shows_other_bits else self.track

    def signal(self) -> Signal:
        """From the start; of a live stream, only its head."""
        if self._source.capture.live:
            return self._head.signal()
        signal = self._source.signal(list(self.roles.values()))
        return signal.inverted() if self._found.reading.invert else signal

    def push(self, chunk: Chunk) -> list[Batch]:
        if self._judged is not self.track:
            self._judged.push(chunk)
        return self.track.push(chunk)

    def close(self) -> list[Batch]:
        if self._judged is not self.track:
            self._judged.close()
        return self.track.close()

    def _track(self, shown: Shown | None) -> Track:
        source, head, options = self._source, self._head, self._options
        again = self.signal if head.end < (source.capture.end or 0) else None
        keep = max(options.max_violations, _FAULTS_FOR_FINDINGS)
        setup = Setup(self.chip, source.timebase, head.signal(), head, keep, again, shown, options.size)
        return Track(setup, (hole for channel in self.channels.values() for hole in channel.holes))

    def _choose_shown(self) -> Shown:
        """Which part fares worst is known only after a first pass."""
        if exposure := self._options.exposure:
            return Shown(exposure=max(self._source.timebase.ticks(exposure * NS_PER_S), 1))
        if not self.chip.measured_parts:
            return Shown()
        track = self._track(None)
        deque(track.batches(self.signal().chunks), 0)
        return Shown(self._worst_part(self._diagnose(track).parts))

    def _worst_part(self, parts: Sequence[PartOutcome]) -> MeasuredPart | None:
        name = max(parts, key=lambda part: OUTCOMES.index(part.outcome)).part if parts else ""
        return next((part for part in self.chip.parts if part.name == name), None)

    def _diagnose(self, track: Track, missed_clocks: bool = False) -> Diagnosis:
        named = {role: self._found.scene.hints.get(line, "") for role, line in self.roles.items()}
        return family_of(self.chip).diagnose(Evidence(track.decoder, track.log, self._head, missed_clocks, named))

    def _preview(self, diagnosis: Diagnosis) -> Preview | None:
        part = self._worst_part(diagnosis.parts)

        def frames(shown: Shown | None) -> Iterator[Frame]:
            batches = self._track(shown).batches(gathered(self.signal().chunks))
            return (frame for batch in batches for frame in batch.frames())

        tallies = self._judged.decoder.checker.tallies.values()
        suspects = {fault.frame for tally in tallies for fault in tally.faults if fault.frame is not None}
        name = part.name if part else self.chip.name
        return first_mismatch(frames(None), frames(Shown(part)), diagnosis.meant, name, suspects)

    def report(self) -> Report:
        """Once the whole capture has been pushed."""
        capture, timebase, reading = self._source.capture, self._source.timebase, self._found.reading
        chip, decoder, options, family = self.chip, self._judged.decoder, self._options, family_of(self.chip)
        measure_ramps(decoder.checker, self.channels, self._source)
        if not reading.known:  # no chip of the catalogue, so nobody's limits
            decoder.checker.drop_limits()
        missed_clocks = decoder.doubt_counts(self._judged.log)
        checks = make_checks(decoder.checker, family.rules)
        violations = make_violations(decoder.checker, family.rules, options.max_violations)
        volts = {channel.name: channel.volts for channel in self.channels.values() if channel.volts}
        if level := input_high_check(chip, volts, options.vdd) if checks else None:
            checks.append(level)
            if level.verdict == FAIL and options.max_violations:
                violations.insert(
                    0, Violation(level.rule, timebase.seconds(capture.start), None, None, None, None, level.detail)
                )
        diagnosis = self._diagnose(self._judged, missed_clocks)
        findings = sorted(filter(None, [weak_level(level), *diagnosis.findings]), key=lambda f: not f.changes_data)
        outcome = judge_outcome(chip, diagnosis, findings, checks)
        if self._found.certainty == GUESS:
            outcome = cannot_tell("the protocol is only a guess; name the chip with --chip")
        elif not self._judged.log.count and not findings:
            outcome = cannot_tell("no frame was found")
        others = revisions_of(chip) if checks and reading.known and not missed_clocks else []
        revisions = {other.name: decoder.verdict_as(other) for other in others if other.word_bits == chip.word_bits}
        return Report(
            capture=capture.name,
            chip=chip if reading.known else None,
            detected="" if options.chip else reason_for(reading),
            alternatives=[other.name for other in reading.chips[1:]],
            channels={role: channel.name for role, channel in self.channels.items()},
            resolution_ns=resolution_ns(timebase.tick_ns / NS_PER_S),
            sampled=timebase.sampled,
            rate_inferred=capture.rate_inferred,
            verdict=worst(check.verdict for check in checks),
            frame_stats=self.track.log.stats(),
            checks=checks,
            violations=violations,
            findings=findings,
            revisions={name: verdict for name, verdict in revisions.items() if verdict != UNSPECIFIED},
            notes=[*reading.notes, *self._notes(bool(checks)), *diagnosis.notes],
            certainty=self._found.certainty,
            outcome=outcome.outcome,
            outcome_reason=outcome.reason,
            parts=outcome.parts,
            harmless_rules=outcome.harmless,
            stall_limit_ns=diagnosis.stall_limit_ns,
            preview=self._preview(diagnosis) if outcome.outcome in (DEPENDS, BREAKS) and not chip.has_planes else None,
        )

    def _notes(self, has_bits: bool) -> Iterator[str]:
        """What a waveform cannot show, what else the capture holds, and options that did nothing."""
        chip, options, names = self.chip, self._options, self._found.scene.names
        if others := [names[other.roles["data"]] for other in self._found.others]:
            cure = "give --strips all, or choose" if len(self.roles) == 1 else "choose"
            own = self.channels["data"].name
            yield f"Strips are also on {listing(others)}. Only {own} is decoded; {cure} with --map data=NAME."
        if not (options.chip or options.order or chip.has_planes):
            yield colour_order_note(chip, options.suited(chip.family), self.track.log.first_pixel)
        stats = self.track.log.stats()
        if options.size and not chip.is_matrix and stats.count > stats.cut and prod(options.size) != stats.max_pixels:
            yield contradicted("--size {}x{}".format(*options.size), count_of(stats.max_pixels, "pixel"))
        yield from self._source.capture.notes + self._source.capture.hole_note(self.channels.values())
        yield from self._judged.decoder.checker.notes
        if self._shown and self._shown.part:
            yield f"The frames are as the {self._shown.part.name} reads them: of the measured parts, it fares worst."
        elif self._judged is not self.track:
            yield f"No {chip.name} was measured, so the frames are as its datasheet splits a 0 from a 1."
        if options.vdd and not any(channel.volts for channel in self.channels.values()):
            yield "--vdd has no effect: a logic capture holds no voltages."
        if not has_bits:
            yield f"No bit was found on {', '.join(channel.name for channel in self.channels.values())}."
