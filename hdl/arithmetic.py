"""A netlist's operations as Amaranth expressions."""

from collections.abc import Callable, Sequence

from amaranth.hdl import Cat, Const, Module, Mux, Value, signed

from bandweave.design.circuit.netlists import operations as op
from bandweave.design.circuit.netlists.netlist import Netlist, signed_width

from .memories import rom
from .pipeline import USUAL_LOAD, SpreadFlag, delay, logic_table

# In a netlist of this many registers, those that a flag steers lie far apart, so each copy of it serves few.
_LARGE_NETLIST, _LOAD_WHEN_LARGE = 1500, 24


class Expressions:
    """Portable arithmetic. ``signals`` has one for each of the netlist's registers."""

    def __init__(self, m: Module, netlist: Netlist, signals: Sequence[Value]) -> None:
        self.m, self.netlist, self.signals = m, netlist, signals
        self._spread: dict[int, SpreadFlag] = {}
        self._flag_load = _LOAD_WHEN_LARGE if len(signals) > _LARGE_NETLIST else USUAL_LOAD
        self.index, self.name = 0, ""

    def of(self, index: int) -> Value:
        """What stands in front of a register; or for a multiplier or ROM, which has its own registers, its result."""
        self.index, self.name, signals = index, self.netlist[index].name, self.signals
        own, operation = signals[index], self.netlist[index].operation
        match operation:
            case op.Copy(source):
                return self.operand(source)
            case op.Join(bits):
                return Cat(map(self.bit, bits))
            case op.Gate(_, (bit,)):
                return self.bit(bit)
            case op.Gate(kind, bits):
                return getattr(Cat(map(self.bit, bits)), kind)()
            case op.Lookup(address, words):
                return logic_table(signals[address], words, len(own))
            case op.Rom(address, words):
                return rom(
                    self.m, f"{self.name}_rom", [word % (1 << len(own)) for word in words], len(own), signals[address]
                )
            case op.Cycle():
                return Mux(own == self.netlist[index].high, 0, own + 1)
            case op.Select(condition, first, second, invert):
                chosen = Mux(self.bit(condition), signals[first], signals[second])
                return _inverted_if(self.bit(invert), chosen) if invert else chosen
            case op.Inverted(source, condition):
                return _inverted_if(self.bit(condition), self.operand(source))
            case op.Sum():
                return self._sum(operation, len(own) + operation.drop).shift_right(operation.drop)
            case op.TripleSum():
                return self._triple_sum(operation, len(own))
            case op.Multiple():
                return self.multiple(operation, len(own))
            case op.Count(bits, steps, turn, carry):
                step = Mux(self.bit(turn), steps[1], steps[0]) if turn else Const(steps[0], bits)
                unsigned = (Cat(value, 0).as_signed() for value in (own[:bits], step))
                return self.added(next(unsigned), next(unsigned), carry and self.bit(carry), False, len(own))
            case op.Remainder(step, modulus):
                refilled, less = (Const(value, signed(len(own) + 1)) for value in (modulus - step, -step))
                return self.chosen(own, own[-1], refilled, less, False, Const(0, 1), len(own))
            case op.SteeredSum(left, right, subtract):
                low, upper = low_bits(signals[left], right.shift_left), signals[left].shift_right(right.shift_left)
                upper = self.steered(upper, self._floored(right), self._half(right), subtract, len(own) - len(low))
                return Cat(low, upper).as_signed()
            case op.Choice():
                return self._choice(operation, len(own))
            case op.ChosenSum(left, choice, carry, shift_left):
                bits, rest = len(own) - shift_left, signals[left].shift_right(shift_left)
                sides = self.operand(choice.first), self.operand(choice.second), choice.invert_first
                # This flag still has a carry chain ahead of it, so each copy gets a third of the usual load.
                upper = self.chosen(rest, self.flag(choice.condition, 3 * bits), *sides, self.bit(carry), bits)
                return Cat(low_bits(signals[left], shift_left), upper).as_signed()
            case op.Product(sample, coefficient):
                return self.product(signals[sample], signals[coefficient])
            case op.MultiplyAdd():
                return self.multiply_add(operation)
            case op.Evened(source, drop):
                word = low_bits(signals[source], drop + len(own))
                return Cat(word[drop] & word[:drop].any(), word[drop + 1 :])
            case op.Overflows(source, bits):
                top = self.operand(source).shift_right(bits - 1)
                return top.any() & ~top.all()
            case op.Saturated(source, negative, overflow, op.Bit() as carry):
                sign, low = self.bit(negative), signals[source]
                sides = Cat(sign.replicate(len(low)), ~sign).as_signed(), Cat(low, sign).as_signed(), True
                return self.chosen(Const(0, signed(1)), self.bit(overflow), *sides, self.bit(carry), len(own))
            case op.Saturated(source, negative, overflow):
                end = (~self.bit(negative)).replicate(len(signals[source]))
                return Cat(Mux(self.bit(overflow), end, signals[source]), self.bit(negative))
        raise AssertionError(f"{operation} is no expression")

    def bit(self, bit: op.Bit) -> Value:
        value = self.signals[bit.register][bit.index]
        return ~value if bit.inverted else value

    def flag(self, bit: op.Bit, load: int) -> Value:
        """A flag that steers ``load`` more bits: a copy of it, once it has many."""
        flag, delay = self.signals[bit.register], self.netlist[bit.register].operation
        if not isinstance(delay, op.Copy) or bit != op.Bit(bit.register):
            return self.bit(bit)
        before = self.signals[delay.source.register]
        spread = self._spread.setdefault(bit.register, SpreadFlag(self.m, before, flag, self._flag_load))
        return spread.for_bits(load)

    def enable(self, bit: op.Bit, load: int) -> Value:
        return self.flag(bit, load)

    def operand(self, operand: op.Operand) -> Value:
        return self._floored(operand).shift_left(operand.shift_left) if operand.shift_left else self._floored(operand)

    def added(self, left: Value, right: Value, carry: Value | None, subtract: bool, bits: int) -> Value:
        """At least the low ``bits`` of ``left ± (right + carry)``, in one carry chain."""
        if carry is None:
            return left - right if subtract else left + right
        wide_left, wide_right = Cat(Const(not subtract, 1), left).as_signed(), Cat(carry, right).as_signed()
        return (wide_left - wide_right if subtract else wide_left + wide_right).shift_right(1)

    def added_thrice(self, left: Value, others: list[tuple[Value, Value, bool]], bits: int) -> Value:
        """The same with two ``others``, each a (value, carry, subtract)."""
        for right, carry, subtract in others:
            left = Expressions.added(self, left, right, carry, subtract, bits)
        return left

    def steered(self, left: Value, right: Value, carry: Value, subtract: op.Bit, bits: int) -> Value:
        minus = self.bit(subtract)
        if isinstance(right, Const) and isinstance(carry, Const):
            return left + Mux(minus, -right.value - carry.value, right.value + carry.value)
        return Expressions.added(self, left, _inverted_if(minus, right), carry ^ minus, False, bits)

    def chosen(
        self, left: Value, flag: Value, first: Value, second: Value, invert_first: bool, carry: Value, bits: int
    ) -> Value:
        return Expressions.added(self, left, Mux(flag, ~first if invert_first else first, second), carry, False, bits)

    def product(self, sample: Value, coefficient: Value) -> Value:
        sample, coefficient = self._delayed(sample, "sample", 1), self._delayed(coefficient, "tap", 1)
        return self._delayed(sample * coefficient, "inner", op.Product.clocks - 1)

    def multiply_add(self, block: op.MultiplyAdd) -> Value:
        sample = self.signals[block.sample]
        if block.partner is not None:
            sample = sample - self.signals[block.partner] if block.flip else sample + self.signals[block.partner]
        product = self._delayed(sample * self.signals[block.coefficient], "product", op.MultiplyAdd.clocks - 1)
        addend = self._delayed(self.operand(block.addend), "addend", 1 - block.cascaded) if block.addend else 0
        return self._delayed(addend - product if block.subtract else addend + product, "total", 1)

    def _delayed(self, value: Value, label: str, clocks: int) -> Value:
        return value if isinstance(value, Const) else delay(self.m, value, clocks, f"{self.name}_{label}")

    def _floored(self, operand: op.Operand) -> Value:
        value = self.signals[operand.register]
        return value.shift_right(operand.drop) if operand.drop else value

    def _half(self, operand: op.Operand) -> Value:
        return self.signals[operand.register].shift_right(operand.drop - 1)[0] if operand.rounds else Const(0, 1)

    def _choice(self, choice: op.Choice, load: int) -> Value:
        first, second = self.operand(choice.first), self.operand(choice.second)
        sides = ~first if choice.invert_first else first, ~second if choice.invert_second else second
        return Mux(self.flag(choice.condition, load), *sides)

    def multiple(self, multiple: op.Multiple, bits: int) -> Value:
        """In gates, since synthesis would make a reset of a multiplexer's zero, with a LUT in front of it."""

        def masked(value: Value, wanted: Callable[[int], bool]) -> Value:
            flag = logic_table(self.signals[multiple.digit], [wanted(factor) for factor in multiple.factors], 1)
            return low_bits(value, bits) & flag.replicate(bits)

        once = masked(self.operand(multiple.operand(1)), lambda factor: abs(factor) == 1)
        twice = masked(self.operand(multiple.operand(2)), lambda factor: abs(factor) == 2)
        return ((once | twice) ^ masked(Const(-1), lambda factor: factor < 0)).as_signed()

    def _triple_sum(self, operation: op.TripleSum, bits: int) -> Value:
        left, passing = self.operand(operation.left), operation.shift_left
        others = [
            (self._floored(one).shift_left(one.shift_left - passing), self._half(one), subtract)
            for one, subtract in zip(operation.others, operation.subtract, strict=True)
        ]
        return Cat(
            low_bits(left, passing), self.added_thrice(left.shift_right(passing), others, bits - passing)
        ).as_signed()

    def _sum(self, operation: op.Sum, bits: int) -> Value:
        """Low bits that only one side has bypass the adder, which synthesis would not do for us."""
        right, shift_left = self._floored(operation.right), operation.right.shift_left
        carry = self._half(operation.right) if operation.right.rounds else operation.carry and self.bit(operation.carry)
        if isinstance(operation.left, int):
            left: Value = Const(operation.left, signed(signed_width(operation.left, operation.left)))
        elif operation.left.shift_left and not (shift_left or operation.subtract or carry is not None):
            left, right, shift_left = right, self._floored(operation.left), operation.left.shift_left
        else:
            left = self.operand(operation.left)
        upper = self.added(left.shift_right(shift_left), right, carry, operation.subtract, bits - shift_left)
        return Cat(low_bits(left, shift_left), upper).as_signed()


def low_bits(value: Value, count: int) -> Value:
    """``count`` bits of a signed value, however many it has."""
    return Cat(value, value[-1].replicate(count))[:count]


def _inverted_if(condition: Value, value: Value) -> Value:
    return (value.as_unsigned() ^ condition.replicate(len(value))).as_signed()
