"""Logic lines over time, in ns. Senders write them and receivers read them."""

import math
from collections import defaultdict
from itertools import pairwise

US = 1_000
MS = 1_000_000


class Recording:
    def __init__(self, **levels):
        self.initial = dict(levels)
        self.levels = dict(levels)
        self.edges = {name: [] for name in levels}
        self.now = 0

    def set(self, **levels):
        for name, level in levels.items():
            if level == self.levels[name]:
                continue
            self.levels[name] = level
            edges = self.edges[name]
            if edges and edges[-1] == self.now:
                edges.pop()  # A pulse of no length never happened.
            else:
                edges.append(self.now)

    def wait(self, ns):
        self.now += ns

    def wait_until(self, time):
        self.now = max(self.now, time)

    def pulse(self, line, high, low):
        self.set(**{line: 1})
        self.wait(high)
        self.set(**{line: 0})
        self.wait(low)

    def moments(self):
        """Yields each time at which a line changes, with all levels before and after it."""
        changed_at = defaultdict(list)
        for name, edges in self.edges.items():
            for time in edges:
                changed_at[time].append(name)
        before = self.initial
        for time in sorted(changed_at):
            after = dict(before)
            for name in changed_at[time]:
                after[name] = 1 - after[name]
            yield time, before, after
            before = after

    def narrowest_pulse(self):
        widths = [end - start for edges in self.edges.values() for start, end in pairwise(edges)]
        return min(widths)

    def sampled(self, rate, start):
        """Returns the lines as an analyzer sees them that starts at this time: each edge in the next sample."""
        seen = Recording(**self.initial)
        seen.now = self.now
        for name, edges in self.edges.items():
            samples = [math.ceil((time - start) * rate / 10**9) for time in edges]
            seen.edges[name] = [start + sample * 10**9 / rate for sample in samples]
        return seen
