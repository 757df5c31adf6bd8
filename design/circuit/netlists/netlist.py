"""A pipelined arithmetic netlist: registers, each with one operation in front and an exact range."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from .adder_graph import Adder
from .operations import Bit, ChosenSum, Constant, Copy, Join, Operand, Operation, Port, Sum, TripleSum


def signed_width(low: int, high: int) -> int:
    return max(high.bit_length() if high > 0 else 0, (~low).bit_length() if low < 0 else 0) + 1


def round_half_up(value: int, exponent: int) -> int:
    """``value · 2^exponent``, to the nearest integer."""
    return value << exponent if exponent >= 0 else ((value >> (-exponent - 1)) + 1) >> 1


def signed_range(bits: int) -> tuple[int, int]:
    return -(1 << (bits - 1)), (1 << (bits - 1)) - 1


@dataclass(frozen=True)
class Register:
    """Holds a word's result ``time`` clocks after that word, on the clocks that the flag ``enable`` is high.

    Only a register with an ``init`` is reset. One that is not ``clocked`` is a wire.
    """

    name: str
    operation: Operation
    low: int
    high: int
    time: int
    enable: int | None = None
    init: int | None = None
    signed: bool = True
    clocked: bool = True

    @property
    def ends(self) -> tuple[int, int]:
        return self.low, self.high

    @property
    def width(self) -> int:
        return signed_width(self.low, self.high) if self.signed else max(self.high.bit_length(), 1)


@dataclass(frozen=True)
class Term:
    """``sign · round_half_up(register · 2^exponent)``. The rounding waits for an adder that can do it."""

    register: int
    exponent: int = 0
    sign: int = 1


class Netlist:
    """``valid`` is the port that is high while a word is on the other ports. One adder takes ``adder_inputs``."""

    def __init__(self, adder_inputs: int = 2) -> None:
        self.adder_inputs = adder_inputs
        self.registers: list[Register] = []
        self._names: Counter[str] = Counter()
        self._delayed: dict[int, int] = {}
        self._constants: dict[int, int] = {}
        self.valid = self.flag_port("valid")

    def __getitem__(self, index: int) -> Register:
        return self.registers[index]

    @property
    def next_index(self) -> int:
        """The place of the next register, for one that feeds itself."""
        return len(self.registers)

    def append(self, register: Register) -> int:
        self._names[register.name] += 1
        if (count := self._names[register.name]) > 1:
            register = replace(register, name=f"{register.name}_{count}")
        self.registers.append(register)
        return len(self.registers) - 1

    def new(self, name: str, operation: Operation, ends: tuple[int, int], time: int, **more: Any) -> int:
        return self.append(Register(name, operation, *ends, time, **more))

    def flag(self, name: str, operation: Operation, time: int, **more: Any) -> Bit:
        return Bit(self.new(name, operation, (0, 1), time, signed=False, **more))

    def port(self, name: str, ends: tuple[int, int], time: int = 0, **more: Any) -> int:
        return self.new(name, Port(), ends, time, clocked=False, **more)

    def flag_port(self, name: str, time: int = 0) -> int:
        """A flag whose delayed copies are cleared by a reset."""
        return self.port(name, (0, 1), time, signed=False, init=0)

    def constant(self, value: int) -> int:
        if value not in self._constants:
            self._constants[value] = self.new("constant", Constant(value), (value, value), 0, clocked=False)
        return self._constants[value]

    def bound(self, index: int) -> int:
        return max(map(abs, self[index].ends))

    def narrow(self, index: int, ends: tuple[int, int]) -> None:
        """For a register whose operands cannot all be at their ends at once."""
        self.registers[index] = replace(
            self[index], low=max(self[index].low, ends[0]), high=min(self[index].high, ends[1])
        )

    def valid_at(self, time: int) -> int:
        return self.delayed(self.valid, time)

    def bits(self, index: int) -> tuple[Bit, ...]:
        return tuple(Bit(index, place) for place in range(self[index].width))

    def bit_at(self, name: str, bit: Bit, time: int) -> Bit:
        """``bit`` at ``time``, without the rest of its register."""
        if self[bit.register].width > 1 and self[bit.register].time < time:
            bit = self.flag(name, Join((bit,)), self[bit.register].time + 1)
        return replace(bit, register=self.delayed(bit.register, time))

    def time_of(self, term: Term) -> int:
        return self.registers[term.register].time

    def range_of(self, term: Term) -> tuple[int, int]:
        register = self.registers[term.register]
        low, high = (term.sign * round_half_up(end, term.exponent) for end in (register.low, register.high))
        return min(low, high), max(low, high)

    def operand_range(self, operand: Operand) -> tuple[int, int]:
        register = self.registers[operand.register]
        low, high = (
            (round_half_up(end, -operand.drop) if operand.rounds else end >> operand.drop) << operand.shift_left
            for end in (register.low, register.high)
        )
        return low, high

    def delayed(self, index: int, time: int) -> int:
        """The register that holds the same value at ``time``. All its users share one line of copies."""
        while self[index].time < time and not isinstance(self[index].operation, Constant):
            if index not in self._delayed:
                source = self.registers[index]
                copy = replace(source, operation=Copy(Operand(index)), time=source.time + 1, enable=None, clocked=True)
                self._delayed[index] = self.append(replace(copy, name=_one_clock_later(source.name)))
            index = self._delayed[index]
        return index

    def later_turn(self, index: int, clocks: int) -> int:
        """What a register that serves several values in turn holds so many clocks after the first."""
        own = self[index]
        alias = replace(
            own, operation=Copy(Operand(index)), time=own.time + clocks, enable=None, init=None, clocked=False
        )
        return self.append(replace(alias, name=f"{own.name}_turn{clocks}")) if clocks else index

    def term_at(self, term: Term, time: int) -> Term:
        return replace(term, register=self.delayed(term.register, time))

    def add(self, name: str, left: Term, *others: Term, time: int, enable_time: int | None = None) -> Term:
        """One adder. It does the rounding of the one or two ``others``; ``left``'s stays pending in an extra bit."""
        if left.exponent < 0:
            exponent, first = -1, Operand(left.register, drop=-left.exponent - 1)
        else:
            exponent = min(left.exponent, *(max(one.exponent, 0) for one in others))
            first = Operand(left.register, shift_left=left.exponent - exponent)
        signed = [(self._rounded(one, exponent), one.sign != left.sign) for one in others]
        return Term(self.add_operands(name, first, signed, time, enable_time), exponent, left.sign)

    def add_constant(self, name: str, constant: int, term: Term, *, time: int, enable_time: int | None) -> Term:
        """``constant + term``, with its rounding done and its sign applied."""
        return Term(self.add_operands(name, constant, [(self._rounded(term, 0), term.sign < 0)], time, enable_time))

    def add_graph(self, name: str, source: int, adders: Iterable[Adder]) -> dict[int, int]:
        """The registers that hold ``source`` times each of the graph's constants."""
        made, start = {1: source}, self[source].time - 1
        for adder in adders:
            left = Operand(self.delayed(made[adder.left], start + adder.depth), shift_left=adder.left_shift)
            right = Operand(self.delayed(made[adder.right], start + adder.depth), shift_left=adder.right_shift)
            low, high = sorted(end * adder.value for end in self[source].ends)
            label = f"{name}_times{'_minus' * (adder.value < 0)}{abs(adder.value)}"
            made[adder.value] = self.new(
                label, Sum(left, right, adder.subtract, adder.drop), (low, high), start + adder.depth + 1
            )
        return made

    def add_all(self, name: str, terms: list[Term]) -> Term:
        """The sum is positive if it can be."""
        return self.add_down_to(name, terms, 1, positive=True)[0]

    def add_down_to(self, name: str, terms: list[Term], count: int, *, positive: bool = False) -> list[Term]:
        """An adder tree that joins terms as soon as they are ready, small with small, until ``count`` are left."""
        time, parts = min(map(self.time_of, terms)), itertools.count()
        while len(terms) > count:
            ready = sorted((term for term in terms if self.time_of(term) <= time), key=self.span)
            terms = [term for term in terms if self.time_of(term) > time]
            while (spare := len(terms) + len(ready) - count) > 0:
                # An adder with an input to spare goes first, where it is narrowest.
                if len(ready) < (size := 1 + (spare % (self.adder_inputs - 1) or self.adder_inputs - 1)):
                    break
                is_last, group, ready = spare < size, ready[:size], ready[size:]
                group = [self.term_at(term, time) for term in _left_first(group, positive=positive and is_last)]
                terms.append(
                    self.add(name if is_last and count == 1 else f"{name}_part{next(parts)}", *group, time=time + 1)
                )
            terms, time = terms + ready, time + 1
        return terms

    @property
    def adders(self) -> int:
        """One that takes three numbers counts as two."""
        return sum({Sum: 1, ChosenSum: 1, TripleSum: 2}.get(type(one.operation), 0) for one in self.registers)

    def span(self, term: Term) -> float:
        low, high = self.range_of(term)
        return high - low

    @staticmethod
    def _rounded(term: Term, exponent: int) -> Operand:
        if term.exponent < 0:
            return Operand(term.register, drop=-term.exponent, shift_left=-exponent, rounds=True)
        return Operand(term.register, shift_left=term.exponent - exponent)

    def add_operands(
        self, name: str, left: Operand | int, others: list[tuple[Operand, bool]], time: int, enable_time: int | None
    ) -> int:
        """Each of ``others`` comes with whether it is subtracted."""
        # Exact, because the sides depend on different samples.
        low, high = (left, left) if isinstance(left, int) else self.operand_range(left)
        for operand, subtract in others:
            least, most = self.operand_range(operand)
            low, high = (low - most, high - least) if subtract else (low + least, high + most)
        operation: Sum | TripleSum = Sum(left, *others[0])
        if others[1:] and isinstance(left, Operand):
            operation = TripleSum(left, (others[0][0], others[1][0]), (others[0][1], others[1][1]))
        enable = None if enable_time is None else self.valid_at(enable_time)
        return self.new(name, operation, (low, high), time, enable=enable)


def _left_first(terms: list[Term], *, positive: bool) -> list[Term]:
    """On the left goes a term with no rounding pending. Of those the finest, whose low bits then need no adder; but
    the sum has its sign, and may have to be ``positive``."""
    return sorted(terms, key=lambda term: (term.exponent < 0, 0 if positive else max(term.exponent, 0), term.sign < 0))


def _one_clock_later(name: str) -> str:
    base, clocks = match.groups() if (match := re.fullmatch(r"(.*)_d(\d+)", name)) else (name, 0)
    return f"{base}_d{int(clocks) + 1}"
