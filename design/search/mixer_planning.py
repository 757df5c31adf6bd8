"""How exact a mixer has to be, and the table of one on multipliers."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from ..filters.tap_grid import TapGrid
from ..spec.checked import Spec
from ..spec.families import silicon_of
from ..spec.units import amplitude_db
from ..stages.cordic import CordicPlan
from ..stages.mixer import NO_MIXER, MixerKind, NoMixer, carrier_phases
from ..stages.phasors import PhasorPlan
from .cordic_planning import plan_cordic
from .kinds import Rotation, matrix_style, mixer_kind

# The table is in logic. A tangent step longer than this would not fit a multiplier.
_MAX_ADDRESS_BITS = 8
_MAX_FINE_BITS = 10


def mixer_tolerance(spec: Spec, peak_error_db: float) -> float:
    """Radians: 6 dB under the filter's error, but no finer than the output can show."""
    if matrix_style(spec).loadable:
        # Another band's filter may be better than this one's.
        peak_error_db = min(peak_error_db, spec.target_db)
    if spec.passband:
        # A neighbour is still at full strength here, and a spur would bring it into the band.
        peak_error_db = min([peak_error_db, *(one.level_db for one in spec.reject if one.level_db)])
    error_db = min(max(peak_error_db, amplitude_db(2.0 ** -(spec.output_bits + 2))), -40.0)
    # At a round center its error is steady, so it adds to the filter's gain error, and no decimator averages it away.
    share = 0.25 if spec.passband and spec.core.reloadable else 0.5
    return share * 10 ** (error_db / 20)


def plan_mixer(
    grid: TapGrid, tolerance: float, rotation: Rotation, kind: MixerKind | None = None
) -> CordicPlan | PhasorPlan | NoMixer | None:
    if rotation == "none":
        return NO_MIXER
    plan = (plan_cordic if rotation == "cordic" else plan_phasors)(grid, tolerance, kind)
    return plan and replace(plan, is_exact=plan.may_be_exact(grid.spec))


def plan_phasors(grid: TapGrid, tolerance: float, kind: MixerKind | None = None) -> PhasorPlan | None:
    """The smallest table, in the words that the family's multipliers take, that is within ``tolerance``."""
    start, step = carrier_phases(grid)
    kind, unit_bits = kind or mixer_kind(grid.spec, step), silicon_of(grid.spec).multiplier[1] - 2
    # Where the blocks' own adders do not serve, rounding each product keeps the fabric's narrow.
    is_cascaded = silicon_of(grid.spec).cascade and grid.spec.core.word_clocks == 1
    rounding: Literal["once", "each_product"] = "once" if is_cascaded else "each_product"
    plan_with = partial(PhasorPlan, kind=kind, start=start, step=step, unit_bits=unit_bits, rounding=rounding)

    def phasors(turns: list[float], size: float = 1.0) -> tuple[tuple[int, int], ...]:
        values = size * 2**unit_bits * np.exp(2j * np.pi * np.array(turns))
        return tuple((round(value.real), round(value.imag)) for value in values.tolist())

    def with_accumulator(address_bits: int, fine_bits: int) -> PhasorPlan:
        steps = 4 << address_bits
        middle = 0.5 if fine_bits or rounding == "each_product" else 0
        turns = [(index + middle - steps // 8) / steps for index in range(steps // 4)]
        # A tangent lies outside the circle, so the table is drawn in by the mean of that.
        size = 1 - (math.pi / steps) ** 2 / 6 if fine_bits else 1.0
        return plan_with(phase_bits=2 + address_bits + fine_bits, table=phasors(turns, size))

    if kind == "table":
        plans: Iterable[PhasorPlan] = [
            plan_with(table=phasors([float((start + index * step) % 1) for index in range(step.denominator)]))
        ]
    else:
        plain = ((bits, 0) for bits in range(2, _MAX_ADDRESS_BITS))
        refined = itertools.product(range(4, _MAX_ADDRESS_BITS + 1), range(2, _MAX_FINE_BITS + 1))
        plans = itertools.starmap(with_accumulator, itertools.chain(plain, refined))
    return next((plan for plan in plans if plan.peak_error <= tolerance), None)
