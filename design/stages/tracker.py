"""The reasons that a tracker has to hold, and the plan of the tracker in cores of manifest format 2."""

from dataclasses import dataclass
from typing import ClassVar

from ..spec.checked import Spec
from .stage import Stage

# The width of every value that the tracker multiplies.
VALUE_BITS = 18
# The ratios in its tests are in units of 2^-RATIO_BITS.
RATIO_BITS = 16
# A lane's offset is followed this much finer than it is applied.
OFFSET_FRACTION_BITS = 4
CALM_SHIFT = 2

HOLDS = {
    "clipped": "The tracker holds the trims still, because the input clips",
    "silent": "The tracker holds the trims still, because the input is silent",
    "starved": "The tracker holds the trims still, because no frequency is far enough above its aliases to measure by",
    "misfit": "The tracker holds the trims still, because the input is correlated with its own aliases, as BPSK on a "
    "Nyquist zone boundary is",
    "at_limit": "A trim has stopped at the end of its range",
}


@dataclass(frozen=True)
class TrackerPlan(Stage):
    """Wherever fewer aliases meet than there are lanes, some filter gives nothing at all for true lanes. What it does
    give, the *residual*, is the trims' errors times signals that other filters give, the *regressors*: one for each
    lane's skew, then for each lane's gain, mixed so that they are uncorrelated.

    Time is counted in input words, so gaps change nothing. Every ``period`` words, the ``window`` trimmed samples that
    start ``settling`` words in are stored. ``probes`` take turns; each has the residual's taps and then each
    regressor's, oldest sample first. A sum loses its low ``shifts`` bits, and saturates. A window counts as zero if the
    ADC clipped in it or in the words before it.

    An *epoch* is ``positions`` such periods, over which the products of all pairs are added up, and ``rest`` more to
    judge them. The sums are scaled down by the power of two that makes the largest fit. Let R be the residual's power,
    P the regressors' mean power, and c their products with the residual. The trims move by ``steps``·c / 2^step_shift
    if

    - under a quarter of the windows clipped, and the scale is at least ``least_scale``;
    - the regressors' products have over half their full rank, by ``rank_ratio``, and R is at most ``loud_ratio``·P; and
    - R is at most ``quiet_ratio``·P, which bounds the bias; or c explains a quarter of R.

    An epoch is *calm* if R is quiet, and c within ``settled_ratio``·P and its own noise. Its steps are divided by
    2^CALM_SHIFT, rounded half up, to average the noise away. One that is not calm moves the trims only if the epoch
    before passed those tests and was not calm either: a signal that starts or stops can spoil a single epoch.

    ``locked`` needs a calm epoch, and no trim at its limit.
    With an ``offset_shift``, each lane's offset then moves by the sum of its samples over that power of two.
    """

    stage: ClassVar[str] = "tracker"
    job: ClassVar[str] = "measures the lanes"
    steers: ClassVar[str] = "trim"

    window: int
    period: int
    settling: int
    positions: int
    rest: int
    probes: tuple[tuple[tuple[int, ...], ...], ...]
    shifts: tuple[int, ...]
    least_scale: int
    rank_ratio: int
    loud_ratio: int
    quiet_ratio: int
    settled_ratio: int
    steps: tuple[tuple[int, ...], ...]
    step_shift: int
    offset_shift: int | None = None

    @property
    def regressors(self) -> int:
        return len(self.steps)

    @property
    def epoch(self) -> int:
        """In words. New trims start with the first word of the next."""
        return (self.positions + self.rest) * self.period

    @property
    def mean_ratio(self) -> int:
        return (1 << RATIO_BITS) // self.regressors

    @property
    def noise_ratio(self) -> int:
        """Noise alone makes |c|² about regressors·R·P / positions. This allows four times that."""
        return (4 * self.regressors << RATIO_BITS) // self.positions

    def is_sound(self, spec: Spec) -> bool:
        count = 2 * (spec.adc.lanes - 1)
        return (
            {tuple(map(len, probe)) for probe in self.probes} == {(self.window,) * (count + 1)}
            and [len(self.shifts) - 1, *map(len, self.steps)] == [count] * (count + 1)
            and 0 <= self.settling < self.period - self.window // spec.samples_per_clock
            and min(self.positions, self.rest, self.step_shift) > 0
            and max(self.step_shift, *map(abs, (*self.shifts, self.least_scale, self.offset_shift or 0))) <= 62
            and self.epoch < 1 << 24
        )
