"""The transposed form's chain of sample delays, which adds the products of successive words.

Past a filter's middle the taps shrink again, while their sum stays wide. There, runs of small terms are added in a
narrow chain beside the main one, which takes them in together.
"""

import itertools
import math
from dataclasses import replace

from ..netlists.netlist import Netlist, Term
from ..netlists.operations import Copy, Operand

# A limit on work: the most delays in one run.
_LONGEST_RUN = 12


def delay_chain(
    netlist: Netlist, name: str, terms: dict[int, list[Term]], constant: int, time: int, flip_flop_luts: float
) -> Term | None:
    """``terms`` are by delay in words: for each, what one adder takes beside the sum so far. All are ready at
    ``time``. The chain beside the main one is paid for in flip-flops, each worth ``flip_flop_luts``."""
    main = side = None
    runs = _run_starts(netlist, terms, flip_flop_luts)

    def added(label: str, *parts: Term | None) -> Term | None:
        present = [part for part in parts if part]
        if present[1:]:
            return netlist.add(label, *present, time=time + 1, enable_time=time)
        return delayed_a_word(netlist, label, present[0], time) if present else None

    for delay in range(max(terms, default=-1), -1, -1):
        label, beside = f"{name}_z{delay}", f"{name}_small_z{delay}"
        new = sorted((netlist.term_at(term, time) for term in terms.get(delay, ())), key=netlist.span)
        if delay in runs:
            main, side = added(label, main, side, *new[1:]), added(beside, new[0])
        elif side:
            main, side = added(label, main), added(beside, side, *new)
        elif not main and (constant or new[0].exponent < 0 or new[0].sign < 0):
            if new[1:]:
                main = added(label, Term(netlist.constant(constant)), *new)
            else:
                main = netlist.add_constant(label, constant, new[0], time=time + 1, enable_time=time)
        else:
            main = added(label, main, *new)
    return netlist.add(f"{name}_all", main, side, time=time + 2) if main and side else main


def delayed_a_word(netlist: Netlist, name: str, term: Term, time: int) -> Term:
    copy, ends = Copy(Operand(term.register)), netlist[term.register].ends
    return replace(term, register=netlist.new(name, copy, ends, time + 1, enable=netlist.valid_at(time)))


def _run_starts(netlist: Netlist, terms: dict[int, list[Term]], flip_flop_luts: float) -> set[int]:
    """The delays at which a run starts, with the smallest of its terms. The runs reach to the chain's end."""
    delays = sorted(terms, reverse=True)
    spans = [sorted(map(netlist.span, terms[delay])) for delay in delays]
    wide = [math.log2(total) for total in itertools.accumulate(map(sum, spans), initial=2)][1:]
    # For each place: what the best runs from there on cost, against adding each term to the main chain.
    best: dict[int, tuple[float, list[int]]] = {len(delays): (0.0, [])}
    for first in range(len(delays) - 1, 0, -1):
        total, cost, choices = 2 + spans[first][0], 0.0, []
        for last in range(first, min(first + _LONGEST_RUN, len(delays))):
            if last > first:
                total += sum(spans[last])
                cost += math.log2(total) - wide[last]
            words = delays[last] - (delays[last + 1] if last + 1 < len(delays) else -1)
            cost += flip_flop_luts * words * math.log2(total)
            choices.append((cost + best[last + 1][0], [delays[first], *best[last + 1][1]]))
        best[first] = min(choices)
    # The first run's start leaves an input of its adder unused, so the end takes one more adder.
    costs = [
        (cost + (wide[-1] * (len(spans[first]) - 1 + flip_flop_luts) if starts else 0), starts)
        for first, (cost, starts) in best.items()
    ]
    return set(min(costs)[1])
