"""Choosing the skews.

A global search ranks patterns by the noise gain of ideal filters, which is cheap. The best few are then refined
with real filters of the order that the wanted accuracy needs.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from threadpoolctl import threadpool_limits

from ..filters.aliasing import (
    MAX_SNR_LOSS_DB,
    Fold,
    check_band_fits_lanes,
    folds,
    ideal_noise_gain,
    lane_instants,
    spec_folds,
)
from ..filters.least_squares import least_squares
from ..filters.stops import Stop
from ..filters.tap_grid import Floats, TapGrid
from ..spec.checked import Spec
from ..spec.errors import SpecError
from ..spec.units import power_db
from ..stages.cautions import SNR_LOSS_WARNING_DB
from .design_search import DesignSearch

# dB of SNR loss that one dB of missed accuracy is worth. With a free order, a miss only costs a few more taps.
_MISS_WEIGHT = {"fixed order": 0.1, "free order": 0.01}
# Limits on work, which keep a plan under a minute.
_MOST_CANDIDATES = 4000
_MOST_PLANNING_ORDER = 256


@dataclass(frozen=True)
class Forbidden:
    """With the other lanes as they are, ``lane`` cannot separate the band at ``skew``, and between ``low`` and
    ``high`` it adds more than 6 dB of SNR loss."""

    lane: int
    skew: float
    low: float
    high: float


def plan_skews(
    specs: Sequence[Spec],
    *,
    max_skew: float,
    step: float | None = None,
    progress: Callable[[str], None] = lambda step: None,
) -> tuple[float, ...]:
    """One pattern for all of ``specs``, which differ only in their carrier. Lane 0 gets skew 0.

    With ``adc.cable_delays`` it is the delays, not the skews, that keep to ``step``.
    """
    for spec in specs:
        check_band_fits_lanes(spec)
    if specs[0].adc.lanes == 1:
        return (0.0,)
    with threadpool_limits(1):
        planner = _Planner(specs, max_skew, step)
        progress("Searching for skews")
        patterns = planner.survey()
        if power_db(float(planner.ideal_loss(patterns, planner.bands).min())) > MAX_SNR_LOSS_DB:
            limits = f"within ±{max_skew:g} periods" + (f" on a step of {step:g}" if step else "")
            raise SpecError(
                f"{specs[0].adc.skews_key}: no pattern {limits} can separate the band from its image. Raise "
                "--max-skew, use a finer --step or a narrower range of carriers, or add lanes."
            )
        progress("Refining the best with real filters")
        skews = planner.origin + planner.refine(patterns)
        return tuple(round(float(skew), 12 if step else 6) + 0.0 for skew in skews)


def quietest_pattern(specs: Sequence[Spec], max_skew: float) -> tuple[float, ...]:
    """As ``plan_skews``, but sooner: judged by ideal filters alone."""
    planner = _Planner(specs, max_skew, None)
    return tuple(round(float(skew), 6) + 0.0 for skew in planner.polished_ideal(planner.survey()[0]))


class _Planner:
    def __init__(self, specs: Sequence[Spec], max_skew: float, step: float | None) -> None:
        self.specs, self.step, self.lanes = specs, step, specs[0].adc.lanes
        # Patterns count from here. A cable's steps start at the shared clock edge, not at the lane's own period.
        index = np.arange(self.lanes)
        self.origin: Floats = np.zeros(self.lanes)
        if step and specs[0].adc.cable_delays:
            self.origin += np.round(index / step) * step - index
        self.bands = [spec_folds(spec) for spec in specs]
        # A finite filter also feels the aliases just outside the band.
        self.blurred = [_widened_folds(spec) for spec in specs]
        self.siblings = [
            band for band in _sibling_folds(specs[0]) if all(len(one.aliases) <= self.lanes for one in band)
        ]
        # The loss ripples once in 1/(2·carrier) periods of skew.
        self.resolution = 1 / (32 * max(high for spec in specs for _, high in spec.occupied))
        self.spacing = step * max(round(self.resolution / step), 1) if step else min(self.resolution, max_skew / 8)
        self.limit = math.floor(max_skew / step + 1e-9) * step if step else max_skew
        # Beyond a period or two, skews only waste taps.
        reach = min(math.floor(min(self.limit, 2.0) / (self.spacing or 1) + 1e-9), _MOST_CANDIDATES // 2)
        self.values = self.spacing * np.arange(-reach, reach + 1)

    def ideal_loss(self, patterns: Floats, bands: list[list[Fold]]) -> Floats:
        instants = patterns + self.origin + np.arange(self.lanes, dtype=float)
        return np.max([ideal_noise_gain(band, instants) for band in bands], axis=0)

    def _merit(self, patterns: Floats) -> Floats:
        # The last term prefers small skews among equals.
        own = self.ideal_loss(patterns, self.blurred) * self._sibling_penalty(patterns)
        return own * (1 + 1e-3 * np.mean(np.abs(patterns), axis=-1))

    def _sibling_penalty(self, patterns: Floats) -> Floats | float:
        """A rejected range may be another core's band, so a quarter of its loss in dB counts too."""
        losses = [
            self.ideal_loss(patterns, [band]) / sum(2 * one.width * one.wanted for one in band)
            for band in self.siblings
        ]
        return np.minimum(np.max(losses, axis=0), 100) ** 0.25 if losses else 1.0

    def survey(self) -> Floats:
        """Good and different patterns, best first."""
        lanes, rng = self.lanes, np.random.default_rng(0)
        index = np.arange(lanes)
        # Evenly stretched lanes and interleaved pairs are the best there is for many bands.
        shapes = {tuple(index % size) for size in (2, 3, lanes)}
        seeds = np.concatenate([np.outer(self.values, shape) for shape in sorted(shapes)])
        seeds = seeds[np.max(np.abs(seeds), axis=1) <= self.limit + 1e-12]
        # Work is counted, not timed, so that every machine finds the same pattern.
        allowance = int(6e7 / (len(self.specs) * (lanes**2 + 30) * (1 + lanes / 24)))
        seeds = seeds[:: 1 + len(seeds) // allowance]
        patterns = list(_distinct_best(seeds, self._merit(seeds), 4 * self.resolution, 8))
        starts = min(allowance // (3 * lanes * len(self.values)), 24) if lanes > 2 else 0
        randoms = np.where(index > 0, rng.choice(self.values, (starts, lanes)), 0)
        patterns += [self._descend(start) for start in [*patterns[:4], *randoms][:starts]]
        found = np.array(patterns)
        return _distinct_best(found, self._merit(found), 4 * self.resolution, 10 if lanes <= 16 else 3)

    def _descend(self, pattern: Floats) -> Floats:
        for _ in range(4):
            before = pattern
            for lane in range(1, self.lanes):
                trials = np.tile(pattern, (len(self.values), 1))
                trials[:, lane] = self.values
                trials = np.vstack([pattern, trials])
                pattern = trials[np.argmin(self._merit(trials))]
            if np.array_equal(before, pattern):
                break
        return pattern

    def refine(self, patterns: Floats) -> Floats:
        spec = self.specs[0]
        order = spec.filter.order or min(self._least_order(pattern) for pattern in patterns[:3])
        order = min(order, _MOST_PLANNING_ORDER)
        weight = _MISS_WEIGHT["fixed order" if spec.filter.order else "free order"]
        if spec.filter.order and spec.filter.peak_error_db:
            weight *= 10

        is_range, in_band_db = len(self.specs) > 1, power_db(2 * spec.bandwidth) if spec.passband else 0

        def cost(pattern: Floats) -> float:
            # Ideal filters are cheap enough to judge at every center, so that none is overlooked.
            worst = power_db(float(self.ideal_loss(pattern, self.bands))) - in_band_db if is_range else -math.inf
            for one in self._hardest(pattern):
                grid = TapGrid.centred(_with_skews(one, self.origin + pattern), order)
                taps = least_squares(grid)
                error_db = grid.peak_error_db(taps, density=3)
                # Minimax does about 10 dB better than the least squares that stands in for it here.
                error_db -= 10 if one.filter.method == "minimax" and bool(one.filter.order) else 0
                worst = max(worst, grid.band_loss_db(taps) + weight * max(error_db - one.target_db, 0))
            return worst + power_db(float(self._sibling_penalty(pattern))) + 1e-3 * float(np.mean(np.abs(pattern)))

        evaluations = int(
            4e7 / (min(len(self.specs), 3) * spec.filter_count * (order + 40) ** 2 * (1 + self.lanes / 16))
        )
        finalists = sorted(patterns, key=cost)[:3]
        return min((self._polish(pattern, cost, evaluations // 3) for pattern in finalists), key=cost)

    def polished_ideal(self, pattern: Floats) -> Floats:
        return self._polish(pattern, lambda trial: power_db(float(self._merit(trial))), 40 * self.lanes)

    def _hardest(self, pattern: Floats) -> list[Spec]:
        if len(self.specs) <= 3:
            return list(self.specs)
        losses = [float(self.ideal_loss(pattern, [band])) for band in self.blurred]
        return [self.specs[index] for index in np.argsort(losses)[-3:]]

    def _least_order(self, pattern: Floats) -> int:
        spec = _with_skews(self._hardest(pattern)[-1], self.origin + pattern)
        search = DesignSearch(spec, "least_squares", lambda step: None)
        # Minimax, the default, needs about the order at which least squares is 10 dB worse.
        easier_db = 10 if spec.filter.method in (None, "minimax") else 0
        return search.least_order(spec.target_db + easier_db, highest=_MOST_PLANNING_ORDER) or _MOST_PLANNING_ORDER

    def _polish(self, pattern: Floats, cost: Callable[[Floats], float], evaluations: int) -> Floats:
        """A compass search, which keeps to the delay line's steps if there are any."""
        finest = self.step or self.resolution / 64
        stride, best = max(round(self.spacing / finest), 1), cost(pattern)
        while stride and evaluations > 0:
            moved = False
            for lane in range(1, self.lanes):
                for direction in (1, -1):
                    trial = pattern.copy()
                    trial[lane] = np.clip(trial[lane] + direction * stride * finest, -self.limit, self.limit)
                    evaluations -= 1
                    if evaluations > 0 and (value := cost(trial)) < best - 1e-5:
                        pattern, best, moved = trial, value, True
                        break
            stride = stride if moved else stride // 2
        return pattern


def _with_skews(spec: Spec, pattern: Floats) -> Spec:
    adc = spec.adc.model_copy(update={"skews": tuple(pattern.tolist()), "cable_delays": None})
    return spec.model_copy(update={"adc": adc})


def _widened_folds(spec: Spec) -> list[Fold]:
    for share in (0.3, 0.1):
        widened = spec_folds(spec, min(share * (0.5 - spec.bandwidth), spec.band_edges[0] / 2))
        if all(len(fold.aliases) <= spec.adc.lanes for fold in widened):
            return widened
    return spec_folds(spec)


def _sibling_folds(spec: Spec) -> list[list[Fold]]:
    """For each rejected range, as the band of a core that rejects all the rest."""
    sides = [[Stop(low, high, 1), Stop(-high, -low, 1)] for low, high in spec.occupied if high - low < 0.5]
    return [
        folds(spec.adc.lanes, own[0].low, own[0].high, [stop for other in sides if other is not own for stop in other])
        for own in sides[1:]
    ]


def _distinct_best(patterns: Floats, merits: Floats, distance: float, count: int) -> Floats:
    kept: list[Floats] = []
    for pattern in patterns[np.argsort(merits, kind="stable")]:
        if all(np.max(np.abs(pattern - other)) > distance for other in kept):
            kept.append(pattern)
        if len(kept) == count:
            break
    return np.array(kept)


def forbidden_skews(spec: Spec, lane: int, low: float, high: float) -> list[Forbidden]:
    """The skews of ``lane`` from ``low`` to ``high`` that cannot separate the band, the others staying as they are."""
    band, instants = spec_folds(spec), lane_instants(spec)

    def loss_db(skews: Floats) -> Floats:
        trials = np.tile(instants, (len(skews), 1))
        trials[:, lane] += skews - spec.adc.skews[lane]
        return 10 * np.log10(ideal_noise_gain(band, trials))

    # The stretch around a skew near either end reaches past it.
    beyond = min(0.25 / spec.carrier, high - low)
    count = int(
        min((high - low + 2 * beyond) * 400 * max(top for _, top in spec.occupied) + 50, 2e6 / spec.adc.lanes**2, 20000)
    )
    skews, margin = np.linspace(low - beyond, high + beyond, count, retstep=True)
    losses = loss_db(skews)
    quiet = np.flatnonzero(losses <= loss_db(np.array([spec.adc.skews[lane]]))[0] + SNR_LOSS_WARNING_DB)
    found = []
    for at in np.flatnonzero((losses[1:-1] >= losses[:-2]) & (losses[1:-1] > losses[2:])) + 1:
        if at in quiet or not low - 2 * margin <= skews[at] <= high + 2 * margin:
            continue
        bounds, options = (skews[at - 1], skews[at + 1]), {"xatol": 1e-8}
        peak = scipy.optimize.minimize_scalar(
            lambda skew: -loss_db(np.array([skew]))[0], bounds=bounds, options=options
        )
        if -peak.fun > MAX_SNR_LOSS_DB:
            edges = skews[max(quiet[quiet < at], default=0)], skews[min(quiet[quiet > at], default=-1)]
            found.append(Forbidden(lane, *(round(float(skew), 5) + 0.0 for skew in (peak.x, *edges))))
    return found
