"""The two references: the paper's convolution in floating point, and the same with the core's integers.

Both index samples by time alone and know nothing of words, slots or polyphase rows. ``codes`` are signed and start
at v(2·first), so that the result starts at output ``first``.
"""

import numpy as np
from numpy.typing import NDArray

from bandweave.design import Design
from bandweave.design.filters.tap_grid import Complexes, Floats, Integers

from .signals import Signal
from .stages import through
from .stages.tracker import follow
from .stages.tuner import Changes, skew_changes
from .windows import filter_windows, output_count


def _without_offsets(design: Design, codes: NDArray) -> Floats:
    """Also as late as the stages ahead of the matrix give them."""
    centred = codes - np.resize(design.spec.adc.lane_offsets, len(codes))
    return np.concatenate([np.zeros(design.grid.delay), centred])[: len(codes)] if design.grid.delay else centred


def as_trimmed(design: Design, codes: Integers) -> NDArray:
    """The codes that true lanes would have had to give, for the matrix to get what earlier stages make of these."""
    if not design.ahead_of_matrix:
        return codes
    samples = np.roll(through(design, design.ahead_of_matrix, codes), -design.grid.delay)
    return samples / design.stream_into("matrix").gain + np.resize(design.spec.adc.lane_offsets, len(codes))


def ideal_output(design: Design, codes: NDArray) -> Complexes:
    """x_c in codes at ``first_output_time + 2m``, from the unquantized filters and an exact carrier; or whatever else
    ``[output]`` asks for."""
    return _of_kind(design, _filtered(design, _ideal_mixed(design, codes)))


def _ideal_mixed(design: Design, codes: NDArray) -> Complexes:
    filtered, filters = np.zeros(output_count(design, len(codes)), dtype=complex), design.ideal_filters
    for index, outputs, windows in filter_windows(design, _without_offsets(design, codes)):
        filtered[outputs] = windows @ filters[index]
    times = design.grid.first_output_time + design.spec.stride * np.arange(len(filtered))
    return design.stream.parts * filtered * np.exp(-2j * np.pi * design.stream.carrier * times)


def _filtered(design: Design, values: NDArray, *, sizes: bool = False) -> NDArray:
    """By the filters behind the matrix; or with ``sizes``, by the sizes of their taps."""
    for fir, _ in design.firs:
        values = fir.filtered(values, sizes=sizes)
    return values


def _of_kind(design: Design, values: Complexes) -> NDArray:
    return values.real if design.stream.is_real else values


def analytic_output(design: Design, signal: Signal, count: int) -> Complexes:
    """What the core should give for the envelope ``signal``, with no filter in between: in codes."""
    spec, start = design.spec, design.first_output_time
    turns = (spec.carrier - design.stream.carrier) * (start + design.period * np.arange(count))
    return _of_kind(design, signal.sample(start, design.period, count) * np.exp(2j * np.pi * turns))


def exact_output(design: Design, codes: Integers, first: int = 0, *, hops: Changes = ()) -> Complexes:
    """The core's output, bit for bit, as I + jQ or real. Divide by ``design.gain`` for x_c in codes.

    ``hops`` are a tunable core's: for each, the input word at which it takes effect, and the design that ``retune``
    gives. With a tracker they are exact only until that first moves the trims.
    """
    changes = [*skew_changes(design, follow(design, codes).states), *hops] if design.tuner and design.tracker else hops
    samples = through(design, design.ahead_of_matrix, codes, first)
    return exact_from_samples(design, samples, first, sorted(changes, key=lambda change: change[0]))


def exact_from_samples(design: Design, samples: Integers, first: int = 0, changes: Changes = ()) -> Complexes:
    """The same from what the matrix gets: the codes, or what earlier stages made of them."""
    return _of_kind(design, through(design, design.from_matrix, samples, first, changes) @ np.array([1, 1j]))


def error_bound(design: Design, codes: NDArray) -> Floats:
    """How far each exact output can be from the ideal one, in output codes, from the formats alone."""
    sizes = np.abs(_without_offsets(design, codes))
    tap_errors = np.abs(design.quantized_filters - design.ideal_filters)
    from_taps = np.zeros(output_count(design, len(codes)))
    for index, outputs, windows in filter_windows(design, sizes):
        from_taps[outputs] = design.stream.parts * windows @ tap_errors[index]
    # The last term is the precision of the ideal reference's own carrier.
    last_time = abs(design.first_output_time) + len(codes)
    phase_error = design.mixer.peak_error + 1e-14 * design.spec.carrier * last_time
    from_mixer = phase_error * (np.abs(_ideal_mixed(design, codes)) + from_taps)
    return design.gain * (_filtered(design, from_taps + from_mixer, sizes=True) + design.rounding_bound) + np.sqrt(0.5)
