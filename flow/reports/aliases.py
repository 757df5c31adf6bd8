"""The input frequencies that come out inside the band, and so have to be stopped ahead of the ADC."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bandweave.design import Design, Spec
from bandweave.design.filters.tap_grid import Floats, Integers
from bandweave.design.stages.response import frequencies_in

from .lines import chain_period, folded_lines, folding_period, matrix_period

# How far from the carrier to look, in cycles a sample.
REACH = 1.5
# A range is always listed if it is this much stronger than the target, and than the nearer ones on its side.
STEP_DB = 3.0
# A line that is weaker does not come through at all.
_NOTHING_DB = -150
# These bound the time that a large decimation or many lanes take.
_MOST_FOLDS, _SURVEY_POINTS = 2048, 100_000


@dataclass(frozen=True)
class Alias:
    """Tones from ``low`` to ``high`` land in the band, at up to ``level_db`` against a wanted tone of their size.
    ``distance`` is from the band's nearer edge, and negative below it. All are in cycles a sample."""

    low: float
    high: float
    distance: float
    level_db: float
    strongest: float
    rejected: bool


@dataclass(frozen=True)
class _Stretch:
    """Input frequencies f for which ``sign``·f is ``fold``/chain_period above a frequency of the band."""

    low: float
    high: float
    sign: int
    fold: int


def band_aliases(design: Design, count: int = 12) -> list[Alias]:
    """The ranges that decide the analog filter, nearest first: each step up in strength, then the nearest of those
    above the target, then the nearest of the rest."""
    spec = design.spec
    stretches = sorted(_stretches(design), key=lambda one: abs(_distance(spec, one)))
    shares = np.linspace(0, 1, min(max(_SURVEY_POINTS // (len(stretches) * spec.filter_count), 3), 65))
    surveyed = _levels_db(design, stretches, np.array([one.low + shares * (one.high - one.low) for one in stretches]))
    steps, others, strongest = [], [], dict.fromkeys((False, True), spec.target_db)
    for stretch, level in zip(stretches, surveyed.max(axis=1), strict=True):
        above = stretch.low > spec.carrier
        if level > strongest[above] + STEP_DB:
            strongest[above] = level
            steps.append(stretch)
        elif level > _NOTHING_DB:
            others.append((level <= spec.target_db, stretch))
    others.sort(key=lambda pair: pair[0])
    listed = steps + [stretch for _, stretch in others[: max(count - len(steps), 0)]]
    return sorted((_measured(design, one) for one in listed), key=lambda one: (round(abs(one.distance), 12), one.low))


def _stretches(design: Design) -> Iterator[_Stretch]:
    """Cut where the band or a rejected range ends. What the band does to itself is the peak error."""
    spec, period, (first, last) = design.spec, chain_period(design), design.spec.band_edges
    edges, spacing = sorted({edge for ends in spec.occupied for edge in ends}), period // matrix_period(spec)
    for sign in (1, -1):
        nearest = round((sign - 1) * spec.carrier * period)
        folds = range(nearest - math.ceil(REACH * period), nearest + math.ceil(REACH * period) + 1)
        most = _MOST_FOLDS // spec.filter_count
        near = range(max(folds.start, nearest - most), min(folds.stop, nearest + most + 1))
        # Further out a decimator stops every fold but the matrix's own.
        for fold in sorted({*near, *folds[-folds.start % spacing :: spacing]}):
            low, high = sorted(max(sign * (edge + fold / period), 0) + 0.0 for edge in (first, last))
            for start, stop in itertools.pairwise([low, *(edge for edge in edges if low < edge < high), high]):
                if stop - start > 1e-6 * spec.bandwidth and not first < (start + stop) / 2 < last:
                    yield _Stretch(start, stop, sign, fold)


def _distance(spec: Spec, stretch: _Stretch) -> float:
    first, last = spec.band_edges
    distance = stretch.low - last if stretch.low > spec.carrier else stretch.high - first
    return round(distance, 12) + 0.0


def _levels_db(design: Design, stretches: list[_Stretch], frequencies: Floats) -> Floats:
    """Of the line that lands in the band. ``frequencies`` has a row for each stretch."""
    signed = (frequencies * np.array([[one.sign] for one in stretches])).ravel()
    lines = folded_lines(design, design.grid.response(design.quantized_filters, signed), signed)
    landing = np.repeat(_landing_lines(design, np.array([one.fold for one in stretches])), frequencies.shape[1])
    return 20 * np.log10(np.abs(lines[landing, np.arange(len(signed))]) + 1e-15).reshape(frequencies.shape)


def _landing_lines(design: Design, folds: Integers) -> Integers:
    """For each fold, the line k that makes fold/chain_period + k/matrix_period a multiple of the output rate."""
    period = chain_period(design)
    lines = period // folding_period(design)
    return -folds * pow(period // matrix_period(design.spec), -1, lines) % lines


def _measured(design: Design, stretch: _Stretch) -> Alias:
    spec, low, high = design.spec, stretch.low, stretch.high
    frequencies = frequencies_in(design, low, high, 8)
    levels = _levels_db(design, [stretch], frequencies[None])[0]
    rejected = any(start < (low + high) / 2 < stop for start, stop in spec.rejected)
    return Alias(
        low, high, _distance(spec, stretch), float(levels.max()), float(frequencies[levels.argmax()]), rejected
    )
