"""An adder whose sign a flag picks."""

from dataclasses import replace

from ...spec.families import Silicon
from ..netlists.netlist import Netlist
from ..netlists.operations import Bit, Inverted, Operand, SteeredSum, Sum


def steered_sum(netlist: Netlist, name: str, left: int, right: Operand, subtract: Bit, silicon: Silicon) -> int:
    """``left`` minus ``right`` if ``subtract``, else plus. ``right`` rounds off at least one bit, and all three are at
    one time. Takes ``steering_clocks``."""
    time, reach = netlist[left].time, max(map(abs, netlist.operand_range(right)))
    ends = netlist[left].low - reach, netlist[left].high + reach
    if silicon.steered_adders:
        return netlist.new(name, SteeredSum(left, right, subtract), ends, time + 1)
    # The sign is picked a clock ahead, so that no path has logic in front of a carry chain. One bit below the unit
    # rides along as the carry; inverting it with the rest negates exactly.
    finer = Operand(right.register, drop=right.drop - 1)
    low, high = netlist.operand_range(finer)
    term = netlist.new(f"{name}_term", Inverted(finer, subtract), (min(low, ~high), max(high, ~low)), time + 1)
    total = Sum(Operand(netlist.delayed(left, time + 1)), replace(right, register=term, drop=1))
    return netlist.new(name, total, ends, time + 2)


def steering_clocks(silicon: Silicon) -> int:
    return 1 if silicon.steered_adders else 2
