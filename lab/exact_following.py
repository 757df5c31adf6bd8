"""Following the lanes through a capture as the core would, bit for bit."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from bandweave.design import Design
from bandweave.design.stages.tracker import HOLDS
from bandweave.sim.stages.tracker import tracker_model
from bandweave.sim.stages.tuner import skew_changes

from .following import hold_warning


class ExactFollower:
    """``design`` has a tracker. ``warnings`` can be read once the capture is through. ``changes`` are a tuner's, for
    the samples in hand."""

    def __init__(self, design: Design) -> None:
        self._design, self._spec, self._model, self._done = design, design.spec, tracker_model(design), 0
        self.changes: list[tuple[int, Design]] = []

    def trimmed(self, blocks: Iterable[NDArray]) -> Iterator[NDArray]:
        """The tracker remembers, so its model takes the blocks one after another and not overlapping."""
        for block in blocks:
            self._model.feed(block)
            held = self._done - self._design.grid.first_newest - 2 * self._spec.frame
            self.changes[:] = skew_changes(self._design, self._model.states, held // self._spec.frame)
            start, over, self._done = self._done, self._done % self._spec.adc.lanes, self._done + len(block)
            yield self._model.trimmed(start - over, self._done)[over:]

    @property
    def warnings(self) -> list[str]:
        states = self._model.states
        starts = np.array([state.start for state in states]) * self._spec.samples_per_clock
        shares = np.diff(starts, append=self._done) / max(self._done, 1)
        locked = np.array([state.locked for state in states])
        when = (
            f"first locked at sample {starts[locked][0]:,}, and was locked for {shares[locked].sum():.0%} of"
            if locked.any()
            else "never locked in"
        )
        held = {hold: shares[[hold in state.holds for state in states]].sum() for hold in HOLDS}
        return [
            f"tracking: the core {when} the capture. While the core is not locked, the image may miss the target. "
            "Without --exact, the lanes are corrected from the first sample.",
            *(hold_warning(hold, share) for hold, share in held.items() if share),
        ]
