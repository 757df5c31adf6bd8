"""The matrix's plan: the time-varying filter's integers, and where it rounds."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from ..filters.tap_grid import Complexes, Floats, Integers, TapGrid, join_parts
from ..spec.checked import Spec
from .registers import Registers
from .stage import ROUNDING_INSIDE, Stage, StageError, steady_rounding
from .stream import Stream

MatrixKind = Literal["shift_add", "dsp", "loadable", "tuned"]
Rounding = Literal["each_magnitude", "each_product", "once"]

_MEANINGS = {
    1: (
        "For each filter, the constant added to its sum to cancel the lanes' offsets",
        "For each filter, the taps, newest sample first. A filter that only passes lane 0 through has a single tap",
    ),
    2: (
        "For each filter, the constant added to its sum to cancel the lanes' offsets: the real then the imaginary part",
        "For each filter, the real then the imaginary taps, newest sample first. A real part that only passes lane 0 "
        "through has a single tap",
    ),
}


@dataclass(frozen=True)
class MatrixPlan(Stage):
    """``taps[filter][k]`` is (real, imaginary) in units of 2^-fraction_bits; tap 0 takes the newest sample.
    ``ideal_taps`` are the floating-point filters that the integers stand for. Samples are in units of
    2^-sample_bits codes. With one of ``parts`` the output is real, and every imaginary tap is zero.

    An output is ``constants[filter]`` plus the products of taps and codes, in the *internal unit*, 2^-guard_bits
    codes of x_c. ``rounding`` says how products get there, half up: ``once`` rounds their sum,
    ``each_product`` rounds tap·code, and ``each_magnitude`` rounds |tap|·code and signs it afterwards. For the
    (filter, tap, part) listed in ``negated`` that is -|tap|·code, which an adder graph makes with fewer LUTs. Saved
    cores name their rounding, so a new arithmetic takes a new name or key.

    ``one_tap_real`` lists the filters whose output falls on a sample of lane 0, and whose real part is therefore
    that one tap whatever the band and the other lanes do.

    ``kind`` says what makes the products, which changes no output bit. A host gives a ``loadable`` matrix its taps,
    and a tuner a ``tuned`` one. A ``shift_add`` matrix may hand up to
    ``dsp_blocks`` of its costliest constants, of ``dsp_bits`` or fewer, to multipliers. ``cascade`` is the most blocks
    in one DSP cascade, where the part's columns allow fewer than the family does. It changes only the latency,
    and so does ``least_latency``, which gives a mixer time to find its phase.
    One that ``is_shared`` has each multiplier do several taps in turn; for ``shift_add`` they are in the fabric.
    ``tap_widths`` are the bits of each of ``tap_words``, where some have fewer than ``coefficient_bits``.
    """

    stage: ClassVar[str] = "matrix"

    kind: MatrixKind
    rounding: Rounding
    method: str
    order: int
    lag: int
    ideal_taps: tuple[tuple[tuple[float, float], ...], ...]
    taps: tuple[tuple[tuple[int, int], ...], ...]
    coefficient_bits: int
    fraction_bits: int
    guard_bits: int
    constants: tuple[tuple[int, int], ...]
    one_tap_real: tuple[int, ...] = ()
    sample_bits: int = 0
    dsp_blocks: int = 0
    dsp_bits: int = 0
    parts: Literal[1, 2] = 2
    cascade: int | None = None
    least_latency: int = 0
    tap_widths: tuple[int, ...] | None = None
    is_shared: bool = False
    negated: tuple[tuple[int, int, int], ...] = ()

    @property
    def integer_taps(self) -> Integers:
        """[filter, tap, real or imaginary]"""
        return np.array(self.taps, dtype=np.int64)

    @property
    def quantized_filters(self) -> Complexes:
        return join_parts(self.integer_taps, self.fraction_bits)

    @property
    def ideal_filters(self) -> Complexes:
        return join_parts(np.array(self.ideal_taps))

    @cached_property
    def loadable(self) -> NDArray[np.bool_]:
        """The taps that a loadable matrix has: [filter, tap, part]."""
        mask = np.ones((len(self.taps), self.order + 1, 2), dtype=bool)
        mask[list(self.one_tap_real), :, 0] = np.arange(self.order + 1) == self.lag
        mask[..., self.parts :] = False
        return mask

    @property
    def product_shift(self) -> int:
        """The bits between a product's unit and the internal unit. Complex output has the paper's factor of two."""
        return self.fraction_bits + self.sample_bits - (self.parts - 1) - self.guard_bits

    @property
    def signs_after_rounding(self) -> Integers:
        """What each product is multiplied by once it is rounded: [filter, tap, part]."""
        taps = self.integer_taps
        signs = np.sign(taps) if self.rounding == "each_magnitude" else np.ones_like(taps)
        for place in self.negated:
            signs[place] *= -1
        return signs

    @property
    def _is_lossy(self) -> NDArray[np.bool_]:
        return self.integer_taps % (1 << max(self.product_shift, 0)) != 0

    @property
    def roundings(self) -> Floats:
        """How many of an output's roundings lose bits: [filter, real or imaginary]."""
        lossy = self._is_lossy
        return (lossy.any(axis=1) if self.rounding == "once" else lossy.sum(axis=1)).astype(float)

    @property
    def tap_numbers(self) -> Integers:
        """Which of the tap registers holds each loadable tap: [filter, tap, part]."""
        by_part = self.loadable.transpose(0, 2, 1)
        return (np.cumsum(by_part).reshape(by_part.shape) - 1).transpose(0, 2, 1)

    @property
    def tap_words(self) -> tuple[int, ...]:
        """The loadable taps, in the order of ``tap_numbers``."""
        return tuple(self.integer_taps.transpose(0, 2, 1)[self.loadable.transpose(0, 2, 1)].tolist())

    @property
    def takes_taps(self) -> bool:
        return self.kind in ("loadable", "tuned")

    def setting_bits(self, spec: Spec) -> dict[str, int]:
        """By the names of its ports, if it takes its taps: those, and then ``constants``."""
        taps = self.tap_widths or (self.coefficient_bits,) * int(self.loadable.sum())
        offsets = {f"offset{at}": self.offset_bits(spec) for at in range(self.parts * len(self.taps))}
        return {f"tap{at}": bits for at, bits in enumerate(taps)} | offsets

    def offset_bits(self, spec: Spec) -> int:
        """Of each of ``constants``, if it takes them."""
        product_bits = self.coefficient_bits + spec.adc.bits - 3 - self.product_shift
        # Offsets of a quarter of full scale: through the largest that each tap can be, or through those of a tuner.
        return min(max(product_bits + (3 if self.kind == "tuned" else (self.order + 1).bit_length()), 8), 32)

    def grid(self, spec: Spec, before: Stream) -> TapGrid:
        return TapGrid.behind(spec, self.order, self.lag, before.filling, round(spec.adc.skews[0] - before.first_time))

    def stream_after(self, spec: Spec, before: Stream) -> Stream:
        grid, words = self.grid(spec, before), (spec.frame_outputs, Fraction(spec.frame_words), self.parts)
        gain = 2.0**self.guard_bits
        return Stream(Fraction(spec.stride), *words, grid.first_output_time, gain, first_newest=grid.first_newest)

    def errors(self, spec: Spec, before: Stream, power: float) -> Iterator[StageError]:
        tone = math.sqrt(power) * 2.0**self.guard_bits
        if self.rounding == "once":
            sizes = np.full(self.parts * len(self.taps), tone)
        else:
            sizes = self.parts * tone * np.abs(self.integer_taps[self._is_lossy]) * 2.0**-self.fraction_bits
        white = float(np.mean(np.sum(self.roundings, axis=1))) / 12
        yield StageError(ROUNDING_INSIDE, white / tone**2, steady_rounding(sizes) / 4 / len(self.taps) / tone**2)

    def most_rounding(self, before: Stream) -> float:
        # Half a unit for each product, a quarter for its share of the bias correction, half for the constant.
        return max(math.hypot(*parts) for parts in 0.75 * self.roundings + 0.5) * 2.0**-self.guard_bits

    def registers(self, spec: Spec) -> tuple[Registers, ...]:
        if self.kind != "loadable":
            return ()
        assert not self.integer_taps[~self.loadable].any(), "a tap has no register"
        offsets = tuple(part for pair in self.constants for part in pair[: self.parts])
        offset, tap = _MEANINGS[self.parts]
        return (
            Registers("offset", "setting", self.offset_bits(spec), offsets, offset),
            Registers("tap", "setting", self.coefficient_bits, self.tap_words, tap),
        )
