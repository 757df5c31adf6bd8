"""A product of any width, on the multipliers that a family has."""

from ...spec.families import Silicon
from ..netlists.netlist import Netlist, Term
from ..netlists.operations import Bit, Copy, Join, Operand, Product, Select

# So few bits beyond a block's are cheaper in LUTs than in a second block.
MOST_LOOSE_BITS = 2


def whole_product(netlist: Netlist, name: str, sample: int, tap: int, silicon: Silicon) -> int:
    total = netlist.add_all(f"{name}_sum", product_terms(netlist, name, *wider_first(netlist, sample, tap), silicon))
    assert (total.exponent, total.sign) == (0, 1)
    return total.register


def wider_first(netlist: Netlist, one: int, other: int) -> tuple[int, int]:
    """As ``product_terms`` takes them at the least cost."""
    return (one, other) if netlist[one].width >= netlist[other].width else (other, one)


def fabric_terms(netlist: Netlist, name: str, sample: int, tap: int) -> list[Term]:
    """The same with no block: the sample or zero for each of the tap's bits."""
    time, bits = max(netlist[sample].time, netlist[tap].time), netlist[tap].width
    sample, tap, zero = netlist.delayed(sample, time), netlist.delayed(tap, time), netlist.constant(0)
    ends = min(netlist[sample].low, 0), max(netlist[sample].high, 0)
    return [
        Term(
            netlist.new(f"{name}_by_bit{bit}", Select(Bit(tap, bit), sample, zero), ends, time + 1),
            bit,
            -1 if bit == bits - 1 else 1,
        )
        for bit in range(bits)
    ]


def product_terms(netlist: Netlist, name: str, sample: int, tap: int, silicon: Silicon) -> list[Term]:
    """Terms that add up to the product. Blocks lie in rows of their own, so the fabric has a register on each side."""
    time = max(netlist[sample].time, netlist[tap].time) + 1
    sample, tap = netlist.delayed(sample, time), netlist.delayed(tap, time)
    loose = max(netlist[sample].width - silicon.multiplier[0], 0)
    loose *= loose <= MOST_LOOSE_BITS
    ends, zero = (min(netlist[tap].low, 0), max(netlist[tap].high, 0)), netlist.constant(0)
    terms = [
        Term(netlist.new(f"{name}_by_bit{bit}", Select(Bit(sample, bit), tap, zero), ends, time + 1), bit)
        for bit in range(loose)
    ]
    for one in _pieces(netlist, sample, silicon.multiplier[0], loose):
        for other in _pieces(netlist, tap, silicon.multiplier[1], 0):
            corners = [a * b for a in netlist[one.register].ends for b in netlist[other.register].ends]
            operation, done = Product(one.register, other.register), time + Product.clocks
            product = netlist.new(f"{name}_product", operation, (min(corners), max(corners)), done)
            terms.append(Term(netlist.delayed(product, done + 1), one.exponent + other.exponent))
    return terms


def _pieces(netlist: Netlist, index: int, most: int, start: int) -> list[Term]:
    """The bits from ``start`` up, as signed numbers of at most ``most`` bits."""
    whole, pieces = netlist[index], []

    def piece(operation: Join | Copy, ends: tuple[int, int]) -> Term:
        return Term(netlist.new(f"{whole.name}_from_bit{start}", operation, ends, whole.time, clocked=False), start)

    while whole.width - start > most:
        pieces.append(piece(Join(netlist.bits(index)[start : start + most - 1]), (0, (1 << (most - 1)) - 1)))
        start += most - 1
    top = piece(Copy(Operand(index, drop=start)), (whole.low >> start, whole.high >> start)) if start else Term(index)
    return [*pieces, top]
