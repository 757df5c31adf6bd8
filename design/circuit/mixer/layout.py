"""The mixer's circuit: rotators, each with its source of phases and the samples that it turns."""

import math
from functools import partial

from ...spec.families import silicon_of
from ...stages.cordic import CordicPlan
from ...stages.design import Design
from ...stages.phasors import PhasorPlan
from ...stages.stream import PARTS
from ..arithmetic.shared_products import Multipliers
from ..arithmetic.turns import Turns, picking_clocks
from ..netlists.netlist import Netlist, Term
from ..netlists.operations import Bit, Gate
from ..stage import Circuit, Feed
from .oscillator import lay_out_oscillator
from .phasor_rotator import rotate_by_table
from .rotator import rotate_by_cordic
from .steering import PhaseTable, accumulate, count_through

# The flag of a rotator's turns is one gate, of two levels of LUTs at most.
_MOST_TURNS = 16
# A rule of thumb: a rotator on multipliers has so many LUTs around them.
_ROTATOR_LUTS = 350


def lay_out_mixer(design: Design, plan: CordicPlan | PhasorPlan, feed: Feed) -> Circuit:
    """Takes the carrier off the matrix's sums.

    Ports:
        i.valid, i.re<n>, i.im<n>: the matrix's words.
        i.early_valid, i.frequency<n>, i.phase<n>: only if tunable: the matrix's warning of a word, and the settings.
            If coherent, the last two alone: a tuner's step, and its phase for the word's first sample.
        o.valid, o.re<n>, o.im<n>: the turned sums times the plan's gain, in the same unit. Each lacks the one on
            its ``_carry``. With an odd number of samples a clock the words may be folded: see ``Feed``.

    Latency: ``latency`` clocks. For CORDIC that is about one a stage (two without steered adders), one for each digit
    of a fine turn and 4 more; and a clock for each further sample that shares a rotator.
    """
    mixer, folded = _Mixer(design, plan, feed), design.spec.folds_words
    netlist, word_valid = mixer.netlist, mixer.netlist.valid
    outputs = mixer.folded() if folded else mixer.in_turns()
    latency = max(netlist[one].time for one in outputs.values())
    # Whole words are as far apart as the input's.
    waiting = Turns(netlist, "word", word_valid, design.spec.core.word_clocks)
    terms = {name: Term(waiting.waited(one, latency)) for name, one in outputs.items()}
    result = Feed({name: netlist.range_of(term) for name, term in terms.items()}, feed.samples, folded)
    job = (
        f"The mixer: takes the carrier off with {plan.description}.\n"
        f"In: the matrix's complex sums. Out: the same unit, times {plan.gain:.6f}; a _carry belongs to its value."
    )
    return Circuit(netlist, {"valid": Term(netlist.delayed(word_valid, latency)), **terms}, result, latency, job)


class _Mixer:
    """Each way to lay it out gives the registers of the output's wires, by their names."""

    def __init__(self, design: Design, plan: CordicPlan | PhasorPlan, feed: Feed) -> None:
        self._spec, self._plan, self._samples, self._silicon = design.spec, plan, feed.samples, silicon_of(design.spec)
        self.netlist = Netlist(self._silicon.adder_inputs)
        self._ports = {name: self.netlist.port(name, ends) for name, ends in feed.ranges.items()}
        self._phases = lay_out_oscillator(self.netlist, plan, feed) if plan.kind in ("tunable", "coherent") else []

    def folded(self) -> dict[str, int]:
        """Two samples share each rotator, and stay in one slot behind it."""
        netlist, outputs = self.netlist, dict[str, int]()
        for slot, samples in enumerate(Feed({}, self._samples, folded=True).slots):
            name = f"rotator{slot}"
            turns = Turns(netlist, name, netlist.valid, len(samples))
            x, y, *phase = (turns.pick(f"{name}_{label}", row, 1) for label, row in self._inputs(samples).items())
            strides = (1, self._samples - 1) if samples[1:] else (self._samples,)
            source = phase[0] if phase else self._phase_source(name, turns.busy(), samples[0], strides)
            outputs |= {f"{part}{slot}{kind}": one for (part, kind), one in self._turned(name, x, y, source, 1).items()}
        return outputs

    def in_turns(self) -> dict[str, int]:
        """Of R rotators, the r-th takes the samples r, r + R, and so on, as if each were a word."""
        netlist, (count, spacing), outputs = self.netlist, self._sharing(), dict[str, int]()
        rotators, time = self._samples // count, picking_clocks(count)
        word = Turns(netlist, "word", netlist.valid, count * spacing)
        if count > 1:
            starts = tuple(Bit(netlist.valid_at(time - 1 + turn * spacing)) for turn in range(count))
            netlist.valid = netlist.flag("turn", Gate("any", starts), time, init=0).register
        for first in range(rotators):
            name, samples = f"rotator{first}", range(first, self._samples, rotators)
            x, y, *phase = (
                word.pick(f"{name}_{label}", [partial(word.waited, one) for one in row], time, spacing)
                if row[1:]
                else row[0]
                for label, row in self._inputs(samples).items()
            )
            source = phase[0] if phase else self._phase_source(name, netlist.valid, first, (rotators,))
            for (part, kind), one in self._turned(name, x, y, source, spacing).items():
                outputs |= {
                    f"{part}{at}{kind}": netlist.later_turn(one, turn * spacing) for turn, at in enumerate(samples)
                }
        return {name: outputs[name] for port in self._ports for name in (port, f"{port}_carry")}

    def _sharing(self) -> tuple[int, int]:
        """The samples that share a rotator, and the clocks from each to the next."""
        clocks = self._spec.frame_clocks if self._spec.core.word_clocks > 1 else 1
        counts = [count for count in range(1, min(clocks, _MOST_TURNS) + 1) if self._samples % count == 0]
        if self._plan.rotation == "cordic":
            return counts[-1], 1

        def luts(count: int) -> float:
            blocks = math.ceil(4 / (clocks // count)) + math.ceil(2 / (clocks // count))
            return (_ROTATOR_LUTS + blocks * self._silicon.block_luts) / count

        count = min(counts, key=luts)
        return count, clocks // count

    def _inputs(self, samples: range) -> dict[str, list[int]]:
        parts = {part: [self._ports[f"{part}{sample}"] for sample in samples] for part in PARTS}
        return parts | ({"phase": [self._phases[sample] for sample in samples]} if self._phases else {})

    def _phase_source(self, name: str, advance: int, first: int, strides: tuple[int, ...]) -> PhaseTable | int:
        if self._plan.kind == "table":
            return count_through(self.netlist, name, len(self._plan.table), advance, first, strides)
        return accumulate(self.netlist, name, self._plan, advance, first, strides)

    def _turned(self, name: str, x: int, y: int, phase: PhaseTable | int, spacing: int) -> dict[tuple[str, str], int]:
        """By the part, and whether it is the value or its carry."""
        netlist, plan = self.netlist, self._plan
        if plan.rotation == "cordic":
            turned = rotate_by_cordic(netlist, name, x, y, plan, phase, self._silicon)
        else:
            turned = rotate_by_table(netlist, name, x, y, plan, phase, Multipliers(netlist, self._silicon, spacing))
        return {
            (part, kind): one
            for part, (value, carry) in zip(PARTS, turned, strict=True)
            for kind, one in (("", value), ("_carry", carry.register))
        }
