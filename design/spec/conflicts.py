"""Keys of different tables that do not combine. Each message starts with a key, and ends with the mend."""

import math
from collections.abc import Iterator

from .advice import band_words, either, reloading_instead, rounded_down, starts_at_dc, without_reloading
from .core_table import MAX_SAMPLES_PER_CLOCK
from .quantities import Quantities
from .rates import MAX_OUTPUT_PERIOD, most_clocks_per_word, rate_conflicts
from .tracking import MAX_TRACKED_LANES
from .tunable import tunable_conflicts
from .units import format_frequency
from .word_sizes import REAL_GUARD_SHARE, boundary_reached, holds_band, possible_decimations, possible_words, suits

MAX_CARRIER_RATIO = 1000
# A band that is offered keeps this far from a boundary, in cycles a sample: about order 100 at -80 dB.
_ROOM_TO_TURN = 0.025


def conflicts(spec: Quantities) -> Iterator[str]:
    for check in (
        _band,
        _words,
        rate_conflicts,
        tunable_conflicts,
        _reloading,
        _method,
        _decimation,
        _rejects,
        _clocks_per_word,
        _tracking,
        _pins,
    ):
        yield from check(spec)


def _band(spec: Quantities) -> Iterator[str]:
    rate, center, width = spec.adc.sample_rate, spec.band.center, spec.band.width
    if center > MAX_CARRIER_RATIO * rate:
        yield (
            f"band.center: {format_frequency(center)} is past the limit of {MAX_CARRIER_RATIO} times "
            f"adc.sample_rate, {format_frequency(rate)}. Check both units"
        )
    if width >= rate / 2:
        yield (
            f"band.width: {format_frequency(width)} is too wide. Keep it under half of adc.sample_rate, "
            f"{format_frequency(rate / 2)}, with room for the filter's transition band: try {_roomy_band(spec)}"
        )
    real = spec.output.is_real
    if center < width / 2 or (center == width / 2 and not real):
        yield (
            f"band.center: a band {format_frequency(width)} wide around {format_frequency(center)} "
            f"{'crosses' if center < width / 2 else 'reaches'} DC. "
            + either([f"set {_roomy_band(spec)}", _real_output_from_dc(spec)])
        )
    if real and (boundary := boundary_reached(spec, 1)):
        yield (
            f"output.kind: real samples cannot hold a band that reaches the Nyquist zone boundary at "
            f"{format_frequency(boundary * rate)}. "
            + either([f"keep the band inside one zone with {_roomy_band(spec)}", _skewed_baseband(spec)])
        )


def _roomy_band(spec: Quantities) -> str:
    """The nearest band that is clear of DC and, where it has to be, of the Nyquist zones' boundaries."""
    rate, lanes, real = spec.adc.sample_rate, spec.adc.lanes, spec.output.is_real
    # An odd number of lanes separates only so much, wherever the band is.
    widest = 0.5 if real or lanes == 1 or lanes % 2 == 0 else (lanes - 1) / (2 * lanes)
    width = min(spec.band.width, rounded_down((widest - 2 * _ROOM_TO_TURN) * rate))
    zone, in_one_zone = math.floor(2 * spec.carrier), real or lanes == 1 or len(set(spec.adc.skews)) == 1
    lowest = (zone / 2 if in_one_zone else 0) + (0 if real and not zone else _ROOM_TO_TURN)
    highest = (zone + 1) / 2 - _ROOM_TO_TURN if in_one_zone else math.inf
    from_dc = real and starts_at_dc(spec)
    center = min(max(0 if from_dc else spec.band.center, lowest * rate + width / 2), highest * rate - width / 2)
    return band_words(spec, center, width)


def _real_output_from_dc(spec: Quantities) -> str | None:
    if (
        spec.output.decimation not in (None, 1)
        or spec.band.center != spec.band.width / 2
        or spec.filter.method in ("window", "wiener")
    ):
        return None
    return 'set output.kind = "real", whose band may start at DC'


def _skewed_baseband(spec: Quantities) -> str | None:
    if spec.adc.lanes == 1 or starts_at_dc(spec):
        return None
    return f"{_baseband(spec)}, and run bandweave plan for skews that separate the two zones"


def _baseband(spec: Quantities) -> str:
    mixed = spec.model_copy(update={"output": spec.output.model_copy(update={"kind": "baseband"})})
    stays = mixed.decimation in possible_decimations(mixed)
    return 'set output.kind = "baseband"' + ("" if stays else " and remove output.decimation")


def _words(spec: Quantities) -> Iterator[str]:
    size, lanes, possible = spec.samples_per_clock, spec.adc.lanes, possible_words(spec)
    # With none, the decimation is at fault too, and has its own message.
    possible = possible or [lanes]
    if size > MAX_SAMPLES_PER_CLOCK:
        least = format_frequency(spec.clock_for(possible[-1]))
        yield (
            f"core.clock: too slow for adc.sample_rate, even with the widest word, {possible[-1]} samples. "
            f'Set core.clock = "{least}"'
        )
    if size % lanes:
        nearest = next((one for one in possible if one > size), possible[-1])
        yield f"core.samples_per_clock: {size} is not a multiple of the {lanes} lanes. Try {nearest}"


def _clocks_per_word(spec: Quantities) -> Iterator[str]:
    if spec.core.word_clocks > (most := most_clocks_per_word(spec)):
        yield (
            f"core.clocks_per_word: the slowest output would come less often than every {MAX_OUTPUT_PERIOD} clocks, "
            "which takes too long to simulate. The key is only the least spacing of the input words, so set "
            f"core.clocks_per_word = {most}"
        )


def _reloading(spec: Quantities) -> Iterator[str]:
    core = spec.core
    possible = not (spec.tracking or spec.channel) and core.multipliers != "shift_add"
    for key in ("headroom_bits", "carriers"):
        if not core.is_retuned and getattr(core, key) is not None:
            mends = ["set core.reloadable = true" if possible else None, f"remove core.{key}"]
            yield f"core.{key}: only a reloadable or a tunable core has this. {either(mends)}"


def _method(spec: Quantities) -> Iterator[str]:
    if (method := spec.filter.method) in ("window", "wiener") and (spec.output.is_real or spec.reject):
        job = "reject a range" if spec.reject else "give real output"
        yield (
            f"filter.method: {method} is a formula that only separates a band from its image, so it cannot {job}. Set "
            'filter.method = "least_squares", or remove filter.method'
        )


def _decimation(spec: Quantities) -> Iterator[str]:
    size, factor, rate = spec.samples_per_clock, spec.decimation, spec.adc.sample_rate
    if factor == spec.stride or spec.output.rate:
        return
    if spec.output.kind == "analytic":
        yield (
            "output.decimation: analytic output keeps its carrier, so its decimation filter would need complex taps, "
            "which are not supported. "
            + either(["remove output.decimation", _baseband(spec) if factor in possible_decimations(spec) else None])
        )
    possible = possible_decimations(spec)
    nearest = [one for one in possible if one < factor][-1:] + [one for one in possible if one > factor][:1]
    mend = either(f"set output.decimation = {one}" for one in nearest)
    if factor % spec.stride:
        yield (
            f"output.decimation: {factor} is odd. It has to be even, since the reconstruction filter already halves "
            f"the rate. {mend}"
        )
    if spec.output.is_real and not holds_band(spec, factor):
        zone, guard = (float(f"{share * rate / factor / 2:.4g}") for share in (1, REAL_GUARD_SHARE))
        yield (
            f"output.decimation: real samples fold at each multiple of {format_frequency(zone)}, so the band has to "
            f"stay {format_frequency(guard)} clear of those frequencies, to leave room for the filter's transition "
            f"band. {mend}"
        )
    if not holds_band(spec, factor):
        yield (
            f"output.decimation: {factor} leaves an output rate of {format_frequency(rate / factor)}, too little for "
            f"band.width. {mend}"
        )
    if not suits(spec, size, factor):
        yield (
            f"output.decimation: {factor} would give {size / factor:.3g} samples a clock. The factor has to divide "
            f"the input's {size} samples a clock, or be larger than {size}. {mend}"
        )
    if spec.output.is_real and spec.core.carriers:
        yield (
            "core.carriers: real output has no mixer to bring other centers to the decimator's fixed filter. "
            + either(["remove core.carriers", "remove output.decimation"])
        )


def _rejects(spec: Quantities) -> Iterator[str]:
    low, high = spec.band_edges
    for one, (start, stop) in zip(spec.reject, spec.rejected, strict=True):
        if start <= high and stop >= low:
            yield f"reject: {one} touches the band. Leave a gap for the filter's transition band"
        if stop > MAX_CARRIER_RATIO + 1:
            yield f"reject.high: {one} is past the limit of {MAX_CARRIER_RATIO} times adc.sample_rate. Check the unit"


def _tracking(spec: Quantities) -> Iterator[str]:
    if not spec.tracking:
        return
    lanes = spec.adc.lanes
    if spec.core.reloadable and not spec.core.tunable:
        trims = without_reloading(spec) if 2 <= lanes <= MAX_TRACKED_LANES else None
        yield (
            "tracking: it cannot be combined with core.reloadable, since the filters that correct the lanes' drift "
            "are fixed for one band and one set of skews. For drift, a reloadable core is retuned instead. "
            + either(["remove [tracking]", trims])
        )
    if lanes == 1:
        yield (
            f"tracking: it takes 2 to {MAX_TRACKED_LANES} lanes, since it measures drift between lanes, and this ADC "
            "has only one. Remove [tracking]"
        )
    if lanes > MAX_TRACKED_LANES:
        yield f"tracking: it takes 2 to {MAX_TRACKED_LANES} lanes, not {lanes}. " + either(
            [
                f"{reloading_instead(spec)}, so that a host can load each new calibration",
                "remove [tracking] and generate again after each calibration",
            ]
        )


def _pins(spec: Quantities) -> Iterator[str]:
    pins, adc = spec.pins, spec.adc
    if pins and pins.lanes and [len(names) for names in pins.lanes] != [adc.bits] * adc.lanes:
        yield f"pins.lanes: give {adc.lanes} lists of {adc.bits} pins, lowest bit first"
    count = spec.word_outputs * spec.output.parts * spec.output_bits
    if pins and pins.output and len(pins.output) != count:
        yield f"pins.output: give {count} pins: {'I then Q, ' * (spec.output.parts - 1)}lowest bit first"
