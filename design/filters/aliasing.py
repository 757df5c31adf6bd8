"""Which frequencies the lanes fold together, and whether a skew pattern can tell them apart."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..spec.advice import either, rounded_down
from ..spec.checked import Spec
from ..spec.errors import SpecError
from ..spec.nearby_bands import band_mends
from ..spec.spec_file import with_keys
from ..spec.units import format_frequency, power_db
from .linear_algebra import inv, svd
from .stops import Stop, matrix_stops

MAX_SNR_LOSS_DB = 40.0
_EDGE_TOLERANCE = 1e-9
# What a refusal offers instead takes no more than about this order, which designs in a minute or so.
_MODEST_ORDER = 120
# Of the sample rate: those tried for a rejected range that folds onto the band.
_FASTER_RATES = (1.05, 1.1, 1.15, 1.2, 1.3, 1.4, 1.5, 1.75, 2, 2.5, 3)
_RANGE_PARTS = 8


@dataclass(frozen=True)
class Fold:
    """A stretch of frequencies, ``width`` wide, that every lane sees at the same apparent frequency.

    ``aliases`` holds the middle of each stretch in the band, its image or a stop, in cycles a sample. They lie
    multiples of 1/M apart. The first ``wanted`` are the band's.
    """

    width: float
    aliases: tuple[float, ...]
    wanted: int

    def mixing_matrix(self, instants: NDArray[np.float64]) -> NDArray[np.complex128]:
        """What each lane (row) sees of each alias (column). ``instants`` holds n + d_n on its last axis."""
        return np.exp(2j * np.pi * instants[..., None] * np.array(self.aliases))


def folds(lanes: int, low: float, high: float, stops: Sequence[Stop] = ()) -> list[Fold]:
    """Split the band, as one lane sees it, into stretches that each have a fixed set of aliases."""
    step, ranges = 1 / lanes, [(low, high), (-high, -low), *((stop.low, stop.high) for stop in stops)]
    cuts = sorted({0.0, step, *(edge % step for edges in ranges for edge in edges)})
    found = []
    for start, stop in itertools.pairwise(cuts):
        if stop - start < _EDGE_TOLERANCE * (high - low):
            continue
        middle = (start + stop) / 2
        places = [
            range(math.ceil((first - middle) / step), math.floor((last - middle) / step) + 1) for first, last in ranges
        ]
        if places[0]:
            aliases = tuple(middle + index * step for index in dict.fromkeys(itertools.chain(*places)))
            found.append(Fold(stop - start, aliases, len(places[0])))
    return found


def spec_folds(spec: Spec, widening: float = 0.0) -> list[Fold]:
    """For the spec's band, made ``widening`` wider at each edge."""
    low, high = spec.band_edges
    return folds(spec.adc.lanes, low - widening, high + widening, matrix_stops(spec))


def lane_instants(spec: Spec) -> NDArray[np.float64]:
    return np.arange(spec.adc.lanes) + np.array(spec.adc.skews) - spec.adc.skews[0]


def ideal_noise_gain(band: list[Fold], instants: NDArray[np.float64]) -> NDArray[np.float64]:
    """The least 2·Σ|h|² that any exact reconstruction can have, for each pattern in ``instants``."""
    lanes = instants.shape[-1]
    total = np.zeros(instants.shape[:-1])
    for fold in band:
        if len(fold.aliases) > lanes:
            return total + np.inf
        mixing = fold.mixing_matrix(instants)
        gram = mixing.conj().swapaxes(-1, -2) @ mixing + 1e-13 * lanes * np.eye(len(fold.aliases))
        own = inv(gram)[..., : fold.wanted, : fold.wanted]
        total += 2 * lanes * fold.width * np.abs(np.trace(own, axis1=-2, axis2=-1))
    return total


def ideal_snr_loss_db(spec: Spec) -> float:
    return power_db(float(ideal_noise_gain(spec_folds(spec), lane_instants(spec))))


def transition_width(spec: Spec) -> float:
    """How much wider the band could be, in cycles a sample, before it met an image that no skews can separate."""
    lanes, fits, fails = spec.adc.lanes, spec.bandwidth, min(0.5, 2 * spec.carrier)
    if spec.output.is_real:
        zone = math.floor(2 * spec.carrier)
        fails = 2 * min(abs(edge / 2 - spec.carrier) for edge in (zone, zone + 1) if edge)
        if not matrix_stops(spec):
            return fails - spec.bandwidth
    fails = min([fails, *(2 * max(stop.low - spec.carrier, spec.carrier - stop.high) for stop in matrix_stops(spec))])
    for _ in range(40):
        width = (fits + fails) / 2
        most = max(len(fold.aliases) for fold in spec_folds(spec, (width - spec.bandwidth) / 2))
        fits, fails = (width, fails) if most <= lanes else (fits, width)
    return max(fails - spec.bandwidth, 1e-12)


def spare_share(spec: Spec) -> float:
    """The share of the band that meets fewer aliases than there are lanes."""
    stops = [Stop(*ends, 1) for low, high in spec.rejected for ends in ((low, high), (-high, -low))]
    spare = (fold for fold in folds(spec.adc.lanes, *spec.band_edges, stops) if len(fold.aliases) < spec.adc.lanes)
    return sum(fold.width * fold.wanted for fold in spare) / spec.bandwidth


def estimated_order(spec: Spec, error_db: float) -> int:
    """Kaiser's rule, to two figures. It is near for wide bands, and too high for narrow ones."""
    return max(round(float(f"{(-error_db - 8) / (14.36 * transition_width(spec)):.2g}")), 1)


def deepest_db(spec: Spec) -> float:
    return min([spec.target_db, *(one.level_db or 0 for one in spec.reject)])


def is_modest(spec: Spec) -> bool:
    """Whether the spec's lanes separate its band with a filter of ordinary length: fit to offer as a mend."""
    return ideal_snr_loss_db(spec) <= MAX_SNR_LOSS_DB and _has_room(spec)


def _has_room(spec: Spec) -> bool:
    """The same for the best skews."""
    fits = 0 < max((len(fold.aliases) for fold in spec_folds(spec)), default=0) <= spec.adc.lanes
    # A band's image comes nearer as the band widens, but a rejected range stays: its gap counts only half.
    most = _MODEST_ORDER // 2 if matrix_stops(spec) else _MODEST_ORDER
    return fits and estimated_order(spec, deepest_db(spec)) <= most


def check_band_fits_lanes(spec: Spec) -> None:
    """Refuse a band that no choice of skews can separate."""
    lanes, rate = spec.adc.lanes, spec.adc.sample_rate
    most = max((len(fold.aliases) for fold in folds(lanes, *spec.band_edges)), default=0)
    if most == 0:
        raise SpecError(f"band.width: {format_frequency(spec.band.width)} is too narrow. Check its unit.")
    if most <= lanes:
        return _check_rejects_fit_lanes(spec)
    mends = band_mends(spec, is_modest) or [f"{mend} and run bandweave plan" for mend in band_mends(spec, _has_room)]
    if lanes == 1:
        boundary = format_frequency(round(2 * spec.carrier) / 2 * rate)
        raise SpecError(
            f"band.center: the band crosses the Nyquist zone boundary at {boundary}, and one lane cannot "
            f"separate it from its alias. {either([*mends, 'use two skewed lanes: run bandweave plan --lanes 2'])}."
        )
    raise SpecError(
        f"band.width: this band folds {most} aliases onto one frequency, and no pattern of {lanes} lanes can "
        f"separate them: it is over {format_frequency(rounded_down((lanes - 1) / (2 * lanes) * rate))} "
        f"wide, and centered near a multiple of {_named(spec, 1 / (2 * lanes))}. "
        f"{either([*mends, f'use an even number of lanes: run bandweave plan --lanes {lanes + 1}'])}."
    )


def _check_rejects_fit_lanes(spec: Spec) -> None:
    lanes, crowded = spec.adc.lanes, max(spec_folds(spec), key=lambda fold: (len(fold.aliases), fold.width))
    if len(crowded.aliases) > lanes:
        names = [_named(spec, alias) for alias in crowded.aliases[: min(lanes + 1, 5)]]
        mends = [_narrower_range(spec), _faster_rate(spec), "remove [[reject]] and leave it to the analog filter"]
        more = " and more" if len(crowded.aliases) > len(names) else ""
        raise SpecError(
            f"reject: {', '.join(names[:-1])} and {names[-1]}{more} all "
            f"fold onto one frequency, and no pattern of {lanes} lane{'s' if lanes > 1 else ''} can separate so many. "
            f"{either(mends)}."
        )


def _narrower_range(spec: Spec) -> str | None:
    """The most of one range that can be kept along with all the others."""
    ranges = [one.model_dump() for one in spec.reject]
    for index, one in enumerate(spec.reject):
        before, after = ranges[:index], ranges[index + 1 :]
        if not is_modest(with_keys(spec, {"reject": before + after})):
            continue
        for low, high in _parts_of(one.low, one.high):
            if is_modest(with_keys(spec, {"reject": [*before, ranges[index] | {"low": low, "high": high}, *after]})):
                return (
                    f'narrow the range {one} to low = "{format_frequency(low)}" and high = "{format_frequency(high)}"'
                )
    return None


def _parts_of(low: float, high: float) -> Iterator[tuple[float, float]]:
    """The widest first."""
    step = (high - low) / _RANGE_PARTS
    inner = (round(low + place * step, 2 - math.floor(math.log10(step))) for place in range(1, _RANGE_PARTS))
    cuts = [low, *inner, high]
    for parts in range(_RANGE_PARTS - 1, 0, -1):
        yield from ((start, stop) for start, stop in zip(cuts, cuts[parts:], strict=False) if start < stop)


def _faster_rate(spec: Spec) -> str | None:
    """Other rates move the aliases. Skews that were written as times move too, so they are planned anew."""
    for ratio in _FASTER_RATES:
        rate = rounded_down(ratio * spec.adc.sample_rate)
        try:
            faster = with_keys(spec, {"adc.sample_rate": rate})
        except SpecError:
            continue
        if _has_room(faster):
            planned = " and run bandweave plan" if spec.adc.lanes > 1 else ""
            return f'set adc.sample_rate = "{format_frequency(rate)}"{planned}'
    return None


def _named(spec: Spec, frequency: float) -> str:
    return format_frequency(float(f"{abs(frequency) * spec.adc.sample_rate:.6g}"))


def check_separable(spec: Spec) -> None:
    """Refuse a skew pattern that cannot separate the band from its image, and say why."""
    check_band_fits_lanes(spec)
    loss = ideal_snr_loss_db(spec)
    if loss > MAX_SNR_LOSS_DB:
        cost = f" (it would lose {loss:.0f} dB of SNR; the limit is {MAX_SNR_LOSS_DB:.0f})" if loss < 100 else ""
        unwanted = "its image" + (" and the rejected ranges" if spec.reject else "")
        raise SpecError(
            f"{spec.adc.skews_key}: this pattern cannot separate the band from {unwanted}{cost}: "
            f"{_cause(spec)}. Run bandweave plan to choose others."
        )


def _cause(spec: Spec) -> str:
    lanes, instants = spec.adc.lanes, lane_instants(spec)
    band = spec_folds(spec)
    for first, second in itertools.combinations(range(lanes), 2):
        if abs(math.remainder(instants[first] - instants[second], lanes)) < 1e-3 / (1 + spec.carrier):
            return f"lanes {first} and {second} sample at the same instants"
    if np.ptp(spec.adc.skews) < 1e-3 / (1 + spec.carrier) and not spec.reject:
        boundary = format_frequency(round(2 * spec.carrier) / 2 * spec.adc.sample_rate)
        return f"equal skews sample uniformly, and the band crosses the Nyquist zone boundary at {boundary}"
    fold = min(band, key=lambda fold: svd(fold.mixing_matrix(instants))[1][-1])
    weights = np.abs(svd(fold.mixing_matrix(instants))[2][len(fold.aliases) - 1])
    one, other = (_named(spec, fold.aliases[index]) for index in np.argsort(-weights)[:2])
    alias = "its own image" if one == other else f"its alias at {other}"
    return (
        f"the phase difference between {one} and {alias} is the same in every lane, so the lanes cannot tell them apart"
    )
