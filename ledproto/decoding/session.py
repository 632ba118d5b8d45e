"""One pass over one capture: frames as they come, then the report."""

import os
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial

from ledproto.captures.ahead import read_ahead
from ledproto.captures.capture import Capture, resolution_ns
from ledproto.captures.opening import open_capture
from ledproto.chips.catalogue import revisions_of
from ledproto.decoding.options import DecodeOptions
from ledproto.decoding.report import UNKNOWN_CHIP, Report
from ledproto.decoding.voltage import input_high_check, weak_level
from ledproto.detection.detect import detect
from ledproto.detection.source import Source
from ledproto.edges import Signal
from ledproto.errors import SettingError
from ledproto.families import family_of, in_family_order
from ledproto.families.decoder import Setup
from ledproto.families.evidence import Evidence
from ledproto.families.frame import Frame
from ledproto.families.framelog import FrameLog
from ledproto.families.survey import Reading
from ledproto.timing.checks import Violation, make_checks, make_violations
from ledproto.timing.window import FAIL, UNSPECIFIED, worst
from ledproto.units import NS_PER_S

_FAULTS_FOR_FINDINGS = 500


class Decoding:
    """Iterate over it once for the frames. `report` reads whatever is left of the capture."""

    def __init__(self, capture: Capture, options: DecodeOptions, stack: ExitStack) -> None:
        self._options, self._log = options, FrameLog()
        source = Source(capture, options.start, options.until, options.invert)
        given = {role.lower(): capture.find(str(name)) for role, name in options.mapping.items()}
        if len(set(given.values())) < len(given):
            raise SettingError("--map gives one channel two roles")
        found, survey = detect(source, options.chosen(), options.suited, given)
        if found.invert:
            survey = replace(survey, levels={line: 1 - level for line, level in survey.levels.items()})
        self._found, self.source = found, source.inverted() if found.invert else source
        self.chip = chip = found.chips[0]
        self.chip_name = UNKNOWN_CHIP if found.commands else chip.name
        self.roles = in_family_order(chip.family, found.roles)
        lines, timebase = list(self.roles.values()), self.source.timebase
        self._head = survey.signal(lines)
        again = partial(self.source.signal, lines) if survey.head.end < (capture.end or 0) else None
        signal = self.source.resumed(survey, lines)
        chunks = signal.chunks if capture.live else stack.enter_context(closing(read_ahead(signal.chunks)))
        signal = Signal(signal.start, signal.levels, capture.show_progress(chunks, options.read))
        head, keep = survey.select(survey.head, lines), max(options.max_violations, _FAULTS_FOR_FINDINGS)
        self._decoder = family_of(chip).decoder(Setup(chip, timebase, list(self.roles), signal, head, keep, again))
        self._frames = self._logged()
        self._report: Report | None = None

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
        capture, timebase, found, options = self.source.capture, self.source.timebase, self._found, self._options
        chip, checker = self.chip, self._decoder.checker
        channels = {role: capture.channels[line] for role, line in self.roles.items()}
        if found.commands:  # no chip of the catalogue, so nobody's limits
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
        notes = [*found.notes, *self._assumptions(found), *capture.notes, *checker.notes]
        if options.vdd and not volts:
            notes.append("--vdd has no effect: a logic capture holds no voltages.")
        if not checks:
            notes.append(f"No bit was found on {', '.join(channel.name for channel in channels.values())}.")
        others = revisions_of(chip) if checks and not (found.commands or missed_clocks) else []
        revisions = {
            other.name: self._decoder.verdict_as(other) for other in others if other.word_bits == chip.word_bits
        }
        findings = [weak_level(level), *family.diagnose(Evidence(self._decoder, self._log, self._head, missed_clocks))]
        return Report(
            capture=capture.name,
            chip=None if found.commands else chip,
            detected="" if options.chip else found.reason,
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

    def _assumptions(self, found: Reading) -> list[str]:
        """What a waveform cannot show."""
        chip = self.chip
        if self._options.chip or found.commands or chip.has_planes:
            return []
        notes = [] if self._options.order else [f"A waveform cannot show the colour order; {chip.order} is assumed."]
        if lengths := self._log.lengths.most_common(1):
            bits = lengths[0][0]
            sizes = {other.pixel_bits: other for other in reversed(found.chips) if not other.trailer.parts}
            readings = [
                f"{bits // size:,} {'16-bit ' * (other.channel_bits == 16)}{other.colours}"
                for size, other in sorted(sizes.items())
                if bits % size == 0 and other.channel_bits in (8, 16)
            ]
            if len(readings) > 1:
                notes.append(f"The pixel size is a guess: {bits:,} bits are {' or '.join(readings)} pixels.")
        return notes


@contextmanager
def decoding(path: str | os.PathLike[str], options: DecodeOptions) -> Iterator[Decoding]:
    options.chosen()  # a wrong chip is refused before a long file is read
    with ExitStack() as stack:
        yield Decoding(stack.enter_context(open_capture(path, options.read)), options, stack)
