"""Turning a complex sample with a table of phasors and multipliers."""

from dataclasses import replace

from ...stages.phasors import TURN_FRACTION_BITS, TURN_RADIANS, PhasorPlan
from ..arithmetic.multiplier_chain import MultiplierChain, usable_cascade
from ..arithmetic.shared_products import Multipliers
from ..arithmetic.steered_sums import steered_sum
from ..netlists.graph_wiring import wired_graph
from ..netlists.netlist import Netlist, Term, signed_range
from ..netlists.operations import Bit, Copy, Inverted, Join, Lookup, Operand
from .rotator import Turned, turn_quarters
from .steering import PhaseTable, quarter_turns


def rotate_by_table(
    netlist: Netlist, name: str, x: int, y: int, plan: PhasorPlan, phase: PhaseTable | int, multipliers: Multipliers
) -> Turned:
    rotator = _Rotator(netlist, name, plan, multipliers)
    if isinstance(phase, PhaseTable):
        cosine, sine = rotator.look_up(phase.position, [plan.table[entry] for entry in phase.entries])
    else:
        cosine, sine = rotator.phasor_at(phase)
    # Each part keeps one bit below the unit, which goes on as its carry. Inverting it with the rest negates exactly.
    parts = (rotator.rounded_once if plan.rounding == "once" else rotator.rounded_apart)(x, y, cosine, sine)
    if not isinstance(phase, PhaseTable):
        parts = [
            part for part, _ in turn_quarters(netlist, name, parts[0], parts[1], quarter_turns(netlist, name, phase))
        ]
    return [
        (
            _floored(netlist, f"{name}_{axis}_whole", part, 1),
            netlist.flag(f"{name}_{axis}_half", Join((Bit(part),)), netlist[part].time, clocked=False),
        )
        for axis, part in zip("xy", parts, strict=True)
    ]


def _floored(netlist: Netlist, name: str, source: int, drop: int) -> int:
    top = Operand(source, drop=drop)
    return netlist.new(name, Copy(top), netlist.operand_range(top), netlist[source].time, clocked=False)


class _Rotator:
    def __init__(self, netlist: Netlist, name: str, plan: PhasorPlan, multipliers: Multipliers) -> None:
        self._netlist, self._name, self._plan, self._multipliers = netlist, name, plan, multipliers
        # High where the table's sine stands for its negative.
        self._mirrored: Bit | None = None

    def look_up(self, address: int, phasors: list[tuple[int, int]]) -> list[int]:
        time = self._netlist[address].time + 1
        return [
            self._netlist.new(f"{self._name}_{label}", Lookup(address, column), (min(column), max(column)), time)
            for label, column in zip(("cosine", "sine"), zip(*phasors, strict=True), strict=True)
        ]

    def phasor_at(self, phase: int) -> list[int]:
        netlist, name, plan = self._netlist, self._name, self._plan
        bits, time, phasors = netlist.bits(phase), netlist[phase].time, list(plan.table)
        coarse: Join | Inverted = Join(bits[plan.fine_bits : -2])
        if plan.is_mirrored:
            self._mirrored = netlist.bit_at(f"{name}_mirrored", ~bits[-3], time + 1)
            coarse, phasors = Inverted(Operand(phase, drop=plan.fine_bits), ~bits[-3]), phasors[len(phasors) // 2 :]
        cosine, sine = self.look_up(
            netlist.new(f"{name}_coarse", coarse, (0, len(phasors) - 1), time + 1, signed=False), phasors
        )
        if not plan.fine_bits:
            return [cosine, sine]
        # The table's phasors are in the middle of their steps.
        fine = Join((*bits[: plan.fine_bits - 1], ~bits[plan.fine_bits - 1]))
        rest = netlist.new(f"{name}_fine", fine, signed_range(plan.fine_bits), time + 1)
        radians = netlist.add_graph(f"{name}_fine", rest, wired_graph([TURN_RADIANS]))[TURN_RADIANS]
        if plan.rounding == "once":
            steps = [
                self._dot(f"{label}_step", (radians, one, 1)).register
                for label, one in (("cosine", sine), ("sine", cosine))
            ]
        else:
            steps = self._multipliers.products(f"{name}_step", [(radians, sine), (radians, cosine)])
        drop = plan.phase_bits + TURN_FRACTION_BITS
        return [
            self._combined(f"{label}_exact", own, Operand(step, drop=drop, rounds=True), sign)
            for label, own, step, sign in zip(("cosine", "sine"), (cosine, sine), steps, (-1, 1), strict=True)
        ]

    def rounded_once(self, x: int, y: int, cosine: int, sine: int) -> list[int]:
        netlist, parts = self._netlist, []
        # The parts' ranges would allow more than a turned sample can be.
        bound = int(2.02 * abs(complex(netlist.bound(x), netlist.bound(y)))) + 2
        for axis, products in (("x", ((x, cosine, 1), (y, sine, -1))), ("y", ((x, sine, 1), (y, cosine, 1)))):
            total = self._dot(axis, *products).register
            parts.append(_floored(netlist, f"{self._name}_{axis}_top", total, self._plan.unit_bits - 1))
            netlist.narrow(parts[-1], (-bound, bound))
        return parts

    def rounded_apart(self, x: int, y: int, cosine: int, sine: int) -> list[int]:
        netlist, name = self._netlist, self._name
        x, y = (
            netlist.add_constant(
                f"{name}_{axis}_short", 0, Term(part, -shift), time=netlist[part].time + 1, enable_time=None
            ).register
            if shift
            else part
            for axis, part, shift in zip("xy", (x, y), self._plan.input_shifts, strict=True)
        )
        x_cosine, x_sine, y_sine, y_cosine = self._multipliers.products(
            name, [(x, cosine), (x, sine), (y, sine), (y, cosine)]
        )
        x_drop, y_drop = (self._plan.unit_bits - shift for shift in self._plan.input_shifts)
        parts = [
            self._combined(
                axis,
                _floored(netlist, f"{name}_{axis}_top", own, own_drop - 1),
                Operand(other, other_drop, 1, rounds=True),
                sign,
            )
            for axis, own, own_drop, other, other_drop, sign in (
                ("x", x_cosine, x_drop, y_sine, y_drop, -1),
                ("y", y_cosine, y_drop, x_sine, x_drop, 1),
            )
        ]
        return [netlist.delayed(part, max(netlist[one].time for one in parts)) for part in parts]

    def _combined(self, label: str, own: int, other: Operand, sign: int) -> int:
        """``own`` + sign·``other``, or with the other sign where the table is mirrored."""
        netlist, name = self._netlist, f"{self._name}_{label}"
        time = max(netlist[own].time, netlist[other.register].time)
        own, other = self._multipliers.waited(own, time), replace(other, register=netlist.delayed(other.register, time))
        if not self._mirrored:
            return netlist.add_operands(name, Operand(own), [(other, sign < 0)], time + 1, None)
        mirrored = netlist.bit_at(f"{self._name}_mirrored", self._mirrored, time)
        return steered_sum(netlist, name, own, other, ~mirrored if sign < 0 else mirrored, self._multipliers.silicon)

    def _dot(self, label: str, *products: tuple[int, int, int]) -> Term:
        """Of (sample, coefficient, sign)."""
        netlist = self._netlist
        widths = (max(netlist[product[side]].width for product in products) for side in (0, 1))
        time = max(netlist[operand].time for product in products for operand in product[:2])
        cascade = usable_cascade(self._multipliers.silicon, next(widths), next(widths), 2)
        chain = MultiplierChain(netlist, f"{self._name}_{label}", time, cascade)
        for sample, coefficient, sign in products:
            chain.add(sample, coefficient, sign=sign)
        assert chain.total
        return chain.total
