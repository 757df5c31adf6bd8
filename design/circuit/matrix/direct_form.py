"""A wide matrix on adders, with each row to itself.

In transposed form every input slot feeds every row, and past a few slots those wires set the clock. Here a row has one
adder graph, run backwards: it takes samples where the graph would give products, and gives their weighted sum where the
graph would take its input. Only samples pass from row to row, each a little later than the one before.
"""

import itertools
from collections import defaultdict
from dataclasses import replace

from ...stages.design import Design
from ...stages.stream import PARTS
from ..arithmetic.sample_lines import SampleLines
from ..netlists.adder_graph import adder_graph, odd_part
from ..netlists.netlist import Netlist, Term
from .input_words import InputWords

_CLOCKS_A_ROW = 2
# After so many rows the delay falls again, or its registers would grow with the square of the width.
_ROWS_A_SWEEP = 10
# A graph may shift down as well as up, and a term keeps all its bits only while its exponent is positive.
_HEADROOM = 64


def row_by_row(design: Design, netlist: Netlist, words: InputWords) -> list[Term | None]:
    spec, plan = design.spec, design.matrix
    # Samples are aged only at a row. At the inputs, the flag that loads them would have to reach across the chip.
    lines = SampleLines(netlist, [netlist.delayed(term.register, 1 + _CLOCKS_A_ROW) for term in words.samples])
    rows: list[Term | None] = []
    for output, part in itertools.product(range(spec.frame_outputs), range(plan.parts)):
        name, newest = f"{PARTS[part]}{output}", spec.frame - 1 - design.grid.parity - spec.stride * output
        place, index = output % (2 * _ROWS_A_SWEEP), output % spec.filter_count
        time = 1 + _CLOCKS_A_ROW * min(place + 1, 2 * _ROWS_A_SWEEP - place)
        taps = [(lines.at(newest + age, time), tap[part]) for age, tap in enumerate(plan.taps[index]) if tap[part]]
        if total := _weighted_sum(netlist, name, taps):
            total, constant = replace(total, exponent=total.exponent - plan.product_shift), plan.constants[index][part]
            if constant or total.exponent < 0 or total.sign < 0:
                total = netlist.add_constant(name, constant, total, time=netlist.time_of(total) + 1, enable_time=None)
        rows.append(total)
    time = max((netlist.time_of(row) for row in rows if row), default=1)
    return [row and netlist.term_at(row, time) for row in rows]


def _weighted_sum(netlist: Netlist, name: str, taps: list[tuple[int, int]]) -> Term | None:
    """Of (sample, tap). ``waiting[value]`` are the terms that are still to be multiplied by that odd value."""
    waiting: dict[int, list[Term]] = defaultdict(list)
    for sample, tap in taps:
        odd, shift = odd_part(tap)
        waiting[odd].append(Term(sample, _HEADROOM + shift, 1 if tap > 0 else -1))
    for adder in adder_graph(tap for _, tap in taps)[::-1]:
        (total,) = netlist.add_down_to(f"{name}_by{adder.value}", waiting[adder.value], 1)
        exponent = total.exponent - adder.drop
        waiting[adder.left].append(replace(total, exponent=exponent + adder.left_shift))
        waiting[adder.right].append(
            Term(total.register, exponent + adder.right_shift, total.sign * (-1) ** adder.subtract)
        )
    if not taps:
        return None
    total = netlist.add_all(f"{name}_sum", waiting[1])
    if total.sign < 0:
        # A sum is signed before it is rounded: halves go up, not away from zero.
        negated = replace(total, exponent=0)
        negated = netlist.add_constant(f"{name}_negated", 0, negated, time=netlist.time_of(total) + 1, enable_time=None)
        total = replace(negated, exponent=total.exponent)
    return replace(total, exponent=total.exponent - _HEADROOM)
