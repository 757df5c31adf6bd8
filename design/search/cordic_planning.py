"""Choosing a mixer on shifts and adds: its stages, its fine turn, and how each output steers them."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

import numpy as np

from ..filters.tap_grid import TapGrid
from ..stages.cordic import CordicPlan, FineTurn, Radians, stage_turns
from ..stages.mixer import MixerKind, carrier_phases
from .kinds import mixer_kind
from .rotation_search import beyond_quarters, reachable_angles, shorter_stages

# Each stage gains a bit, and no output has as many.
_MAX_STAGES = 40
# 2π with one more signed digit each, as (odd multiple, its fraction bits). Each digit is an adder.
_PER_TURN = (25, 2), (201, 5), (3217, 9), (205887, 15), (823549, 17)
# A sample is about so many bits wider than the finest turn that it is worth giving it.
_SPARE_SAMPLE_BITS = 6
# A limit on work: every way to steer this many stages is tried for each phase of a table.
_MOST_SEARCHED_STAGES = 12


def plan_cordic(grid: TapGrid, tolerance: float, kind: MixerKind | None = None) -> CordicPlan:
    """The smallest mixer that is never more than ``tolerance`` off, as a ratio."""
    start, step = carrier_phases(grid)
    if (kind := kind or mixer_kind(grid.spec, step)) == "table":
        return _with_table(start, step, tolerance, grid.spec.frame_outputs)
    return replace(_with_accumulator(tolerance), kind=kind, start=start, step=step)


def _rough_luts(plan: CordicPlan, tolerance: float, *, is_steady: bool = False) -> float:
    """A rotator that ``is_steady`` has one angle between the quarter turns, so its digits are constants."""
    width = _SPARE_SAMPLE_BITS - math.log2(tolerance)
    luts = 2 * width * len(plan.shifts)
    if plan.fine:
        *_, smallest = sizes = [width + 2 - digit.shift for digit in plan.fine.digits]
        luts += 2 * (width + sum(sizes) - smallest + (0 if is_steady else sum(sizes)))
    if plan.kind != "table":
        luts += sum(plan.phase_bits - 1 - stage for stage in range(len(plan.stage_angles)))
    if plan.radians:
        luts += (1 + _PER_TURN.index((plan.radians.per_turn, plan.radians.fraction_bits))) * (
            plan.phase_bits - plan.radians.stages
        )
        luts += plan.phase_bits - plan.radians.stages
    return luts


@lru_cache(maxsize=64)
def _with_accumulator(tolerance: float) -> CordicPlan:
    empty, finest = (
        CordicPlan(kind="accumulator", start=Fraction(0), step=Fraction(0), shifts=()),
        _finest_shift(tolerance),
    )
    plain = (replace(empty, shifts=_plain(stages), phase_bits=stages + 7) for stages in range(3, _MAX_STAGES + 1))
    plans = [next(plan for plan in plain if plan.peak_error <= tolerance)]
    for shift, stages, per_turn in itertools.product(
        (finest, finest + 1), range(finest // 2 - 1, finest // 2 + 3), _PER_TURN
    ):
        for steered, phase_bits in itertools.product(
            range(max(finest // 3, 1), stages + 1), range(shift + 4, shift + 10)
        ):
            fine, radians = FineTurn(shift, shift + 1 - stages), Radians(steered, *per_turn)
            plan = replace(empty, shifts=_plain(stages), phase_bits=phase_bits, fine=fine, radians=radians)
            if plan.is_steerable and plan.peak_error <= tolerance:
                plans.append(plan)
    return min(plans, key=lambda plan: _rough_luts(plan, tolerance))


@lru_cache(maxsize=64)
def _with_table(start: Fraction, step: Fraction, tolerance: float, slots: int) -> CordicPlan:
    phases = [float((start + index * step) % 1) for index in range(step.denominator)]
    empty = CordicPlan(kind="table", start=start, step=step, shifts=())
    for stages in range(_MAX_STAGES + 1):
        plan = replace(empty, shifts=_plain(stages), table=tuple(_steer(phase, _plain(stages)) for phase in phases))
        if plan.peak_error <= tolerance:
            break
    if shifts := shorter_stages(phases, tolerance, stages):
        plan = replace(empty, shifts=shifts, table=tuple(_steer_exhaustively(phase, shifts)[0] for phase in phases))
    plans = [plan, *(one for one in _with_fine_turns(empty, phases, tolerance) if one.peak_error <= tolerance)]
    is_steady = (4 * slots * step).denominator == 1
    return min(plans, key=lambda plan: _rough_luts(plan, tolerance, is_steady=is_steady))


def _with_fine_turns(empty: CordicPlan, phases: list[float], tolerance: float) -> Iterator[CordicPlan]:
    """Behind the fewest stages that bring every phase within each of a few reaches."""
    finest = _finest_shift(tolerance)
    for stages in range(max(finest // 2 - 1, 2), min(finest // 2 + 4, _MOST_SEARCHED_STAGES + 1)):
        shifts = shorter_stages(phases, 2.0**-stages, stages) or _plain(stages)
        steered = [_steer_exhaustively(phase, shifts) for phase in phases]
        for shift in (finest - 1, finest, finest + 1):
            steps = [round(math.tan(left) * 2**shift) for _, left in steered]
            for fine in (FineTurn(shift, bits) for bits in range(1, shift)):
                words = [one + fine.zero_word for one in steps]
                if 0 <= min(words) <= max(words) < 1 << fine.bits:
                    table = (
                        word << len(shifts) + 2 | control for word, (control, _) in zip(words, steered, strict=True)
                    )
                    yield replace(empty, shifts=shifts, table=tuple(table), fine=fine)
                    break


def _finest_shift(tolerance: float) -> int:
    """Half a step of 2^-shift radians is within the tolerance."""
    return math.ceil(-math.log2(2 * tolerance))


def _plain(stages: int) -> tuple[int, ...]:
    return tuple(range(1, stages + 1))


def _steer_exhaustively(phase: float, shifts: tuple[int, ...]) -> tuple[int, float]:
    """The control word, and the radians that it leaves."""
    left = math.tau * phase - reachable_angles(np.array(shifts))
    directions = int(np.argmin(np.round(beyond_quarters(left), 12)))
    quarters = round(4 * left[directions] / math.tau)
    return quarters % 4 << len(shifts) | directions, float(left[directions]) - quarters * math.tau / 4


def _steer(phase: float, shifts: tuple[int, ...]) -> int:
    quarters = round(4 * phase)
    control, left = quarters % 4 << len(shifts), phase - quarters / 4
    for stage, shift in enumerate(shifts):
        control |= (left < 0) << stage
        left -= math.copysign(stage_turns(shift), left)
    return control
