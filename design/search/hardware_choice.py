"""Choosing what a set of taps is built from: adders or DSP blocks, in the matrix and in the mixer."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..circuit.arithmetic.wide_product import MOST_LOOSE_BITS
from ..circuit.chain import lay_out
from ..circuit.cost import estimate_cost, price
from ..circuit.netlists.netlist import signed_width
from ..filters.tap_grid import TapGrid
from ..spec.families import silicon_of
from ..stages.design import Design
from ..stages.response import both_sides, peaks_when_late
from ..stages.stream import PARTS
from .kinds import hardware_options
from .mixer_planning import plan_mixer
from .quantize import assemble, completed, count_roundings, row_constants
from .tap_search import negated_products

# After these a mixer's spurs are under a hundredth of the target.
_MOST_HALVINGS = 6


def cheapest_build(grid: TapGrid, *, mixer_tolerance: float, target_db: float | None = None, **taps: Any) -> Design:
    """``taps`` are the other arguments of ``assemble``."""
    allowed = 10 ** (target_db / 20) if target_db else math.inf
    # The taps leave room for the mixer's mean error. Where one of its spurs falls on an image, it has to be finer.
    # The trim's planner leaves room by itself.
    for halvings in range(1 if taps.get("trim") else _MOST_HALVINGS + 1):
        others = _options(grid, mixer_tolerance / 2**halvings, taps)
        if (first := next(others)).mixer.kind != "table" or _is_within(first, allowed):
            break
    offered = math.inf if grid.spec.core.dsp_blocks is None else grid.spec.core.dsp_blocks
    usable = [
        design
        for design in others
        if estimate_cost(design).dsps <= offered and _is_within(design, allowed) and mixer_fits(design)
    ]
    return min([first, *usable], key=price) if usable else first


def peak_with_mixer(design: Design) -> float:
    """The largest error in any one line of the output, the mixer's own lines included: as a ratio."""
    mixer, peak = design.mixer, 10 ** (design.peak_error_db / 20)
    if mixer.kind != "table" or design.spec.filter_count > 1:
        return peak + mixer.largest_line
    # With one filter, the mixer's line k of N falls on the image of only those tones whose 4f + k/N is whole.
    lines, (low, high) = np.abs(np.fft.fft(mixer.table_errors)) / len(mixer.table), design.spec.band_edges
    worst = peak + lines[0]
    for place in range(math.ceil(4 * len(lines) * low - 1e-6), math.floor(4 * len(lines) * high + 1e-6) + 1):
        if peak + (line := lines[-place % len(lines)]) > worst:
            tone = np.array([place / 4 / len(lines)])
            image = peaks_when_late(design, tone, 1) if design.drift else both_sides(design, tone)[1]
            worst = max(worst, float(np.max(np.abs(image))) + line)
    return float(worst)


def _is_within(design: Design, allowed: float) -> bool:
    return allowed == math.inf or peak_with_mixer(design) + _bias(design, allowed) <= allowed


def _bias(design: Design, allowed: float) -> float:
    """The rotations round halves up, which leaves faint lines where the table has them: against a full-scale tone.

    With several filters, the allowance for the mixer's largest line covers these.
    """
    if (design.mixer.kind, design.mixer.rotation, design.spec.filter_count) != ("table", "cordic", 1):
        return 0.0
    size = 0.4 * 2.0**-design.matrix.guard_bits / design.spec.adc.full_scale
    return min(size, 0.12 * allowed) if design.mixer.rounded_shifts else 0


def _options(grid: TapGrid, tolerance: float, taps: dict[str, Any]) -> Iterator[Design]:
    spec, silicon = grid.spec, silicon_of(grid.spec)
    for style, rotation in hardware_options(spec):
        if mixer := plan_mixer(grid, tolerance, rotation):
            design = assemble(grid, style=style, mixer=mixer, **taps)
            design = _with_short_inputs(design, taps["rounding_noise"])
            if style.adder_graphs and spec.core.dsp_blocks and spec.adc.bits <= silicon.multiplier[0]:
                left = max(spec.core.dsp_blocks - estimate_cost(design).dsps, 0)
                design = design.with_matrix(dsp_blocks=left, dsp_bits=silicon.multiplier[1])
            yield _with_negated_products(design)


def _with_short_inputs(design: Design, rounding_noise: float) -> Design:
    """Inputs that are too wide for the mixer's multipliers are rounded, if there is room for the noise of that."""
    mixer, matrix = design.mixer, design.matrix
    if mixer.rotation != "multipliers" or mixer.rounding == "once":
        return design
    real, imaginary = (max(bits - silicon_of(design.spec).multiplier[0], 0) for bits in _part_bits(design))
    short = replace(mixer, input_shifts=(real, imaginary))
    roundings = count_roundings(float(matrix.roundings.sum(axis=1).mean()), mixer)
    noise = (roundings + sum(step**2 for step in short.input_steps)) / 12 / 4.0**matrix.guard_bits
    return completed(design.with_plan(short)) if short.input_steps and noise <= rounding_noise else design


def _part_bits(design: Design) -> list[int]:
    """Of the matrix's real and imaginary sums."""
    ranges = lay_out(design)["matrix"].feed.ranges
    return [max(signed_width(*ends) for name, ends in ranges.items() if name.startswith(part)) for part in PARTS]


def _with_negated_products(design: Design) -> Design:
    """The signs belong to one graph, and each block that a matrix is given changes that."""
    if design.matrix.rounding != "each_magnitude" or design.matrix.dsp_blocks:
        return design
    design = design.with_matrix(negated=negated_products(design.grid, design.matrix.integer_taps))
    return design.with_matrix(constants=row_constants(design))


def within_offered_blocks(design: Design) -> Design:
    """A matrix on adders gives back the spare blocks that later stages turned out to need. A core that still takes more
    than ``core.dsp_blocks`` says so."""
    if (offered := design.spec.core.dsp_blocks) is None:
        return design
    if design.matrix.dsp_blocks:
        others = estimate_cost(design.with_matrix(dsp_blocks=0)).dsps
        design = design.with_matrix(dsp_blocks=max(offered - others, 0))
    if (taken := estimate_cost(design).dsps) <= offered:
        return design
    warning = f"The core takes {taken} DSP blocks, and core.dsp_blocks offers {offered}. {_fewer_blocks(design)}"
    return replace(design, findings=(*design.findings, warning))


def _fewer_blocks(design: Design) -> str:
    if design.matrix.takes_taps:
        return (
            "Taps that can change need DSP blocks. Ask for less accuracy or a narrower band, or raise core.dsp_blocks."
        )
    if design.spec.core.multiplier_kind == "dsp":
        return 'Set core.multipliers = "auto", which uses adders for the taps that get no DSP block.'
    stages = dict.fromkeys(
        one.stage for one in design.plans.values() if one.stage not in ("matrix", "mixer", "output", "channel_tuner")
    )
    return f"Its {' and '.join(stages)} cannot be built without DSP blocks. Raise core.dsp_blocks."


def mixer_fits(design: Design) -> bool:
    """Whether each of its products takes one block, or so few are needed that more do no harm."""
    if (mixer := design.mixer).rotation != "multipliers":
        return True
    if design.spec.core.word_clocks > 1:
        return True
    widest = silicon_of(design.spec).multiplier[0] + (0 if mixer.rounding == "once" else MOST_LOOSE_BITS)
    return all(bits - shift <= widest for bits, shift in zip(_part_bits(design), mixer.input_shifts, strict=True))
