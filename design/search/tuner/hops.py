"""A new center, and perhaps another board's lanes, for an existing tunable core."""

import math
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from ...filters.carriers import carrier_range
from ...filters.two_lanes import TwoLanes, lane_offset
from ...spec.checked import Spec
from ...spec.errors import SpecError
from ...spec.spec_file import with_keys
from ...spec.units import amplitude_db, format_frequency, format_range
from ...stages.design import Design
from ...stages.tuning import served_hertz, tuned
from ..margins import is_targeted
from ..quantize import least_output_shift
from ..retrimming import retrimmed
from ..retuning import check_shape
from .cells import Cells, peak_errors
from .planning import calibration_words

# Beyond this the window no longer lies where the lanes' samples do.
_MOST_SKEW_CHANGE = 0.1
_REGENERATE = "Regenerate from this spec."


def hopped(core: Design, wanted: Spec) -> Design:
    """``core`` at ``wanted``'s center, with its lanes. What does not fit raises ``InputError`` with the mend."""
    check_shape(core, wanted)
    _check_band(core, wanted)
    with threadpool_limits(1):
        if core.trim:
            design = _with_trims(core, wanted)
        else:
            shifted, warnings = _counted_from_lane_0(core.spec, wanted)
            design = _with_calibration(core, shifted)
            design = replace(design, findings=(*warnings, *design.findings))
    if (target_db := wanted.filter.peak_error_db) is not None and design.peak_error_db > target_db:
        raise SpecError(
            f"filter.peak_error_db: the core reaches {design.peak_error_db:.1f} dB here, not {target_db:g}. Ask for "
            "less accuracy, or regenerate from this spec."
        )
    return design


def _check_band(core: Design, wanted: Spec) -> None:
    center, built = wanted.band.center, core.spec
    if wanted.adc.sample_rate != built.adc.sample_rate:
        raise SpecError(
            f"adc.sample_rate: the core was made for {format_frequency(built.adc.sample_rate)}. {_REGENERATE}"
        )
    if wanted.band.width > built.band.width:
        raise SpecError(
            f"band.width: the core passes only {format_frequency(built.band.width)}, at every center. {_REGENERATE}"
        )
    if wanted.reject or wanted.filter.method not in (None, "window"):
        key = "reject" if wanted.reject else "filter.method"
        raise SpecError(
            f"{key}: a tunable core works out its own taps, from a fixed formula, so it cannot follow this setting. "
            "Remove it."
        )
    if wanted.tracking and not built.tracking:
        raise SpecError("tracking: this core has no trims. Remove the table, or regenerate from this spec.")
    if not any(low <= center <= high for low, high in served_hertz(core)):
        gap = core.coverage and core.coverage.gap_at(center)
        place = (
            f"in one of the core's gaps, {format_range(*gap)}"
            if gap
            else f"outside core.carriers, {format_range(*carrier_range(built))}"
        )
        raise SpecError(f"band.center: it lies {place}. Choose another, or regenerate with a range that serves it.")


def _with_trims(core: Design, wanted: Spec) -> Design:
    built = core.spec
    if not wanted.adc.has_lanes_of(built.adc):
        if "skew" not in core.settings:
            raise SpecError(
                "adc: this table differs from the one that the core was made for, and no host can set this core's "
                "trims. Keep the core's [adc], and let its tracker find the difference; or regenerate with "
                "tracking.host = true."
            )
        core = retrimmed(core, wanted.model_copy(update={"band": built.band, "filter": built.filter}))
    design = tuned(core, wanted.band.center)
    # The trims bring the gains and the offsets back, but the taps are for the skews as they are.
    adc = built.adc.model_copy(update={"skews": wanted.adc.skews, "cable_delays": wanted.adc.cable_delays})
    return replace(design, spec=design.spec.model_copy(update={"adc": adc}), findings=())


def _with_calibration(core: Design, wanted: Spec) -> Design:
    built, tuner, adc = core.spec, core.tuner, wanted.adc
    assert tuner
    if adc.response and not adc.response.is_flat(0):
        raise SpecError(
            "adc.response: this core needs lane 0's response to be flat. Give lane 1's response relative to lane 0, "
            "as calibrate does."
        )
    spec, cells = built.model_copy(update={"adc": adc}), Cells(built, tuner.cell_bits)
    lanes = TwoLanes.of(spec, cells.ends, tuner.terms, near=lane_offset(built))
    words = calibration_words(spec, lanes, built, tuner.mantissa_bits)
    design = tuned(
        replace(core, spec=spec, findings=()).with_plan(replace(tuner, calibration=words)), wanted.band.center
    )
    if words == tuner.calibration and adc.response == built.adc.response:
        return design
    served = np.array([cell for cell in cells.numbers.tolist() if tuner.serves(cell)])
    errors = peak_errors(design, served, cells.width)
    worst = format_frequency(float(f"{(served[errors.argmax()] + 0.5) / 2**tuner.cell_bits * adc.sample_rate:.4g}"))
    if np.isinf(errors.max()):
        raise SpecError(
            f"adc: with these lanes the taps or the offsets are too large for the core's word lengths around {worst}. "
            f"Regenerate from this spec, or with core.headroom_bits = {built.core.spare_tap_bits + 1}."
        )
    if any(
        least_output_shift(tuned(design, end)) > core.output.shift
        for end in (wanted.band.center, served_hertz(core)[0][0], served_hertz(core)[-1][1])
    ):
        raise SpecError(f"adc.gains: a full-scale tone would clip at the core's gain. {_REGENERATE}")
    assert core.coverage
    own_db = built.target_db if is_targeted(built) else max(core.coverage.peak_errors_db) + 1
    if (worst_db := amplitude_db(float(errors.max()))) <= own_db:
        return design
    cause = " The core was made for lanes with no adc.response." if adc.response and tuner.terms == 1 else ""
    warning = (
        f"With these lanes the peak error is as high as {worst_db:.1f} dB, around {worst}, while the lanes that the "
        f"core was made for keep it under {own_db:.1f} dB.{cause} If that is not enough, regenerate from this spec, "
        "or with a lower filter.peak_error_db, which leaves room for every board."
    )
    return replace(design, findings=(warning,))


def _counted_from_lane_0(built: Spec, wanted: Spec) -> tuple[Spec, tuple[str, ...]]:
    """With lane 0 where the core has it, and the same time between the lanes; and a warning of what that leaves."""
    adc, (first, second) = wanted.adc, built.adc.skews
    late, picoseconds = adc.skews[0] - first, 1e12 / adc.sample_rate
    if (change := abs(adc.skews[1] - late - second)) > _MOST_SKEW_CHANGE:
        raise SpecError(
            f"{adc.skews_key}: the time between the lanes differs by {change * picoseconds:.4g} ps from what the core "
            f"was made for, and it can follow only {_MOST_SKEW_CHANGE * picoseconds:.4g} ps, which is "
            f"{_MOST_SKEW_CHANGE:g} periods. {_REGENERATE}"
        )
    if abs(late) <= 1e-9:
        return wanted, ()
    degrees = math.remainder(360 * late * wanted.carrier, 360)
    warning = (
        f"Lane 0 sees the signal {abs(late) * picoseconds:.4g} ps {'earlier' if late > 0 else 'later'} than in the "
        "spec that the core was made for. The writes correct the time between the lanes, but the whole output keeps "
        f"that shift, which turns its phase by {degrees:+.3g}° at this center."
    )
    return with_keys(wanted, {"adc.skews": [first, adc.skews[1] - late]}), (warning,)
