"""The cores that ours is compared with: least squares and rounded taps, with our primitives and mixers."""

from dataclasses import replace
from unittest import mock

import numpy as np

from bandweave.design import Design, Spec, make_design
from bandweave.design.circuit.chain import lay_out
from bandweave.design.circuit.matrix.delay_chain import delay_chain
from bandweave.design.circuit.matrix.input_words import InputWords
from bandweave.design.circuit.matrix.layout import FORMS
from bandweave.design.circuit.matrix.transposed_form import row_taps
from bandweave.design.circuit.netlists.netlist import Netlist, Term
from bandweave.design.spec.families import silicon_of
from bandweave.design.spec.spec_file import with_keys
from bandweave.hdl import AxisCore
from bandweave.sim import exact_output
from bandweave.sim.checker import make_script
from bandweave.sim.packing import unpack_output
from bandweave.sim.simulators import play_amaranth
from bandweave.sim.stimuli import tone_stimulus

# da4ml shifts both ways; a netlist's terms keep all their bits only while their exponents are positive.
_HEADROOM = 32


def textbook_design(spec: Spec) -> Design:
    return make_design(
        with_keys(spec, {"filter.method": "least_squares", "filter.taps": "rounded", "core.multipliers": "dsp"})
    )


def da4ml_core(spec: Spec) -> AxisCore:
    """The textbook's taps through da4ml, checked against the model before it is measured.

    Like ours it may use no DSP block, so it has the mixer on adders.
    """
    design = textbook_design(with_keys(spec, {"core.multipliers": "dsp", "core.dsp_blocks": 0}))

    def core() -> AxisCore:
        lay_out.cache_clear()
        with mock.patch.dict(FORMS, {design.matrix.kind: _da4ml_rows}):
            return AxisCore(design)

    checked, stimulus = core(), tone_stimulus(design, 200)
    (trace,) = play_amaranth(checked, make_script(design, [stimulus], checked.latency))
    difference = unpack_output(design, trace.words) - exact_output(design, stimulus.codes)
    if np.max(np.abs(difference)) > 0:
        raise AssertionError("the da4ml baseline does not compute the filter")
    return core()


def _da4ml_rows(design: Design, netlist: Netlist, words: InputWords) -> list[Term]:
    """Transposed form, with a register after each adder. In direct form da4ml needs as many adders, at twice the
    depth or more."""
    from da4ml.cmvm import solve  # Only this row needs it.

    inputs, scale = [term.register for term in words.samples], design.spec.adc.full_scale
    trees = []
    for part in (0, 1):
        row = row_taps(design, 0, part)
        kernel = np.array([[taps.get(slot, 0) for taps in row.values()] for slot in (0, 1)], dtype=np.float32)
        values = [(Term(register, _HEADROOM), np.eye(2)[slot]) for slot, register in enumerate(inputs)]
        for stage in solve(kernel, qintervals=[(-scale, scale - 1, 1)] * 2).solutions:
            values = _add_stage(netlist, stage, values, scale)
        trees.append({delay: _scaled(value, -_HEADROOM)[0] for delay, value in zip(row, values, strict=True)})
    time = max(netlist.time_of(term) for row in trees for term in row.values())
    rows, flip_flop_luts = [], silicon_of(design.spec).flip_flop_luts
    for name, row in zip(("re", "im"), trees, strict=True):
        total = delay_chain(netlist, name, {delay: [tree] for delay, tree in row.items()}, 0, time, flip_flop_luts)
        total = replace(total, exponent=total.exponent - design.matrix.product_shift)
        if total.exponent < 0:
            total = netlist.add_constant(f"{name}_rounded", 0, total, time=netlist.time_of(total) + 1, enable_time=None)
        rows.append(total)
    return rows


def _scaled(value: tuple[Term, np.ndarray], shift: int, sign: int = 1) -> tuple[Term, np.ndarray]:
    term, weights = value
    return Term(term.register, term.exponent + shift, term.sign * sign), weights * sign * 2.0**shift


def _add_stage(netlist: Netlist, stage, inputs: list, scale: int) -> list:
    """Each value is a term, and its weights on the two input samples, which give its exact range."""
    values = []
    for op in stage.ops:
        if op.opcode == -1:
            values.append(inputs[op.id0] and _scaled(inputs[op.id0], stage.inp_shifts[op.id0]))
            continue
        (left, one), (right, other) = values[op.id0], _scaled(values[op.id1], op.data, 1 - 2 * op.opcode)
        time = max(netlist.time_of(left), netlist.time_of(right))
        term = netlist.add("node", netlist.term_at(left, time), netlist.term_at(right, time), time=time + 1)
        weights = (one + other) * term.sign * 2.0 ** (_HEADROOM - term.exponent)
        ends = np.outer(weights, [-scale, scale - 1])
        low, high = int(ends.min(axis=1).sum()), int(ends.max(axis=1).sum())
        netlist.registers[term.register] = replace(netlist.registers[term.register], low=low, high=high)
        values.append((term, one + other))
    outputs = zip(stage.out_idxs, stage.out_shifts, stage.out_negs, strict=True)
    return [
        _scaled(values[index], shift, -1 if negate else 1) if index >= 0 else None for index, shift, negate in outputs
    ]
