"""The mixer's model."""

import numpy as np

from bandweave.design import Design
from bandweave.design.filters.tap_grid import Integers
from bandweave.design.stages.cordic import CordicPlan
from bandweave.design.stages.mixer import ACCUMULATOR_BITS
from bandweave.design.stages.phasors import TURN_FRACTION_BITS, TURN_RADIANS, PhasorPlan

from .rounding import round_half_up


def model_mixer(design: Design, plan: CordicPlan | PhasorPlan, sums: Integers, first: int = 0) -> Integers:
    numbers = first + np.arange(len(sums))
    if plan.kind == "table":
        return turn(plan, sums, numbers % len(plan.table))
    if plan.is_exact:
        modulus, start, step = plan.exact_accumulator
        (whole, part), counts = divmod(step, modulus), np.arange(len(sums), dtype=np.uint64)
        begun, left = divmod(start + first * step, modulus)
        turned = counts * np.uint64(whole) + (counts * np.uint64(part) + np.uint64(left)) // np.uint64(modulus)
        return turn(plan, sums, (turned.astype(np.int64) + begun % (1 << plan.phase_bits)) % (1 << plan.phase_bits))
    start, step = plan.accumulator
    phases = np.uint64(start) + numbers.astype(np.uint64) * np.uint64(step)
    return turn(plan, sums, (phases >> np.uint64(ACCUMULATOR_BITS - plan.phase_bits)).astype(np.int64))


def turn(plan: CordicPlan | PhasorPlan, sums: Integers, phases: Integers) -> Integers:
    """``phases`` are places in the table, or an accumulator's top bits. Gives [output, real or imaginary]."""
    x, y = sums.T
    x, y, quarters = _by_cordic(plan, x, y, phases) if plan.rotation == "cordic" else _by_phasor(plan, x, y, phases)
    return np.stack([np.choose(quarters, [x, -y, -x, y]), np.choose(quarters, [y, x, -y, -x])], axis=1)


def _by_cordic(plan: CordicPlan, x: Integers, y: Integers, phases: Integers) -> tuple[Integers, ...]:
    control = np.array(plan.table)[phases] if plan.kind == "table" else _steer(plan, phases)
    for stage, shift in enumerate(plan.shifts):
        direction = 1 - 2 * (control >> stage & 1)
        x, y = x - direction * round_half_up(y, shift), y + direction * round_half_up(x, shift)
    word, quarters = np.divmod(control >> len(plan.shifts), 4)
    across = [np.zeros_like(x), np.zeros_like(y)]
    for digit in plan.fine.digits if plan.fine else ():
        factor = np.array(digit.factors)[(word >> digit.place) % len(digit.factors)]
        for total, part in zip(across, (y, x), strict=True):
            total += np.sign(factor) * round_half_up(np.abs(factor) * part, digit.shift)
    return x - across[0], y + across[1], quarters


def _steer(plan: CordicPlan, phases: Integers) -> Integers:
    quarters, rest = np.divmod(phases, 1 << (plan.phase_bits - 2))
    control, left = quarters << len(plan.shifts), rest - (1 << (plan.phase_bits - 3))
    for stage, angle in enumerate(plan.stage_angles):
        control |= (left < 0).astype(np.int64) << stage
        left = np.where(left < 0, left + angle, left - angle)
    if plan.fine and plan.radians:
        field, count = plan.radian_field, len(plan.shifts)
        steps = (left * plan.radians.per_turn >> field[0]) + (1 << len(field) - 1)
        for stage in range(plan.radians.stages, count):
            control |= (~steps >> (plan.fine.bits + count - 1 - stage) & 1) << stage
        control |= steps % (1 << plan.fine.bits) << count + 2
    return control


def _by_phasor(plan: PhasorPlan, x: Integers, y: Integers, phases: Integers) -> tuple[Integers, ...]:
    x, y = (round_half_up(part, shift) << shift for part, shift in zip((x, y), plan.input_shifts, strict=True))
    sign, unit = np.ones_like(phases), plan.unit_bits
    if plan.kind == "table":
        (cosine, sine), quarters = np.array(plan.table)[phases].T, np.zeros_like(phases)
    else:
        quarters, rest = np.divmod(phases, 1 << (plan.phase_bits - 2))
        entries, fine = np.divmod(rest, 1 << plan.fine_bits)
        radians, shift = (fine - (1 << plan.fine_bits) // 2) * TURN_RADIANS, plan.phase_bits + TURN_FRACTION_BITS
        cosine, sine = np.array(plan.table)[entries].T
        if plan.is_mirrored:
            sign, sine = np.where(2 * entries < len(plan.table), -1, 1), np.abs(sine)
        cosine, sine = (
            cosine - sign * round_half_up(radians * sine, shift),
            sine + sign * round_half_up(radians * cosine, shift),
        )
    if plan.rounding == "once":
        return round_half_up(x * cosine - y * sine, unit), round_half_up(x * sine + y * cosine, unit), quarters
    return (
        round_half_up(x * cosine, unit) - sign * round_half_up(y * sine, unit),
        round_half_up(y * cosine, unit) + sign * round_half_up(x * sine, unit),
        quarters,
    )
