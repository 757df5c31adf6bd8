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
    """What the core would give for ``codes`` with unquantized reconstruction filters, an exact mixer and no rounding.

    ``codes`` are signed ADC samples from the reset on, with the lanes interleaved and lane 0 first. They need not be
    whole numbers. The lanes are taken to be as the spec says, so nothing is tracked.

    The result is in ADC codes, without ``design.gain``, and its samples stand for the same instants as the core's. It
    is complex, or real for a core with real output. For a core with channels, pass one of ``design.channels``.
    """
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
    """The core's output for ``codes``, bit for bit, computed in software.

    ``codes`` are signed integer ADC samples from the reset on, with the lanes interleaved and lane 0 first. The result
    holds the core's output integers as I + jQ, or real for a core with real output. Divide it by ``design.gain`` to get
    ADC codes. For a core with channels, pass one of ``design.channels``.

    ``first`` is for a stretch from the middle of a stream. ``codes`` then start at ADC sample 2·``first``, or at sample
    ``first`` for real output, which must be a sample of lane 0. The result starts at output ``first``, counted ahead of
    any decimator. For a core with ``[tracking]``, ``first`` must be 0.

    ``hops`` are a tunable core's changes of center. Each is a pair: the number of the input word at which it takes
    effect, and the ``design`` of the result of ``retune``. If the core also has a tracker, the output with ``hops`` is
    exact only until the tracker first moves its trims.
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
