"""What a user should know of a core's range of centers: its gaps and its worst centers, and what would mend them."""

import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..filters.carriers import at_center, carrier_range, least_loss_db, obstacle, specs_across
from ..filters.quietest import MOST_SNR_LOSS_DB
from ..spec.checked import Spec
from ..spec.spec_file import timing_key, with_keys
from ..spec.units import format_frequency, format_range
from ..stages.cautions import SNR_LOSS_WARNING_DB
from ..stages.design import Design
from .planner import quietest_pattern
from .range_filters import RangeFilters
from .retune_cautions import MUCH_WORSE_DB
from .targets import matrix_spec, must_meet_target

_MOST_LISTED = 4
# Other skews are worth naming if they save this much noise at the worst center.
_WORTH_DB = 1.5
# Real filters are noisier than ideal ones, so lanes that ideally lose more than this may still leave a gap.
_SAFE_LOSS_DB = MOST_SNR_LOSS_DB - 3
# How a mend is tried: skews within a period, at so many centers of a gap, with the first margin of range_design.
_MAX_SKEW = 1.0
_TRIED_IN_A_GAP = 9
_ROUNDING_MARGIN_DB = 2.0


def range_cautions(design: Design) -> Iterator[str]:
    spec, coverage = design.spec, design.coverage
    assert coverage
    specs = [one for one in specs_across(spec, *carrier_range(spec)) if not obstacle(one)] or [spec]
    skews = _better_skews(specs)
    mends = " ".join(_gap_mends(design, skews))
    if coverage.gaps:
        yield f"core.carriers: the core cannot serve {listed_gaps(design)}. {mends}"
    served = [one for one in specs if not coverage.gap_at(one.band.center)]
    is_noisy = coverage.centers and max(map(least_loss_db, served), default=0) > SNR_LOSS_WARNING_DB
    if is_noisy and not (skews and written_keys(skews) in mends):
        loss_db, center = max(coverage.snr_losses_db), coverage.noisiest
        mend = (
            f"With {written_keys(skews)} the worst center has less noise."
            if skews
            else f"No other skews of {spec.adc.lanes} lanes do much better: narrow the range, or add a lane."
        )
        yield (
            f"core.carriers: at {_shown(center)} the skews hardly separate the band from its image, and the output "
            f"has {loss_db - min(coverage.snr_losses_db):.1f} dB more noise than at the best center. {mend}"
        )
    yield from () if must_meet_target(spec) else uneven_accuracy(design)


def uneven_accuracy(design: Design) -> Iterator[str]:
    coverage = design.coverage
    assert coverage
    worst_db, center = max(zip(coverage.peak_errors_db, coverage.centers, strict=True), default=(-math.inf, 0))
    if worst_db > design.peak_error_db + MUCH_WORSE_DB:
        yield (
            f"core.carriers: the peak error is {design.peak_error_db:.1f} dB at band.center, but {worst_db:.1f} dB at "
            f"{_shown(center)}. Replace filter.order with filter.peak_error_db, and the order is chosen for the worst "
            "center."
        )


def _shown(center: float) -> str:
    return format_frequency(float(f"{center:.6g}"))


def listed_gaps(design: Design) -> str:
    assert design.coverage
    gaps, (low, high) = design.coverage.gaps, carrier_range(design.spec)
    share = sum(last - first for first, last in gaps) / (high - low) if high > low else 1.0
    named = ", ".join(format_range(*gap) for gap in gaps[:_MOST_LISTED])
    more = f" and {len(gaps) - _MOST_LISTED} more gaps that the manifest lists" if len(gaps) > _MOST_LISTED else ""
    return f"the centers from {named}{more}, which is {float(f'{100 * share:.2g}'):g} % of the range"


def _better_skews(specs: list[Spec]) -> dict[str, Any] | None:
    """The key that sets them, if there are any."""
    if (loss_db := max(map(least_loss_db, specs))) <= SNR_LOSS_WARNING_DB or specs[0].adc.lanes == 1:
        return None
    keys = timing_key(specs[0].adc, quietest_pattern(specs, _MAX_SKEW))
    better_db = max(least_loss_db(with_keys(one, keys)) for one in specs)
    return keys if better_db <= min(loss_db - _WORTH_DB, _SAFE_LOSS_DB) else None


def written_keys(keys: dict[str, Any]) -> str:
    return " and ".join(f"{key} = {json.dumps(value)}" for key, value in keys.items())


def _gap_mends(design: Design, skews: dict[str, Any] | None) -> Iterator[str]:
    """One for each cause of a gap. A mend is named only once it has been tried on the gap."""
    spec, coverage = design.spec, design.coverage
    assert coverage
    gaps = [[at_center(spec, center) for center in np.linspace(*gap, _TRIED_IN_A_GAP)] for gap in coverage.gaps]
    if blocked := next((one for gap in gaps for one in gap if obstacle(one)), None):
        yield f"No skews would help at {_shown(blocked.band.center)}, where {obstacle(blocked)}."
    if not (left := [gap for gap in gaps if not any(map(obstacle, gap))]):
        return
    sizes = [key for key in ("filter.order", "core.coefficient_bits") if _is_set(spec, key)]
    trials = [(skews, f"With {written_keys(skews)}")] if skews else []
    if sizes:
        freed = dict.fromkeys(sizes) | ({} if must_meet_target(spec) else {"filter.peak_error_db": spec.target_db})
        without = " and ".join(sizes)
        trials += [(freed, f"Without {without}")]
        trials += [(freed | skews, f"With {written_keys(skews)}, and without {without},")] if skews else []
    for keys, words in trials:
        if len(still := [gap for gap in left if not _closes(design, keys, gap)]) < len(left):
            which = f"{len(left) - len(still)} of these gaps" if still or blocked else "every gap"
            yield f"{words} the core closes {which}."
            left = still
    if left:
        near = "an image and a rejected range" if spec.reject else "more images than the lanes can separate"
        narrower = "" if spec.reject else "narrow the band, or "
        yield (
            f"Around {_shown(left[0][_TRIED_IN_A_GAP // 2].band.center)} the band lies on or too near {near}, and no "
            f"other skews help. To serve it, {narrower}add a lane."
        )


def _is_set(spec: Spec, key: str) -> bool:
    table, field = key.split(".")
    return getattr(getattr(spec, table), field) is not None


def _closes(design: Design, keys: dict[str, Any], gap: list[Spec]) -> bool:
    """Whether the spec with ``keys`` has filters for the gap's centers, at an order that its search would go to."""
    ends = [gap[0].band.center, gap[-1].band.center]
    spec = with_keys(design.spec, keys | {"core.carriers": ends})
    method = design.matrix.method if spec.filter.order else spec.filter.method or "minimax"
    filters = RangeFilters(matrix_spec(spec), method, _ROUNDING_MARGIN_DB)
    longest = min(max(2 * design.order, 64), 256)
    # A filter much longer than it need be can miss its aim by a hair, between the frequencies that it was fitted at.
    orders = [spec.filter.order] if spec.filter.order else [longest // 2, longest]
    return {center for order in orders for center in filters.served(order)} >= set(filters.centers)
