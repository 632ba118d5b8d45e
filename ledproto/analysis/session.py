"""One pass over one capture: frames as they come, then the report."""

import os
from collections.abc import Generator, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction

from ledproto.analysis.detect import detect
from ledproto.analysis.findings import Evidence, diagnose
from ledproto.analysis.framelog import FrameLog
from ledproto.analysis.judging import (
    allow_for_missed_clocks,
    input_high_check,
    make_checks,
    make_violations,
    verdict_as,
    worst,
)
from ledproto.analysis.matching import Detection
from ledproto.analysis.report import UNKNOWN_CHIP, Report, Violation
from ledproto.analysis.survey import Source
from ledproto.analysis.trial import in_family_order
from ledproto.captures.ahead import read_ahead
from ledproto.captures.capture import Capture, ReadOptions, resolution_ns
from ledproto.captures.opening import open_capture
from ledproto.chips.catalogue import chips_of, load_chip, revisions_of
from ledproto.chips.model import FAMILIES, Chip, Span
from ledproto.edges import Signal
from ledproto.errors import SettingError
from ledproto.protocols.families import make_decoder
from ledproto.protocols.frame import Frame
from ledproto.protocols.latched.decode import LatchedDecoder
from ledproto.protocols.onewire.split import find_split
from ledproto.protocols.sampling import ClockSight, clock_sight
from ledproto.timing.window import FAIL, UNSPECIFIED
from ledproto.units import NS_PER_S

_FAULTS_FOR_FINDINGS = 500
ChipName = str | os.PathLike[str] | Chip


@dataclass(frozen=True)
class DecodeOptions:
    chip: ChipName | None = None
    mapping: Mapping[str, str | int] = field(default_factory=dict)
    order: str | None = None
    depth: int | None = None
    column_driver: ChipName | None = None
    invert: bool = False
    start: Fraction | None = None
    until: Fraction | None = None
    vdd: float | None = None
    max_violations: int = 100
    read: ReadOptions = field(default_factory=ReadOptions)

    def configure(self, chip: Chip) -> Chip:
        chip = chip.configured(order=self.order, depth=self.depth)
        return chip.with_column_driver(load_chip(self.column_driver)) if self.column_driver else chip

    def suited(self, family: str) -> list[Chip]:
        """The catalogue's chips of a family that the other options suit."""
        found = []
        for chip in chips_of(family):
            with suppress(SettingError):
                found.append(self.configure(chip))
        return found

    def chosen(self) -> Chip | None:
        """The given chip. Options that suit no chip at all are refused here."""
        if self.chip:
            return self.configure(load_chip(self.chip))
        if not any(map(self.suited, FAMILIES)):
            self.configure(load_chip("hub75"))  # it takes every option, so its complaint is about the value
        return None


class Decoding:
    """Iterate over it once for the frames. `report` reads whatever is left of the capture."""

    def __init__(self, capture: Capture, options: DecodeOptions, stack: ExitStack) -> None:
        self._options, self._log = options, FrameLog()
        self.source = Source(capture, options.start, options.until, options.invert)
        given = {role.lower(): capture.find(str(name)) for role, name in options.mapping.items()}
        if len(set(given.values())) < len(given):
            raise SettingError("--map gives one channel two roles")
        self._found = found = detect(self.source, options.chosen(), options.suited, given)
        if found.invert:
            self.source.invert = not self.source.invert
            found.survey = replace(
                found.survey, levels={line: 1 - level for line, level in found.survey.levels.items()}
            )
        self.chip = chip = found.chips[0]
        self.chip_name = UNKNOWN_CHIP if found.commands else chip.name
        self.roles = in_family_order(chip.family, found.roles)
        lines, timebase = list(self.roles.values()), self.source.timebase
        split = None
        if chip.family == "onewire":
            split = find_split(chip, timebase, found.survey.signal(lines))
            if len(split.centres) < 2 and found.survey.head.end < (capture.end or 0) and not capture.live:
                split = find_split(chip, timebase, self.source.signal(lines))
        signal = self.source.resumed(found.survey, lines)
        chunks = signal.chunks if capture.live else stack.enter_context(closing(read_ahead(signal.chunks)))
        signal = Signal(signal.start, signal.levels, capture.show_progress(chunks, options.read))
        head, keep = found.survey.select(found.survey.head, lines), max(options.max_violations, _FAULTS_FOR_FINDINGS)
        self._decoder = make_decoder(chip, timebase, list(self.roles), signal, head, keep, split)
        commands = isinstance(self._decoder, LatchedDecoder) and self._decoder.habits.commands
        watched = "clock" in self.roles and timebase.sampled and not commands
        self._sight = clock_sight(signal, list(self.roles), head) if watched else ClockSight()
        self._decoder.blind = self._sight.misses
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
        chip, ledger = self.chip, self._decoder.ledger
        channels = {role: capture.channels[line] for role, line in self.roles.items()}
        if found.commands:  # no chip of the catalogue, so nobody's limits
            for tally in ledger.tallies.values():
                tally.judged, tally.span = False, Span()
        uneven_latches = chip.family == "latched" and len(self._log.lengths) > 1
        missed_clocks = allow_for_missed_clocks(ledger, self._sight, uneven_latches=uneven_latches)
        checks, violations = make_checks(ledger, chip), make_violations(ledger, options.max_violations)
        volts = {channel.name: channel.volts for channel in channels.values() if channel.volts}
        if checks and (level := input_high_check(chip, volts, options.vdd)):
            checks.append(level)
            if level.verdict == FAIL and options.max_violations:
                violations.insert(
                    0, Violation(level.rule, timebase.seconds(capture.start), None, None, None, None, level.detail)
                )
        notes = [*found.notes, *self._assumptions(found), *capture.notes, *ledger.notes]
        if options.vdd and not volts:
            notes.append("--vdd has no effect: a logic capture holds no voltages.")
        if not checks:
            notes.append(f"No bit was found on {', '.join(channel.name for channel in channels.values())}.")
        others = revisions_of(chip) if checks and not (found.commands or missed_clocks) else []
        revisions = {other.name: verdict_as(other, ledger) for other in others if other.word_bits == chip.word_bits}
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
            findings=diagnose(Evidence(self._decoder, self._log, checks, found.survey, self.roles, missed_clocks)),
            revisions={name: verdict for name, verdict in revisions.items() if verdict != UNSPECIFIED},
            notes=notes,
        )

    def _assumptions(self, found: Detection) -> list[str]:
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
