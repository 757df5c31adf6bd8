"""Putting a trim stage, and its tracker, in front of a fixed core."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..filters.alias_bins import AliasBins
from ..filters.carriers import at_center, carrier_range
from ..filters.stops import matrix_stops
from ..filters.tap_grid import Integers, TapGrid
from ..spec.advice import reloading_instead, rounded_down
from ..spec.checked import Spec
from ..spec.errors import SpecError
from ..spec.spec_file import with_keys
from ..spec.units import amplitude_db
from ..stages.design import Design
from ..stages.trim import SideFilter, TrimPlan, Trims
from .hardware_choice import cheapest_build, peak_with_mixer
from .margins import is_targeted, tightened
from .mixer_planning import mixer_tolerance
from .quantize import rounding_noise_for
from .register_planning import plan_registers
from .shortfall import Shortfall, with_margin
from .side_filters import SideFilterSearch
from .tracker.planning import plan_tracker, tracker_bins

# How far below the target the matrix is designed. The next is tried if the trims cannot make do with what is left.
_MATRIX_MARGINS_DB = (4, 8)
# A trim's last bit may cost this share of the target.
_RESOLUTION = 0.02
TRIMS_SHARE = 2 * _RESOLUTION
# The share of the ADC's quantization noise that each rounding point in the side filters may add, at the
# end of the range.
_NOISE_SHARE = 0.04
# Below a code, so that the trims' rounding adds little to the ADC's. An offset that is followed needs 13 bits in all,
# to keep its spur under -75 dB of full scale.
_FRACTION_BITS, _OFFSET_BITS = 3, 13
# Past this phase, in radians, the series that the trim follows is not worth starting.
_LARGEST_PHASE = 0.2
# A matrix this far below the default peak error is exact, as far as the ADC's bits can show.
_EXACT_DB = 30
# The ranges tried for a refusal to offer, and the share of the target that they must leave for the mixer.
_RANGE_SHARES = (1, 0.7, 0.5, 0.35, 0.2, 0.1, 0.03, 0.01, 0.001)
_OFFERED_RESERVE = 0.15


def tracking_design(spec: Spec, design_core: Callable[[Spec], Design], progress: Callable[[str], None]) -> Design:
    """``design_core`` designs a core that has no trims."""
    assert spec.tracking
    bins = tracker_bins(spec) if spec.tracking.automatic else None
    reached = math.inf
    for core, target_db in _matrices(spec, design_core):
        if spec.skew_range > _widest_range(spec):
            break
        progress(f"Designing the trims for {target_db:.1f} dB")
        # The mixer's error depends on the trim's delay, so it is known only afterwards.
        reserve = TRIMS_SHARE
        for _ in range(3):
            search = _side_filters(spec, core, spec.skew_range, target_db, reserve)
            found, reached = search.run(), min(reached, *(fit.peak for fit in search.fits.values()))
            if not found:
                break
            trim = _trim_plan(spec, found, target_db, _highest(spec))
            design = _rebuilt(spec, core, trim, target_db)
            if (worst := peak_with_mixer(design) / 10 ** (target_db / 20)) <= 1 - _RESOLUTION:
                return _tracked(design, bins, target_db) if bins else design
            reserve = max(reserve, worst - 10 ** ((design.peak_error_db - target_db) / 20) + _RESOLUTION) + 0.005
    progress("Finding a range that the trims can cover")
    raise _too_wide(spec, core, target_db, reached).refusal(spec)


def gain_trims(spec: Spec, skew_bits: int) -> TrimPlan:
    """For a tunable core: trims that only keep the skew, in at most ``skew_bits``, for its tuner to follow."""
    top = at_center(spec, carrier_range(spec)[1])
    if spec.skew_range > _widest_range(top):
        widest = rounded_down(picoseconds(spec, _widest_range(top)), 2)
        raise SpecError(
            f"tracking.skew_range: {picoseconds(spec, spec.skew_range):.3g} ps is too wide. The trims can correct a "
            f"phase error of at most {_LARGEST_PHASE} radians at the highest frequency. Set tracking.skew_range = "
            f'"{widest:g} ps".'
        )
    none = np.zeros((1, 0), dtype=np.int64), 0
    most_bits = math.floor(skew_bits - 1.01 - math.log2(spec.skew_range))
    return _trim_plan(spec, [none] * 3, spec.target_db, _highest(top), most_bits)


def _tracked(design: Design, bins: AliasBins, target_db: float) -> Design:
    # With an order and no target, what the core reaches is what ``locked`` is held to.
    target_db = min(target_db, max(design.spec.target_db, design.peak_error_db))
    design = design.with_branch(plan_tracker(design, bins, target_db), source="trim", name="tracker")
    return replace(design, registers=plan_registers(design))


def _matrices(spec: Spec, design_core: Callable[[Spec], Design]) -> Iterator[tuple[Design, float]]:
    """Cores to put trims in front of, at least one; each with the peak error that the two must meet together."""
    # Only the matrix's taps are kept, so it need leave no room for a mixer's error.
    unmixed = {"output.kind": "analytic"} if spec.mixed_carrier and not spec.passband else {}
    if not is_targeted(spec):
        core = design_core(with_keys(spec, {"tracking": None, **unmixed}))
        own_db = core.grid.peak_error_db(core.quantized_filters)
        # Uniform lanes make any order exact, and no trims are. Those then aim at the default for the ADC's bits.
        targets = [own_db + margin_db for margin_db in _MATRIX_MARGINS_DB if own_db > spec.target_db - _EXACT_DB]
        if not targets or targets[-1] < spec.target_db:
            targets.append(spec.target_db)
        yield from ((core, target_db) for target_db in targets)
        return
    for margin_db in _MATRIX_MARGINS_DB:
        try:
            core = design_core(with_keys(tightened(spec, margin_db), {"tracking": None, **unmixed}))
        except SpecError as error:
            if margin_db != _MATRIX_MARGINS_DB[0]:
                return
            raise with_margin(
                error, spec, _MATRIX_MARGINS_DB[-1], "the reconstruction filter behind the trims"
            ) from None
        yield core, spec.target_db


def _side_filters(spec: Spec, core: Design, skew_range: float, target_db: float, reserve: float) -> SideFilterSearch:
    allowed = (1 - reserve) * 10 ** (target_db / 20)
    return SideFilterSearch(replace(core.grid, spec=spec), core.quantized_filters, skew_range, allowed)


def _highest(spec: Spec) -> float:
    """The highest frequency at which the trims have to be right."""
    return max([spec.band_edges[1], *(max(stop.high, -stop.low) for stop in matrix_stops(spec))])


def _widest_range(spec: Spec) -> float:
    return _LARGEST_PHASE / (2 * math.pi * _highest(spec))


def _covers(spec: Spec, core: Design, skew_range: float, target_db: float) -> bool:
    """Whether trims in front of ``core``'s matrix would cover a range, with enough to spare to offer it."""
    if skew_range > _widest_range(spec):
        return False
    return _side_filters(spec, core, skew_range, target_db, _OFFERED_RESERVE).has_room()


def picoseconds(spec: Spec, periods: float) -> float:
    return periods / spec.adc.sample_rate * 1e12


def _too_wide(spec: Spec, core: Design, target_db: float, reached: float) -> Shortfall:
    """``reached`` is the least error that any side filters left, if any were tried."""
    assert spec.tracking
    asked = f"{picoseconds(spec, spec.skew_range):.3g} ps"
    if not spec.tracking.skew_range:
        asked += " (the default, one degree of phase at band.center)"
    if math.isinf(reached):
        cause, easier_db = (
            f"The trims can correct a phase error of at most {_LARGEST_PHASE} radians at the highest frequency",
            None,
        )
    else:
        cause = (
            f"At the ends of that range the trims leave an error of {amplitude_db(reached):.0f} dB, which misses the "
            "target"
        )
        easier_db = math.ceil(max(amplitude_db(reached), target_db) + _MATRIX_MARGINS_DB[-1])
    mends = filter(None, (_narrower_range(spec, core, target_db), reloading_instead(spec)))
    return Shortfall(f"tracking.skew_range: {asked} is too wide. {cause}.", easier_db, tuple(mends))


def _narrower_range(spec: Spec, core: Design, target_db: float) -> str | None:
    widest = min(_widest_range(spec), _RANGE_SHARES[1] * spec.skew_range)
    for share in _RANGE_SHARES:
        time = rounded_down(picoseconds(spec, share * widest), 2)
        if _covers(spec, core, time / picoseconds(spec, 1), target_db):
            return f'narrow the range with tracking.skew_range = "{time:g} ps"'
    return None


def _rebuilt(spec: Spec, core: Design, trim: TrimPlan, target_db: float) -> Design:
    matrix, grid = core.matrix, TapGrid.behind(spec, core.order, core.matrix.lag, trim.span, trim.delay)
    return cheapest_build(
        grid,
        method=matrix.method,
        ideal=matrix.ideal_filters,
        taps=matrix.integer_taps,
        coefficient_bits=matrix.coefficient_bits,
        fraction_bits=matrix.fraction_bits,
        mixer_tolerance=mixer_tolerance(spec, target_db),
        target_db=target_db,
        rounding_noise=rounding_noise_for(grid, matrix.ideal_filters, target_db),
        trim=trim,
    )


def _trim_plan(
    spec: Spec, found: list[tuple[Integers, int]], target_db: float, highest: float, most_skew_bits: int = 62
) -> TrimPlan:
    tracking, adc, resolution = spec.tracking, spec.adc, _RESOLUTION * 10 ** (target_db / 20)
    assert tracking
    fraction_bits = max(_OFFSET_BITS - adc.bits, _FRACTION_BITS) if tracking.offsets else _FRACTION_BITS
    skew_bits = min(math.ceil(math.log2(math.pi * highest / resolution)), most_skew_bits)
    gain_bits = math.ceil(math.log2(0.5 / resolution))

    def side(taps: Integers, tap_unit: int, effect: float, least_unit: int) -> SideFilter | None:
        """``effect`` is what its result is multiplied by on the way to a sample."""
        if not taps.any():
            return None
        gain = math.sqrt(np.mean(np.sum((taps * 2.0**tap_unit) ** 2, axis=1)))
        step = math.sqrt(_NOISE_SHARE) / effect
        input_unit = min(max(math.floor(math.log2(step / gain)), least_unit), adc.bits - 4)
        unit = max(math.floor(math.log2(step / math.sqrt(taps.shape[1]))), input_unit + tap_unit)
        return SideFilter(tuple(map(tuple, taps.tolist())), input_unit, tap_unit, unit)

    late = spec.skew_range
    # A range so small that it needs no slope still gets its stage, so that the core has the ports that were asked for.
    slope = side(*found[0], late, -fraction_bits) or SideFilter(((0,),) * (adc.lanes - 1), 0, 0, 0)
    slope_gain = math.sqrt(np.mean(np.sum(slope.values**2, axis=1)))
    # Its rounding repeats with a periodic tone, and then adds to the error rather than to the noise: so a bit finer.
    rough = side(*found[1], 2 * late**2 * slope_gain, -fraction_bits) if slope_gain else None
    curve = side(*found[2], late**2, slope.input_unit) if slope_gain else None

    offsets = [round(offset * 2**fraction_bits) for offset in adc.lane_offsets]
    room = (adc.full_scale << fraction_bits) // 16 if tracking.offsets or tracking.host else 0

    def trims(sign: int) -> Trims:
        gain = (1 / (1 - sign * tracking.gain_range) - 1) * 2**gain_bits
        return Trims(
            (sign * math.ceil(late * 2**skew_bits),) * (adc.lanes - 1),
            (sign * math.ceil(abs(gain)),) * (adc.lanes - 1),
            tuple(offset + sign * room for offset in offsets if room or any(offsets)),
        )

    return TrimPlan(fraction_bits, skew_bits, gain_bits, trims(0), trims(-1), trims(1), slope, rough, curve)
