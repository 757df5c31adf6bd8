"""Turning a complex sample with shifts and adds (CORDIC)."""

import math

from ...spec.families import Silicon
from ...stages.cordic import CordicPlan, Digit
from ..arithmetic.steered_sums import steered_sum, steering_clocks
from ..netlists.netlist import Netlist, Term
from ..netlists.operations import Bit, Constant, Multiple, Operand, Select
from .steering import PhaseTable, Quarters, steering_of

# The real and the imaginary part, each with a one that may still have to be added to it.
Turned = list[tuple[int, Bit]]


def rotate_by_cordic(
    netlist: Netlist, name: str, x: int, y: int, plan: CordicPlan, phase: PhaseTable | int, silicon: Silicon
) -> Turned:
    steering, pace = steering_of(netlist, name, plan, phase), steering_clocks(silicon)
    due = [*(bit.register for bit in steering.clockwise), *steering.digits[:1]]
    start = max([netlist[x].time + 1, *(netlist[one].time - pace * stage for stage, one in enumerate(due))])
    x, y = (netlist.delayed(part, start) for part in (x, y))
    radius = math.hypot(netlist.bound(x), netlist.bound(y))

    def step(label: str, own: int, other: int, shift: int, subtract: Bit) -> int:
        total = steered_sum(netlist, label, own, Operand(other, drop=shift, rounds=True), subtract, silicon)
        netlist.narrow(total, (-math.ceil(radius), math.ceil(radius)))
        return total

    for stage, (shift, clockwise) in enumerate(zip(plan.shifts, steering.clockwise, strict=True)):
        turn = netlist.bit_at(f"{name}_clockwise{stage}", clockwise, netlist[x].time)
        radius = radius * math.hypot(1, 2.0**-shift) + 1
        x, y = step(f"{name}_x{stage + 1}", x, y, shift, ~turn), step(f"{name}_y{stage + 1}", y, x, shift, turn)
    if plan.fine:
        digits = list(zip(plan.fine.digits, steering.digits, strict=True))[::-1]
        x, y = (
            _along_the_tangent(netlist, f"{name}_x_fine", x, y, digits, -1),
            _along_the_tangent(netlist, f"{name}_y_fine", y, x, digits, 1),
        )
    return turn_quarters(netlist, name, x, y, steering.quarters)


def _along_the_tangent(
    netlist: Netlist, name: str, own: int, other: int, digits: list[tuple[Digit, int]], sign: int
) -> int:
    """``own`` + sign·θ·``other``. The terms are added smallest first, so that only the last adder is wide."""
    time, waiting = netlist[own].time, list[Term]()
    # A digit that never changes takes no logic, and none at all if it is zero.
    digits = [(digit, value) for digit, value in digits if netlist[value].operation != Constant(digit.factors.index(0))]
    for number, (digit, value) in enumerate(digits):
        if isinstance(constant := netlist[value].operation, Constant):
            factor = digit.factors[constant.value]
            term = Term(netlist.delayed(other, time + 1), abs(factor) - 1 - digit.shift, sign if factor > 0 else -sign)
        else:
            # One bit below the unit is kept: inverting it with the rest negates exactly.
            multiple = Multiple(
                netlist.delayed(other, time), netlist.delayed(value, time), digit.factors, digit.shift - 1
            )
            reach = max(netlist.operand_range(multiple.operand(max(map(abs, digit.factors)))), key=abs)
            ends = ~abs(reach), abs(reach)
            term = Term(netlist.new(f"{name}_by_digit{digit.place}", multiple, ends, time + 1), -1, sign)
        waiting.insert(0, term)
        # The last adder takes as many as it can.
        if waiting[1:] and (len(digits) - 1 - number) % (netlist.adder_inputs - 1) == netlist.adder_inputs - 2:
            waiting, time = [netlist.add(f"{name}_part{number}", *waiting, time=time + 2)], time + 1
    if not waiting:
        return own
    time = netlist.time_of(waiting[0])
    return netlist.add(name, netlist.term_at(Term(own), time), *waiting, time=time + 1).register


def turn_quarters(netlist: Netlist, name: str, x: int, y: int, quarters: Quarters) -> Turned:
    """A part is negated by inverting it, and adding its carry."""
    time, bound = netlist[x].time, max(netlist.bound(x), netlist.bound(y))
    swap, parts = netlist.bit_at(f"{name}_swap", quarters.swap, time), Turned()
    for axis, swapped, own, negate in (("x", y, x, quarters.negate_x), ("y", x, y, quarters.negate_y)):
        negate = netlist.bit_at(f"{name}_negate_{axis}", negate, time)
        value = netlist.new(f"{name}_{axis}_turned", Select(swap, swapped, own, negate), (~bound, bound), time + 1)
        parts.append((value, netlist.bit_at(f"{name}_negate_{axis}", negate, time + 1)))
    return parts
