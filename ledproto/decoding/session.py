"""One pass over one capture: frames as they come, then the report."""

import os
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager

from ledproto.captures.ahead import read_ahead
from ledproto.captures.capture import Capture, resolution_ns
from ledproto.captures.opening import open_capture
from ledproto.chips.catalogue import revisions_of
from ledproto.decoding.assumptions import colour_order_note
from ledproto.decoding.options import DecodeOptions
from ledproto.decoding.report import UNKNOWN_CHIP, Report
from ledproto.decoding.voltage import input_high_check, weak_level
from ledproto.detection.detect import Request, detect
from ledproto.detection.ranking import reason_for
from ledproto.detection.source import Source
from ledproto.edges import Signal
from ledproto.errors import SettingError
from ledproto.families import family_of, in_family_order
from ledproto.families.decoder import Setup
from ledproto.families.evidence import Evidence
from ledproto.families.frame import Frame
from ledproto.families.framelog import FrameLog
from ledproto.timing.checks import Violation, make_checks, make_violations
from ledproto.timing.window import FAIL, UNSPECIFIED, worst
from ledproto.units import NS_PER_S, listing

_FAULTS_FOR_FINDINGS = 500


class Decoding:
    """Iterate over it once for the frames. `report` reads whatever is left of the capture."""

    def __init__(self, capture: Capture, options: DecodeOptions, stack: ExitStack) -> None:
        self._options, self._log = options, FrameLog()
        self.source = source = Source(capture, options.start, options.until, options.invert)
        given = {role.lower(): capture.find(str(name)) for role, name in options.mapping.items()}
        if len(set(given.values())) < len(given):
            raise SettingError("--map gives one channel two roles")
        self._found = detect(source, Request(options.chosen(), options.suited, given))
        reading, survey = self._found.reading, self._found.scene.survey
        self.chip = chip = reading.chips[0]
        self.chip_name = chip.name if reading.known else UNKNOWN_CHIP
        self.roles = in_family_order(chip, reading.roles)
        self._head = survey.head(self.roles).inverted() if reading.invert else survey.head(self.roles)
        signal = self.signal()
        chunks = signal.chunks if capture.live else stack.enter_context(closing(read_ahead(signal.chunks)))
        signal = signal._replace(chunks=capture.show_progress(chunks, options.read))
        again = self.signal if self._head.end < (capture.end or 0) else None
        keep = max(options.max_violations, _FAULTS_FOR_FINDINGS)
        self._decoder = family_of(chip).decoder(Setup(chip, source.timebase, signal, self._head, keep, again))
        self._frames = self._logged()
        self._report: Report | None = None

    def signal(self) -> Signal:
        signal = self.source.signal(list(self.roles.values()))
        return signal.inverted() if self._found.reading.invert else signal

    def _logged(self) -> Generator[Frame, None, None]:
        for frame in self._decoder.frames():
            self._log.add(frame)
            yield frame

    def __iter__(self) -> Iterator[Frame]:
        return self._frames

    @property
    def report(self) -> Report:
        for _ in self._frames:
            pass
        self._report = self._report or self._make_report()
        return self._report

    def _make_report(self) -> Report:
        capture, timebase, found, options = (
            self.source.capture,
            self.source.timebase,
            self._found.reading,
            self._options,
        )
        chip, checker = self.chip, self._decoder.checker
        channels = {role: capture.channels[line] for role, line in self.roles.items()}
        if not found.known:  # no chip of the catalogue, so nobody's limits
            checker.drop_limits()
        missed_clocks, family = self._decoder.doubt_counts(self._log), family_of(chip)
        checks, violations = (
            make_checks(checker, family.rules),
            make_violations(checker, family.rules, options.max_violations),
        )
        volts = {channel.name: channel.volts for channel in channels.values() if channel.volts}
        if level := input_high_check(chip, volts, options.vdd) if checks else None:
            checks.append(level)
            if level.verdict == FAIL and options.max_violations:
                violations.insert(
                    0, Violation(level.rule, timebase.seconds(capture.start), None, None, None, None, level.detail)
                )
        notes = [*found.notes, *self._assumptions(), *capture.notes, *checker.notes]
        if options.vdd and not volts:
            notes.append("--vdd has no effect: a logic capture holds no voltages.")
        if not checks:
            notes.append(f"No bit was found on {', '.join(channel.name for channel in channels.values())}.")
        others = revisions_of(chip) if checks and not (not found.known or missed_clocks) else []
        revisions = {
            other.name: self._decoder.verdict_as(other) for other in others if other.word_bits == chip.word_bits
        }
        findings = [weak_level(level), *family.diagnose(Evidence(self._decoder, self._log, self._head, missed_clocks))]
        return Report(
            capture=capture.name,
            chip=chip if found.known else None,
            detected="" if options.chip else reason_for(found),
            certainty=self._found.certainty,
            alternatives=[other.name for other in found.chips[1:]],
            channels={role: channel.name for role, channel in channels.items()},
            resolution_ns=resolution_ns(timebase.tick_ns / NS_PER_S),
            sampled=timebase.sampled,
            rate_inferred=capture.rate_inferred,
            verdict=worst(check.verdict for check in checks),
            frame_stats=self._log.stats(),
            checks=checks,
            violations=violations,
            findings=sorted(filter(None, findings), key=lambda finding: not finding.changes_data),
            revisions={name: verdict for name, verdict in revisions.items() if verdict != UNSPECIFIED},
            notes=notes,
        )

    def _assumptions(self) -> Iterator[str]:
        """What a waveform cannot show, and what else it holds."""
        reading, scene = self._found.reading, self._found.scene
        if others := [scene.names[other.roles["data"]] for other in self._found.others]:
            decoded = scene.names[reading.roles["data"]]
            yield f"Strips are also on {listing(others)}. Only {decoded} is decoded; choose with --map data=NAME."
        if not (self._options.chip or self._options.order or self.chip.has_planes or not reading.known):
            yield colour_order_note(self.chip, self._options.suited(self.chip.family), self._log.first_pixel)


@contextmanager
def decoding(path: str | os.PathLike[str], options: DecodeOptions) -> Iterator[Decoding]:
    options.chosen()  # a wrong chip is refused before a long file is read
    with ExitStack() as stack:
        yield Decoding(stack.enter_context(open_capture(path, options.read)), options, stack)
