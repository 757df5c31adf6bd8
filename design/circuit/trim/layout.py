"""The trim stage's circuit."""

from collections import defaultdict
from dataclasses import replace

from ...spec.families import silicon_of
from ...stages.design import Design
from ...stages.trim import SideFilter, TrimPlan
from ..arithmetic.sample_lines import SampleLines
from ..matrix.transposed_form import RowTaps, transposed_sums
from ..netlists.netlist import Netlist, Term
from ..netlists.operations import Copy, Operand, Product
from ..stage import Circuit, Feed
from .trim_control_size import trim_control_size

# The tracker counts a word before it knows which trims that word gets.
TRIMS_TIME = 3


def lay_out_trim(design: Design, plan: TrimPlan, feed: Feed) -> Circuit:
    """Undoes each lane's drift in offset, gain and skew: see ``TrimPlan``.

    Ports:
        i.valid, i.code<n>: words of P signed ADC codes, oldest first, which may have gaps.
        i.skew<n>, i.gain<n>, i.lane_offset<n>: the trims of the word that came ``TRIMS_TIME`` clocks ago.
        o.valid, o.code<n>: a word for each, ``plan.delay`` samples late, in units of 2^-fraction_bits codes. A slot
            that is only delayed keeps whole codes.

    Latency: ``latency`` clocks.
    """
    builder = _Builder(design, plan)
    netlist, fraction, slope, rough, curve = builder.netlist, plan.fraction_bits, plan.slope, plan.rough, plan.curve
    codes = [netlist.delayed(netlist.port(name, ends), TRIMS_TIME) for name, ends in feed.ranges.items()]
    levelled = builder.aligned([builder.level(slot, code) for slot, code in enumerate(codes)])
    lines = SampleLines(netlist, [term.register for term in levelled], "level")

    def earlier(slot: int, samples: int, time: int) -> Term:
        return replace(levelled[slot], register=lines.at(len(levelled) - 1 - slot + samples, time))

    inner = [builder.floored(term, slope.input_unit + fraction) for term in levelled]
    if rough:
        guesses = builder.filtered("rough", rough, levelled, rough.input_unit + fraction, rough.ahead)
        for slot, guess in enumerate(guesses):
            step = builder.times_late(f"rough{slot}", slot, guess, rough.unit - slope.input_unit)
            own = earlier(slot, rough.ahead, builder.time_of(step or levelled[slot]))
            inner[slot] = builder.minus(f"inner{slot}", builder.floored(own, slope.input_unit + fraction), step)
        inner = builder.aligned(inner)

    changes = builder.filtered("slope", slope, inner, 0, slope.ahead)
    if curve:
        for slot, bend in enumerate(
            builder.filtered("curve", curve, inner, curve.input_unit - slope.input_unit, slope.ahead)
        ):
            if step := builder.times_late(f"curve{slot}", slot, bend, curve.unit - slope.unit):
                changes[slot] = builder.plus(f"change{slot}", changes[slot], step)
    steps = [
        builder.times_late(f"step{slot}", slot, change, slope.unit + fraction) for slot, change in enumerate(changes)
    ]
    time = max(builder.time_of(step or levelled[0]) for step in steps)
    results = builder.aligned(
        [builder.minus(f"trimmed{slot}", earlier(slot, plan.delay, time), step) for slot, step in enumerate(steps)]
    )

    latency, outputs = builder.time_of(results[0]), dict(zip(feed.ranges, results, strict=True))
    exponents = {name: term.exponent for name, term in outputs.items()}
    wires: dict[str, Term | None] = {name: Term(term.register) for name, term in outputs.items()}
    ranges = {name: netlist[term.register].ends for name, term in outputs.items()}
    job = (
        "The trim stage: moves each lane's samples back to where the matrix expects them.\n"
        f"In: signed codes. Out: the same, {plan.delay} samples later, in units of 2^-{plan.fraction_bits} codes; "
        "a slot that is only delayed keeps whole codes."
    )
    result, wires = Feed(ranges, feed.samples, exponents=exponents), {"valid": Term(netlist.valid_at(latency)), **wires}
    limits = {name: (least, most) for name, (_, least, most) in plan.limits.items()}
    return Circuit(netlist, wires, result, latency, job, trim_control_size(design, plan, result.sample_bits), limits)


class _Builder:
    def __init__(self, design: Design, plan: TrimPlan) -> None:
        self._plan, self._silicon = plan, silicon_of(design.spec)
        self.netlist = Netlist(self._silicon.adder_inputs)
        self._lanes, self._size = design.spec.adc.lanes, design.spec.samples_per_clock
        self._ports: dict[str, int] = {}

    def time_of(self, term: Term) -> int:
        return self.netlist.time_of(term)

    def aligned(self, terms: list[Term]) -> list[Term]:
        time = max(map(self.time_of, terms))
        return [self.netlist.term_at(term, time) for term in terms]

    def floored(self, term: Term, drop: int) -> Term:
        if term.exponent >= drop:
            return replace(term, exponent=term.exponent - drop)
        source, bits = self.netlist[term.register], drop - term.exponent
        operation, ends = Copy(Operand(term.register, drop=bits)), (source.low >> bits, source.high >> bits)
        return Term(self.netlist.new(f"{source.name}_top", operation, ends, source.time, clocked=False))

    def plus(self, name: str, left: Term | None, right: Term) -> Term:
        """With no rounding left to do."""
        time = max(self.time_of(left or right), self.time_of(right))
        if not left:
            return self.netlist.add_constant(name, 0, right, time=time + 1, enable_time=None)
        return self.netlist.add(
            name, self.netlist.term_at(left, time), self.netlist.term_at(right, time), time=time + 1
        )

    def minus(self, name: str, left: Term, right: Term | None) -> Term:
        return self.plus(name, left, replace(right, sign=-1)) if right else left

    def level(self, slot: int, code: int) -> Term:
        """The sample less its lane's offset, and at lane 0's gain."""
        lane, term = slot % self._lanes, Term(code, self._plan.fraction_bits)
        if self._plan.start.lane_offset:
            term = self.minus(f"centred{slot}", term, Term(self._trim("lane_offset", lane)))
        if not lane:
            return term
        step = self._product(f"gain{slot}", term, self._trim("gain", lane - 1), -self._plan.gain_bits)
        return self.plus(f"level{slot}", term, step)

    def times_late(self, name: str, slot: int, term: Term | None, exponent: int) -> Term | None:
        lane = slot % self._lanes
        return term and self._product(name, term, self._trim("skew", lane - 1), exponent - self._plan.skew_bits)

    def filtered(self, name: str, side: SideFilter, inputs: list[Term], drop: int, ahead: int) -> list[Term | None]:
        rows: dict[str, RowTaps] = {f"{name}{slot}": defaultdict(dict) for slot in range(self._size)}
        for slot, row in enumerate(rows.values()):
            for place, tap in enumerate(side.taps[slot % self._lanes - 1] if slot % self._lanes else ()):
                word, source = divmod(slot - ahead + side.reach - place, self._size)
                if tap:
                    row[-word][source] = tap
        coarse = [self.floored(term, drop) for term in inputs]
        return list(
            transposed_sums(self.netlist, f"{name}_in", coarse, rows, side.product_shift, self._silicon).values()
        )

    def _trim(self, block: str, index: int) -> int:
        if (name := f"{block}{index}") not in self._ports:
            low, high = (getattr(end, block)[index] for end in (self._plan.least, self._plan.most))
            self._ports[name] = self.netlist.port(name, (low, high), TRIMS_TIME)
        return self._ports[name]

    def _product(self, name: str, term: Term, trim: int, exponent: int) -> Term:
        """Blocks lie in rows of their own, so there is a register of the fabric on each side."""
        netlist, time = self.netlist, self.time_of(term) + 1
        sample, trim = netlist.delayed(term.register, time), netlist.delayed(trim, time)
        ends = [one * other for one in netlist[sample].ends for other in netlist[trim].ends]
        product = netlist.new(f"{name}_product", Product(sample, trim), (min(ends), max(ends)), time + Product.clocks)
        return Term(netlist.delayed(product, time + Product.clocks + 1), term.exponent + exponent)
