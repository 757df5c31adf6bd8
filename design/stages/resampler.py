"""The resampler's plan: a low-pass filter that is read between its samples, at instants an exact fraction apart."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import ClassVar

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..filters.tap_grid import Floats, Integers
from ..spec.checked import Spec
from .stage import ROUNDING_INSIDE, Stage, StageError
from .stream import Stream

#: Knots are this much finer than taps. Otherwise half the taps would round a tie, all one way, midway between knots.
FINE_BITS = 3
#: What a knot loses on average with those bits, and so is raised by.
KNOT_BIAS = (2**FINE_BITS - 1) / 2
# The response is read between these points along straight lines.
_POINTS_A_RIPPLE = 256
_PHASES_AT_ONCE, _TAPS_AT_ONCE = 512, 1 << 20


@dataclass(frozen=True)
class ResamplerPlan(Stage):
    """Times count the input's samples. Output j lies at ``factor``·j, rounded half up to ``phase_bits`` of a sample.
    Its newest sample is ``length`` - 1 after the whole part of that, and the fraction is its *phase*.

    ``knots`` are the filter at every 2^-``table_bits`` of a sample. The tap for the sample i before the newest is read
    at i + phase: the knot below, plus the rise to the next times the phase's low ``step_bits``, rounded half up; and
    all that less its ``FINE_BITS``. The sum of products is rounded half up by ``shift``, into a unit ``extra_bits``
    finer than the input's.
    """

    stage: ClassVar[str] = "resampler"
    job: ClassVar[str] = "filters, to the exact rate"

    factor: Fraction
    knots: tuple[int, ...]
    table_bits: int
    step_bits: int
    shift: int
    extra_bits: int

    @property
    def length(self) -> int:
        return len(self.knots) >> self.table_bits

    @property
    def phase_bits(self) -> int:
        return self.table_bits + self.step_bits

    def place(self, output: int) -> int:
        """In units of 2^-phase_bits samples."""
        return math.floor(output * self.factor * 2**self.phase_bits + Fraction(1, 2))

    def taps_at(self, phases: Integers) -> Integers:
        """[phase, tap], newest sample first."""
        entries, steps = np.divmod(phases[:, None], 1 << self.step_bits)
        below = entries + (np.arange(self.length) << self.table_bits)
        risen = (np.diff(self._knots)[below] * steps >> self.step_bits - 1) + 1 >> 1
        return self._knots[below] + risen >> FINE_BITS

    def windows(self, values: NDArray, first: int) -> Iterator[tuple[NDArray, Integers]]:
        """For some outputs at a time, from ``first`` on: their samples, newest first on the last axis, and their taps.
        ``values`` start at the whole part of ``factor·first``."""
        start, bits, (top, bottom) = math.floor(first * self.factor), self.phase_bits, self.factor.as_integer_ratio()
        stop = max(math.ceil((start + len(values) - self.length + 1) / self.factor), first) + 1
        for low in range(first, stop, size := 1 + _TAPS_AT_ONCE // self.length):
            numbers = np.arange(low, min(low + size, stop), dtype=object if stop * top << bits + 1 >> 62 else np.int64)
            places = (((numbers * top << bits + 1) + bottom) // (2 * bottom) - (start << bits)).astype(np.int64)
            if len(places := places[(places >> bits) + self.length <= len(values)]):
                samples = sliding_window_view(values, self.length, axis=0)[places >> bits, ..., ::-1]
                yield samples, self.taps_at(places & (1 << bits) - 1)

    @cached_property
    def _knots(self) -> Integers:
        return np.array(self.knots, dtype=np.int64)

    @cached_property
    def fir(self) -> "Resampling":
        return Resampling(self)

    def stream_after(self, spec: Spec, before: Stream) -> Stream:
        return replace(
            before,
            period=before.period * self.factor,
            clocks=before.clocks * self.factor,
            first_time=before.first_time + float(before.period) * (self.length / 2 - 1),
            first_newest=before.first_newest + int(before.period * (self.length - 1)),
            gain=before.gain * 2.0**self.extra_bits,
        )

    def errors(self, spec: Spec, before: Stream, power: float) -> Iterator[StageError]:
        yield StageError(ROUNDING_INSIDE, before.parts / 12 / self.stream_after(spec, before).gain ** 2 / power)
        # The taps' own errors change with the phase. The worst phase's stands for their mean at a third.
        yield StageError("resampler", self.fir.spur**2 / 3)

    def most_rounding(self, before: Stream) -> float:
        return math.sqrt(0.5) / before.gain / 2.0**self.extra_bits

    @property
    def description(self) -> str:
        return f"by {float(self.factor):.6g} with {self.length} taps on shared multipliers"

    def shape(self, spec: Spec) -> list[object]:
        return [str(self.factor), self.knots]

    def is_sound(self, spec: Spec) -> bool:
        return (
            0 < self.table_bits < 12
            and 0 < self.step_bits < 30
            and 0 < self.shift < 62
            and abs(self.extra_bits) < 62
            and 1 < self.factor < 1 << 12
            and len(self.knots) == (self.length << self.table_bits) + 1 > 4
            and max(map(abs, self.knots)) >> 34 == 0
        )


class Resampling:
    """What a resampler does to the signal, with the members of a ``Fir``."""

    def __init__(self, plan: ResamplerPlan) -> None:
        self._plan, self.factor, self._scale = plan, plan.factor, 2.0 ** -(plan.shift + plan.extra_bits)
        self.taps: Floats = plan.taps_at(np.array([1 << plan.phase_bits - 1]))[0] * self._scale

    def newest(self, output: int) -> int:
        return self._plan.length - 1 + (self._plan.place(output) >> self._plan.phase_bits)

    def filtered(self, values: NDArray, first: int = 0, *, sizes: bool = False) -> NDArray:
        parts = (
            np.einsum("nt,nt->n", own, np.abs(taps) if sizes else taps)
            for own, taps in self._plan.windows(values, first)
        )
        return np.concatenate([values[:0], *parts]) * self._scale

    @cached_property
    def _some_taps(self) -> tuple[Floats, Floats]:
        """Phases on each knot and half way between, where a straight line is worst, and others; and their taps."""
        plan = self._plan
        spread = (np.arange(_PHASES_AT_ONCE) * 0.6180339887 % 1 * 2**plan.phase_bits).astype(np.int64)
        phases = np.union1d(np.arange(2 << plan.table_bits) << plan.step_bits - 1, spread)
        return phases / 2**plan.phase_bits, np.asarray(plan.taps_at(phases) * self._scale, dtype=np.float64)

    @cached_property
    def noise_gain(self) -> float:
        return float(np.mean(np.sum(self._some_taps[1] ** 2, axis=1)))

    @cached_property
    def peak_gain(self) -> float:
        # A tap between two knots is no larger than the larger of them.
        sizes = np.abs(np.array(self._plan.knots) >> FINE_BITS)
        return float(np.maximum(sizes[1:], sizes[:-1]).reshape(self._plan.length, -1).sum(axis=0).max() * self._scale)

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        knots, each = (np.array(self._plan.knots) - KNOT_BIAS) / 2**FINE_BITS, 1 << self._plan.table_bits
        frequencies = np.linspace(0, 0.5, _POINTS_A_RIPPLE * self._plan.length)
        sums = scipy.signal.zoom_fft(knots, [0, 0.5], len(frequencies), fs=each, endpoint=True)
        sums *= np.exp(1j * np.pi * frequencies * self._plan.length)
        return frequencies, sums.real * np.sinc(frequencies / each) ** 2 * self._scale / each

    def response(self, frequencies: Floats) -> Floats:
        """At cycles an input sample, with the delay taken out: the mean over all phases."""
        return np.interp(np.abs(frequencies - np.rint(frequencies)), *self._table)

    @cached_property
    def spur(self) -> float:
        """The most that any one output's response differs from ``response``. That takes in the images, the taps'
        rounding and the phase's."""
        plan, (phases, taps) = self._plan, self._some_taps
        frequencies = np.linspace(0, 0.5, 6 * plan.length)
        waves = np.exp(-2j * np.pi * np.outer(np.arange(plan.length) - plan.length / 2, frequencies))
        own = taps @ waves * np.exp(-2j * np.pi * np.outer(phases, frequencies))
        late = np.pi * frequencies * np.abs(self.response(frequencies)) / 2**plan.phase_bits
        return 1.05 * float(np.max(np.abs(own - self.response(frequencies)) + late))
