"""ledproto's outcome and frames agree with the reference receivers and senders, on seeded random signals."""

from collections import Counter
from typing import NamedTuple

import pytest

from tests.reference.compare import describe, make_case, run_case, seeds_of


class Run(NamedTuple):
    signals: int  # few enough to be quick. `python -m tests.reference.compare` runs more
    # An answer of `unknown` is never wrong, so these many must be decisive.
    works: int
    breaks: int


RUNS = {
    "onewire": Run(signals=100, works=35, breaks=5),
    "onewire-long": Run(signals=2, works=1, breaks=0),
    "typical-only": Run(signals=10, works=1, breaks=0),
    "ws2801": Run(signals=40, works=14, breaks=7),
    "apa102": Run(signals=25, works=15, breaks=0),
    "sm16716": Run(signals=30, works=15, breaks=3),
    "chain": Run(signals=80, works=35, breaks=3),
    "panel": Run(signals=15, works=10, breaks=0),
}


@pytest.mark.parametrize("family", RUNS)
def test_no_false_outcome_wrong_frame_or_alarm(family):
    run = RUNS[family]
    failures = []
    outcomes = Counter()
    for seed in seeds_of(family, run.signals):
        case = make_case(seed)
        report, errors = run_case(case)
        outcomes[report.outcome] += 1
        if errors:
            failures.append(f"{', '.join(errors)} at {describe(seed, case, report)}")
    assert not failures, "\n".join(failures)
    assert outcomes["works"] >= run.works
    assert outcomes["breaks"] >= run.breaks
