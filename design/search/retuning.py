"""A new band or calibration, designed within an existing reloadable core."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from ..filters.aliasing import check_separable
from ..filters.methods import highest_order
from ..filters.tap_grid import Complexes, Integers, split_parts
from ..spec.checked import Spec
from ..spec.conflicts import conflicts
from ..spec.errors import SpecError
from ..spec.units import format_range
from ..stages.design import Design
from ..stages.mixer import carrier_phases
from .loadable_filters import MatrixShape, best_rounded, plainly_rounded
from .margins import missed_level
from .order_search import OrderSearch
from .quantize import frozen, least_output_shift, row_constants
from .register_planning import check_offsets
from .retune_cautions import retune_cautions
from .targets import SLACK_DB, matrix_spec, must_meet_target

# Tried in turn, on top of the core's own margin for rounding. More margin costs noise; less makes the taps smaller.
_FURTHER_MARGINS_DB = (0.0, 0.5, 2.0, -1.0, 5.0)
# For a core that states none.
_USUAL_MARGIN_DB = 2.0


def retuned(core: Design, wanted: Spec) -> Design:
    """``wanted``'s ADC and band with ``core``'s shape. What does not fit raises ``InputError`` with the mend."""
    check_shape(core, wanted)
    if wanted.tracking:
        raise SpecError("tracking: this core is reloadable, and has no trims. Remove the table, or regenerate.")
    if core.firs and not core.stream.carrier and not np.allclose(wanted.band_edges, core.spec.band_edges, 1e-9, 0):
        raise SpecError(
            "band: this core has no mixer, so its decimator passes only the band that it was made for. Keep [band], "
            "or regenerate from this spec."
        )
    if core.firs and wanted.bandwidth > core.spec.bandwidth * (1 + 1e-9):
        raise SpecError("band.width: wider than the core's decimator passes. Regenerate from this spec.")
    method = wanted.filter.method or core.matrix.method
    if core.order > highest_order(method):
        raise SpecError(f"filter.method: {method} stops at order {highest_order(method)}. Use least_squares.")
    spec = core.spec.model_copy(update={key: getattr(wanted, key) for key in ("adc", "band", "filter", "reject")})
    if core.coverage and wanted.filter.peak_error_db is None:
        # What was promised of the range holds for a spec that asks for nothing.
        spec = spec.model_copy(update={"filter": core.spec.filter})
    try:
        with threadpool_limits(1):
            design = best_load(core, spec, method)
            _check_result(core, design, wanted.filter.peak_error_db)
    except SpecError:
        if not (gap := core.coverage and core.coverage.gap_at(spec.band.center)):
            raise
        raise SpecError(
            f"band.center: it lies in one of the core's gaps, {format_range(*gap)}, and the core cannot serve it. "
            "Choose a center outside the gap, or regenerate with the change that the warnings in the core's report "
            "suggest."
        ) from None
    return replace(design, findings=tuple(retune_cautions(core, design)))


def best_load(core: Design, spec: Spec, method: str) -> Design:
    """``core`` loaded for ``spec`` by the first route that meets its target, or else by the one that comes nearest."""
    if conflict := next(conflicts(spec), None):
        raise SpecError(f"{conflict}.")
    check_separable(spec)
    _check_real_part(core, spec)
    enough_db, designs, largest = -SLACK_DB if core.coverage else 0, [], []
    for ideal, taps in _routes(core, spec, method):
        largest.append(int(np.max(np.abs(taps))))
        if largest[-1] < 1 << (core.matrix.coefficient_bits - 1):
            designs.append(with_taps(core, spec, taps, ideal).with_matrix(method=method))
            if shortfall_db(designs[-1]) <= enough_db:
                break
    if not designs:
        raise SpecError(_too_large(core, min(largest)))
    design = min(designs, key=shortfall_db)
    check_offsets(design)
    return design


def shortfall_db(design: Design) -> float:
    """By how much the design misses the peak error or a level that its spec asks for. Negative if it meets them all."""
    spec = design.spec
    target_db = spec.target_db if must_meet_target(spec) else math.inf
    levels = zip(design.rejection_db, (one.level_db or target_db for one in spec.reject), strict=True)
    return max([design.peak_error_db - target_db, *(reached - asked for reached, asked in levels)])


def _routes(core: Design, spec: Spec, method: str) -> Iterator[tuple[Complexes, Integers]]:
    """Filters and their integers, the quickest first."""
    shape, fraction_bits = MatrixShape.of(core), core.matrix.fraction_bits
    if not (core.coverage and must_meet_target(spec)):
        ideal = shape.by_method(spec, method)
        yield ideal, plainly_rounded(ideal, fraction_bits)
        if spec.filter.peak_error_db is None:
            return
    margin_db, aimed = core.coverage.rounding_margin_db if core.coverage else _USUAL_MARGIN_DB, matrix_spec(spec)
    for further_db in _FURTHER_MARGINS_DB if method in ("minimax", "least_squares") else (0,):
        ideal = shape.filters(aimed, method, margin_db + further_db)
        yield ideal, plainly_rounded(ideal, fraction_bits)
        yield ideal, best_rounded(shape.grid(aimed), ideal, fraction_bits)
        if shape.grid(aimed).peak_error_db(ideal, 8) > aimed.target_db + 3:
            return  # The order is what falls short, and no margin mends that.


def with_taps(core: Design, spec: Spec, taps: Integers, ideal: Complexes) -> Design:
    """``core`` as it is once these taps, and ``spec``'s carrier and offsets, are loaded."""
    design = replace(core, spec=spec)
    if "mixer" in core.plans:
        start, step = carrier_phases(design.grid)
        design = design.with_plan(replace(core.mixer, start=start, step=step))
    design = design.with_matrix(taps=frozen(taps.tolist()), ideal_taps=frozen(split_parts(ideal).tolist()))
    return design.with_matrix(constants=row_constants(design))


def check_shape(core: Design, wanted: Spec) -> None:
    built = core.spec
    if wanted.channel and not built.channel:
        raise SpecError("channel: the core has one output. Remove [[channel]], or regenerate from this spec.")
    same = {
        "adc.skews": (wanted.adc.lanes, built.adc.lanes),
        "adc.bits": (wanted.adc.bits, built.adc.bits),
        "adc.coding": (wanted.adc.coding, built.adc.coding),
        "adc.justify": (wanted.adc.justify, built.adc.justify),
        "core.samples_per_clock": (wanted.core.samples_per_clock, built.samples_per_clock),
        "core.clocks_per_word": (wanted.core.clocks_per_word, built.core.word_clocks),
        "core.clock": (
            wanted.core.clock and max(wanted.samples_per_clock, built.samples_per_clock),
            built.samples_per_clock,
        ),
        "output.kind": (wanted.output.kind, built.output.kind),
        "output.decimation": (wanted.output.decimation, built.output_period),
        "output.rate": (wanted.output.rate, built.output_rate),
        "core.output_bits": (wanted.core.output_bits, core.outputs[0].output.bits),
    }
    at_most = {
        "filter.order": (wanted.filter.order, core.order),
        "core.coefficient_bits": (wanted.core.coefficient_bits, core.matrix.coefficient_bits),
        "core.internal_bits": (wanted.core.internal_bits, built.adc.bits + core.matrix.guard_bits),
    }
    misfits = [(key, *pair) for key, pair in same.items() if pair[0] not in (None, pair[1])]
    misfits += [(key, asked, has) for key, (asked, has) in at_most.items() if asked and asked > has]
    if misfits:
        key, asked, has = misfits[0]
        unit = {"adc.skews": " lanes", "core.clock": " samples a clock"}.get(key, "")
        raise SpecError(
            f"{key}: {asked}{unit}, but the core has {has}{unit}. Match the core, or regenerate from this spec."
        )


def _check_real_part(core: Design, spec: Spec) -> None:
    if not core.matrix.one_tap_real:
        return
    if MatrixShape.of(core).grid(spec).stops:
        raise SpecError(
            "reject: this core has only one tap for lane 0's samples, so it cannot reject a range. Regenerate from "
            "this spec."
        )
    if spec.adc.response and not spec.adc.response.is_flat(0):
        raise SpecError("adc.response: this core needs lane 0's response to be flat. Regenerate from this spec.")


def _too_large(core: Design, largest: int) -> str:
    matrix, unit = core.matrix, 2.0**-core.matrix.fraction_bits
    short = largest.bit_length() + 1 - matrix.coefficient_bits
    return (
        f"band.center: this band needs taps as large as {largest * unit:.3g}, and the core's registers hold only "
        f"±{2 ** (matrix.coefficient_bits - 1) * unit:g}. Regenerate with core.headroom_bits = "
        f"{core.spec.core.spare_tap_bits + short}, or with core.carriers covering this band; or run bandweave plan "
        "for skews that need smaller taps."
    )


def _check_result(core: Design, design: Design, target_db: float | None) -> None:
    if missed := missed_level(design):
        raise SpecError(f"{missed} Ask for less rejection, or regenerate from this spec.")
    if target_db is not None and design.peak_error_db > target_db:
        raise SpecError(
            f"filter.peak_error_db: the core reaches {design.peak_error_db:.1f} dB here, not {target_db:g}. Ask for "
            f"less accuracy, or {_more_accurate_core(core, design, target_db)}."
        )
    if least_output_shift(design) > core.output.shift:
        same_lanes = (design.spec.adc.gains, design.spec.adc.response) == (core.spec.adc.gains, core.spec.adc.response)
        cause = f"band.center: with a peak error of {design.peak_error_db:.0f} dB here," if same_lanes else "adc.gains:"
        raise SpecError(f"{cause} a full-scale tone would clip at the core's gain. Regenerate from this spec.")


def _more_accurate_core(core: Design, design: Design, target_db: float) -> str:
    if not (core.spec.filter.order and design.matrix.method == core.matrix.method):
        moved = design.spec.band.center != core.spec.band.center
        return "regenerate from this spec" + (
            ", with core.carriers covering every center that you need" if moved else ""
        )
    # Three dB are left for rounding the taps.
    order = OrderSearch(matrix_spec(design.spec), design.matrix.method).least_order(
        matrix_spec(design.spec).target_db - 3
    )
    if not order:
        return "use another filter.method"
    if order > core.order:
        return f"regenerate with filter.order = {order}"
    short = math.ceil((design.peak_error_db - target_db) / 6) + 1
    return f"regenerate with core.coefficient_bits = {core.matrix.coefficient_bits + short}"
