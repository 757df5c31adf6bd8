"""A wide matrix on adders, with each row to itself.

In transposed form every input slot feeds every row, and past a few slots those wires set the clock. Here a row has one
adder graph, run backwards: it takes samples where the graph would give products, and gives their weighted sum where the
graph would take its input. Only samples pass from row to row, each a clock later than the one before.
"""

import itertools
from collections import defaultdict
from dataclasses import replace
from functools import cache, partial

from ...stages.design import Design
from ...stages.stream import PARTS
from ..arithmetic.sample_lines import SampleLines
from ..netlists.adder_graph import adder_graph, odd_part
from ..netlists.netlist import Netlist, Term
from ..netlists.operations import Copy, Operand
from .input_words import InputWords

# After so many rows the delay falls again, or its registers would grow with the square of the width.
_ROWS_A_SWEEP = 10
# A graph may shift down as well as up, and a term keeps all its bits only while its exponent is positive.
_HEADROOM = 64


def row_by_row(design: Design, netlist: Netlist, words: InputWords) -> list[Term | None]:
    spec, plan = design.spec, design.matrix
    lines_at = cache(partial(_own_samples, netlist, words))
    rows: list[Term | None] = []
    for output, part in itertools.product(range(spec.frame_outputs), range(plan.parts)):
        name, newest = f"{PARTS[part]}{output}", spec.frame - 1 - design.grid.parity - spec.stride * output
        place, index = output % (2 * _ROWS_A_SWEEP), output % spec.filter_count
        time = 3 + min(place, 2 * _ROWS_A_SWEEP - 1 - place)
        lines = lines_at(time)
        taps = [(lines.at(newest + age, time), tap[part]) for age, tap in enumerate(plan.taps[index]) if tap[part]]
        if total := _weighted_sum(netlist, name, taps):
            total, constant = replace(total, exponent=total.exponent - plan.product_shift), plan.constants[index][part]
            if constant or total.exponent < 0 or total.sign < 0:
                total = netlist.add_constant(name, constant, total, time=netlist.time_of(total) + 1, enable_time=None)
        rows.append(total)
    time = max((netlist.time_of(row) for row in rows if row), default=1)
    return [row and netlist.term_at(row, time) for row in rows]


def _own_samples(netlist: Netlist, words: InputWords, time: int) -> SampleLines:
    """A row's copy of the word, and the older samples behind it.

    The copy loads on this row's valid flag. Synthesis would merge plain copies, and all their delays, with those of the
    next rows, and so tie the rows together with long wires.
    """
    passing, load = (netlist.delayed(term.register, time - 1) for term in words.samples), netlist.valid_at(time - 1)
    own = [
        netlist.new(f"x{slot}_at{time}", Copy(Operand(one)), netlist[one].ends, time, enable=load)
        for slot, one in enumerate(passing)
    ]
    return SampleLines(netlist, own)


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
