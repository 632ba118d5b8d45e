"""ledproto's outcome and shown frames agree with the reference receivers, on seeded random signals."""

import pytest

from tests.reference.compare import describe, make_case, run_case, seeds_of

# Few enough to be quick. `python -m tests.reference.compare` runs more.
SIGNALS = {
    "onewire": 100,
    "onewire-long": 2,
    "typical-only": 10,
    "ws2801": 40,
    "apa102": 25,
    "sm16716": 30,
    "chain": 80,
    "panel": 15,
}


@pytest.mark.parametrize("family", SIGNALS)
def test_no_false_outcome_wrong_frame_or_alarm(family):
    failures = []
    for seed in seeds_of(family, SIGNALS[family]):
        case = make_case(seed)
        report, errors = run_case(case)
        if errors:
            failures.append(f"{', '.join(errors)} at {describe(seed, case, report)}")
    assert not failures, "\n".join(failures)
