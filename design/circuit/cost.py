"""An estimate of a core's size, from the netlists that its hardware is made of.

LUTs are the family's own. A portable core's are counted as nextpnr counts an ECP5's.
"""

import itertools
import math
from dataclasses import dataclass
from functools import lru_cache

from ..spec.families import PORTABLE, Silicon, silicon_of
from ..stages.design import Design
from .chain import lay_out
from .control_size import control_sizes
from .netlists import operations as op
from .netlists.delay_runs import shift_registers
from .netlists.netlist import Netlist, Register
from .sizes.memory_size import rom_size
from .sizes.multiplier_size import product_size
from .sizes.size import Size


@dataclass(frozen=True)
class Cost:
    """``adders`` are the matrix's; the rest are the whole core's. ``dsps`` are multipliers, of which a Cyclone V's
    block holds two. An AMD part's ``block_rams`` are of 18 Kb."""

    adders: int
    dsps: int
    luts: int
    flip_flops: int
    block_rams: int = 0


@lru_cache(maxsize=16)
def estimate_cost(design: Design) -> Cost:
    silicon, circuits = silicon_of(design.spec), lay_out(design)
    stages = (_netlist_size(circuit.netlist, silicon) for circuit in circuits.values())
    return _as_cost(circuits["matrix"].netlist, sum([*stages, *control_sizes(design)], Size()))


def price(design: Design) -> int:
    """What every search minimizes, in LUTs. Blocks on offer for the taking are free, and one past the offer costs more
    than any core's LUTs."""
    cost, offered = estimate_cost(design), design.spec.core.dsp_blocks
    is_free = design.spec.core.multipliers == "auto" and offered is not None
    blocks = 0 if is_free else silicon_of(design.spec).block_luts * cost.dsps
    return cost.luts + blocks + (0 if offered is None else max(cost.dsps - offered, 0) << 24)


def netlist_cost(netlist: Netlist, silicon: Silicon) -> Cost:
    return _as_cost(netlist, _netlist_size(netlist, silicon))


def _as_cost(matrix: Netlist, size: Size) -> Cost:
    return Cost(matrix.adders, size.dsps, size.luts, size.flip_flops, size.block_rams)


def _netlist_size(netlist: Netlist, silicon: Silicon) -> Size:
    blocks, luts, flip_flops = Size(), 0, 0
    for register in netlist.registers:
        match register.operation:
            case op.Product(sample, coefficient) | op.MultiplyAdd(sample, coefficient):
                blocks += _product_size(netlist[sample], netlist[coefficient], silicon)
            case op.Rom(_, words):
                blocks += rom_size(words, register.width, silicon)
            case op.Select(_, first, second) if _is_constant(netlist[first]) and _is_constant(netlist[second]):
                # Each bit is constant, the condition or its inverse, and synthesis keeps one of each.
                luts += _luts(netlist, register, silicon)
                flip_flops += min(register.width, 2) if register.clocked else 0
            case _:
                luts += _luts(netlist, register, silicon)
                flip_flops += register.width if register.clocked else 0
    for run in shift_registers(netlist) if silicon.cascade else ():
        luts += netlist[run[0]].width * math.ceil((len(run) - 1) / 32)
        flip_flops -= netlist[run[0]].width * (len(run) - 1)
    return blocks + Size(luts, flip_flops)


def _is_constant(register: Register) -> bool:
    return register.low == register.high


def _product_size(sample: Register, coefficient: Register, silicon: Silicon) -> Size:
    if not isinstance(coefficient.operation, op.Constant):
        return product_size(sample.width, coefficient.width, silicon)
    # A constant's low zeros are only wiring.
    low_zeros = max((coefficient.low & -coefficient.low).bit_length() - 1, 0)
    bits = coefficient.width - (0 if silicon.fits_a_block(sample.width, coefficient.width) else low_zeros)
    return product_size(sample.width, bits, silicon, constant=True)


def _adder_luts(bits: int, silicon: Silicon, *, carry: bool = False) -> int:
    if silicon is PORTABLE:
        # nextpnr spends two LUTs on each end of a carry chain that Yosys inferred.
        return 2 * math.ceil((bits + carry) / 2) + 4
    # An ECP5's cells are two bits wide, and starting the chain takes one or both.
    return 2 * math.ceil((bits + 1) / 2) if silicon.lut_inputs == 4 and silicon.steered_adders else bits


def _luts(netlist: Netlist, register: Register, silicon: Silicon) -> int:
    width = register.width

    def gate(inputs: int) -> int:
        return math.ceil(max(inputs - 1, 0) / (silicon.lut_inputs - 1))

    match register.operation:
        case op.Sum(left, right, subtract, drop, carry):
            carries, passing = right.rounds or carry is not None, right.shift_left
            if isinstance(left, op.Operand) and not (passing or subtract or carries):
                passing = left.shift_left
            return _adder_luts(width + drop - passing, silicon, carry=carries)
        case op.TripleSum(_, others, subtract) as adder:
            # A carry that is subtracted takes an inverter.
            return width - adder.shift_left + sum(one.rounds for one in itertools.compress(others, subtract))
        case op.ChosenSum():
            bits = width - register.operation.shift_left
            return _adder_luts(bits, silicon) + (0 if silicon.steered_adders else bits)
        case op.SteeredSum(_, right):
            return _adder_luts(width - right.shift_left, silicon)
        case op.Count() | op.Cycle() | op.Remainder() | op.Saturated(carry=op.Bit()):
            return _adder_luts(width, silicon)
        case op.Select(_, first):
            return width if netlist[first].low < netlist[first].high else min(width, 2)
        case op.Multiple():
            return math.ceil(width / 2) if silicon.cascade else width
        case op.Choice() | op.Inverted() | op.Saturated():
            return width
        case op.Lookup(_, words):
            return width * math.ceil(len(words) / 2**silicon.lut_inputs) if len(set(words)) > 1 else 0
        case op.Gate(_, bits):
            return gate(len(bits))
        case op.Evened(_, drop):
            return gate(drop + 1)
        case op.Overflows(source, bits):
            return gate(netlist[source.register].width - source.drop - bits + 1)
    return 0
