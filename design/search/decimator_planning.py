"""Putting a decimator behind a core: boxcars while the band is a small part of the rate, then one sharp filter."""

import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from ..circuit.cost import price
from ..filters.aliasing import deepest_db, is_modest
from ..filters.low_pass import LowPass
from ..filters.tap_grid import Integers
from ..spec.checked import Spec
from ..spec.errors import SpecError
from ..spec.families import silicon_of
from ..spec.nearby_bands import band_mends
from ..spec.units import format_frequency
from ..stages.decimator import DecimatorPlan
from ..stages.design import Design
from ..stages.stage import Stage
from .boxcars import RateNeeds, boxcar_steps, rate_step
from .margins import is_targeted, missed_level
from .quantize import completed
from .range_design import filters_across
from .rate_chains import Place, rate_chains
from .resampler_planning import plan_resampling
from .shortfall import Shortfall, with_margin
from .targets import DECIMATOR_MARGINS_DB, matrix_spec, must_meet_target

# The last filter's length over its factor: the outputs that it works on at once.
MAX_SPAN = 200
# A limit on work: the chains that are laid out and priced.
_FINALISTS = 3
# Outside the band the matrix's gain is free, and changes fast from one center of a range to the next.
_GAIN_BETWEEN_CENTERS = 1.4


def decimated_design(spec: Spec, design_front: Callable[[Spec], Design], progress: Callable[[str], None]) -> Design:
    """``design_front`` designs all that is ahead of the decimator."""
    _check_span(spec)
    for margin_db in DECIMATOR_MARGINS_DB:
        try:
            front = design_front(matrix_spec(spec, margin_db))
        except SpecError as error:
            raise with_margin(error, spec, DECIMATOR_MARGINS_DB[-1], "the filter ahead of the decimator") from None
        progress("Designing the decimator")
        # At other centers the matrix may use all that it was allowed.
        used_db = front.spec.target_db if front.coverage and must_meet_target(spec) else front.peak_error_db
        front, used = replace(front, spec=spec), 10 ** (used_db / 20) + front.mixer.mean_error
        allowed = (
            10 ** (spec.target_db / 20) if is_targeted(spec) else used + max(0.5 * used, 10 ** (spec.target_db / 20))
        )
        needs = RateNeeds.of(front, ripple=min(0.9 * (allowed - used), 0.05), leak=_leak(front, min(allowed, 0.01)))
        design = with_rate_stages(front, plan_resampling(needs) if spec.is_resampled else plan_decimation(front, needs))
        met = 10 ** (design.peak_error_db / 20) + design.mixer.mean_error <= allowed
        if not is_targeted(spec) or (met and not missed_level(design)):
            return design
    if met:
        return design
    raise SpecError(
        f"filter.peak_error_db: all the core's filters together reach only {design.peak_error_db:.1f} dB. Ask for "
        "less accuracy."
    )


def _gap(spec: Spec) -> float:
    assert spec.passband
    return spec.passband.edge - spec.passband.reach


def _deepest_possible_db(spec: Spec) -> float:
    return -14 * MAX_SPAN * float(spec.output_period) * _gap(spec)


def _check_span(spec: Spec) -> None:
    if deepest_db(spec) >= (possible_db := _deepest_possible_db(spec)):
        return
    gap = _gap(spec) * spec.adc.sample_rate
    least = gap * deepest_db(spec) / possible_db
    # Twice the least gap: a filter at the very limit takes minutes to design.
    mends = band_mends(spec, lambda other: is_modest(other) and _deepest_possible_db(other) <= 2 * deepest_db(other))
    if spec.reject:
        mends.append("remove [[reject]] and leave it to the analog filter")
    raise Shortfall(
        f"output.{'rate' if spec.output.rate else 'decimation'}: the decimation filter would have a transition band "
        f"of only {format_frequency(float(f'{gap:.3g}'))}, and at this rate and accuracy it needs "
        f"{format_frequency(float(f'{least:.3g}'))}.",
        None,
        tuple(mends),
    ).refusal(spec)


def _leak(front: Design, allowed: float) -> float:
    """The matrix may amplify what it is not asked to stop."""
    spec, leaks = front.spec, [allowed]
    loads = [(front.grid, front.quantized_filters), *filters_across(front)] if spec.reject else []
    for (grid, taps), (one, ends) in itertools.product(loads, zip(spec.reject, spec.rejected, strict=True)):
        responses = grid.both_sides(taps, grid.frequencies_in(*ends, 8))
        gain = float(np.max(np.sum(np.abs(np.fft.fft(responses, axis=1)), axis=1))) / spec.filter_count
        gain *= _GAIN_BETWEEN_CENTERS if front.coverage else 1
        leaks.append(0.93 * (10 ** (one.level_db / 20) if one.level_db else allowed) / gain)
    return min(leaks)


def with_rate_stages(front: Design, plans: Iterable[Stage]) -> Design:
    for plan in plans:
        front = front.with_stage(plan, before="output")
    return completed(front)


def plan_decimation(front: Design, needs: RateNeeds) -> tuple[Stage, ...]:
    return (_Search(front, needs).run(),)


class _Search:
    def __init__(self, front: Design, needs: RateNeeds) -> None:
        self._front, self._spec, self._needs = front, needs.spec, needs

    def run(self) -> Stage:
        posed = [(chain, self._problem(chain, caution)) for chain in rate_chains(self._spec) for caution in (0.2, 1.0)]
        ranked = sorted({(chain, one): 0 for chain, one in posed if one}, key=lambda pair: self._guess(*pair))
        designs: list[Design] = []
        for chain, problem in ranked:
            if len(designs) == _FINALISTS or (designs and self._guess(chain, problem) > 1.5 * self._guess(*ranked[0])):
                break
            if plan := self._plan(chain, problem):
                designs.append(self._front.with_stage(plan, before="output"))
        if not designs:
            raise SpecError(
                "output.decimation: no decimator meets this accuracy. Ask for less accuracy in filter.peak_error_db."
            )
        return min(designs, key=price).plans["decimator"]

    def _problem(self, chain: tuple[Place, ...], caution: float) -> LowPass | None:
        spec, needs = self._spec, self._needs
        assert spec.passband
        if center := abs(math.remainder(spec.stride * (spec.passband.center - spec.mixed_carrier), 1)):
            # Boxcars pass only what is near DC.
            return None if chain[1:] else LowPass((), needs.passed, needs.stopped, needs.ripple, needs.leak, center)
        return needs.behind(chain[:-1], caution)

    def _guess(self, chain: tuple[Place, ...], problem: LowPass) -> float:
        block_luts = silicon_of(self._spec).block_luts
        lengths = [*(power * (factor - 1) + 1 for factor, power in problem.boxcars), problem.estimated_length]
        return sum(place.guessed_luts(length, block_luts) for place, length in zip(chain, lengths, strict=True))

    def _plan(self, chain: tuple[Place, ...], problem: LowPass) -> DecimatorPlan | None:
        steps, gain = boxcar_steps(chain, problem, self._needs.extra_bits)
        scale = 2.0 ** math.floor(math.log2(gain) + 1e-9) / gain
        if not (found := _last_filter(problem, scale, chain[-1].factor)):
            return None
        (taps, fraction_bits), each = found, chain[-1].kind == "parallel"
        # Rounding each product keeps the adders narrow, and takes a finer unit.
        whole_bits = fraction_bits + round(math.log2(gain * scale))
        extra_bits = min(self._needs.extra_bits + (math.ceil(math.log2(len(taps)) / 2) if each else 0), whole_bits)
        last = replace(
            rate_step(chain[-1], taps, whole_bits - extra_bits), rounding="each_magnitude" if each else "once"
        )
        plan, spec = DecimatorPlan((*steps, last), extra_bits), self._spec
        # A delay of half a sample inverts a real band that lies near an odd multiple of the sample rate.
        if plan.fir.response(np.array([spec.stride * (spec.carrier - spec.mixed_carrier)]))[0] < 0:
            return replace(plan, steps=(*steps, replace(last, taps=tuple(-tap for tap in last.taps))))
        return plan


def _last_filter(problem: LowPass, scale: float, factor: int) -> tuple[Integers, int] | None:
    """About the shortest, with room to round its taps: those, times ``scale``, and their fraction bits."""
    length = max(int(0.85 * problem.estimated_length), factor, 3)
    while (worst := problem.worst(taps := problem.design(length))) > 0.8:
        # The error falls about tenfold in a fifth of the length.
        length += max(int(length * min(math.log10(worst / 0.8), 2) / 6), 1 + length // 100)
        if length > 2 * problem.estimated_length + 12:
            return None
    for bits in range(4, 48):
        integers = np.rint(taps * scale * 2**bits).astype(np.int64)
        if problem.worst(integers / scale / 2**bits) <= 1:
            return integers, bits
    return None
