"""Where a core's error comes from, and how exactly the skews must be known."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from ..filters.tap_grid import Complexes, Floats, TapGrid
from ..spec.checked import Spec
from ..spec.units import power_db
from .graph import Graph
from .response import both_sides, snr_loss_db
from .stage import ROUNDING_INSIDE

# With fewer bits than this, a tone's quantization error is a few strong lines.
WHITE_BITS = 6


@dataclass(frozen=True)
class ErrorBudget:
    """Each source's power in dB against the signal's. ``snr_db`` also counts how filter and tap errors combine.
    ``steady`` is as in ``StageError``."""

    sources: dict[str, float]
    snr_db: float
    steady: dict[str, float]

    @property
    def noise(self) -> float:
        """The power of every source but the filter's own errors, as a ratio."""
        return sum(10 ** (level / 10) for source, level in self.sources.items() if source not in ("filter", "taps"))

    @property
    def rounding_loss_db(self) -> float:
        """What the SNR would gain if the core rounded nothing."""
        rounding = sum(10 ** (self.sources[name] / 10) for name in ("rounding inside", "output rounding"))
        return -power_db(1 - rounding * 10 ** (self.snr_db / 10))


def tone_room(spec: Spec) -> float:
    """The largest tone that the lanes' offsets and noise leave room for, in codes; or 0 if that is next to nothing."""
    adc = spec.adc
    room = adc.full_scale - 1 - max(map(abs, adc.lane_offsets)) - 4 * math.sqrt(adc.noise_power - 1 / 12)
    return room if room >= max(adc.full_scale / 64, 0.5) else 0


def measuring_tone(spec: Spec) -> tuple[float, float]:
    """The offset and amplitude of the tone that SNR is stated for: as large as the ADC takes without clipping."""
    adc, offset = spec.adc, spec.bandwidth / math.pi
    largest_gain = np.max(np.abs(adc.lane_responses(np.array([spec.carrier + offset]))))
    return offset, (tone_room(spec) or adc.full_scale / 8) / float(largest_gain)


def tone_budget(design: Graph) -> ErrorBudget:
    offset, amplitude = measuring_tone(design.spec)
    return error_budget(design, np.array([offset]), amplitude**2)


def error_budget(design: Graph, offsets: Floats, power: float) -> ErrorBudget:
    """For a signal of ``power`` codes², spread evenly over ``offsets`` from the carrier (cycles a sample)."""
    spec = design.spec
    ideal, built = (
        np.array(both_sides(design, spec.carrier + offsets, taps)) - np.reshape([1, 0], (2, 1, 1))
        for taps in (design.ideal_filters, design.quantized_filters)
    )
    # A real signal has half its envelope's power.
    power *= design.stream.parts / 2
    noise_gain = design.stream.parts * 10 ** (snr_loss_db(design) / 10) / np.mean(np.square(spec.adc.lane_gains))

    def mean_power(errors: Complexes) -> float:
        return float(np.sum(np.mean(np.abs(errors) ** 2, axis=(1, 2))))

    others = defaultdict(float, dict.fromkeys(("mixer", ROUNDING_INSIDE, "output rounding"), 0.0))
    steady = others.copy()
    for place, node in enumerate(design.path):
        kept = math.prod(fir.noise_gain for later in design.path[place + 1 :] if (fir := later.plan.fir))
        share = noise_gain if place < len(design.ahead_of_matrix) else kept
        for error in node.plan.errors(spec, design.streams[node.source], power):
            others[error.source] += share * error.white + (1 - kept) * error.steady
            steady[error.source] += error.steady
    others["ADC noise"] = noise_gain * spec.adc.noise_power / power
    sources = {"filter": mean_power(ideal), "taps": mean_power(built - ideal), **others}
    total = mean_power(built) + sum(others.values())
    return ErrorBudget({name: power_db(float(share)) for name, share in sources.items()}, -power_db(total), steady)


def rounds_to_harmonics(design: Graph) -> bool:
    return design.spec.adc.bits + design.matrix.guard_bits < WHITE_BITS


def skew_tolerances(grid: TapGrid, taps: Complexes, error_db: float) -> Floats:
    """For each lane, the skew error in periods that alone makes an error of ``error_db``, or as bad a leak."""
    # A lane that is late by δ multiplies its share of the response by exp(jωδ).
    return _tolerances(grid, taps, error_db, per_cycle=2 * np.pi)


def gain_tolerances(grid: TapGrid, taps: Complexes, error_db: float) -> Floats:
    """The same for its gain, as a ratio."""
    return _tolerances(grid, taps, error_db, per_cycle=0)


def _tolerances(grid: TapGrid, taps: Complexes, error_db: float, per_cycle: float) -> Floats:
    demands = replace(grid.demands(4), wanted=np.zeros(1))
    scale = per_cycle * demands.frequencies if per_cycle else 1
    shares = (grid.both_sides(grid.of_lane(taps, lane), demands.frequencies) for lane in range(grid.spec.adc.lanes))
    return 10 ** (error_db / 20) / np.maximum([np.max(np.abs(scale * demands.errors(*one))) for one in shares], 1e-9)


def noisiest_outputs(design: Graph) -> list[int]:
    """The number of the one with the least SNR, among the outputs of each width and rate."""
    return [min(alike, key=lambda at: tone_budget(design.outputs[at]).snr_db) for alike in design.spec.alike_outputs]
