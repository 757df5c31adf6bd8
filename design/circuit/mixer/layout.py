"""The mixer's circuit: for each slot, a source of phases and a rotator."""

from ...spec.families import silicon_of
from ...stages.cordic import CordicPlan
from ...stages.design import Design
from ...stages.phasors import PhasorPlan
from ...stages.stream import PARTS
from ..arithmetic.shared_products import Multipliers
from ..arithmetic.turns import Turns
from ..netlists.netlist import Netlist, Term
from ..stage import Circuit, Feed
from .oscillator import lay_out_oscillator
from .phasor_rotator import rotate_by_table
from .rotator import rotate_by_cordic
from .steering import PhaseTable, accumulate, count_through


def lay_out_mixer(design: Design, plan: CordicPlan | PhasorPlan, feed: Feed) -> Circuit:
    """Takes the carrier off the matrix's sums.

    Ports:
        i.valid, i.re<n>, i.im<n>: the matrix's words.
        i.early_valid, i.frequency<n>, i.phase<n>: only if tunable: the matrix's warning of a word, and the settings.
            If coherent, the last two alone: a tuner's step, and its phase for the word's first sample.
        o.valid, o.re<n>, o.im<n>: the turned sums times the plan's gain, in the same unit. Each lacks the one on
            its ``_carry``, if it has one. With an odd number of samples a clock the words are folded: see ``Feed``.

    Latency: ``latency`` clocks. For CORDIC that is 2, one a stage (two without steered adders), and one if folded.
    """
    netlist = Netlist(silicon_of(design.spec).adder_inputs)
    folded = design.spec.folds_words
    ports = {name: netlist.port(name, ends) for name, ends in feed.ranges.items()}
    phases = lay_out_oscillator(netlist, plan, feed) if plan.kind in ("tunable", "coherent") else []

    def in_turn(name: str, sources: list[int]) -> int:
        return Turns(netlist, name, netlist.valid, 2).pick(name, sources, 1) if folded else sources[0]

    def phase_of(name: str, samples: range) -> PhaseTable | int:
        if phases:
            return in_turn(f"{name}_phase", [phases[sample] for sample in samples])
        advance = Turns(netlist, name, netlist.valid, len(samples)).busy() if folded else netlist.valid
        strides = (1, feed.samples - 1) if samples[1:] else (feed.samples,)
        if plan.kind == "table":
            return count_through(netlist, name, len(plan.table), advance, samples[0], strides)
        return accumulate(netlist, name, plan, advance, samples[0], strides)

    outputs: dict[str, Term] = {}
    for slot, samples in enumerate(Feed({}, feed.samples, folded).slots):
        name = f"rotator{slot}"
        x, y = (in_turn(f"{name}_{part}", [ports[f"{part}{sample}"] for sample in samples]) for part in PARTS)
        phase, silicon = phase_of(name, samples), silicon_of(design.spec)
        if plan.rotation == "cordic":
            turned = rotate_by_cordic(netlist, name, x, y, plan, phase, silicon)
        else:
            turned = rotate_by_table(netlist, name, x, y, plan, phase, Multipliers(netlist, silicon))
        for part, (value, carry) in zip(PARTS, turned, strict=True):
            outputs |= {f"{part}{slot}": Term(value)} | ({f"{part}{slot}_carry": Term(carry.register)} if carry else {})
    latency = max(map(netlist.time_of, outputs.values()))
    outputs = {name: netlist.term_at(term, latency) for name, term in outputs.items()}
    result = Feed({name: netlist.range_of(term) for name, term in outputs.items()}, feed.samples, folded)
    job = (
        f"The mixer: takes the carrier off with {plan.description}.\n"
        f"In: the matrix's complex sums. Out: the same unit, times {plan.gain:.6f}; a _carry belongs to its value."
    )
    return Circuit(netlist, {"valid": Term(netlist.valid_at(latency)), **outputs}, result, latency, job)
