"""What a decoding found, as plain data. The fields' names are those of the JSON."""

from dataclasses import asdict, dataclass
from typing import Any

from ledproto.chips.model import Chip
from ledproto.families.evidence import Finding
from ledproto.families.framelog import FrameStats
from ledproto.timing.checks import Check, Violation

FORMAT = 1
UNKNOWN_CHIP = "unknown"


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
    certainty: str = "given"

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
