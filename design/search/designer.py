"""From a spec to a design."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from threadpoolctl import threadpool_limits

from ..filters.aliasing import check_separable, estimated_order
from ..filters.methods import METHODS, highest_order, method_for
from ..filters.tap_grid import TapGrid, join_parts
from ..spec.checked import Spec
from ..spec.core_table import MAX_COEFFICIENT_BITS
from ..spec.errors import SpecError
from ..spec.spec_file import with_keys
from ..stages.calibration_cautions import carriers_cautions
from ..stages.coverage import Coverage
from ..stages.design import Design
from .cascade_cuts import within_columns
from .channel_planning import channel_design
from .decimator_planning import decimated_design
from .design_search import DEEPEST_TARGET_DB, DesignSearch
from .hardware_choice import cheapest_build, within_offered_blocks
from .kinds import matrix_style
from .loadable_filters import with_drifted_skews
from .margins import check_levels
from .mixer_planning import mixer_tolerance
from .order_search import OrderSearch
from .quantize import DSP_BITS, ROUNDING_SHARE, mean_error_db, quantizer_noise, round_taps
from .range_cautions import range_cautions
from .range_design import range_design
from .range_survey import surveyed
from .register_planning import check_offsets
from .retuning import best_load
from .targets import must_meet_target
from .trim_planning import tracking_design
from .tuner.planning import tunable_design
from .tuner.survey import surveyed_tunable

# Over all the filters. A search among more takes over ten seconds.
_MOST_TAPS_TO_SEARCH = 200


def _silent(step: str) -> None:
    pass


def make_design(spec: Spec, *, progress: Callable[[str], None] = _silent) -> Design:
    """Design the fixed-point core for ``spec``, and return it as a ``Design``. No file is written.

    This chooses whatever the spec leaves open, such as the filter order, the taps and the word lengths. ``progress`` is
    called with a line of text as each long step starts. Raises ``InputError`` if the spec cannot be met.
    """
    return _whole_design(spec, partial(_choose_design, progress=progress), progress)


def sketched_design(spec: Spec) -> Design:
    """For its figures at ``band.center``, soon: about the right order, and no search for the cheapest hardware."""
    spec = unsearched(with_keys(untuned(spec), {"core.carriers": None, "channel": None}))
    order = spec.filter.order or estimated_order(spec, spec.target_db)
    if method_for(spec) != "minimax" or not must_meet_target(spec) or order * spec.filter_count < _MOST_TAPS_TO_SEARCH:
        return make_design(spec)
    # These filters are some twenty times quicker to find than those of minimax itself.
    return _whole_design(spec, lambda one: _with_more_noise(one, "minimax") or _choose_design(one, _silent), _silent)


def _whole_design(spec: Spec, design_core: Callable[[Spec], Design], progress: Callable[[str], None]) -> Design:
    """``design_core`` designs the matrix and the mixer."""

    def design_front(front: Spec) -> Design:
        if front.core.tunable:
            return tunable_design(front, progress)
        return tracking_design(front, design_core, progress) if front.tracking else design_core(front)

    check_separable(spec)
    # The order of a threaded sum varies with the core count, and the taps must not.
    with threadpool_limits(1):
        if spec.channel:
            design = channel_design(spec, design_front, progress)
        else:
            design = decimated_design(spec, design_front, progress) if spec.passband else design_front(spec)
        check_levels(design)
        if design.tuner:
            design = surveyed_tunable(design)
        elif design.coverage:
            design = surveyed(design, progress)
            design = replace(
                design, findings=(*range_cautions(design), *carriers_cautions(design, design.peak_error_db))
            )
    check_offsets(design)
    return within_columns(within_offered_blocks(design))


def _choose_design(spec: Spec, progress: Callable[[str], None]) -> Design:
    if not (spec.output.is_real and matrix_style(spec).loadable):
        return _design_for_skews(spec, progress)
    core = _design_for_skews(with_drifted_skews(spec), progress)
    return best_load(replace(core, spec=spec), spec, core.matrix.method)


def _design_for_skews(spec: Spec, progress: Callable[[str], None]) -> Design:
    order, method = spec.filter.order, method_for(spec)
    if order and order > highest_order(method):
        raise SpecError(
            f"filter.order: {order} is past the limit of {highest_order(method)} for {method}. "
            'Lower it, or use filter.method = "least_squares".'
        )
    if not spec.core.carriers:
        return _for_one_center(spec, method, progress)
    if design := range_design(spec, method, progress):
        return design
    # The search for one center says what can be met instead; or it just meets the target, and leaves the rest as gaps.
    design = _for_one_center(with_keys(spec, {"core.carriers": None}), method, progress)
    return replace(design, spec=spec, coverage=Coverage(0, (spec.band.center,)))


def _for_one_center(spec: Spec, method: str, progress: Callable[[str], None]) -> Design:
    order = spec.filter.order
    if order and spec.filter.peak_error_db is None:
        return rounded_design(TapGrid.centred(spec, order), method)
    if method == "wiener" and spec.filter.peak_error_db is None:
        # It trades peak error for noise on purpose, so it gets the order that least squares would need.
        order = OrderSearch(spec, "least_squares", progress).least_order(spec.target_db)
        if order:
            return rounded_design(TapGrid.centred(spec, order), method)
    search = DesignSearch(spec, method, progress)
    if design := search.run(spec.target_db):
        return design
    # The methods hold the noise near that of ideal filters. Just beside an image no filter of sensible length can do
    # that, though a noisier one separates the two easily.
    holds_noise = method == "minimax" or (method == "least_squares" and spec.passband)
    is_free = not (order or spec.core.coefficient_bits) and spec.target_db >= DEEPEST_TARGET_DB
    worth_trying = holds_noise and is_free and estimated_order(spec, spec.target_db) < highest_order("minimax")
    if worth_trying and (design := _with_more_noise(spec, method)):
        return design
    raise search.refusal(spec.target_db)


def _with_more_noise(spec: Spec, method: str) -> Design | None:
    """As for a range of one center, where the noise gives way to the target."""
    design = range_design(spec, method, _silent)
    return design and replace(design, coverage=None)


def rounded_design(grid: TapGrid, method: str) -> Design:
    """With no target to search against: the method's filters, plainly rounded."""
    spec, ideal = grid.spec, METHODS[method](grid)
    # Long filters gather more rounding error, so they get more than the usual bits unless those would split a DSP.
    good_enough_db = max(grid.peak_error_db(ideal) + 3, spec.target_db)
    most = MAX_COEFFICIENT_BITS if matrix_style(spec).adder_graphs else DSP_BITS
    set_bits = spec.core.coefficient_bits
    for bits in [set_bits] if set_bits else range(DSP_BITS, most + 1):
        taps, fraction_bits = round_taps(grid, ideal, bits)
        if (peak_error_db := grid.peak_error_db(join_parts(taps, fraction_bits))) <= good_enough_db:
            break
    # Some methods have their peak error at the band's edges only, far above the error that sets the SNR.
    mixer_db = min(peak_error_db, mean_error_db(grid, ideal) - (20 if method == "wiener" else 10))
    return cheapest_build(
        grid,
        method=method,
        ideal=ideal,
        taps=taps,
        coefficient_bits=bits,
        fraction_bits=fraction_bits,
        mixer_tolerance=mixer_tolerance(spec, mixer_db),
        rounding_noise=ROUNDING_SHARE * quantizer_noise(grid, ideal),
    )


def unsearched(spec: Spec) -> Spec:
    """``spec`` with rounded taps, which is much quicker and, while their bits are free, meets the same target."""
    return spec if spec.core.coefficient_bits else with_keys(spec, {"filter.taps": "rounded"})


def untuned(spec: Spec) -> Spec:
    """A tunable core's ``spec`` for its own center alone; any other as it is."""
    keys = "tunable", "carriers", "headroom_bits", "dsp_blocks"
    return with_keys(spec, {f"core.{key}": None for key in keys}) if spec.core.tunable else spec
