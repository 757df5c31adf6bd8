"""The cores that ours is compared with: least squares and rounded taps, with our primitives and mixers."""

import itertools
import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from bandweave.design import Design, Spec, make_design
from bandweave.design.circuit.chain import lay_out
from bandweave.design.circuit.cost import netlist_cost
from bandweave.design.circuit.matrix.delay_chain import delay_chain
from bandweave.design.circuit.matrix.input_words import InputWords
from bandweave.design.circuit.matrix.layout import FORMS
from bandweave.design.circuit.matrix.transposed_form import row_taps
from bandweave.design.circuit.netlists.netlist import Netlist, Term
from bandweave.design.filters.tap_grid import Integers
from bandweave.design.search.quantize import rounding_noise_for
from bandweave.design.spec.families import silicon_of
from bandweave.design.spec.spec_file import with_keys
from bandweave.design.stages.matrix import MatrixPlan
from bandweave.design.stages.stream import PARTS
from bandweave.hdl import AxisCore
from bandweave.sim import exact_output
from bandweave.sim.checker import make_script
from bandweave.sim.packing import unpack_output
from bandweave.sim.simulators import play_amaranth
from bandweave.sim.stages import MODELS
from bandweave.sim.stages.matrix import model_matrix
from bandweave.sim.stimuli import tone_stimulus

# da4ml's own choice goes by its model of an adder, so each setting is also priced on our netlist.
_SETTINGS = [
    {"method0": method, "hard_dc": depth, "search_all_decompose_dc": split == -2, "decompose_dc": split}
    for method, depth, split in itertools.product(("mc", "wmc", "mc-pdc", "wmc-pdc"), (-1, 0, 2), (-2, -1))
]


@dataclass(frozen=True)
class _Node:
    """An input slot, or the sum of two operands. ``weights`` are what it makes of the two slots' samples."""

    weights: tuple[int, ...]
    operands: tuple["_Value", ...] = ()


class _Value(NamedTuple):
    node: _Node
    shift: int = 0
    sign: int = 1

    def scaled(self, shift: int, sign: int = 1) -> "_Value":
        return _Value(self.node, self.shift + shift, self.sign * sign)

    @property
    def operands(self) -> list["_Value"]:
        return [one.scaled(self.shift, self.sign) for one in self.node.operands]


class _Piece(NamedTuple):
    """A share of the two taps that a row has at one delay. It is rounded to the internal unit by itself."""

    part: int
    delay: int
    value: _Value


def textbook_design(spec: Spec) -> Design:
    return make_design(
        with_keys(spec, {"filter.method": "least_squares", "filter.taps": "rounded", "core.multipliers": "dsp"})
    )


def da4ml_core(spec: Spec) -> AxisCore:
    """The textbook's taps through da4ml, checked against the model before it is measured. For two samples a clock.

    Like ours it may use no DSP block, so it has the mixer on adders. da4ml's successor, alkaid 0.8.2, finds graphs
    with more adders for these taps.
    """
    design = textbook_design(with_keys(spec, {"core.multipliers": "dsp", "core.dsp_blocks": 0}))

    def luts(pieces: list[_Piece]) -> int:
        lay_out.cache_clear()
        with mock.patch.dict(FORMS, {design.matrix.kind: partial(_rows, pieces)}):
            return netlist_cost(lay_out(design)["matrix"].netlist, silicon_of(design.spec)).luts

    pieces = min((_rounded_early(design, _solved(design, settings)) for settings in _SETTINGS), key=luts)

    def core() -> AxisCore:
        lay_out.cache_clear()
        with mock.patch.dict(FORMS, {design.matrix.kind: partial(_rows, pieces)}):
            return AxisCore(design)

    checked, stimulus = core(), tone_stimulus(design, 200)
    (trace,) = play_amaranth(checked, make_script(design, [stimulus], checked.latency))
    with mock.patch.dict(MODELS, {"matrix": partial(_model, pieces)}):
        difference = unpack_output(design, trace.words) - exact_output(design, stimulus.codes)
    if np.max(np.abs(difference)) > 0:
        raise AssertionError("the da4ml baseline does not compute the filter")
    return core()


def _solved(design: Design, settings: dict[str, Any]) -> list[_Piece]:
    """Transposed form. In direct form da4ml needs as many adders, at twice the depth or more."""
    from da4ml.cmvm import solve  # Only this row needs it.

    pieces, scale = [], design.spec.adc.full_scale
    for part in (0, 1):
        row = row_taps(design, 0, part)
        kernel = np.array([[taps.get(slot, 0) for taps in row.values()] for slot in (0, 1)], dtype=np.float32)
        values = [_Value(_Node((1, 0))), _Value(_Node((0, 1)))]
        for stage in solve(kernel, qintervals=[(-scale, scale - 1, 1)] * 2, **settings).solutions:
            values = _through_stage(stage, values)
        pieces += [_Piece(part, delay, value) for delay, value in zip(row, values, strict=True)]
    return pieces


def _through_stage(stage: Any, inputs: list) -> list:
    """A value that is always zero is None."""
    values: list = []
    for op in stage.ops:
        if op.opcode == -1:
            values.append(inputs[op.id0] and inputs[op.id0].scaled(stage.inp_shifts[op.id0]))
        else:
            values.append(_sum(values[op.id0], values[op.id1].scaled(op.data, 1 - 2 * op.opcode)))
    outputs = zip(stage.out_idxs, stage.out_shifts, stage.out_negs, strict=True)
    return [
        values[index].scaled(shift, -1 if negate else 1) if index >= 0 else None for index, shift, negate in outputs
    ]


def _sum(*values: _Value) -> _Value:
    """The finer operand goes on the left, where its low bits need no adder. Its sign is left for later."""
    left, right = sorted(values, key=lambda value: (value.shift, value.sign < 0))
    shift, sign = right.shift - left.shift, right.sign * left.sign
    weights = tuple(
        one + sign * (other << shift) for one, other in zip(left.node.weights, right.node.weights, strict=True)
    )
    return left._replace(node=_Node(weights, (_Value(left.node), _Value(right.node, shift, sign))))


def _rounded_early(design: Design, pieces: list[_Piece]) -> list[_Piece]:
    """An adder that serves one sum alone is narrower if its operands are rounded first, as our products are. Those
    with most to gain are, until the roundings' noise is all that the designer allows our own core."""
    plan, unit = design.matrix, design.matrix.product_shift
    noise = rounding_noise_for(design.grid, plan.ideal_filters, design.spec.target_db)
    allowed = math.floor(12 * 4**plan.guard_bits * noise) - 2 * len(design.mixer.rounded_shifts) - 1
    if (spare := allowed - sum(piece.value.shift < unit for piece in pieces)) < 0:
        raise AssertionError("the da4ml baseline has too few guard bits to round each sum")
    pieces, uses = list(pieces), _operand_uses(pieces) + Counter(piece.value.node for piece in pieces)
    while spare:
        # The right operand is the coarser, and its bits below the unit are those that the adder is spared.
        own = [one for one in pieces if uses[one.value.node] == 1 and one.value.operands]
        piece = min(own, key=lambda one: one.value.operands[1].shift, default=None)
        if not piece or piece.value.operands[1].shift >= unit:
            break
        pieces.remove(piece)
        pieces += [piece._replace(value=operand) for operand in piece.value.operands]
        spare -= 1
    return pieces


def _operand_uses(pieces: list[_Piece]) -> Counter[_Node]:
    nodes, waiting = set(), [piece.value.node for piece in pieces]
    while waiting:
        if (node := waiting.pop()) not in nodes:
            nodes.add(node)
            waiting += [operand.node for operand in node.operands]
    return Counter(operand.node for node in nodes for operand in node.operands)


def _constant(design: Design, pieces: list[_Piece], part: int) -> int:
    """The plan's, less the bias of rounding halves up."""
    unit = design.matrix.product_shift
    values = [piece.value for piece in pieces if piece.part == part and piece.value.shift < unit]
    return design.matrix.constants[0][part] - round(sum(one.sign * 2.0 ** (one.shift - unit - 1) for one in values))


def _rows(pieces: list[_Piece], design: Design, netlist: Netlist, words: InputWords) -> list[Term | None]:
    """With a register after each adder, and our own trees and chains of delays behind the graph."""
    made = {_Node((1, 0)): words.samples[0].register, _Node((0, 1)): words.samples[1].register}
    scale, busy = design.spec.adc.full_scale, _operand_uses(pieces)

    def term(value: _Value) -> Term:
        if (node := value.node) not in made:
            operands = [term(operand) for operand in node.operands]
            time = max(map(netlist.time_of, operands))
            made[node] = netlist.add("node", *(netlist.term_at(one, time) for one in operands), time=time + 1).register
            ends = np.outer(node.weights, [-scale, scale - 1])
            netlist.narrow(made[node], (int(ends.min(axis=1).sum()), int(ends.max(axis=1).sum())))
        return Term(made[node], value.shift, value.sign)

    products: list[dict[int, list[Term]]] = [{}, {}]
    for part, delay, value in pieces:
        product = term(value.scaled(-design.matrix.product_shift))
        # As in ours, a value that feeds the graph reaches the sums through a copy.
        product = netlist.term_at(product, netlist.time_of(product) + (value.node in busy))
        products[part].setdefault(delay, []).append(product)
    trees = [
        {delay: netlist.add_down_to(f"{name}_sum{delay}", own, netlist.adder_inputs - 1) for delay, own in row.items()}
        for name, row in zip(PARTS, products, strict=True)
    ]
    time = max(netlist.time_of(one) for row in trees for own in row.values() for one in own)
    flip_flop_luts = silicon_of(design.spec).flip_flop_luts
    return [
        delay_chain(netlist, PARTS[part], row, _constant(design, pieces, part), time, flip_flop_luts)
        for part, row in enumerate(trees)
    ]


def _model(pieces: list[_Piece], design: Design, plan: MatrixPlan, codes: Integers, first: int) -> Integers:
    """Each piece as a filter of its own, in the model's convolution. Together they must be the textbook's taps."""
    numbered = tuple((age + 1, 0) for age in range(plan.order + 1))
    numbers = row_taps(design.with_matrix(taps=(numbered,)), 0, 0)
    sums, left = np.array([_constant(design, pieces, part) for part in (0, 1)]), plan.integer_taps
    for part, delay, (node, shift, sign) in pieces:
        taps = np.zeros_like(left)
        for slot in np.flatnonzero(node.weights).tolist():
            taps[0, numbers[delay][slot] - 1, part] = node.weights[slot] << shift
        left = left - sign * taps
        own = replace(plan, taps=taps.tolist(), rounding="once", constants=((0, 0),))
        sums = sums + sign * model_matrix(design, own, codes, first)
    if left.any():
        raise AssertionError("the da4ml baseline has other taps than the textbook")
    return sums
