"""Sums of phases, each in two carry chains. One chain of 64 bits would set the clock of the whole core."""

from dataclasses import dataclass, replace

from ...stages.mixer import ACCUMULATOR_BITS, MixerPlan
from ..netlists.adder_graph import signed_digits
from ..netlists.netlist import Netlist, signed_range
from ..netlists.operations import Bit, Join, Operand, Sum


@dataclass(frozen=True)
class Halves:
    """A phase. ``high`` is a clock later than ``low``, so that a carry has a register to pass through."""

    low: Operand
    high: Operand


class HalvedAdders:
    def __init__(self, netlist: Netlist, plan: MixerPlan) -> None:
        self._netlist, self._phase_bits = netlist, plan.phase_bits
        # All that a rotator takes is in the high half.
        self._high_bits = max(ACCUMULATOR_BITS // 2, plan.phase_bits)
        self._low_bits = ACCUMULATOR_BITS - self._high_bits

    def halves(self, whole: int, shift_left: int = 0) -> Halves:
        own, kept = self._netlist[whole], self._low_bits - shift_left
        low = Operand(self._low_field(own.name, whole, kept, own.time), shift_left=shift_left)
        return Halves(low, Operand(self._netlist.delayed(whole, own.time + 1), drop=kept))

    def multiple(self, whole: int, count: int) -> Halves:
        first, *rest = signed_digits(count)[::-1]
        total, own = self.halves(whole, first.bit_length() - 1), self._netlist[whole]
        for time, digit in enumerate(rest, own.time):
            part = self.halves(self._netlist.delayed(whole, time), abs(digit).bit_length() - 1)
            total = self.add(f"{own.name}_times{count}", total, part, subtract=digit < 0)
        return total

    def add(self, name: str, left: Halves, right: Halves, *, subtract: bool = False) -> Halves:
        netlist, time = self._netlist, max(self._netlist[one.low.register].time for one in (left, right))
        low, high = self._sums(name, self._at(left, time), self._at(right, time), subtract, time)
        total = netlist.new(f"{name}_high", high, signed_range(self._high_bits), time + 2)
        return Halves(Operand(self._low_field(name, low, self._low_bits, time + 1)), Operand(total))

    def top_of_sum(self, name: str, left: Halves, right: Halves) -> int:
        """What a rotator takes of it, at time 0."""
        _, high = self._sums(name, self._at(left, -2), self._at(right, -2), False, -2)
        top = replace(high, drop=self._high_bits - self._phase_bits)
        return self._netlist.new(name, top, (0, (1 << self._phase_bits) - 1), 0, signed=False)

    def accumulate(self, name: str, step: Halves, advance: int, init: int) -> Halves:
        """The sum of ``init`` and the steps of all earlier words, at the time of the flag ``advance``."""
        netlist, time = self._netlist, self._netlist[advance].time
        step, later = self._at(step, time), netlist.delayed(advance, time + 1)
        high_init, low_init = divmod(init, 1 << self._low_bits)
        field = Operand(self._low_field(name, netlist.next_index + 1, self._low_bits, time))
        low = self._low_sum(name, Sum(field, step.low), time, enable=advance, init=low_init)
        total = Sum(Operand(netlist.next_index), step.high, carry=Bit(low, self._low_bits))
        ends = signed_range(self._high_bits)
        return Halves(field, Operand(netlist.new(f"{name}_high", total, ends, time + 1, enable=later, init=high_init)))

    def _sums(self, name: str, left: Halves, right: Halves, subtract: bool, time: int) -> tuple[int, Sum]:
        """The register of the low halves' sum, and the sum of the high halves that takes its carry."""
        low = self._low_sum(name, Sum(left.low, right.low, subtract), time + 1)
        return low, Sum(left.high, right.high, subtract, carry=Bit(low, self._low_bits))

    def _low_sum(self, name: str, total: Sum, time: int, **more: int) -> int:
        """Its top bit is the carry or the borrow."""
        bits = self._low_bits + 1
        ends = signed_range(bits) if total.subtract else (0, (1 << bits) - 1)
        return self._netlist.new(f"{name}_low_sum", total, ends, time, signed=total.subtract, **more)

    def _low_field(self, name: str, source: int, bits: int, time: int) -> int:
        field = Join(tuple(Bit(source, place) for place in range(bits)))
        return self._netlist.new(f"{name}_low", field, (0, (1 << bits) - 1), time, clocked=False)

    def _at(self, phase: Halves, time: int) -> Halves:
        halves = (phase.low, time), (phase.high, time + 1)
        return Halves(*(replace(one, register=self._netlist.delayed(one.register, at)) for one, at in halves))
