"""Finding the part of a saved design that was damaged or edited."""

from dataclasses import fields, is_dataclass
from functools import partial
from typing import Any

import numpy as np

from bandweave.design import Design
from bandweave.design.search.kinds import matrix_style, stages_called_for
from bandweave.design.spec.adc_table import MAX_SKEW
from bandweave.design.spec.stream_words import output_suffixes
from bandweave.design.spec.tables import MAX_ORDER
from bandweave.design.stages.graph import ADC, Node

# Nothing that a core is made of is wider than a machine word.
_LARGEST_NUMBER = 2**63 - 1
# Far more than any mixer needs of the matrix, and still quick to lay out.
_MOST_WAITING_CLOCKS = 256
_CHAIN = "trim", "matrix", "mixer", "decimator", "resampler", "output"
_BRANCHES = "tracker", "tuner", "channel_tuner"


def damaged_field(design: Design) -> str | None:
    if not _is_joined_rightly(design):
        return "design.stages"
    for name, part in (design.plans | {"registers": design.registers, "coverage": design.coverage}).items():
        if key := _oversized_key(part, f"design.{name}"):
            return key.replace(".matrix", "")
    filters, matrix = design.spec.filter_count, design.matrix
    for name in ("taps", "ideal_taps"):
        if [len(row) for row in getattr(matrix, name)] != [design.order + 1] * filters:
            return f"design.{name}"
        if np.max(np.abs(np.array(getattr(matrix, name), dtype=float))) > 2.0**32:
            return f"design.{name}"
    if abs(matrix.lag) > MAX_ORDER + 2 * MAX_SKEW or (matrix.one_tap_real and not 0 <= matrix.lag <= design.order):
        return "design.lag"
    if len(matrix.constants) != filters:
        return "design.constants"
    if not set(matrix.one_tap_real) <= set(range(filters)):
        return "design.one_tap_real"
    places = set(np.ndindex(filters, design.order + 1, 2)) if matrix.rounding == "each_magnitude" else set()
    if len(places & set(matrix.negated)) < len(matrix.negated) or (matrix.negated and matrix.dsp_blocks):
        return "design.negated"
    sizes = [field.name for field in fields(matrix) if field.name.endswith("_bits")]
    if oversized := next((name for name in sizes if abs(getattr(matrix, name)) > 62), None):
        return f"design.{oversized}"
    if matrix.coefficient_bits < 1:
        return "design.coefficient_bits"
    if matrix.is_shared and (matrix.rounding != "once" or design.spec.core.word_clocks == 1):
        return "design.is_shared"
    if not 0 <= matrix.least_latency <= _MOST_WAITING_CLOCKS:
        return "design.least_latency"
    if matrix.product_shift > 62:
        return "design.fraction_bits"
    if matrix.cascade is not None and matrix.cascade < 1:
        return "design.cascade"
    if matrix.takes_taps and matrix.integer_taps[~matrix.loadable].any():
        return "design.taps"
    if matrix.parts != design.spec.output.parts:
        return "spec.output"
    if (style := matrix_style(design.spec)).loadable != matrix.takes_taps or (
        style.loadable and style.kind != matrix.kind
    ):
        return "design.kind"
    called_for = stages_called_for(design.spec)
    missing = (name for name, is_wanted in called_for.items() if is_wanted != (name in design.plans))
    unsound = (name for name, plan in design.plans.items() if not plan.is_sound(design.output_of(name).spec))
    if wrong := next(missing, None) or next(unsound, None):
        return f"design.{wrong}"
    for suffix, output in zip(output_suffixes(design.spec), design.outputs, strict=True):
        if ("mixer" in output.plans) != bool(output.spec.mixed_carrier):
            return f"design.mixer{suffix}"
        # A stage from outside may change the rate as it likes.
        if all(node.name in _CHAIN for node in output.path) and output.stream.period != output.spec.output_period:
            return f"design.{'resampler' if output.spec.is_resampled else 'decimator'}{suffix}"
    if design.tuner and len(design.tuner.window) != design.order + 1:
        return "design.tuner"
    if matrix.tap_widths and not (
        len(matrix.tap_widths) == matrix.loadable.sum() and 0 < min(matrix.tap_widths) <= max(matrix.tap_widths) <= 32
    ):
        return "design.tap_widths"
    return None if _registers_suit(design) else "design.registers"


def _is_joined_rightly(design: Design) -> bool:
    names = [ADC, *(node.name for node in design.nodes)]
    if len(set(names)) < len(names) or any(node.source not in names[: at + 1] for at, node in enumerate(design.nodes)):
        return False
    ends = (design.path_to(f"output{suffix}") for suffix in output_suffixes(design.spec))
    if not all(any(node.name == node.plan.stage == "matrix" for node in path) for path in ends):
        return False
    if any(node.source not in (ADC, "trim") for node in design.nodes if node.name in _BRANCHES):
        return False
    if design.spec.channel and not all(map(partial(_is_named_rightly, design), design.nodes)):
        return False
    return all(map(_is_a_chain, design.outputs))


def _is_named_rightly(design: Design, node: Node) -> bool:
    """A channel's stages end in its number."""
    suffix = node.name.removeprefix(node.plan.stage)
    return (
        not suffix
        or node.name in _BRANCHES
        or (suffix in output_suffixes(design.spec) and node in design.path_to(f"output{suffix}"))
    )


def _is_a_chain(output: Design) -> bool:
    known = [node for node in output.nodes if node.name in (*_CHAIN, *_BRANCHES)]
    return (
        "output" in output.plans
        and all(node.plan.only_observes if node.name in _BRANCHES else node.plan.stage == node.name for node in known)
        and [node.name for node in output.path if node in known] == [name for name in _CHAIN if name in output.plans]
    )


def _oversized_key(value: Any, key: str) -> str | None:
    if is_dataclass(value):
        inner = (_oversized_key(getattr(value, field.name), f"{key}.{field.name}") for field in fields(value))
    elif isinstance(value, tuple):
        inner = (_oversized_key(item, key) for item in value)
    else:
        return key if isinstance(value, int | float) and not abs(value) <= _LARGEST_NUMBER else None
    return next(filter(None, inner), None)


def _registers_suit(design: Design) -> bool:
    spec, registers = design.spec, design.registers
    counts = {name: len(values) for name, values in design.settings.items()}
    if not registers:
        return not counts and not spec.core.snapshot
    needed = {"identity", "status", *(("begin", "commit") if counts else ())}
    needed |= {"snapshot", "sample"} if spec.core.snapshot else set()
    flags = {
        "saturated",
        *(["torn"] if counts else []),
        *(flag for one in design.nodes for flag in one.plan.flags(spec)),
    }
    return (
        {block.name: block.count for block in registers.settings} == counts
        and needed <= registers.blocks.keys()
        and flags == registers.flags.keys() - {"slipped", *(["overrun"] if spec.core.can_overrun else [])}
        and all(0 < block.bits <= 32 for block in registers.layout)
    )
