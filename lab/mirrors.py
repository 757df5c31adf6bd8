"""Telling tones from their mirrors, by weighing all the captures together.

A tone f and its mirror k·fs/M - f fit the lanes equally well, each with its own skews. Only the true readings let
one skew a lane explain every tone.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bandweave.design import InputError, Spec
from bandweave.design.filters.aliasing import lane_instants
from bandweave.design.filters.tap_grid import Floats
from bandweave.design.spec.units import format_frequency

from .disorder import describe_disorder, likely_cause, wrapped
from .readings import BAND_MARGIN, LARGE_PHASE_ERROR, oddness, outside_band, outside_served, phase_misfit
from .repeats import listed, same_tone_groups
from .tones import ToneMeasurement

_LARGE_SKEW_ERROR = 0.3
# Radians that drift or a mild response may leave unexplained, so that less is no evidence.
_LEAST_ROUGHNESS = 0.001
# An account is ruled out by one that leaves this many times less unexplained.
_CLEARLY_BETTER = 4
# Radians: lanes further than this from the spec do not vouch for it, nor it for a reading.
_NEAR_SPEC = 0.3
# Radians by which lanes often miss their spec: 5 ps at 2.5 GHz.
_USUAL_MISS = 0.08
_MOST_TURNS = 128


@dataclass(frozen=True)
class _Account:
    """One reading of each tone. ``phases`` is their errors with whole turns restored, [tone, lane].

    The rest is in radians rms: what one skew a lane leaves unexplained, and how far the lanes are from the spec's
    instants and from the reverse of those, which is what a delay of the wrong sign gives.
    """

    choices: tuple[int, ...]
    frequencies: Floats
    phases: Floats
    roughness: float
    from_spec: float
    from_reverse: float


def settle_readings(spec: Spec, tones: Sequence[ToneMeasurement]) -> tuple[list[ToneMeasurement], list[str]]:
    """The tones at the frequencies that agree best, and warnings. Raises ``InputError`` if nothing favours one."""
    if spec.adc.lanes == 1:
        return list(tones), _beside_band(spec, tones)
    accounts = list(_accounts(spec, tones))
    chosen, least = accounts[0], min(account.roughness for account in accounts)
    standing = [account for account in accounts if account.roughness <= _CLEARLY_BETTER * least]
    if chosen.roughness > _CLEARLY_BETTER * least:
        best = min(standing, key=lambda account: _distance(spec, account))
        # Two tones on two lanes leave a single check, which some far-fetched account may pass by chance.
        checks = (len(same_tone_groups(spec, tones)) - 1) * (spec.adc.lanes - 1)
        if checks > 1 or best.from_reverse < _NEAR_SPEC or max(chosen.roughness, chosen.from_spec / 6) > 0.05:
            chosen = best
    settled = [
        replace(tone, frequency=float(frequency), errors=tone.readings.errors[choice].real + 1j * phases)
        for tone, choice, frequency, phases in zip(
            tones, chosen.choices, chosen.frequencies, chosen.phases, strict=True
        )
    ]
    doubts = _undecided(spec, settled, chosen, standing) or _maybe_reversed(spec, settled, chosen)
    return settled, [*_beside_band(spec, settled), *doubts, *_far_from_spec(spec, settled, chosen is not accounts[0])]


def _distance(spec: Spec, account: _Account) -> float:
    return min(account.from_spec, account.from_reverse + 0.05) + float(oddness(spec, account.frequencies).max())


def _in_own_band(spec: Spec, account: _Account) -> bool:
    return bool(outside_band(spec, account.frequencies).max() <= spec.bandwidth / 50)


def _accounts(spec: Spec, tones: Sequence[ToneMeasurement]) -> Iterator[_Account]:
    """First each tone as it best suits the spec; then, for each reading of one tone, the others as they suit that."""
    seen = {(0,) * len(tones)}
    yield from _unwrapped(spec, tones, (0,) * len(tones))
    anchor, reverse = min(tones, key=lambda tone: len(tone.readings.frequencies)), -2 * lane_instants(spec)
    for frequency, errors in zip(anchor.readings.frequencies, anchor.readings.errors, strict=True):
        radians = 2 * np.pi * frequency
        guesses = [errors.imag / radians, reverse + wrapped(errors.imag - radians * reverse) / radians]
        if spec.adc.lanes == 2:
            guesses += [guesses[0] + np.array([0, turn / frequency]) for turn in _turns(frequency, reverse[1])]
        for skews in guesses:
            choices = tuple(_nearest_reading(tone, skews) for tone in tones)
            if choices not in seen:
                seen.add(choices)
                yield from _unwrapped(spec, tones, choices)


def _turns(frequency: float, reverse: float) -> list[int]:
    """Whole turns of phase that a lane may be from the spec, the fewest first: out to a little past its reverse."""
    most = min(int(frequency * (abs(reverse) + 1)) + 1, _MOST_TURNS)
    return sorted(range(-most, most + 1), key=abs)


def _nearest_reading(tone: ToneMeasurement, skews: Floats) -> int:
    predicted = 2 * np.pi * np.outer(tone.readings.frequencies, skews)
    return int(np.argmin(phase_misfit(wrapped(tone.readings.errors.imag - predicted))))


def _unwrapped(spec: Spec, tones: Sequence[ToneMeasurement], choices: tuple[int, ...]) -> Iterator[_Account]:
    """These readings with the fewest whole turns, and again with those that clearly fit better, if any do."""
    frequencies = np.array([tone.readings.frequencies[at] for tone, at in zip(tones, choices, strict=True)])
    errors = np.array([tone.readings.errors[at].imag for tone, at in zip(tones, choices, strict=True)])
    radians, reverse = 2 * np.pi * frequencies[:, None], -2 * lane_instants(spec)
    floor = np.hypot(_LEAST_ROUGHNESS, 1.5 * np.mean([tone.spread for tone in tones]))
    top = int(np.argmax(frequencies))

    # These are [turn, tone, lane].
    turns = np.array(_turns(frequencies[top], np.abs(reverse).max()))[:, None, None]
    predicted = radians * (errors[top] + 2 * np.pi * turns) / radians[top]
    phases = predicted + wrapped(errors - predicted)
    rest = phases - radians * np.sum(radians * phases, axis=1, keepdims=True) / np.sum(radians**2)
    roughness = np.hypot(np.sqrt(np.mean(rest**2, axis=1)), floor)

    lanes = np.arange(spec.adc.lanes)
    better = np.argmax(roughness <= _CLEARLY_BETTER * roughness.min(axis=0), axis=0)
    for picks in [0 * lanes, better] if better.any() else [better]:
        picked = phases[picks, :, lanes].T
        from_spec = float(np.mean(phase_misfit(picked)))
        from_reverse = float(np.mean(phase_misfit(wrapped(picked - radians * reverse))))
        yield _Account(choices, frequencies, picked, float(roughness[picks, lanes].max()), from_spec, from_reverse)


def _undecided(spec: Spec, tones: Sequence[ToneMeasurement], chosen: _Account, standing: list[_Account]) -> list[str]:
    rivals = [
        account
        for account in standing
        if account.choices != chosen.choices and outside_served(spec, account.frequencies).max() <= spec.bandwidth / 50
    ]
    for rival in sorted(rivals, key=lambda account: account.from_spec):
        at = int(np.flatnonzero(rival.frequencies != chosen.frequencies)[0])
        name, taken, other = tones[at].name, *(_shown(spec, one.frequencies[at]) for one in (chosen, rival))
        in_band = outside_served(spec, chosen.frequencies).max() <= BAND_MARGIN
        trusted = in_band and chosen.from_spec <= LARGE_PHASE_ERROR
        bettered = chosen.roughness > _CLEARLY_BETTER * rival.roughness
        alike = rival.from_spec < 1.5 * chosen.from_spec + 0.01
        # Tones that all fit the spec's own band are most likely there, whatever else core.carriers allows.
        favoured = _in_own_band(spec, chosen) and not _in_own_band(spec, rival)
        if trusted and not bettered and alike and not favoured:
            raise InputError(
                f"{name}: the tone could be {taken} or {other}; adc.skews fit both equally well. Give --tone."
            )
        # Lanes in a known kind of disorder have a warning of their own.
        explained = _is_far(tones[at]) and likely_cause(spec, tones[at].frequency, tones[at].errors.imag)
        as_likely = chosen.from_spec > _NEAR_SPEC or rival.from_reverse < 3 * chosen.from_spec + 0.1
        # Among the many readings in a range of carriers, one may suit the spec a little better by chance.
        close = spec.core.carriers and (alike or rival.from_spec < chosen.from_spec + _USUAL_MISS)
        if bettered or (in_band and (as_likely or close) and not explained):
            return [
                f"{name}: the tone is taken to be {taken}, but its mirror {other} fits too, with other skews. If that "
                "is the true one, the spectrum will come out mirrored. Give --tone, or add a tone at another frequency."
            ]
    return []


def _maybe_reversed(spec: Spec, tones: Sequence[ToneMeasurement], chosen: _Account) -> list[str]:
    """One tone shows each lane's phase only up to whole turns, which may hide that the lanes are reversed."""
    turns = 2 * tones[0].frequency * np.abs(lane_instants(spec)).max()
    if len(same_tone_groups(spec, tones)) > 1 or _is_far(tones[0]) or turns < 0.5:
        return []
    return (
        [
            f"{tones[0].name}: this tone also fits lanes that sample in the reverse of the spec's order, and one tone "
            "cannot decide which order is right. Add a tone at another frequency."
        ]
        if chosen.from_reverse < chosen.from_spec
        else []
    )


def _shown(spec: Spec, frequency: float) -> str:
    return format_frequency(float(f"{frequency * spec.adc.sample_rate:.7g}"))


def _beside_band(spec: Spec, tones: Sequence[ToneMeasurement]) -> list[str]:
    where = "the band and core.carriers" if spec.core.carriers else "the band"
    return [
        f"{tone.name}: the tone is outside {where}, and is taken to be {_shown(spec, tone.frequency)}. If that is not "
        "its frequency, give --tone."
        for tone in tones
        if not tone.readings.given and outside_served(spec, np.array(tone.frequency)) > BAND_MARGIN
    ]


def _is_far(tone: ToneMeasurement) -> bool:
    limit = min(LARGE_PHASE_ERROR, 2 * np.pi * tone.frequency * _LARGE_SKEW_ERROR)
    return bool(np.max(np.abs(tone.errors.imag)) > limit)


def _far_from_spec(spec: Spec, tones: Sequence[ToneMeasurement], overruled: bool) -> list[str]:
    by_cause: dict[str | None, list[ToneMeasurement]] = {}
    for tone in filter(_is_far, tones):
        by_cause.setdefault(likely_cause(spec, tone.frequency, tone.errors.imag), []).append(tone)
    warnings = [
        f"{listed([tone.name for tone in alike])}: {describe_disorder(spec, alike[0].frequency, alike[0].errors.imag)}"
        for alike in by_cause.values()
    ]
    if overruled and any(tone.frequency != tone.readings.frequencies[0] for tone in tones):
        frequencies = ", ".join(_shown(spec, tone.frequency) for tone in tones)
        warnings.append(
            f"The tones agree with each other if they are at {frequencies}, though the spec's skews suggest other "
            "frequencies. The new spec follows the tones. If those are not their frequencies, give --tone."
        )
    return warnings
