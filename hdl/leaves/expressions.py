"""A netlist's adders and multipliers as leaf modules, wherever the family has a better one than synthesis finds."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, ClockSignal, Const, Module, Signal, Value, signed

from bandweave.design.circuit.netlists import operations as op
from bandweave.design.circuit.netlists.delay_runs import shift_registers
from bandweave.design.circuit.netlists.netlist import Netlist

from ..arithmetic import Expressions, low_bits
from .library import LeafLibrary

# A shorter sum is cheaper in plain LUTs.
_LEAST_BITS = 5


class LeafExpressions(Expressions):
    """Both vendors' carry cells, for adders that pick or negate an operand."""

    def __init__(self, m: Module, netlist: Netlist, signals: Sequence[Value], leaves: LeafLibrary, family: str) -> None:
        super().__init__(m, netlist, signals)
        self._leaves, self._family = leaves, family

    def place(self, leaf: str, output: str, bits: int, **connections: Any) -> Signal:
        result = Signal(signed(bits), name=f"{self.name}_next")
        connections[f"o_{output}"] = result
        self.m.submodules[f"{self.name}_{leaf}"] = self._leaves.instance(self._family, leaf, **connections)
        return result

    def adder(self, left: Value, right: Value, carry: Value, sign: Value, bits: int, **parameters: int) -> Value:
        ports = {"i_a": low_bits(left, bits), "i_b": low_bits(right, bits), "i_carry": carry, "i_sign": sign}
        return self.place("adder", "y", bits, p_WIDTH=bits, **ports, **parameters)

    def steered(self, left: Value, right: Value, carry: Value, subtract: op.Bit, bits: int) -> Value:
        if bits < _LEAST_BITS:
            return super().steered(left, right, carry, subtract, bits)
        # An inverter in front of the carry chain would be the slowest path.
        sign = self.bit(op.Bit(subtract.register, subtract.index))
        return self.adder(left, right, carry, sign, bits, p_SUBTRACT_ON=int(not subtract.inverted))

    def chosen(
        self, left: Value, flag: Value, first: Value, second: Value, invert_first: bool, carry: Value, bits: int
    ) -> Value:
        if bits < _LEAST_BITS:
            return super().chosen(left, flag, first, second, invert_first, carry, bits)
        ports = {f"i_{port}": low_bits(value, bits) for port, value in zip("abc", (left, first, second), strict=True)}
        ports |= {"i_choose_b": flag, "i_carry": carry}
        return self.place("choosing_adder", "y", bits, p_WIDTH=bits, p_INVERT_B=int(invert_first), **ports)


class Ecp5Expressions(LeafExpressions):
    """Every adder is a leaf, because an inferred carry chain wastes a cell at each end."""

    def added(self, left: Value, right: Value, carry: Value | None, subtract: bool, bits: int) -> Value:
        if bits < _LEAST_BITS:
            return super().added(left, right, carry, subtract, bits)
        plain, carry = carry is None or not subtract, Const(0, 1) if carry is None else carry
        return self.adder(left, right, carry, Const(subtract, 1), bits, p_PLAIN_CARRY=int(plain))

    def product(self, sample: Value, coefficient: Value) -> Value:
        if max(len(sample), len(coefficient)) > 18:
            return super().product(sample, coefficient)
        return self.place(
            "multiplier", "p", 36, i_clk=ClockSignal(), i_a=low_bits(sample, 18), i_b=low_bits(coefficient, 18)
        )


class AmdExpressions(LeafExpressions):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._cascades: dict[int, Signal] = {}
        self._shifting = {index for run in shift_registers(self.netlist) for index in run}

    def enable(self, bit: op.Bit, load: int) -> Value:
        """Each copy of a flag would take a shift register of its own."""
        return self.bit(bit) if self.index in self._shifting else super().enable(bit, load)

    def multiple(self, multiple: op.Multiple, bits: int) -> Value:
        kinds = {"ONCE": (1, -1), "TWICE": (2, -2), "NEGATIVE": (-1, -2)}
        masks = {
            f"p_{kind}": sum(1 << digit for digit, factor in enumerate(multiple.factors) if factor in factors)
            for kind, factors in kinds.items()
        }
        value, digit = low_bits(self.operand(multiple.operand(2)), bits + 1), Cat(self.signals[multiple.digit], 0)[:2]
        return self.place("multiple", "y", bits, p_WIDTH=bits, i_twice=value, i_digit=digit, **masks)

    def added_thrice(self, left: Value, others: list[tuple[Value, Value, bool]], bits: int) -> Value:
        ports: dict[str, Any] = {"i_a": low_bits(left, bits)}
        for port, (value, carry, subtract) in zip("bc", others, strict=True):
            ports |= {f"i_{port}": low_bits(value, bits), f"i_carry_{port}": carry}
            ports[f"p_SUBTRACT_{port.upper()}"] = int(subtract)
        return self.place("triple_adder", "y", bits, p_WIDTH=bits, **ports) if bits > 0 else left

    def multiply_add(self, block: op.MultiplyAdd) -> Value:
        zero = Const(0, signed(1))
        self._cascades[self.index] = Signal(signed(48), name=f"{self.name}_cascade")
        cascaded = self._cascades[block.addend.register] if block.addend and block.cascaded else None
        return self.place(
            "multiply_add",
            "p",
            48,
            p_PARTNER=0 if block.partner is None else -1 if block.flip else 1,
            p_SUBTRACT=int(block.subtract),
            p_CASCADED=int(block.cascaded),
            i_clk=ClockSignal(),
            i_a=low_bits(self.signals[block.sample], 25),
            i_d=low_bits(zero if block.partner is None else self.signals[block.partner], 25),
            i_b=low_bits(self.signals[block.coefficient], 18),
            i_c=low_bits(self.operand(block.addend) if block.addend and not block.cascaded else zero, 48),
            i_cascade_in=Const(0, 48) if cascaded is None else cascaded,
            o_cascade_out=self._cascades[self.index],
        )


_BY_FAMILY = {"ecp5": Ecp5Expressions, "series7": AmdExpressions, "ultrascale": AmdExpressions}


def expressions_for(
    m: Module, platform: Any, family: str | None, netlist: Netlist, signals: Sequence[Value]
) -> Expressions:
    if isinstance(platform, LeafLibrary) and family and family in _BY_FAMILY:
        return _BY_FAMILY[family](m, netlist, signals, platform, family)
    return Expressions(m, netlist, signals)


def arithmetic_for(m: Module, platform: Any, family: str | None, name: str) -> Expressions:
    """For ``added`` and ``product`` outside a netlist. Set ``name`` anew for each."""
    expressions = expressions_for(m, platform, family, Netlist(), ())
    expressions.name = name
    return expressions
