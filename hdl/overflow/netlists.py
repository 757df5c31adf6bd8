"""Bounds for every register of a netlist, in the order that they are made."""

from functools import reduce

import numpy as np

from bandweave.design.circuit.netlists import operations as op
from bandweave.design.circuit.netlists.netlist import Netlist, Term

from .forms import Form, Span, Wraps, capacity, greater, lesser, require_fit, widest
from .loops import bound_restarted_sum, loop_length
from .phasors import Phasors
from .rings import bound_rings, starts_a_ring
from .rotations import Rotations
from .running_sums import RunningSums

_MOST_MULTIPLES = 8
_PRE_ADDER_BITS, _BLOCK_BITS = 25, 48
_BIT = Form(0, 1)


class NetlistBounds:
    """Raises ``Wraps``. ``wires`` bound the ports that they name; any other port may hold whatever fits it.

    Counters and phases wrap on purpose, and so do the low bits that a saturating output keeps.
    """

    def __init__(self, netlist: Netlist, wires: dict[str, Span]) -> None:
        self._netlist, self._wires = netlist, wires
        self._forms: dict[int, Form] = {}
        self._sources: dict[int, Span] = {}
        self._phases: set[int] = set()
        self._rotations, self._running = Rotations(netlist, self.span), RunningSums(netlist, self.span)
        self._phasors = Phasors(netlist, self.span)
        saturated = {one.operation.source for one in netlist.registers if isinstance(one.operation, op.Saturated)}
        for index, register in enumerate(netlist.registers):
            if index not in self._forms and (length := loop_length(netlist, index)):
                self._keep(index, self._looped(index, length))
            if index not in self._forms and starts_a_ring(netlist, index):
                for member, size in bound_rings(netlist, index, self.span).items():
                    self._keep(member, Form(-size, size))
            if index not in self._forms:
                whole = index in saturated or self._is_phase(index)
                self._keep(index, Form(*capacity(register.width, register.signed)) if whole else self._form(index))

    def span(self, index: int) -> Span:
        return self._forms[index].span(self._sources)

    def of_output(self, term: Term | None) -> Span:
        return widest((self._forms[term.register] * (1 << term.exponent)).span(self._sources)) if term else (0, 0)

    def _keep(self, index: int, form: Form) -> None:
        register, span = self._netlist[index], form.span(self._sources)
        require_fit(register.name, span, register.width, register.signed)
        linear = form.multiples and len(form.multiples) <= _MOST_MULTIPLES and np.all(form.low == form.high)
        if form.is_exact or form.is_tabled or (linear and register.enable is None):
            self._forms[index] = form.later(getattr(register.operation, "clocks", register.clocked))
        else:
            self._forms[index], self._sources[index] = Form(0, 0, {(index, 0): 1}), span

    def _looped(self, index: int, length: int) -> Form:
        register = self._netlist[index]
        match register.operation:
            case op.Select(_, new):
                return Form(*widest(self.span(new)))
            case op.ChosenSum(left, op.Choice(restart, start), carry):
                added = self._forms[left] + self._forms[carry.register]
                if self.span(start.register) == (0, 0) and not restart.inverted:
                    restarts = self.span(restart.register)
                    return Form(*bound_restarted_sum(register.name, length, added.span(self._sources), restarts))
        raise Wraps(f"{register.name} is never emptied")

    def _is_phase(self, index: int) -> bool:
        """Whether it is made only of ports that count turns."""
        match self._netlist[index].operation:
            case op.Port(modular):
                phase = modular
            case op.Copy(source):
                phase = source.register in self._phases
            case op.Join(bits):
                phase = len(bits) == 64 and bits[0].register in self._phases
            case op.Sum(op.Operand() as left, right):
                phase = right.register in self._phases and left.register in {index, *self._phases}
            case _:
                phase = False
        if phase:
            self._phases.add(index)
        return phase

    def _form(self, index: int) -> Form:
        register = self._netlist[index]
        whole = Form(*capacity(register.width, register.signed))
        if span := self._running.bound(index):
            return Form(*span)
        match register.operation:
            case op.Port():
                return Form(*self._wires[register.name]) if register.name in self._wires else whole
            case op.Constant(value):
                return Form(value, value)
            case op.Copy(source):
                return self._within(self._operand(source), self._phasors.bound(source) if source.drop else None)
            case op.Join(bits):
                return self._joined(bits, register.width) or whole
            case op.Lookup(_, words):
                return Form(min(words), max(words))
            case op.Rom(_, words):
                return Form(np.array(words, dtype=object), np.array(words, dtype=object))
            case op.Select(op.Bit(flags, place, False), first, second, None) if self._is_table(flags):
                taken = self._forms[flags].low >> place & 1
                return self._forms[first] * taken + self._forms[second] * (1 - taken)
            case op.Select(_, first, second, invert):
                chosen = self._either(self._forms[first], self._forms[second])
                return self._either(chosen, _inverted(chosen)) if invert else chosen
            case op.Inverted(source) if register.signed:
                return self._either(self._operand(source), _inverted(self._operand(source)))
            case op.Multiple(factors=factors) as multiple:
                sizes = ((self._operand(multiple.operand(one)) if one else Form(0, 0), one) for one in factors)
                return self._either(*(_inverted(form) if factor < 0 else form for form, factor in sizes))
            case op.TripleSum(left, others, subtract):
                signed = (
                    self._operand(one) * (-1 if minus else 1) for one, minus in zip(others, subtract, strict=True)
                )
                return sum(signed, self._operand(left))
            case op.Sum() | op.SteeredSum():
                return self._within(self._sum(register.operation), self._rotations.bound(index))
            case op.Choice() if register.signed:
                return self._choice(register.operation)
            case op.ChosenSum(left, choice, carry, shift_left):
                return self._forms[left] + self._choice_and_carry(choice, carry) * (1 << shift_left)
            case op.Product(sample, coefficient):
                return self._product(self._forms[sample], self._forms[coefficient])
            case op.MultiplyAdd():
                return self._multiply_add(register.name, register.operation)
        return whole

    def _is_table(self, index: int) -> bool:
        return index in self._forms and self._forms[index].is_exact

    def _within(self, form: Form, limit: int | None) -> Form:
        if limit is None:
            return form
        low, high = form.span(self._sources)
        return Form(max(low, -limit), min(high, limit))

    def _operand(self, operand: op.Operand) -> Form:
        return self._dropped(self._forms[operand.register], operand.drop, operand.rounds) * (1 << operand.shift_left)

    def _dropped(self, form: Form, bits: int, rounds: bool = False) -> Form:
        half = 1 << bits >> 1 if rounds else 0
        if any(np.any(times % (1 << bits)) for times in form.multiples.values()):
            form = Form(*form.span(self._sources))
        multiples = {source: times >> bits for source, times in form.multiples.items()}
        return Form((form.low + half) >> bits, (form.high + half) >> bits, multiples)

    def _joined(self, bits: tuple[op.Bit, ...], width: int) -> Form | None:
        """Bits that fill their register are whatever they are. Fewer are a field of a number."""
        if len(bits) >= width:
            return None
        if not self._is_table(bits[0].register):
            return Form(*capacity(len(bits), signed=False))
        field = (self._forms[bits[0].register].low >> bits[0].index) % (1 << len(bits))
        return Form(field, field)

    def _either(self, *forms: Form) -> Form:
        lows, highs = zip(*(form.span(self._sources) for form in forms), strict=True)
        return Form(reduce(lesser, lows), reduce(greater, highs))

    def _choice(self, choice: op.Choice) -> Form:
        sides = (self._operand(choice.first), choice.invert_first), (self._operand(choice.second), choice.invert_second)
        return self._either(*(_inverted(form) if invert else form for form, invert in sides))

    def _choice_and_carry(self, choice: op.Choice, carry: op.Bit) -> Form:
        """A carry that is the next bit down of the same choice rounds it."""

        def shape(one: op.Choice, finer_by: int) -> list[object]:
            sides = [
                (self.span(side.register), side.shift_left - side.drop - finer_by) for side in (one.first, one.second)
            ]
            return [*sides, one.invert_first, one.invert_second]

        finer = self._netlist[carry.register].operation
        if isinstance(finer, op.Choice) and shape(finer, 1) == shape(choice, 0):
            return self._dropped(self._choice(finer), 1, rounds=True)
        return self._choice(choice) + _BIT

    def _sum(self, operation: op.Sum | op.SteeredSum) -> Form:
        right = self._operand(operation.right)
        if isinstance(operation, op.Sum):
            left = (
                Form(operation.left, operation.left)
                if isinstance(operation.left, int)
                else self._operand(operation.left)
            )
            right += _BIT if operation.carry else Form(0, 0)
            return self._dropped(left + right * (-1 if operation.subtract else 1), operation.drop)
        low, high = self.span(operation.left)
        if operation.subtract == op.Bit(operation.left, self._netlist[operation.left].width - 1, inverted=True):
            # It subtracts from what is not negative, and adds to what is.
            return self._either(Form(0, high) + right * -1, Form(low, -1) + right)
        return Form(low, high) + self._either(right, right * -1)

    def _product(self, sample: Form, coefficient: Form) -> Form:
        if coefficient.is_exact:
            return sample * coefficient.low
        return self._either(*(Form(*sample.span(self._sources)) * end for end in coefficient.span(self._sources)))

    def _multiply_add(self, name: str, block: op.MultiplyAdd) -> Form:
        sample = Form(*self.span(block.sample))
        if block.partner is not None:
            sample += Form(*self.span(block.partner)) * (-1 if block.flip else 1)
        require_fit(f"{name}'s pre-adder", sample.span({}), _PRE_ADDER_BITS)
        total = self._product(sample, self._forms[block.coefficient]) * (-1 if block.subtract else 1)
        total += Form(*self._operand(block.addend).span(self._sources)) if block.addend else Form(0, 0)
        require_fit(f"{name}'s block", total.span(self._sources), _BLOCK_BITS)
        return total


def _inverted(form: Form) -> Form:
    return form * -1 + Form(-1, -1)
