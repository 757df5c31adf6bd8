"""The decimator's plan: low-pass filters that each keep one sample in so many."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Literal

import numpy as np
import scipy

from ..filters.tap_grid import Floats
from ..spec.checked import Spec
from .fir import Fir
from .stage import ROUNDING_INSIDE, Stage, StageError
from .stream import Stream

StepKind = Literal["parallel", "recursive", "shared"]


@dataclass(frozen=True)
class RateStep:
    """Output j is Σ taps[i]·x[first + factor·j - i] over 2^shift, for each part. The taps are symmetric. ``rounding``
    is as in the matrix.

    ``kind`` is what it is built of. ``parallel``: adders, for words of several outputs or one. ``recursive``: running
    sums and their differences (CIC), for taps that are a power of a boxcar. ``shared``: ``engines`` sets of
    multipliers, each of which works on ``turns`` coming outputs, one a clock.
    """

    kind: StepKind
    factor: int
    taps: tuple[int, ...]
    first: int
    shift: int
    rounding: Literal["once", "each_magnitude"] = "once"
    engines: int = 0
    turns: int = 0

    @property
    def values(self) -> Floats:
        return np.array(self.taps) * 2.0**-self.shift

    @property
    def roundings(self) -> int:
        return 0 if self.shift <= 0 else 1 if self.rounding == "once" else int(np.count_nonzero(self.taps))


@dataclass(frozen=True)
class DecimatorPlan(Stage):
    """The output's unit is ``extra_bits`` finer than the input's. Times count the input's samples."""

    stage: ClassVar[str] = "decimator"
    job: ClassVar[str] = "filters, and lowers the rate"

    steps: tuple[RateStep, ...]
    extra_bits: int

    @property
    def factor(self) -> int:
        return math.prod(step.factor for step in self.steps)

    @cached_property
    def _onward(self) -> list[Floats]:
        """The one filter that does what all the steps from each on do, and then none."""
        filters = [np.ones(1) * 2.0**-self.extra_bits]
        for step in self.steps[::-1]:
            filters.insert(0, scipy.signal.upfirdn(step.values, filters[0], up=step.factor))
        return filters

    @cached_property
    def fir(self) -> Fir:
        slower = [math.prod(step.factor for step in self.steps[:at]) for at in range(len(self.steps))]
        first = sum(step.first * factor for step, factor in zip(self.steps, slower, strict=True))
        return Fir(self._onward[0], self.factor, first)

    @property
    def pieces(self) -> tuple["DecimatorPlan", ...]:
        return (*(DecimatorPlan((step,), 0) for step in self.steps[:-1]), replace(self, steps=self.steps[-1:]))

    def stream_after(self, spec: Spec, before: Stream) -> Stream:
        return replace(self.fir.stream_after(before), gain=before.gain * 2.0**self.extra_bits)

    def errors(self, spec: Spec, before: Stream, power: float) -> Iterator[StageError]:
        noise = sum(step.roundings * float(rest @ rest) for step, rest in self._with_what_follows)
        yield StageError(ROUNDING_INSIDE, before.parts / 12 * noise / before.gain**2 / power)

    def most_rounding(self, before: Stream) -> float:
        sizes = (step.roundings * float(np.sum(np.abs(rest))) for step, rest in self._with_what_follows)
        return math.sqrt(0.5) * sum(sizes) / before.gain

    @property
    def _with_what_follows(self) -> Iterator[tuple[RateStep, Floats]]:
        return zip(self.steps, self._onward[1:], strict=True)

    @property
    def description(self) -> str:
        means = {"parallel": "adders", "recursive": "running sums", "shared": "shared multipliers"}
        return ", then ".join(f"by {one.factor} with {len(one.taps)} taps on {means[one.kind]}" for one in self.steps)

    def is_sound(self, spec: Spec) -> bool:
        steps, shared = self.steps, [step for step in self.steps if step.kind == "shared"]
        return (
            bool(steps)
            and math.prod(step.factor for step in steps if step.kind == "parallel") <= spec.frame_outputs
            and abs(self.extra_bits) <= 62
            and all(1 < step.factor <= len(step.taps) <= step.first + 1 < 1 << 24 for step in steps)
            and all(0 <= step.shift <= 62 and max(map(abs, step.taps)) >> 62 == 0 for step in steps)
            and all(min(step.engines, step.turns) > 0 and 2 < step.engines * step.turns < 1000 for step in shared)
        )
