"""The paper's polyphase matrix R(z), laid out in transposed form as a netlist.

Each input slot is multiplied by all the taps it will ever meet. For each row of the matrix, a tree adds the
products that have the same delay in words, and a chain of sample delays adds the trees.
"""

import itertools
from collections import defaultdict
from collections.abc import Container

from ...spec.families import Silicon, silicon_of
from ...stages.design import Design
from ...stages.matrix import MatrixPlan
from ...stages.stream import PARTS
from ..netlists.adder_graph import odd_part, signed_digits
from ..netlists.graph_wiring import wired_graph
from ..netlists.netlist import Netlist, Term
from ..netlists.operations import Bit, Product
from .delay_chain import delay_chain, delayed_a_word
from .input_words import InputWords
from .interleaved_rows import SharedAdders, partners

# Taps by delay in words, then by slot.
RowTaps = dict[int, dict[int, int]]
# The same places, for the taps whose products are rounded from their negatives.
Negated = Container[tuple[str, int, int]]


def on_adders(design: Design, netlist: Netlist, words: InputWords) -> list[Term | None]:
    plan = design.matrix
    places = {
        f"{PARTS[part]}{output}": (output, part)
        for output, part in itertools.product(range(design.spec.frame_outputs), range(plan.parts))
    }
    rows, listed = {name: row_taps(design, *place) for name, place in places.items()}, set(plan.negated)
    negated = {
        (name, *_place_of(design, output, age))
        for name, (output, part) in places.items()
        for age in range(plan.order + 1)
        if (output % len(plan.taps), age, part) in listed
    }
    sums = transposed_sums(
        netlist,
        "x",
        words.samples,
        rows,
        plan.product_shift,
        silicon_of(design.spec),
        negated=negated,
        constants=dict(zip(rows, itertools.cycle(part for pair in plan.constants for part in pair[: plan.parts]))),
        odd_word=words.odd if silicon_of(design.spec).steered_adders else None,
        history=words.history,
        multiplied=_costliest_constants(plan, _taps_by_slot(rows)),
    )
    return list(sums.values())


def transposed_sums(
    netlist: Netlist,
    input_name: str,
    inputs: list[Term],
    rows: dict[str, RowTaps],
    product_shift: int,
    silicon: Silicon,
    *,
    negated: Negated = (),
    constants: dict[str, int] | None = None,
    odd_word: Bit | None = None,
    history: int = 0,
    multiplied: dict[int, list[int]] | None = None,
) -> dict[str, Term | None]:
    """Each row's sum of products, whose magnitudes lose ``product_shift`` bits. With ``odd_word``, only the sums after
    those words are needed, the first with ``history`` words before it. The odd constants in ``multiplied`` get a
    multiplier."""
    constants = dict(constants or {})
    products = _graph_products(netlist, input_name, inputs, _taps_by_slot(rows), multiplied or {}, bool(negated))

    def term(name: str, delay: int, slot: int, tap: int) -> Term:
        (odd, shift), sign = odd_part(tap), -1 if (name, delay, slot) in negated else 1
        if (slot, sign * odd) not in products:
            # The plan was made with another graph.
            other, label = products[slot, -sign * odd], f"{input_name}{slot}_times{odd}_negated"
            negative = netlist.add_constant(
                label, 0, Term(other, sign=-1), time=netlist[other].time + 1, enable_time=None
            )
            products[slot, sign * odd] = negative.register
        return Term(
            products[slot, sign * odd], shift + inputs[slot].exponent - product_shift, sign if tap > 0 else -sign
        )

    terms = {
        name: {delay: [term(name, delay, *item) for item in taps.items()] for delay, taps in row.items()}
        for name, row in rows.items()
    }
    trees, riders = {}, {}
    if odd_word:
        shared = SharedAdders(netlist, odd_word)
        for late, early in partners(terms, history):
            both = constants.pop(late), constants.pop(early)
            places = shared.trees(f"{late}_{early}", terms.pop(late), terms.pop(early), both)
            trees[late], riders[early] = {delay: [tree] for delay, tree in places.items()}, late
    for name, row in terms.items():
        trees[name] = {
            delay: netlist.add_down_to(f"{name}_sum{delay}", parts, netlist.adder_inputs - 1)
            for delay, parts in row.items()
        }
    time = max((netlist.time_of(one) for row in trees.values() for left in row.values() for one in left), default=1)
    sums = {
        name: delay_chain(netlist, name, row, constants.get(name, 0), time, silicon.flip_flop_luts)
        for name, row in trees.items()
    }
    for early, late in riders.items():
        total = sums[late]
        sums[early] = total and delayed_a_word(netlist, f"{early}_z0", total, netlist.time_of(total) - 1)
    return {name: sums[name] for name in rows}


def row_taps(design: Design, output: int, part: int) -> RowTaps:
    row: RowTaps = defaultdict(dict)
    for age, tap in enumerate(design.matrix.taps[output % design.spec.filter_count]):
        if tap[part]:
            delay, slot = _place_of(design, output, age)
            row[delay][slot] = tap[part]
    return dict(row)


def _place_of(design: Design, output: int, age: int) -> tuple[int, int]:
    """The delay in words, and the slot, of the sample that a tap takes."""
    spec = design.spec
    word, slot = divmod(design.grid.parity + spec.stride * output - age, spec.samples_per_clock)
    return spec.frame_words - 1 - word, slot


def _taps_by_slot(rows: dict[str, RowTaps]) -> dict[int, set[int]]:
    slot_taps: dict[int, set[int]] = defaultdict(set)
    for row in rows.values():
        for taps in row.values():
            for slot, tap in taps.items():
                slot_taps[slot].add(tap)
    return slot_taps


def _graph_products(
    netlist: Netlist,
    name: str,
    inputs: list[Term],
    slot_taps: dict[int, set[int]],
    multiplied: dict[int, list[int]],
    negatives: bool,
) -> dict[tuple[int, int], int]:
    """One adder graph a slot, shared by every row and delay. Keyed by the slot and an odd constant."""
    products = {}
    for slot, taps in sorted(slot_taps.items()):
        source, on_blocks, wanted = inputs[slot].register, multiplied.get(slot, []), {odd_part(tap)[0] for tap in taps}
        graph = wired_graph(wanted - set(on_blocks), negatives=negatives)
        made = netlist.add_graph(f"{name}{slot}", source, graph)
        for constant in on_blocks:
            if constant not in made:
                (low, high), block = netlist[source].ends, Product(source, netlist.constant(constant))
                ends, time = (low * constant, high * constant), netlist[source].time + Product.clocks
                made[constant] = netlist.new(f"{name}{slot}_times{constant}", block, ends, time)
        # A value that feeds the graph is busy enough: the sums take it from a copy, which can lie near them.
        operands = {made[value] for adder in graph for value in (adder.left, adder.right)}
        for constant, product in made.items():
            if abs(constant) in wanted:
                products[slot, constant] = netlist.delayed(product, netlist[product].time + (product in operands))
    return products


def _costliest_constants(plan: MatrixPlan, slot_taps: dict[int, set[int]]) -> dict[int, list[int]]:
    """The odd constants of each slot that get one of the plan's DSP blocks."""
    pairs = {(odd_part(tap)[0], slot) for slot, taps in slot_taps.items() for tap in taps}
    fitting = [(odd, slot) for odd, slot in pairs if 1 < odd.bit_length() < plan.dsp_bits]
    fitting.sort(key=lambda pair: (len(signed_digits(pair[0])), pair), reverse=True)
    chosen: dict[int, list[int]] = defaultdict(list)
    for odd, slot in fitting[: plan.dsp_blocks]:
        chosen[slot].append(odd)
    return chosen
