"""Count the times at which a scanned display lights a row with data that is meant for another."""

import numpy as np

from ledproto.families.scan.steps import Steps


class Ghosts:
    """A panel has ghosts when something changes while it is lit. A chain has them when a latch strays onto a row."""

    def __init__(self, *, is_panel: bool, has_enable: bool, slack: int) -> None:
        """Up to `slack` lit ticks may be a sampling error."""
        self._is_panel = is_panel
        self._has_enable = has_enable
        self._slack = slack
        self.rows = 0  # the times that a row was lit with another's data
        self.latches = 0  # the times that the latched data changed while lit
        self.ticks = 0  # for how long ghosts were lit, on a chain
        self.lit_ticks = 0  # for how long anything was lit
        self.repeats_a_latch = False  # some latch lights a second row

    def add_lit(self, steps: Steps) -> None:
        """Look at all steps that light a row, before they are cut into pictures."""
        latches = steps.through[~steps.stray]
        if (np.diff(latches) == 0).any():
            self.repeats_a_latch = True

    def add_picture(self, steps: Steps) -> None:
        self.lit_ticks += int(steps.lit.sum())
        if not self._is_panel:
            self._count_stray_light(steps)
        elif self._has_enable:
            self._count_changes_while_lit(steps)

    def add_skipped(self, steps: Steps) -> None:
        """Look at steps that make no whole picture. Those up to the last odd row may be noise or set-up."""
        if self._is_panel and self._has_enable:
            is_odd_row = (steps.clocks != steps.words.shape[1]) | steps.cut
            first = int(np.flatnonzero(is_odd_row).max(initial=-1)) + 1
            self._count_changes_while_lit(steps.at(slice(first, None)))

    def _count_changes_while_lit(self, steps: Steps) -> None:
        """Count the times at which the row or the latched word changes while the LEDs stay lit."""
        before = np.flatnonzero(steps.overlaps[1:])
        if not len(before):
            return
        after = before + 1
        row_changed = steps.rows[before] != steps.rows[after]
        word_changed = (steps.words[before] != steps.words[after]).any(axis=1)
        # A latch that overlaps lit time leaves a ghost only if one of its two words lights another row too.
        moves_on = (np.diff(steps.through) == 0) & (np.diff(steps.rows) != 0)
        lights_two_rows = np.append(moves_on, False) | np.append(False, moves_on)
        self.rows += int(row_changed.sum())
        self.latches += int((word_changed & (row_changed | lights_two_rows[before] | lights_two_rows[after])).sum())

    def _count_stray_light(self, steps: Steps) -> None:
        """Count the times at which a latch lights LEDs on a row that it is not meant for."""
        strays = np.flatnonzero(steps.stray & (steps.lit > self._slack))
        if not len(strays):
            return
        meant = np.zeros((int(steps.rows.max()) + 1, steps.words.shape[1]), np.uint8)
        np.bitwise_or.at(meant, steps.rows[~steps.stray], steps.words[~steps.stray])
        is_unwanted = steps.words[strays] > meant[steps.rows[strays]]
        ghosts = strays[is_unwanted.any(axis=1)]
        self.rows += len(ghosts)
        self.ticks += int(steps.lit[ghosts].sum())
