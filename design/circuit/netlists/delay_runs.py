"""Runs of plain delays, which an AMD part can hold in one LUT a bit."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import fields, is_dataclass, replace

from .netlist import Netlist
from .operations import Bit, Copy, Join, Multiple, Operand

# A shorter run stays in flip-flops, of which a core leaves more unused than LUTs.
LEAST_SHIFT_REGISTER = 8
_REGISTER_FIELDS = {"address", "first", "second", "left", "source", "sample", "partner", "coefficient"}


def delay_runs(netlist: Netlist) -> list[list[int]]:
    """Copies of copies, with one enable and no reset, of which nothing else reads all the bits on the way."""
    readers = Counter(index for register in netlist.registers for index in _read_by(register.operation))
    runs: dict[int, list[int]] = {}
    for index, register in enumerate(netlist.registers):
        if isinstance(register.operation, Join) and register.clocked and register.init is None:
            runs[index] = [index]
        elif isinstance(register.operation, Copy) and register.clocked and register.init is None:
            source = register.operation.source.register
            goes_on = source in runs and readers[source] == 1 and netlist[source].enable == register.enable
            runs[index] = runs.pop(source) if goes_on else []
            runs[index].append(index)
    return list(runs.values())


def shift_registers(netlist: Netlist) -> list[list[int]]:
    return [run for run in delay_runs(netlist) if len(run) >= LEAST_SHIFT_REGISTER]


def break_short_runs(netlist: Netlist) -> None:
    """Synthesis makes a shift register of any three delays. It cannot absorb one that has a reset, which is free."""
    for run in delay_runs(netlist):
        # The register ahead of a run is a delay too.
        for index in run[1::3] if len(run) < LEAST_SHIFT_REGISTER else ():
            netlist.registers[index] = replace(netlist[index], init=0)


def _read_by(part: object) -> Iterator[int]:
    if isinstance(part, Operand | Bit):
        yield part.register
    elif isinstance(part, Multiple):
        yield part.digit
    elif isinstance(part, tuple):
        yield from (one.register for one in part if isinstance(one, Operand | Bit))
    elif is_dataclass(part):
        for field in fields(part):
            value = getattr(part, field.name)
            yield from [value] if type(value) is int and field.name in _REGISTER_FIELDS else _read_by(value)
