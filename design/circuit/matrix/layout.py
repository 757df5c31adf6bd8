"""The matrix's circuit."""

from collections.abc import Callable

from ...spec.families import silicon_of
from ...stages.design import Design
from ...stages.matrix import MatrixPlan
from ...stages.stream import PARTS
from ..netlists.netlist import Netlist, Term
from ..stage import Circuit, Feed
from .direct_form import row_by_row
from .input_words import InputWords, take_words
from .shared_form import on_shared_multipliers
from .systolic_form import on_multipliers
from .transposed_form import on_adders


def _on_graphs(design: Design, netlist: Netlist, words: InputWords) -> list[Term | None]:
    """Only the transposed form has products to round."""
    return (row_by_row if design.matrix.rounding == "once" else on_adders)(design, netlist, words)


# Each gives every output's real then imaginary part, all at one time.
FORMS: dict[str, Callable[[Design, Netlist, InputWords], list[Term | None]]] = {
    "shift_add": _on_graphs,
    "dsp": on_multipliers,
    "loadable": on_multipliers,
    "tuned": on_multipliers,
}


def lay_out_matrix(design: Design, plan: MatrixPlan, feed: Feed) -> Circuit:
    """The time-varying filter and the downsampling by two: the paper's R(z).

    Ports:
        i.valid, i.code<n>: words of P signed ADC codes, oldest first, which may have gaps.
        i.tap<n>, i.offset<n>: only if it takes its taps: those, each read its ``setting_delays`` after ``early_valid``.
        o.valid, o.re<n>, o.im<n>: words of P/2 complex sums, or of P after every second word when P is odd. Each is
            twice the paper's y(n), in units of 2^-guard_bits codes, and can never overflow. For real output, P
            sums y(n) on o.re<n> alone.
        o.early_valid: high for one clock, a clock after each input word that will give an output word.

    Latency: ``latency`` clocks: on adders, 2 and the depths of the graph and the tree; on multipliers, about 6 and
    one for each of the longest chain; on shared ones, about 15 and one for each turn.
    """
    netlist, count = Netlist(silicon_of(design.spec).adder_inputs), design.spec.frame_outputs
    words = take_words(design, netlist, feed)
    names = [f"{part}{output}" for output in range(count) for part in PARTS[: plan.parts]]
    rows = dict(
        zip(names, (on_shared_multipliers if plan.is_shared else FORMS[plan.kind])(design, netlist, words), strict=True)
    )
    latency = max((netlist.time_of(row) for row in rows.values() if row), default=2)
    latency = max(latency, plan.least_latency)
    rows = {name: row and netlist.term_at(row, latency) for name, row in rows.items()}
    ranges = {name: netlist.range_of(row) if row else (0, 0) for name, row in rows.items()}
    early_valid = Term(words.early_valid.register)
    flags = {"valid": netlist.term_at(early_valid, latency), "early_valid": early_valid}
    job = (
        f"The polyphase matrix: filters of order {plan.order} that undo the aliasing.\n"
        f"In: words of {feed.samples} signed {design.spec.adc.bits}-bit codes, oldest first. "
        f"Taps: {plan.coefficient_bits} bits, in units of 2^{-plan.fraction_bits}.\n"
        f"Out: words of {count} {'complex' if plan.parts > 1 else 'real'} sums in units of 2^{-plan.guard_bits} codes."
    )
    return Circuit(netlist, {**flags, **rows}, Feed(ranges, count), latency, job)
