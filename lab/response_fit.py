"""Each lane's response as far as the tones reach, where they show one that neither noise nor drift explains."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from bandweave.design import Spec
from bandweave.design.filters.linear_algebra import lstsq
from bandweave.design.filters.tap_grid import Complexes, Floats
from bandweave.design.spec.calibration import MOST_POINTS, Range
from bandweave.design.spec.measured_ranges import own_band
from bandweave.design.spec.response import Response
from bandweave.design.spec.units import amplitude_db

from .curve_uncertainty import curve_uncertainty
from .repeats import BEYOND_NOISE, listed, matters, relative_spread, same_tone_groups
from .tone_coverage import distinct_tones, fitted_range, has_tone_in_band
from .tones import ToneMeasurement

# Across one band, and across a range of more than ``_WIDE`` bands.
_HIGHEST_DEGREE, _HIGHEST_WIDE_DEGREE = 4, 8
_WIDE = 1.5
_POINTS_A_DEGREE = 4
# A term of the response is kept when it is four standard deviations from zero.
_SIGNIFICANT = 16.0
# As a share of the fitted range: how soon beyond it an earlier response is left as it was.
_FADE = 0.25
_ASK_FOR_A_REPEAT = "Capture the first tone again after the last, and give both."


@dataclass(frozen=True)
class ResponseFit:
    """Curves over ``ends`` (hertz) through ``values``, which were measured at ``tones`` with deviations ``spread``:
    [tone, lane]. ``terms`` are their Legendre coefficients, [term, lane]. All are logarithms, against lane 0.
    The curves take the place of ``replaced``, if there is one; otherwise they come on top of the spec's response."""

    ends: Range
    tones: Floats
    values: Complexes
    spread: Complexes
    terms: Complexes
    replaced: Response | None = None

    def curves(self, hertz: Floats) -> Complexes:
        """[frequency, lane]"""
        return legendre.legval(_positions(hertz, self.ends), self.terms).T.astype(complex)

    def change(self, hertz: Floats) -> Complexes:
        """What the fit adds to the spec's response, at any frequency: [frequency, lane]."""
        inside = np.clip(hertz, *self.ends)
        beyond = np.minimum(np.abs(hertz - inside) / (_FADE * (self.ends[1] - self.ends[0])), 1)
        change = self.curves(inside) - (_against_lane_0(self.replaced, inside) if self.replaced else 0)
        return change * np.cos(np.pi / 2 * beyond[:, None]) ** 2

    def uncertainty(self, hertz: Floats) -> Floats:
        """The most that any lane may be from its curve."""
        half_width, curves = (self.ends[1] - self.ends[0]) / 2, self.curves(hertz)
        lanes = [
            curve_uncertainty(self.tones, values, spread, hertz, curve, half_width)
            for values, spread, curve in zip(self.values.T[1:], self.spread.T[1:], curves.T[1:], strict=True)
        ]
        return np.max([np.zeros(len(hertz)), *lanes], axis=0)


def fit_curves(spec: Spec, tones: Sequence[ToneMeasurement], rest: Complexes, drift: Complexes | None) -> ResponseFit:
    """Smooth curves through ``rest``, what gain and skew leave unexplained. ``drift`` is from ``compare_repeats``."""
    hertz = np.array([tone.frequency for tone in tones]) * spec.adc.sample_rate
    noise, wander = relative_spread(tones), np.zeros(spec.adc.lanes) if drift is None else drift
    spread = np.hypot(noise, wander.real) + 1j * np.hypot(noise, wander.imag)
    fit, old = _fitted(spec, hertz, rest, spread), spec.adc.response
    if old and fit.terms.any() and not old.frequencies[0] <= hertz.min() <= hertz.max() <= old.frequencies[-1]:
        # Past its table an earlier response bends and goes flat, which no polynomial on top of it can undo.
        afresh = replace(_fitted(spec, hertz, rest + _against_lane_0(old, hertz), spread), replaced=old)
        across = _grid(spec, fit.ends)
        return min(fit, afresh, key=lambda one: float(np.mean(one.uncertainty(across))))
    return fit


def _fitted(spec: Spec, hertz: Floats, values: Complexes, spread: Complexes) -> ResponseFit:
    ends, distinct = fitted_range(spec, hertz), len(distinct_tones(spec, hertz))
    # A curve swings wildly beyond its last point, so tones in a part of the band get a straight line at most.
    spanned = np.ptp(hertz) >= 0.6 * (ends[1] - ends[0]) or _share_of_band(spec, hertz) >= 0.6
    highest = min(distinct - 1 - (distinct > 4), _highest_degree(spec, ends) if spanned else 1)
    terms = np.zeros((highest + 1, spec.adc.lanes), dtype=complex)
    for lane in range(1, spec.adc.lanes):
        for unit, part in ((1, np.real), (1j, np.imag)):
            found = _significant_fit(_positions(hertz, ends), part(values[:, lane]), part(spread[:, lane]), highest)
            terms[: len(found), lane] += unit * found
    return ResponseFit(ends, hertz, values, spread, terms)


def _highest_degree(spec: Spec, ends: Range) -> int:
    return _HIGHEST_WIDE_DEGREE if ends[1] - ends[0] > _WIDE * spec.band.width else _HIGHEST_DEGREE


def _grid(spec: Spec, ends: Range) -> Floats:
    return np.linspace(*ends, _POINTS_A_DEGREE * _highest_degree(spec, ends) + 1)


def _positions(hertz: Floats, ends: Range) -> Floats:
    return (2 * hertz - ends[0] - ends[1]) / (ends[1] - ends[0])


def _share_of_band(spec: Spec, hertz: Floats) -> float:
    return float(np.ptp(np.clip(hertz, *own_band(spec))) / spec.band.width)


def _against_lane_0(response: Response, hertz: Floats) -> Complexes:
    logarithms = response.logarithm_at(hertz)
    return logarithms - logarithms[:, :1]


def is_believable(spec: Spec, fit: ResponseFit) -> bool:
    return bool(np.max(np.abs(fit.change(_grid(spec, fit.ends)))) <= 1)


def fit_warnings(spec: Spec, tones: Sequence[ToneMeasurement], fit: ResponseFit, drift: Complexes | None) -> list[str]:
    if not is_believable(spec, fit):
        return [
            "The tones disagree too much to fit a response. Check how each capture was read, and the frequency found "
            "for each tone."
        ]
    left, unexplained = fit.values - fit.curves(fit.tones), np.zeros(len(tones))
    for part in (np.real, np.imag):
        sizes = np.abs(part(left))
        unexplained = np.maximum(unexplained, np.where(sizes > BEYOND_NOISE * part(fit.spread), sizes, 0).max(axis=1))
    warnings = _off_the_curve(spec, tones, unexplained, repeated=drift is not None)
    if not fit.change(fit.tones).any():
        return warnings
    if drift is None:
        size = np.max(np.abs(left + fit.change(fit.tones)))
        warnings.append(
            f"{listed([tone.name for tone in tones])}: the lanes' mismatch differs from tone to tone, by enough for "
            f"spurs of {amplitude_db(size / 2):.0f} dBc. That is written as adc.response, but drift between the "
            f"captures looks the same, and only a repeated tone can tell. {_ASK_FOR_A_REPEAT}"
        )
    covered = _share_of_band(spec, fit.tones)
    if covered < 0.75 and (has_tone_in_band(spec, fit.tones) or not spec.core.carriers):
        warnings.append(
            f"The tones span {covered:.0%} of the band, so the response is extrapolated. Add tones near its edges."
        )
    return warnings


def _off_the_curve(spec: Spec, tones: Sequence[ToneMeasurement], unexplained: Floats, repeated: bool) -> list[str]:
    worst = int(np.argmax(unexplained))
    # Captures of a single tone have been compared with each other already.
    if not matters(spec, unexplained[worst]) or len(same_tone_groups(spec, tones)) == 1:
        return []
    return [
        f"{tones[worst].name} disagrees with the other tones, by enough for spurs of "
        f"{amplitude_db(unexplained[worst] / 2):.0f} dBc, and no smooth response explains it. The lanes drifted, or "
        "their response has ripple. " + ("Repeat that tone." if repeated else _ASK_FOR_A_REPEAT)
    ]


def response_table(spec: Spec, fit: ResponseFit) -> dict[str, Any] | None:
    """The spec's response with the fit added, over all that either covers; ``None`` if the spec's will do as it is."""
    hertz, old = _grid(spec, fit.ends), spec.adc.response
    if not is_believable(spec, fit):
        return None
    outgrown = old and not old.frequencies[0] <= fit.tones.min() <= fit.tones.max() <= old.frequencies[-1]
    if not fit.change(hertz).any() and not outgrown:
        return None
    if old:
        both = min(hertz[0], old.frequencies[0]), max(hertz[-1], old.frequencies[-1])
        hertz = _with_points(_with_points(np.array(old.frequencies), hertz), _grid(spec, both))
    logarithms = (fit.change(hertz) + (old.logarithm_at(hertz) if old else 0)).T
    return {
        "frequencies": hertz.tolist(),
        "gains": np.round(np.exp(logarithms.real), 8).tolist(),
        "phases": (np.round(np.degrees(logarithms.imag), 6) + 0.0).tolist(),
    }


def _with_points(points: Floats, grid: Floats) -> Floats:
    """Points of the grid that nearly repeat one would only make the spline ring, so they are left out."""
    step, nearest = grid[1] - grid[0], np.abs(grid[:, None] - points).min(axis=1)
    beyond = (grid < points[0]) | (grid > points[-1])
    merged = np.union1d(points, grid[nearest > np.where(beyond, step / 100, step / 2)])
    return merged[np.linspace(0, len(merged) - 1, min(len(merged), MOST_POINTS)).round().astype(int)]


def _significant_fit(positions: Floats, values: Floats, spread: Floats, highest: int) -> Floats:
    fits: list[np.ndarray] = [np.zeros(1)]
    fits += [
        lstsq(legendre.legvander(positions, degree) / spread[:, None], values / spread)
        for degree in range(1, highest + 1)
    ]
    misfits = np.array([np.sum(((values - legendre.legval(positions, terms)) / spread) ** 2) for terms in fits])
    # What even the freest curve misses is scatter too, and a response has to stand clear of it.
    spare = len(values) - highest - 1
    scatter = max(misfits[-1] / spare, 1) if spare else 1
    return fits[int(np.argmin(misfits / scatter + _SIGNIFICANT * np.arange(len(fits))))]
