"""Two rows of a transposed matrix on one set of adders.

With an odd number of samples a clock, a row's sum is wanted after every second word only, so every second place in
its chain of delays is idle. A row that is complete a word early can ride in those places.
"""

import itertools

from ..netlists.netlist import Netlist, Term
from ..netlists.operations import Bit, Choice, ChosenSum, Join, Operand

# Terms by delay in words.
RowTerms = dict[int, list[Term]]
_Pair = tuple[Term | None, Term | None]


def partners(rows: dict[str, RowTerms], history: int) -> list[tuple[str, str]]:
    """Pairs of (any row, a row that needs nothing of a frame's last word). Rows of one term have no adders.

    The second enters the chain a word before the first, so that has to be among the ``history`` words which precede
    the first result's last. Otherwise it would start from whatever the chain held at the reset.
    """
    names = [name for name, row in rows.items() if sum(map(len, row.values())) > 2]
    ranked = sorted(names, key=lambda name: min(rows[name]))
    pairs = zip(ranked[: len(ranked) // 2], ranked[(len(ranked) + 1) // 2 :], strict=True)
    return [(late, early) for late, early in pairs if min(rows[early]) and max(rows[late]) < history]


class SharedAdders:
    def __init__(self, netlist: Netlist, odd_word: Bit) -> None:
        self._netlist = netlist
        self._parity = [netlist.flag(name, Join((bit,)), 2) for name, bit in (("even", ~odd_word), ("odd", odd_word))]

    def trees(self, name: str, late: RowTerms, early: RowTerms, constants: tuple[int, int]) -> dict[int, Term]:
        """For each place in the chain, the sum of whichever row is passing it."""
        places = max(max(late), max(early) - 1) + 1
        trees = {}
        for place in range(places):
            sides = late.get(place, []), early.get(place + 1, [])
            one, other = (sorted(terms, key=self._netlist.span, reverse=True) for terms in sides)
            pairs: list[_Pair] = list(itertools.zip_longest(one, other))[::-1]
            if place == places - 1 and any(constants):
                pairs.insert(
                    0, (Term(self._netlist.constant(constants[0])), Term(self._netlist.constant(constants[1])))
                )
            if pairs:
                trees[place] = self._tree(f"{name}_sum{place}", pairs, late_on=1 - place % 2)
        return trees

    def _tree(self, name: str, pairs: list[_Pair], late_on: int) -> Term:
        """An adder can pick one of its operands, but cannot negate both choices; those get a register to pick in."""
        netlist = self._netlist
        apart = [pair for pair in pairs if all(term and term.sign < 0 for term in pair)] or pairs[:1]
        total = netlist.add_all(f"{name}_picked", [self._picked(f"{name}_pick", pair, late_on) for pair in apart])
        for pair in apart:
            pairs.remove(pair)
        for pair in pairs:
            time = max(netlist.time_of(total), self._ready(pair) + 1)
            # An adder can invert only the operand that it takes when the flag is high.
            swap = bool(pair[1] and pair[1].sign < 0)
            half = netlist.flag(f"{name}_carry", self._choice(pair, late_on, time - 1, -1, swap=swap), time)
            low, high = self._ends(pair)
            # The total keeps one bit below the unit, whose rounding is still to come.
            left = netlist.delayed(total.register, time)
            operation = ChosenSum(left, self._choice(pair, late_on, time, 0, swap=swap), half, shift_left=1)
            total = Term(
                netlist.new(name, operation, (netlist[left].low + 2 * low, netlist[left].high + 2 * high), time + 1), -1
            )
        return total

    def _picked(self, name: str, pair: _Pair, late_on: int) -> Term:
        """Inverting a value along with one bit below its unit negates it exactly, once that bit is rounded off."""
        (low, high), time = self._ends(pair), self._ready(pair)
        # Synthesis makes a reset of a zero. One that is taken when the flag is low would need an inverter ahead of it.
        choice = self._choice(pair, late_on, time, -1, swap=pair[1] is None)
        return Term(self._netlist.new(name, choice, (2 * low - 1, 2 * high), time + 1), -1)

    def _choice(self, pair: _Pair, late_on: int, time: int, unit: int, *, swap: bool) -> Choice:
        netlist = self._netlist

        def operand(term: Term | None) -> Operand:
            term = netlist.term_at(term or Term(netlist.constant(0)), time)
            return Operand(term.register, drop=max(unit - term.exponent, 0), shift_left=max(term.exponent - unit, 0))

        if swap:
            pair, late_on = pair[::-1], 1 - late_on
        flag = netlist.bit_at("parity", self._parity[late_on], time)
        return Choice(flag, operand(pair[0]), operand(pair[1]), *(bool(term and term.sign < 0) for term in pair))

    def _ready(self, pair: _Pair) -> int:
        return max([2, *(self._netlist.time_of(term) for term in pair if term)])

    def _ends(self, pair: _Pair) -> tuple[int, int]:
        ends = [end for term in pair for end in (self._netlist.range_of(term) if term else (0,))]
        return min(ends), max(ends)
