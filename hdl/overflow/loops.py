"""Registers that are fed by copies of themselves: a ring of samples, and a sum that a table of flags starts again."""

import numpy as np

from bandweave.design.circuit.netlists import operations as op
from bandweave.design.circuit.netlists.netlist import Netlist

from .forms import Span, Wraps


def loop_length(netlist: Netlist, index: int) -> int | None:
    """The registers in the loop, if all the others only copy it."""
    match netlist[index].operation:
        case op.Select(second=last, invert=None):
            pass
        case op.ChosenSum(right=op.Choice(second=op.Operand(last, 0, 0), invert_second=False), shift_left=0) if (
            netlist[index].enable is None
        ):
            pass
        case _:
            return None
    length = 1
    while last > index and isinstance(copy := netlist[last].operation, op.Copy):
        if copy.source != op.Operand(copy.source.register) or netlist[last].enable != netlist[index].enable:
            return None
        last, length = copy.source.register, length + netlist[last].clocked
    return length if last == index else None


def bound_restarted_sum(name: str, length: int, added: Span, restarts: Span) -> Span:
    """``length`` sums take turns. Each gets ``added``, and starts from zero where ``restarts``: both by the address."""
    flags = np.atleast_1d(restarts[0])
    if np.any(restarts[0] != restarts[1]) or len(flags) < length or not np.all(flags[:length]):
        raise Wraps(f"{name} is never emptied")
    ends = []
    for side, extreme in zip(added, (min, max), strict=True):
        sums = list[int]()
        for flag, value in zip(flags, np.broadcast_to(np.array(side, dtype=object), len(flags)), strict=True):
            sums.append(value + (0 if flag else sums[-length]))
        ends.append(extreme(sums))
    return ends[0], ends[1]
