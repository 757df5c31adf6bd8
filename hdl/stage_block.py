"""A stage's circuit as Amaranth registers."""

from typing import Any

from amaranth.hdl import Const, Module, Mux, Shape, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from bandweave.design.circuit.netlists.netlist import Register, Term, signed_width
from bandweave.design.circuit.netlists.operations import Bit, Constant, MultiplyAdd, Port, Product, Rom
from bandweave.design.circuit.stage import Circuit

from .leaves.expressions import expressions_for


class StageBlock(wiring.Component):
    """``i`` has a member for each port of the circuit's netlist, and ``o`` one for each of its outputs.

    The function that lays the circuit out gives their formats and the latency.
    """

    def __init__(self, circuit: Circuit, family: str | None) -> None:
        self.circuit, self.latency, self._family = circuit, circuit.latency, family
        self.heading = f"{circuit.job}\nLatency: {self.latency} clocks."
        ports = {one.name: Out(_shape(one)) for one in circuit.netlist.registers if isinstance(one.operation, Port)}
        outputs = {name: Out(self._shape_of(term)) for name, term in circuit.outputs.items()}
        super().__init__({"i": In(wiring.Signature(ports)), "o": Out(wiring.Signature(outputs))})

    def _shape_of(self, term: Term | None) -> Shape:
        netlist = self.circuit.netlist
        if term and not netlist[term.register].signed:
            return _shape(netlist[term.register])
        return signed(signed_width(*netlist.range_of(term)) if term else 1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        netlist = self.circuit.netlist
        signals = [self._signal(register) for register in netlist.registers]
        expressions = expressions_for(m, platform, self._family, netlist, signals)
        for index, (register, signal) in enumerate(zip(netlist.registers, signals, strict=True)):
            if isinstance(register.operation, Port | Constant):
                continue
            value = expressions.of(index)
            if register.enable is not None:
                # A copy of a flag is not reset, so it can be high a clock too long for a register that is.
                flag = Bit(register.enable)
                enable = expressions.enable(flag, register.width) if register.init is None else expressions.bit(flag)
                value = Mux(enable, _fitted(value, signal), signal)
            own_registers = isinstance(register.operation, Product | MultiplyAdd | Rom)
            m.d["sync" if register.clocked and not own_registers else "comb"] += signal.eq(value)
        for name, term in self.circuit.outputs.items():
            m.d.comb += getattr(self.o, name).eq(signals[term.register].shift_left(term.exponent) if term else 0)
        return m

    def _signal(self, register: Register) -> Value:
        if isinstance(register.operation, Constant):
            return Const(register.operation.value, _shape(register))
        if isinstance(register.operation, Port):
            return getattr(self.i, register.name)
        init = Const(register.init or 0, _shape(register)).value
        return Signal(_shape(register), name=register.name, init=init, reset_less=register.init is None)


def _shape(register: Register) -> Shape:
    return Shape(register.width, register.signed)


def _fitted(value: Value, signal: Value) -> Value:
    if len(value) <= len(signal):
        return value
    return value[: len(signal)].as_signed() if signal.shape().signed else value[: len(signal)]
