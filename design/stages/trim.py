"""The trim stage's plan: a few numbers a lane that move its samples back to where the matrix expects them."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass, replace
from typing import ClassVar

import numpy as np

from ..filters.lane_errors import SideTaps
from ..filters.tap_grid import Floats
from ..spec.checked import Spec
from .registers import Registers
from .stage import ROUNDING_INSIDE, Drift, Stage, StageError
from .stream import Stream
from .tracker import HOLDS

TRIM_BLOCKS = {
    "skew": "For each lane but lane 0, how much later it samples than adc.skews says, in units of SKEW_UNIT",
    "gain": "For each lane but lane 0, a gain correction: its samples are multiplied by "
    "1 + this, in units of GAIN_UNIT",
    "lane_offset": "Each lane's offset, in units of OFFSET_UNIT",
}
_LOCKED = "The trims have settled, and the tracker confirms them on this input. With no tracker: they are in range"


@dataclass(frozen=True)
class SideFilter:
    """For each lane from 1 on, real taps for the samples from ``reach`` after one of that lane's to ``reach`` before.

    Its input is floored to units of 2^input_unit codes, and a tap is in units of 2^tap_unit. Each product's magnitude
    is rounded half up to 2^unit.
    """

    taps: tuple[tuple[int, ...], ...]
    input_unit: int
    tap_unit: int
    unit: int

    @property
    def reach(self) -> int:
        return len(self.taps[0]) // 2

    @property
    def ahead(self) -> int:
        """How long its result waits for later samples: whole rounds of the lanes, so that each keeps its slot."""
        return self.reach + -self.reach % (len(self.taps) + 1)

    @property
    def product_shift(self) -> int:
        return self.unit - self.input_unit - self.tap_unit

    @property
    def values(self) -> Floats:
        return np.array(self.taps) * 2.0**self.tap_unit


@dataclass(frozen=True)
class Trims:
    """The settings as integers. ``skew`` and ``gain`` start at lane 1, because lane 0 is the reference."""

    skew: tuple[int, ...]
    gain: tuple[int, ...]
    lane_offset: tuple[int, ...]


@dataclass(frozen=True)
class TrimPlan(Stage):
    """A lane that is ε periods late has sampled x + ε·x' + ε²·x''/2. With its trims, each lane's samples v become

        g = (v - lane_offset)·(1 + gain)
        u = g - ε·rough(g)
        x = g - ε·(slope(u) + ε·curve(u))

    where ``rough`` and ``slope`` estimate x' from all the lanes, and ``curve`` x''/2. A small range needs only
    ``slope``. Each product with a trim is rounded half up to the unit of what it is added to.

    ``lane_offset``, g and x are in units of 2^-fraction_bits codes, ``skew`` of 2^-skew_bits periods, and ``gain`` of
    2^-gain_bits. Each step uses the trims of the word that is coming in. They start as ``start``, and stay from
    ``least`` to ``most``. A core that no one can give offsets has none.
    """

    stage: ClassVar[str] = "trim"
    job: ClassVar[str] = "corrects each lane"
    flag_ports: ClassVar[tuple[str, ...]] = ("locked",)

    fraction_bits: int
    skew_bits: int
    gain_bits: int
    start: Trims
    least: Trims
    most: Trims
    slope: SideFilter
    rough: SideFilter | None = None
    curve: SideFilter | None = None

    @property
    def delay(self) -> int:
        """Output sample i stands for input sample i - ``delay``."""
        return self.slope.ahead + (self.rough.ahead if self.rough else 0)

    @property
    def span(self) -> int:
        """Output sample i depends on input samples i - ``span`` to i."""
        return self.delay + self.slope.reach + (self.rough.reach if self.rough else 0)

    @property
    def skew_range(self) -> float:
        return self.most.skew[0] * 2.0**-self.skew_bits

    def in_units(self, trims: Trims) -> tuple[Floats, Floats]:
        """What ``trims`` say of each lane from 1 on: how many periods late it is, and its gain over the spec's."""
        return np.array(trims.skew) * 2.0**-self.skew_bits, 1 / (1 + np.array(trims.gain) * 2.0**-self.gain_bits)

    @property
    def noise(self) -> float:
        """What its rounding adds to a sample, in codes squared: the mean over lanes, at the end of the range."""
        late, slope = self.skew_range**2, self.slope
        slope_gain = late * float(np.mean(np.sum(slope.values**2, axis=1)))

        def own(side: SideFilter | None) -> float:
            if not side:
                return 0.0
            inputs = float(np.mean(np.sum(side.values**2, axis=1))) * 4.0**side.input_unit
            return inputs + np.count_nonzero(side.taps) / len(side.taps) * 4.0**side.unit

        total = 2 * 4.0**-self.fraction_bits + late * (
            own(slope) + slope_gain * own(self.rough) + late * own(self.curve)
        )
        return total / 12 * len(slope.taps) / (len(slope.taps) + 1)

    @property
    def limits(self) -> dict[str, tuple[int, int, int]]:
        """Each trim's start, least and most, by the name of its wire."""
        rows = zip(TRIM_BLOCKS, *map(astuple, (self.start, self.least, self.most)), strict=True)
        return {f"{name}{at}": ends for name, *row in rows for at, ends in enumerate(zip(*row, strict=True))}

    def stream_after(self, spec: Spec, before: Stream) -> Stream:
        gain = before.gain * 2.0**self.fraction_bits
        return replace(before, gain=gain, first_time=before.first_time - self.delay, filling=self.span, bits=None)

    def errors(self, spec: Spec, before: Stream, power: float) -> Iterator[StageError]:
        yield StageError(ROUNDING_INSIDE, self.noise / power)

    def registers(self, spec: Spec) -> tuple[Registers, ...]:
        if not (spec.tracking and spec.tracking.host):
            return ()
        wanted = [Registers("freeze", "switch", 1, (0,), "While this is 1, the tracker leaves the trims alone")]
        for name, meaning in TRIM_BLOCKS.items():
            start, least, most = (getattr(trims, name) for trims in (self.start, self.least, self.most))
            bits = max(max(most), ~min(least), 0).bit_length() + 1
            wanted.append(Registers(name, "setting", bits, start, meaning))
            wanted.append(Registers(f"{name}_now", "reading", bits, start, f"The {name.upper()} in use"))
        return tuple(wanted)

    def flags(self, spec: Spec) -> dict[str, str]:
        return {"locked": _LOCKED, **HOLDS} if self.registers(spec) else {}

    def shape(self, spec: Spec) -> list[object]:
        # Trims count from the lanes that the core was made for.
        lanes = spec.adc.skews, spec.adc.lane_gains
        return [*lanes, self.skew_bits, self.gain_bits, astuple(self.least), astuple(self.most)]

    def units(self, spec: Spec) -> dict[str, tuple[float, str]]:
        return {
            "SKEW_UNIT": (1e12 / spec.adc.sample_rate * 2.0**-self.skew_bits, "picoseconds"),
            "GAIN_UNIT": (2.0**-self.gain_bits, "as a ratio"),
            "OFFSET_UNIT": (2.0**-self.fraction_bits, "codes"),
        }

    def extremes(self) -> dict[str, Stage]:
        return {"least trims": replace(self, start=self.least), "most trims": replace(self, start=self.most)}

    def drift(self, spec: Spec) -> Drift:
        assert spec.tracking
        absent = np.zeros((spec.adc.lanes - 1, 0))
        taps = SideTaps(*(one.values if one else absent for one in (self.slope, self.rough, self.curve)))
        # A tuner follows the skew with its taps, and its own search answers for that.
        return Drift(0 if spec.core.tunable else self.skew_range, spec.tracking.gain_range, taps)

    def is_sound(self, spec: Spec) -> bool:
        sides, others = [side for side in (self.slope, self.rough, self.curve) if side], spec.adc.lanes - 1
        sizes = {tuple(map(len, astuple(trims))) for trims in (self.start, self.least, self.most)}
        units = [self.fraction_bits, self.skew_bits, self.gain_bits, *(one for s in sides for one in astuple(s)[1:])]
        return (
            sizes in ({(others, others, others + 1)}, {(others, others, 0)})
            and all(side.taps and [len(row) for row in side.taps] == [2 * side.reach + 1] * others for side in sides)
            and max(map(abs, units)) <= 62
        )
