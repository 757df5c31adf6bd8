"""Reaching any rate: boxcars down to a few times that, and then one filter that is read between its samples."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np
import scipy

from ..circuit.resampler import SCANNING_CLOCKS
from ..filters.low_pass import LowPass
from ..filters.tap_grid import Floats
from ..spec.errors import SpecError
from ..spec.families import silicon_of
from ..stages.decimator import DecimatorPlan
from ..stages.resampler import FINE_BITS, KNOT_BIAS, ResamplerPlan
from ..stages.stage import Stage
from .boxcars import RateNeeds, boxcar_steps
from .quantize import DSP_BITS
from .rate_chains import Place

# The resampler's input rates that are tried, over its output rate. A higher one saves boxcars, and costs taps.
_OVERSAMPLINGS = 2.5, 3, 4, 5, 6, 8, 10, 12, 16, 24
_CAUTIONS = 0.1, 0.25, 0.5, 1.0
# The share of the error that the lines between the knots may take. The two roundings take about as much again.
_SPUR_SHARE = 0.15
_WINDOW_SHARES = 0.94, 0.98, 1.02, 1.08
# A limit on work: the windows that are tried in integers.
_MOST_WINDOWS = 8
# For a first guess, in LUTs: what a lane of three multipliers has around it, its memories included.
_LANE_LUTS = 300


def plan_resampling(needs: RateNeeds, alike: int = 1) -> tuple[Stage, ...]:
    """The cheapest stages, for so many channels that are ``alike``."""
    posed = [(chain, needs.behind(chain, caution)) for chain in _chains(needs) for caution in _CAUTIONS]
    # Whatever gets through above half the input's rate is an image, and would count as a spur.
    distinct = {(chain, replace(one, stopped=min(one.stopped, 0.5))): None for chain, one in posed if one}
    for chain, problem in sorted(distinct, key=lambda pair: _guessed_luts(needs, pair[0], pair[1], alike)):
        factor = _factor(needs, chain)
        # The resampler takes out most of the boxcars' rounding noise too.
        steps, gain = boxcar_steps(chain, problem, needs.extra_bits - math.floor(math.log2(factor) / 2))
        extra_bits = math.floor(math.log2(gain) + 1e-9)
        if resampler := _resampler(problem, factor, 2.0**extra_bits / gain):
            return (*([DecimatorPlan(tuple(steps), extra_bits)] if steps else []), resampler)
    raise SpecError("filter.peak_error_db: no resampler meets this accuracy. Ask for less accuracy.")


def _factor(needs: RateNeeds, chain: tuple[Place, ...]) -> Fraction:
    return needs.spec.output_period / needs.spec.stride / math.prod(place.factor for place in chain)


def _chains(needs: RateNeeds) -> Iterator[tuple[Place, ...]]:
    """Adders bring each word down to one sample, and running sums go on from there."""
    spec, samples, start = needs.spec, needs.spec.frame_outputs, list[Place]()
    while samples > 1:
        factor = next(one for one in range(2, samples + 1) if samples % one == 0)
        start.append(Place("parallel", factor, samples, spec.frame_clocks, spec.frame_outputs // samples))
        samples //= factor
    for factor in sorted({max(int(spec.output_period / spec.frame / one), 1) for one in _OVERSAMPLINGS}):
        yield (*start, *([Place("recursive", factor, 1, spec.frame_clocks, spec.frame_outputs)] if factor > 1 else []))


def _depth_db(problem: LowPass) -> float:
    return -20 * math.log10(min(problem.ripple, problem.leak) * (1 - 2 * _SPUR_SHARE))


def _likely_length(problem: LowPass) -> int:
    return math.ceil((_depth_db(problem) - 8) / 14.36 / (problem.stopped - problem.passed)) + 1


def _guessed_luts(needs: RateNeeds, chain: tuple[Place, ...], problem: LowPass, alike: int) -> float:
    spec, block_luts, factor = needs.spec, silicon_of(needs.spec).block_luts, _factor(needs, chain)
    lengths = (power * (own - 1) + 1 for own, power in problem.boxcars)
    boxcars = sum(place.guessed_luts(length, block_luts) for place, length in zip(chain, lengths, strict=True))
    clocks = math.floor(factor) * spec.output_period / factor / spec.samples_per_clock * spec.core.word_clocks
    shared = (clocks - alike - SCANNING_CLOCKS) // alike
    lanes = alike * math.ceil(_likely_length(problem) / clocks)
    lanes = min(lanes, math.ceil(_likely_length(problem) / shared)) if shared > 0 else lanes
    return alike * boxcars + lanes * (3 * block_luts + _LANE_LUTS) + _likely_length(problem)


def _resampler(problem: LowPass, factor: Fraction, gain: float) -> ResamplerPlan | None:
    """About the shortest, by a Kaiser window. It has that ``gain`` at DC."""
    # A straight line between knots d apart misses a tone of f by up to (π·f·d)²/2. Two thirds of that vary.
    top, spur = (problem.passed + problem.stopped) / 2, _SPUR_SHARE * min(problem.ripple, problem.leak)
    table_bits = max(math.ceil(math.log2(0.9 * math.pi * top / math.sqrt(3 * spur))), 1)
    windows = list(itertools.islice(_good_windows(problem), _MOST_WINDOWS))
    # A finer table costs only memory. Wider taps cost multipliers, and keep a channel out of a bank.
    for spare_bits, finer, (length, share) in itertools.product((0, 3), (0, 1), windows):
        # These two follow from the leak alone, which all channels have in common, so that they can share multipliers.
        step_bits = math.ceil(math.log2(8 / math.sqrt(problem.leak))) + spare_bits
        bits = max(math.ceil(math.log2(32 / problem.leak)) + spare_bits, DSP_BITS)
        blank = ResamplerPlan(factor, (), table_bits + finer, step_bits, bits - 2, 0)
        plan = _with_knots(blank, gain * _knots(problem, length, share, 1 << blank.table_bits))
        frequencies = _frequencies(problem, length)
        if _worst(problem, frequencies, plan.fir.response(frequencies) / gain, plan.fir.spur / gain) <= 1:
            return plan
    return None


def _good_windows(problem: LowPass) -> Iterator[tuple[int, float]]:
    """Lengths, the shortest first, and shapes that leave room for the spurs. A coarse table in floating point tells."""
    spur, likely = 1.5 * _SPUR_SHARE * min(problem.ripple, problem.leak), _likely_length(problem)
    length = max(int(0.9 * likely), 2)
    while length <= 1.4 * likely + 8:
        frequencies = _frequencies(problem, length)
        knots = np.array([_knots(problem, length, share, 2, lines=False) for share in _WINDOW_SHARES])
        responses = knots @ np.cos(np.pi * np.outer(np.arange(-length, length + 1), frequencies)) / 2
        worsts = _worst(problem, frequencies, responses, spur)
        if worsts.min() <= 1:
            yield length, _WINDOW_SHARES[worsts.argmin()]
        length += max(int(length * min(math.log10(worsts.min()), 1) / 10), 1 + length // 60)


def _knots(problem: LowPass, length: int, share: float, each: int, *, lines: bool = True) -> Floats:
    """``each`` to a sample, for a gain of one: with straight ``lines`` between them, or smoothly joined. The window's
    shape is that ``share`` of the usual."""
    depth_db = scipy.signal.kaiser_atten(length + 1, 2 * (problem.stopped - problem.passed))
    ages, band = np.arange(length * each + 1) / each - length / 2, np.linspace(0, problem.passed, 32)
    knots = problem.ideal(ages) * np.kaiser(len(ages), share * scipy.signal.kaiser_beta(depth_db))
    gains = np.cos(2 * np.pi * np.outer(band, ages)) @ knots * problem.droop(band)
    gains *= np.sinc(band / each) ** 2 if lines else 1
    return knots * 2 * each / (gains.max() + gains.min())


def _with_knots(blank: ResamplerPlan, knots: Floats) -> ResamplerPlan:
    """The largest knot, with the steepest rise on top of it, makes a tap of two bits more than ``shift``."""
    extra_bits = math.floor(1 - math.log2(1.001 * (knots.max() + np.max(np.abs(np.diff(knots))))))
    integers = np.rint(knots * 2.0 ** (blank.shift + extra_bits + FINE_BITS) + KNOT_BIAS).astype(int)
    return replace(blank, knots=tuple(integers.tolist()), extra_bits=extra_bits)


def _frequencies(problem: LowPass, length: int) -> Floats:
    return np.append(np.linspace(0, 0.5, 8 * length + 64), [problem.passed, problem.stopped])


def _worst(problem: LowPass, frequencies: Floats, responses: Floats, spur: float) -> Floats:
    """For each row of ``responses``: the largest error over what is allowed."""
    (wanted, exact, silent), sizes = problem.demands(frequencies), np.abs(responses)
    in_band = np.max(exact * np.abs(sizes - wanted), axis=-1) + spur / problem.ripple
    return 1.03 * np.maximum(in_band, np.max(silent * sizes, axis=-1) + spur / problem.leak)
