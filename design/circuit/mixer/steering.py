"""The sources of a mixer's phase, and the bits that steer a rotator by it.

A source serves the outputs numbered ``first``, then on by ``strides`` (one or two, taken in turn). It moves on when
the flag ``advance`` is high.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

from ...stages.cordic import CordicPlan
from ...stages.mixer import ACCUMULATOR_BITS, MixerPlan
from ..netlists.graph_wiring import wired_graph
from ..netlists.netlist import Netlist
from ..netlists.operations import Bit, Constant, Count, Gate, Join, Lookup, Operand, Remainder, SteeredSum

# No longer a carry chain than the data's own.
_SEGMENT_BITS = 16


@dataclass(frozen=True)
class PhaseTable:
    """The register ``position`` counts through ``entries``, which are places in the plan's table."""

    position: int
    entries: list[int]


@dataclass(frozen=True)
class Quarters:
    """Whole quarter turns, as a swap of the two parts and then the negation of each."""

    swap: Bit
    negate_x: Bit
    negate_y: Bit


@dataclass(frozen=True)
class Steering:
    """Whether each of CORDIC's stages turns clockwise, and a register for each digit of a fine turn."""

    clockwise: list[Bit]
    digits: list[int]
    quarters: Quarters


def _output_numbers(first: int, strides: Sequence[int], count: int) -> list[int]:
    return list(itertools.accumulate(itertools.islice(itertools.cycle(strides), count - 1), initial=first))


def count_through(
    netlist: Netlist, name: str, size: int, advance: int, first: int, strides: Sequence[int]
) -> PhaseTable:
    period, time = len(strides) * size // math.gcd(size, sum(strides)), netlist[advance].time
    following = Lookup(netlist.next_index, tuple((index + 1) % period for index in range(period)))
    position = netlist.new(f"{name}_position", following, (0, period - 1), time, enable=advance, init=0, signed=False)
    return PhaseTable(position, [number % size for number in _output_numbers(first, strides, period)])


def accumulate(netlist: Netlist, name: str, plan: MixerPlan, advance: int, first: int, strides: Sequence[int]) -> int:
    """The phase's top bits. The accumulator is cut into short adders. Each runs one sample ahead of the one above it,
    so a carry has a clock to cross, and the top one holds exactly the top bits of the whole sum."""
    if plan.is_exact:
        return _accumulate_exactly(netlist, name, plan, advance, first, *strides)
    (start, step), time = plan.accumulator, netlist[advance].time
    cuts = [ACCUMULATOR_BITS, *range(ACCUMULATOR_BITS - plan.phase_bits, 0, -_SEGMENT_BITS), 0]
    phases = [start + number * step for number in _output_numbers(first, strides, len(cuts))]
    turn = carry = None
    if strides[1:]:
        turn = netlist.flag(f"{name}_second", Gate("all", (~Bit(netlist.next_index),)), time, enable=advance, init=0)
    for ahead, (top, bottom) in reversed(list(enumerate(itertools.pairwise(cuts)))):
        bits = top - bottom
        mask = (1 << bits) - 1
        steps = tuple(strides[(ahead + at) % len(strides)] * step >> bottom & mask for at in range(len(strides)))
        # All but the top one keep their carry above their own bits.
        wrapped = ahead > 0 and phases[ahead] % (1 << top) < phases[ahead - 1] % (1 << top)
        segment = netlist.new(
            f"{name}_phase_from_bit{bottom}" if ahead else f"{name}_phase",
            Count(bits, steps, turn, carry),
            (0, mask << (ahead > 0) | 1),
            time,
            enable=advance,
            init=wrapped << bits | phases[ahead] >> bottom & mask,
            signed=False,
        )
        carry = Bit(segment, bits)
    return segment


def _accumulate_exactly(netlist: Netlist, name: str, plan: MixerPlan, advance: int, first: int, stride: int) -> int:
    (modulus, start, step), time, mask = plan.exact_accumulator, netlist[advance].time, (1 << plan.phase_bits) - 1
    (begun, left), (whole, part), carry = divmod(start + first * step, modulus), divmod(stride * step, modulus), None
    if part:
        # It holds the room that the next step will leave, so its sign is that step's carry.
        ends, room = (-part, modulus - 1 - part), modulus - 1 - left - part
        remainder = netlist.new(f"{name}_phase_room", Remainder(part, modulus), ends, time, enable=advance, init=room)
        carry = netlist.bits(remainder)[-1]
    count = Count(plan.phase_bits, (whole & mask,), None, carry)
    return netlist.new(f"{name}_phase", count, (0, mask), time, enable=advance, init=begun & mask, signed=False)


def quarter_turns(netlist: Netlist, name: str, phase: int) -> Quarters:
    quarter, half = netlist.bits(phase)[-2:]
    return Quarters(
        quarter, netlist.flag(f"{name}_negate_x", Gate("xor", (quarter, half)), netlist[phase].time + 1), half
    )


def steering_of(netlist: Netlist, name: str, plan: CordicPlan, phase: PhaseTable | int) -> Steering:
    if isinstance(phase, PhaseTable):
        return _from_table(netlist, name, plan, phase)
    *fine, eighth = netlist.bits(phase)[:-2]
    time, angles, ranges = netlist[phase].time + 1, plan.stage_angles, plan.residual_ranges()
    # The phase carries an extra eighth of a turn; flipping that bit takes it off again.
    left, clockwise, digits = netlist.new(f"{name}_angle0", Join((*fine, ~eighth)), ranges[0], time), [], []
    for stage, angle in enumerate(angles, 1):
        clockwise.append(netlist.bits(left)[-1])
        if stage < len(angles) or plan.radians:
            operation = SteeredSum(left, Operand(netlist.constant(angle)), ~clockwise[-1])
            left = netlist.new(f"{name}_angle{stage}", operation, ranges[stage], time + stage)
    if plan.fine and plan.radians:
        radians = netlist.add_graph(f"{name}_angle", left, wired_graph([plan.radians.per_turn]))[plan.radians.per_turn]
        *lower, negative = (Bit(radians, min(place, netlist[radians].width - 1)) for place in plan.radian_field)
        # With its sign turned over, the field counts up from the furthest angle clockwise.
        word = [*lower, ~negative]
        clockwise += [~bit for bit in word[plan.fine.bits :][::-1]]
        for digit in plan.fine.digits:
            bits, ends = (
                Join(tuple(word[digit.place : digit.place + len(digit.factors) // 2])),
                (0, len(digit.factors) - 1),
            )
            label = f"{name}_digit{digit.place}"
            digits.append(netlist.new(label, bits, ends, netlist[radians].time + 1, signed=False))
    return Steering(clockwise, digits, quarter_turns(netlist, name, phase))


def _from_table(netlist: Netlist, name: str, plan: CordicPlan, table: PhaseTable) -> Steering:
    controls, count = [plan.table[entry] for entry in table.entries], len(plan.shifts)

    def column(label: str, values: list[int], highest: int) -> int:
        label, ends = f"{name}_{label}", (0, highest)
        if len(set(values)) == 1:
            # As a line of registers, synthesis would make one net of it for every rotator on the chip.
            return netlist.new(label, Constant(values[0]), ends, 0, signed=False, clocked=False)
        lookup, time = Lookup(table.position, tuple(values)), netlist[table.position].time + 1
        return netlist.new(label, lookup, ends, time, signed=False)

    def parity(label: str, mask: int) -> Bit:
        return Bit(column(label, [(control & mask).bit_count() & 1 for control in controls], 1))

    quarters = Quarters(parity("swap", 1 << count), parity("negate_x", 3 << count), parity("negate_y", 2 << count))
    digits = [
        column(
            f"digit{digit.place}",
            [(control >> count + 2 + digit.place) % len(digit.factors) for control in controls],
            len(digit.factors) - 1,
        )
        for digit in (plan.fine.digits if plan.fine else ())
    ]
    return Steering([parity(f"clockwise{stage}", 1 << stage) for stage in range(count)], digits, quarters)
