"""A calibration as the trims of an existing tracking core."""

from dataclasses import replace

import numpy as np

from ..spec.checked import Spec
from ..spec.errors import SpecError
from ..stages.design import Design
from ..stages.trim import TRIM_BLOCKS, Trims
from .retuning import check_shape
from .trim_planning import picoseconds


def retrimmed(core: Design, wanted: Spec) -> Design:
    """``core`` with the trims that make its lanes ``wanted``'s. What does not fit raises ``InputError``."""
    check_shape(core, wanted)
    _check_only_lanes_differ(core, wanted)
    trim, built, adc = core.trim, core.spec.adc, wanted.adc
    assert trim
    values = (
        np.subtract(adc.skews, built.skews)[1:] * 2.0**trim.skew_bits,
        (np.divide(built.lane_gains, adc.lane_gains)[1:] - 1) * 2.0**trim.gain_bits,
        np.multiply(adc.lane_offsets, 2.0**trim.fraction_bits),
    )
    trims = Trims(*(tuple(map(round, one.tolist())) for one in values))
    keys = {"skew": adc.skews_key, "gain": "adc.gains", "lane_offset": "adc.offsets"}
    for name in TRIM_BLOCKS:
        ranges = zip(*(getattr(one, name) for one in (trim.least, trims, trim.most)), strict=True)
        for lane, (least, value, most) in enumerate(ranges, name != "lane_offset"):
            if not least <= value <= most:
                raise SpecError(
                    f"{keys[name]}: lane {lane} is past the range of the core's trims: "
                    f"{_distance(core, wanted, name, lane)}. Regenerate from this spec, which centers the trims' "
                    "range on the new value."
                )
    return core.with_plan(replace(trim, start=trims))


def _distance(core: Design, wanted: Spec, name: str, lane: int) -> str:
    built, adc, trim = core.spec, wanted.adc, core.trim
    assert trim and built.tracking
    if name == "skew":
        moved = picoseconds(built, abs(adc.skews[lane] - built.adc.skews[lane]))
        return (
            f"its skew is {moved:.4g} ps from the one that the core was made for, and the trims reach "
            f"{picoseconds(built, built.skew_range):.4g} ps"
        )
    if name == "gain":
        moved = abs(adc.lane_gains[lane] / built.adc.lane_gains[lane] - 1)
        return (
            f"its gain is {100 * moved:.4g} % from the one that the core was made for, and the trims reach "
            f"{100 * built.tracking.gain_range:.4g} %"
        )
    low, high = (end.lane_offset[lane] * 2.0**-trim.fraction_bits for end in (trim.least, trim.most))
    return f"its offset is {adc.lane_offsets[lane]:g} codes, and the trims reach from {low:g} to {high:g}"


def _check_only_lanes_differ(core: Design, wanted: Spec) -> None:
    built = core.spec
    same = {
        "adc.sample_rate": (wanted.adc.sample_rate, built.adc.sample_rate),
        "adc.response": (wanted.adc.response, built.adc.response),
        "band.center": (wanted.band.center, built.band.center),
        "band.width": (wanted.band.width, built.band.width),
        "reject": (wanted.reject or built.reject, built.reject),
    }
    if key := next((key for key, (asked, has) in same.items() if asked != has), None):
        raise SpecError(f"{key}: a tracking core takes only new skews, gains and offsets. Regenerate from this spec.")
    references = {"skews": (wanted.adc.skews, built.adc.skews), "gains": (wanted.adc.lane_gains, built.adc.lane_gains)}
    for key, (asked, has) in references.items():
        if abs(asked[0] - has[0]) > 1e-9:
            # Skews count from lane 0's instant, and gains are ratios to its gain.
            moved = np.add(asked, has[0] - asked[0]) if key == "skews" else np.multiply(asked, has[0] / asked[0])
            listed = ", ".join(f"{value:.15g}" for value in (has[0], *np.round(moved[1:], 12)))
            instead = " in place of adc.cable_delays" if key == "skews" and wanted.adc.cable_delays else ""
            raise SpecError(
                f"adc.{key}: lane 0 is the reference, and has to keep the core's value, {has[0]:g}. Give the other "
                f"lanes relative to it: set adc.{key} = [{listed}]{instead}."
            )
    if (target := wanted.filter.peak_error_db) is not None and core.peak_error_db > target:
        raise SpecError(
            f"filter.peak_error_db: the core reaches {core.peak_error_db:.1f} dB, not {target:g}, and trims cannot "
            "improve on that. Remove filter.peak_error_db, or regenerate from this spec."
        )
