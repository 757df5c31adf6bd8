"""Naming the likely cause when the lanes' phases are far from what the spec predicts."""

import itertools
from collections.abc import Iterator

import numpy as np
import scipy

from bandweave.design import Spec
from bandweave.design.filters.aliasing import lane_instants
from bandweave.design.filters.tap_grid import Floats

_GOOD_FIT_RADIANS = 0.12
REVERSED_LANES = (
    "The lanes sample in the reverse of the spec's order: they are swapped, or a delay is in the signal and not in "
    "the clock (see adc.cable_delays)."
)


def wrapped(radians: Floats) -> Floats:
    return (radians + np.pi) % (2 * np.pi) - np.pi


def describe_disorder(spec: Spec, frequency: float, phase_errors: Floats) -> str:
    apparent = np.ptp(phase_errors) / (4 * np.pi * frequency)
    unknown = "Lanes or words may be out of order (see --lane-order), or adc.skews may be wrong."
    return (
        f"the lanes' skews differ from adc.skews by ±{apparent:.2g} periods. "
        f"{likely_cause(spec, frequency, phase_errors) or unknown}"
    )


def likely_cause(spec: Spec, frequency: float, phase_errors: Floats) -> str | None:
    lanes, instants = spec.adc.lanes, lane_instants(spec)
    measured = 2 * np.pi * frequency * instants + phase_errors

    def misfit(errors: Floats) -> float:
        turned = np.exp(1j * errors)
        return float(np.max(np.abs(np.angle(turned / turned.sum()))))

    tolerance = min(_GOOD_FIT_RADIANS, misfit(phase_errors) / 3)
    is_reversed = misfit(measured + 2 * np.pi * frequency * instants) < tolerance
    inverted = np.abs(wrapped(phase_errors)) > np.pi / 2
    if inverted.any() and misfit(phase_errors + np.pi * inverted) < tolerance:
        listed = ",".join(map(str, np.flatnonzero(inverted)))
        return f"Lane {listed} looks inverted, or the lanes are out of order. Try --invert {listed}." + (
            f" Or else: {REVERSED_LANES}" if is_reversed else ""
        )
    if is_reversed and lanes == 2:
        return REVERSED_LANES
    for kind, order in _orders(spec, frequency, measured):
        # The i-th sample in time is stored at order[i], which is order[i] // M whole groups later.
        stored = measured[order % lanes] + 2 * np.pi * frequency * (order - order % lanes)
        if misfit(stored - 2 * np.pi * frequency * instants) < tolerance:
            return f"That looks like {kind} stored out of order. Try --lane-order {','.join(map(str, order))}."
    return REVERSED_LANES if is_reversed else None


def _orders(spec: Spec, frequency: float, measured: Floats) -> Iterator[tuple[str, np.ndarray]]:
    """Likely storage orders, the simplest first."""
    lanes, instants = spec.adc.lanes, lane_instants(spec)
    for size in (size for size in range(lanes // 2, 1, -1) if lanes % size == 0 and lanes // size <= 4):
        words = np.arange(lanes).reshape(-1, size)
        lags = sorted(itertools.product(range(3), repeat=len(words)), key=sum)
        for lag, sequence in itertools.product(lags, itertools.permutations(range(len(words)))):
            if min(lag) == 0:
                yield f"words of {size} samples", (words[list(sequence)] + lanes * np.array(lag)[:, None]).ravel()
    for first in range(lanes):
        wanted = 2 * np.pi * frequency * instants + measured[first]
        distance = np.abs(np.angle(np.exp(1j * (measured - wanted[:, None]))))
        yield "lanes", scipy.optimize.linear_sum_assignment(distance**2)[1]
    for start in range(1, lanes):
        yield "lanes", start + np.arange(lanes)
