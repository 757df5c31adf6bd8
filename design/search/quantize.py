"""From floating-point filters to a fixed-point design: tap scaling, rounding points and output gain."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..filters.tap_grid import Complexes, Integers, TapGrid, split_parts
from ..spec.units import power_db
from ..stages.cordic import CordicPlan
from ..stages.design import Design
from ..stages.graph import in_series
from ..stages.matrix import MatrixPlan
from ..stages.mixer import NoMixer
from ..stages.output import OutputPlan
from ..stages.phasors import PhasorPlan
from ..stages.trim import TrimPlan
from .kinds import MatrixStyle
from .register_planning import plan_registers

# Rounding inside the core may add this share to the noise of the quantizers at its two ends: 0.04 dB.
ROUNDING_SHARE = 0.01
# With a target to meet, this share: 0.1 dB.
_TARGETED_SHARE = 0.025
_MAX_INTERNAL_BITS = 40
# The width of a tap that most families' DSP blocks take.
DSP_BITS = 18


def round_taps(grid: TapGrid, taps: Complexes, bits: int) -> tuple[Integers, int]:
    """The taps as ``bits``-bit integers at the finest scale that holds them, and their fraction bits."""
    parts = split_parts(taps)
    largest = max(float(np.max(np.abs(parts))) * 2.0**grid.spec.core.spare_tap_bits, 2.0**-16)
    fraction_bits = bits - 1 - math.frexp(largest)[1]
    if round(largest * 2.0**fraction_bits) >= 1 << (bits - 1):
        fraction_bits -= 1
    return np.rint(parts * 2.0**fraction_bits).astype(np.int64), fraction_bits


def mean_error_db(grid: TapGrid, ideal: Complexes) -> float:
    """The filters' mean-square error and the ADC's noise together, against a full-scale signal."""
    spec = grid.spec
    errors = np.array(grid.errors(ideal, np.linspace(*spec.band_edges, 500)))
    noise = 2 * spec.adc.noise_power * 10 ** (grid.snr_loss_db(ideal) / 10) / spec.adc.full_scale**2
    return power_db(2 * float(np.mean(np.abs(errors) ** 2)) + noise)


def quantizer_noise(grid: TapGrid, ideal: Complexes) -> float:
    """What the ADC's and the output's quantizers add to x_c, in codes squared."""
    output_step = 2.0 ** (grid.spec.adc.bits - grid.spec.output_bits)
    return grid.parts * (10 ** (grid.snr_loss_db(ideal) / 10) + output_step**2) / 12


def rounding_noise_for(grid: TapGrid, ideal: Complexes, target_db: float) -> float:
    """Rounding may add 0.1 dB to the quantizers' noise; or to all the ADC's, if it stays 6 dB under the target."""
    adc = grid.spec.adc
    all_noise = grid.parts * adc.noise_power * 10 ** (grid.snr_loss_db(ideal) / 10)
    under_target = adc.full_scale**2 * 10 ** ((target_db - 6) / 10)
    return max(_TARGETED_SHARE * quantizer_noise(grid, ideal), min(_TARGETED_SHARE * all_noise, under_target))


def count_roundings(in_matrix: float, mixer: CordicPlan | PhasorPlan | NoMixer) -> float:
    """Those that an output meets ahead of the output stage, and one to spare."""
    return in_matrix + 2 * len(mixer.rounded_shifts) + 1


def assemble(
    grid: TapGrid,
    *,
    method: str,
    ideal: Complexes,
    taps: Integers,
    coefficient_bits: int | None,
    fraction_bits: int,
    style: MatrixStyle,
    mixer: CordicPlan | PhasorPlan | NoMixer,
    rounding_noise: float,
    trim: TrimPlan | None = None,
) -> Design:
    """Complete a design around chosen taps, rounding inside as coarsely as ``rounding_noise`` (codes²) allows."""
    spec = grid.spec
    if spec.core.internal_bits is not None:
        guard_bits = spec.core.internal_bits - spec.adc.bits
    else:
        products = 2 if style.rounding == "once" else np.count_nonzero(taps) / len(taps)
        needed = math.ceil(0.5 * math.log2(count_roundings(products, mixer) / 12 / rounding_noise))
        guard_bits = min(needed, _MAX_INTERNAL_BITS - spec.adc.bits)
    matrix = MatrixPlan(
        kind=style.kind,
        rounding=style.rounding,
        is_shared=style.shared,
        method=method,
        order=grid.order,
        lag=grid.lag,
        ideal_taps=frozen(split_parts(ideal).tolist()),
        taps=frozen(taps.tolist()),
        coefficient_bits=coefficient_bits or int(np.max(np.abs(taps))).bit_length() + 1,
        fraction_bits=fraction_bits,
        guard_bits=guard_bits,
        constants=(),
        parts=grid.parts,
        sample_bits=trim.fraction_bits if trim else 0,
        one_tap_real=tuple(
            index
            for index, row in enumerate(ideal.real)
            if np.flatnonzero(row).tolist() == [grid.lag] and grid.lanes[index, grid.lag] == 0
        ),
    )
    plans = trim, matrix, None if isinstance(mixer, NoMixer) else mixer, OutputPlan(0, spec.output_bits)
    design = Design(spec, in_series(*filter(None, plans)))
    return completed(design.with_matrix(constants=row_constants(design)))


def completed(design: Design) -> Design:
    """With the output stage and the registers that its other stages call for."""
    design = design.with_plan(OutputPlan(least_output_shift(design), design.spec.output_bits))
    return replace(design, registers=plan_registers(design))


def row_constants(design: Design) -> tuple[tuple[int, int], ...]:
    """What each sum starts from: it cancels the lanes' offsets, and the bias of rounding halves up."""
    taps, shift = design.matrix.integer_taps, design.matrix.product_shift
    # A trim has taken them off already.
    offsets = (
        np.zeros(taps.shape[:2])
        if design.ahead_of_matrix
        else np.array(design.spec.adc.lane_offsets)[design.grid.lanes]
    )
    error = np.sum(taps * offsets[..., None], axis=1) * 2.0**-shift
    if shift > 0 and design.matrix.rounding != "once":
        # A product is a multiple of its tap's lowest set bit, which fixes how often it lands on a half.
        tie_rate = (taps & -taps) % (1 << shift) / (1 << shift)
        error += np.sum(design.matrix.signs_after_rounding * tie_rate / 2, axis=1)
    return frozen(np.rint(-error).astype(np.int64).tolist())


def least_output_shift(design: Design, headroom: float = 1.0) -> int:
    """The least shift at which a full-scale tone, with every error on top of it, stays in range.

    ``headroom`` makes all of that larger by a ratio.
    """
    adc = design.spec.adc
    weakest = float(np.min(np.abs(adc.lane_responses(np.linspace(*design.spec.band_edges, 33)))))
    tone = adc.full_scale / weakest * (1 + 2 * 10 ** (design.peak_error_db / 20))
    tone /= 1 - (design.drift.gain if design.drift else 0)
    quantization = float(np.max(np.sum(np.abs(design.quantized_filters), axis=1)))
    peak = (
        (tone + design.peak_gain * quantization + design.rounding_bound) * design.stream_into("output").gain * headroom
    )
    return math.ceil(math.log2(peak / (2 ** (design.spec.output_bits - 1) - 1)))


def frozen(nested: Any) -> Any:
    return tuple(map(frozen, nested)) if isinstance(nested, list) else nested
