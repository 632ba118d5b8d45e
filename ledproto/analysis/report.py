"""What a decoding found, as plain data. The fields' names are those of the JSON."""

from dataclasses import asdict, dataclass, field
from typing import Any

from ledproto.chips.model import Chip

FORMAT = 1
UNKNOWN_CHIP = "unknown"


@dataclass(frozen=True)
class Check:
    """One rule. A rule that counts events has no times. For `clock-rate` the times are periods."""

    rule: str
    verdict: str
    count: int
    failed: int
    unresolved: int
    min_ns: float | None = None
    mean_ns: float | None = None
    max_ns: float | None = None
    limit_min_ns: float | None = None
    limit_max_ns: float | None = None
    margin_ns: float | None = None
    settle_hz: int | None = None
    detail: str = ""
    histogram: list[tuple[float, int]] = field(default_factory=list, repr=False, compare=False)

    def as_dict(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "histogram"}


@dataclass(frozen=True)
class Violation:
    """`bit` counts from the first bit of the pixel on the wire."""

    rule: str
    time_s: float
    frame: int | None
    pixel: int | None
    bit: int | None
    measured_ns: float | None
    detail: str = ""


@dataclass(frozen=True)
class Finding:
    """A cause and its cure. `rules` names the violations that it explains."""

    kind: str
    changes_data: bool
    title: str
    evidence: str
    advice: str
    rules: tuple[str, ...] = ()


@dataclass(frozen=True)
class FrameStats:
    """The pixel counts and the rate are those of whole frames where there are any."""

    count: int
    cut: int
    min_pixels: int
    max_pixels: int
    per_second: float | None
    spare_bits: int


@dataclass(frozen=True)
class Report:
    """`chip` is None for a signal that no chip of the catalogue takes. `detected` says why it was assumed."""

    capture: str
    chip: Chip | None
    detected: str
    alternatives: list[str]
    channels: dict[str, str]
    resolution_ns: float
    sampled: bool
    rate_inferred: bool
    verdict: str
    frame_stats: FrameStats
    checks: list[Check]
    violations: list[Violation]
    findings: list[Finding]
    revisions: dict[str, str]
    notes: list[str]

    def as_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            **vars(self),
            "chip": self.chip.name if self.chip else UNKNOWN_CHIP,
            "order": self.chip.order if self.chip else "",
            "frame_stats": asdict(self.frame_stats),
            "checks": [check.as_dict() for check in self.checks],
            "violations": [dict(vars(violation)) for violation in self.violations],
            "findings": [asdict(finding) for finding in self.findings],
        }
