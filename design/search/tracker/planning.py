"""Choosing the tracker's bins and schedule, and writing its steps."""

import math

import numpy as np

from ...filters.alias_bins import FOLDS, AliasBins, bin_choices
from ...filters.aliasing import is_modest, spare_share
from ...filters.carriers import at_center
from ...filters.tap_grid import Floats
from ...spec.advice import either
from ...spec.checked import Spec
from ...spec.errors import SpecError
from ...spec.nearby_bands import band_mends
from ...stages.correlator import DC_GAIN_BITS, CorrelatorPlan
from ...stages.design import Design
from ...stages.tracker import OFFSET_FRACTION_BITS
from ...stages.tuning import tuned
from ...stages.vector_steps import Step
from ..margins import is_targeted
from ..worksheet import Worksheet
from .aliases import Aliases, FixedAliases, alias_pairs
from .evidence import weigh_evidence
from .spectra import add_block
from .steering import Errors, Steering
from .tuned_aliases import TunedAliases

# Finer bins are not worth their memory once coarser ones have this share of what the finest can tell.
_ENOUGH = 0.35
# Below this the estimates' noise would take minutes to average away.
_LEAST_INFORMATION = 2e-4
# Less of the band than this prints as none.
_LEAST_SPARE_SHARE = 0.005
# The hardware needs this many clocks to judge a slot.
_SHORTEST_SLOT = 8
# Allowed for samples to get from the input to the steps, and for the last result to get to the trims.
_PIPELINE_CLOCKS = 160
# In words: a millisecond and a second, at 250 MHz.
_PATIENCE, _AMNESIA = 1 << 18, 1 << 28
_OFFSET_WORDS = 1 << 16
# A step and the offset that makes it whole have to fit one mantissa.
_LONGEST_STEP = 1 << 14


def tracker_bins(spec: Spec) -> AliasBins:
    """Refuses a spec that leaves nothing to measure."""
    choices = bin_choices(spec)
    if (best := max((bins.information for bins in choices), default=0)) >= _LEAST_INFORMATION:
        return next(bins for bins in choices if bins.information >= max(_ENOUGH * best, _LEAST_INFORMATION))
    share = spare_share(spec)
    if not choices:
        cause = "the skews differ by more than the length of the block of samples that it analyses"
    elif share >= _LEAST_SPARE_SHARE:
        cause = (
            f"it needs frequencies that have an alias with no signal on it; only {share:.0%} of the band has one, and "
            "too little of that is usable"
        )
    else:
        cause = "it needs frequencies that have an alias with no signal on it, and this band has none"
    offsets = " and remove tracking.offsets" if spec.tracking and spec.tracking.offsets else ""
    by_host = f"let a host set the trims: set tracking.automatic = false and tracking.host = true{offsets}"
    raise SpecError(
        f"tracking.automatic: the tracker has nothing to measure: {cause}. "
        f"{either([*band_mends(spec, _can_be_tracked), by_host])}."
    )


def _can_be_tracked(spec: Spec) -> bool:
    if spare_share(spec) < _LEAST_SPARE_SHARE or not is_modest(spec):
        return False
    return any(bins.information >= _LEAST_INFORMATION for bins in bin_choices(spec))


def plan_tracker(design: Design, bins: AliasBins, target_db: float) -> CorrelatorPlan:
    """For a ``design`` that has its trims."""
    sheet = Worksheet()
    return _plan(design, sheet, FixedAliases(sheet, bins), image_forms(design).mean(axis=0), target_db)


def plan_tuned_tracker(design: Design) -> CorrelatorPlan:
    """For a ``design`` that has its trims and its tuner. What it learns has to serve at the worst center."""
    spec, sheet, rate = design.spec, Worksheet(), design.spec.adc.sample_rate
    assert design.coverage
    designs = [tuned(design, center) for center in design.coverage.centers[:: 1 + len(design.coverage.centers) // 50]]
    # Half way between two folds, the most of a band is free of its own mirror.
    between = min((one.spec.carrier for one in designs), key=lambda center: abs(center % 0.25 - 0.125))
    size = tracker_bins(at_center(spec, between * rate)).size
    image = max((image_forms(one).mean(axis=0) for one in designs), key=np.trace)
    aliases = TunedAliases(sheet, design, size, 10 ** (max(one.snr_loss_db for one in designs) / 10))
    target_db = spec.target_db if is_targeted(spec) else max(spec.target_db, *(one.peak_error_db for one in designs))
    return _plan(design, sheet, aliases, image, target_db)


def _plan(design: Design, sheet: Worksheet, aliases: Aliases, image: Floats, target_db: float) -> CorrelatorPlan:
    spec, lanes, target = design.spec, design.spec.adc.lanes, 10 ** (target_db / 20)
    assert spec.tracking
    # The verdict's work grows with the fourth power of the lanes, so more of them take more blocks to be worth one.
    blocks, errors = 24 if lanes <= 4 else 64 if lanes < 8 else 96, _errors(design, aliases.top, image)

    sums = sheet.array(len(aliases.places), 5, alias_pairs(lanes).shape[1])
    # Two aliases are their own one pair, which keeps a two-lane core's numbers within a block RAM.
    powers = sums[:, :2, 0] if lanes == 2 else sheet.array(len(aliases.places), lanes)
    powers[...], sums[...] = 0, 0
    entry = len(sheet)
    add_block(sheet, aliases, powers, sums[:, 2:4], sums[:, 4:])
    verdict, steering = len(sheet), Steering(sheet, aliases, errors, target)
    reach = math.hypot(errors.ranges[0], errors.ranges[-1])
    steering.steer(
        weigh_evidence(sheet, aliases, powers, sums, blocks=blocks, reach=reach, target=target, unsure=steering.unsure)
    )
    program = sheet.finished()
    steps = program["steps"]

    block = FOLDS * aliases.bins.size * lanes
    slot = max(math.ceil(block / spec.samples_per_clock), _SHORTEST_SLOT)

    def slots_for(some: tuple[Step, ...]) -> int:
        return math.ceil((sum(step.clocks for step in some) + _PIPELINE_CLOCKS) / slot)

    def slots_in(words: int) -> int:
        return 1 << round(math.log2(words / slot))

    offset_slots = slots_in(_OFFSET_WORDS)
    return CorrelatorPlan(
        slot=slot,
        block=block,
        blocks=blocks,
        hush_bits=max(spec.adc.bits - 10, 0),
        patience=slots_in(_PATIENCE),
        amnesia=slots_in(_AMNESIA),
        first_slots=slots_for(steps[:verdict]),
        block_slots=slots_for(steps[entry:verdict]),
        verdict_slots=slots_for(steps[entry:]) + 1,
        entry=entry,
        verdict=verdict,
        step_bits=errors.longest_step.bit_length() + 1,
        **program,
        offset_shift=_offset_shift(spec, offset_slots * slot) if spec.tracking.offsets else None,
        offset_slots=offset_slots,
        offset_rest=slots_for(()),
        dc_gains=tuple(round(gain * 2**DC_GAIN_BITS) for gain in dc_gains(spec)),
    )


def _errors(design: Design, top: float, image: Floats) -> Errors:
    trim, drift, others, radians = design.trim, design.drift, design.spec.adc.lanes - 1, 2 * math.pi * top
    assert trim and drift
    per_unit = np.repeat([-(2.0**trim.gain_bits), 2.0**trim.skew_bits / radians], others)
    widest = max(*trim.most.skew, *trim.most.gain)
    longest = min((1 << widest.bit_length()) - 1, _LONGEST_STEP - 1)
    return Errors(image, per_unit, longest, np.repeat([drift.gain, radians * trim.skew_range], others))


def image_forms(design: Design) -> Floats:
    """Q at frequencies across the band: e·Q·e is the power of all the false lines that errors e make of a tone."""
    grid, lanes = design.grid, design.spec.adc.lanes
    band = np.linspace(*design.spec.band_edges, 35)[1:-1]
    shares = (grid.both_sides(grid.of_lane(design.quantized_filters, lane), band) for lane in range(1, lanes))
    ahead, behind = np.moveaxis(np.fft.fft(list(shares), axis=2, norm="forward"), 1, 0)
    lines = [np.concatenate([ahead, 1j * ahead])[:, 1:]]
    lines += [] if design.stream.is_real else [np.concatenate([behind, -1j * behind])]
    leaks = np.concatenate(lines, axis=1)
    return np.einsum("alf,blf->fab", leaks.conj(), leaks).real


def dc_gains(spec: Spec) -> Floats:
    """Each lane's over lane 0's, if DC is in the band: a level that they share in this ratio is no offset."""
    gains = spec.adc.lane_responses(np.zeros(1))[0]
    return (gains / gains[0]).real if spec.band_edges[0] == 0 else np.zeros(0)


def _offset_shift(spec: Spec, words: int) -> int:
    """A signal at a multiple of the lane rate looks like offsets, so a band that holds one gets a narrow notch."""
    lanes = spec.adc.lanes
    notched = any(math.floor(high * lanes) >= low * lanes for low, high in spec.occupied)
    return (words * spec.samples_per_clock // lanes).bit_length() + (3 if notched else 0) - OFFSET_FRACTION_BITS
