"""Which output rates and channels a core can have. Each message starts with a key, and ends with the mend."""

from collections.abc import Iterator

from .advice import either, rounded_down
from .core_table import MAX_CLOCKS_PER_WORD
from .quantities import Quantities
from .units import format_frequency
from .word_sizes import MOST_DECIMATED_SHARE, possible_decimations

# In ADC samples. Past it the first filter's sums outgrow 64 bits, and a simulation takes hours.
MAX_OUTPUT_PERIOD = 16384
# The resampler takes one sample a clock, and the boxcars that bring a wider word down to that need this much room.
_LEAST_FRAMES = 4


def rate_conflicts(spec: Quantities) -> Iterator[str]:
    if spec.channel:
        yield from _channels(spec)
    elif spec.output.rate:
        if spec.output.decimation:
            yield "output.rate: output.decimation says the same in another way. Remove output.decimation"
        if spec.output.kind != "baseband":
            yield from _not_baseband(spec)
        else:
            yield from _rate(spec, "output.rate", "band.width", "")


def most_clocks_per_word(spec: Quantities) -> int:
    outputs = [*map(spec.for_channel, range(len(spec.channel)))] or [spec]
    words = max(one.output_period for one in outputs) / spec.samples_per_clock
    return min(max(MAX_OUTPUT_PERIOD // words, 1), MAX_CLOCKS_PER_WORD)


def _not_baseband(spec: Quantities) -> Iterator[str]:
    factors = possible_decimations(spec) if spec.output.is_real and not spec.core.carriers else [spec.stride]
    if spec.output_period not in factors:
        nearest = min(factors, key=lambda factor: abs(factor - spec.output_period))
        instead = (
            f"replace output.rate with output.decimation = {nearest}" if nearest > spec.stride else "remove output.rate"
        )
        fits_baseband = spec.band.center > spec.band.width / 2 and spec.output_period >= 2
        yield (
            f"output.rate: {spec.output.kind} output cannot have this rate. Only baseband output can be resampled to "
            "an arbitrary rate. " + either([instead, 'set output.kind = "baseband"' if fits_baseband else None])
        )


def _rate(spec: Quantities, rate_key: str, width_key: str, which: str) -> Iterator[str]:
    """``spec`` has one output. ``which`` names the channel that it stands for."""
    period, rate, top = spec.output_period, spec.output_rate, spec.adc.sample_rate
    head = f"{rate_key}: {which}{format_frequency(rate)}"
    if period < spec.stride:
        yield (
            f"{head} is over half of adc.sample_rate, which is all that complex samples need. "
            f'Set {rate_key} = "{top / 2!r} Hz"'
        )
    if period > MAX_OUTPUT_PERIOD:
        least = format_frequency(2 * rounded_down(top / MAX_OUTPUT_PERIOD))
        yield (
            f"{head} is past the limit of adc.sample_rate / {MAX_OUTPUT_PERIOD}, which is "
            f"{format_frequency(top / MAX_OUTPUT_PERIOD)}. "
            f'Set {rate_key} = "{least}" or so, and lower it further after the core'
        )
    if period > spec.stride and spec.band.width > MOST_DECIMATED_SHARE * rate:
        widest = format_frequency(rounded_down(0.8 * rate))
        yield (
            f"{head} leaves too little room for the filter's transition band: the width can be at most 95 % of the "
            f'rate. Set {width_key} = "{widest}"'
        )
    if spec.is_resampled and spec.frame_outputs > 1 and period < _LEAST_FRAMES * spec.frame:
        near = min((one for one in possible_decimations(spec) if one <= period), key=lambda one: period - one)
        yield (
            f"{head} does not divide the sample rate evenly, and with {spec.samples_per_clock} samples a word the "
            f"resampler gives at most {format_frequency(top / _LEAST_FRAMES / spec.frame)}. "
            f'Set {rate_key} = "{top / near!r} Hz", which does divide it'
        )


def _channels(spec: Quantities) -> Iterator[str]:
    for key, is_set in {
        "rate": spec.output.rate,
        "decimation": spec.output.decimation,
        "kind": spec.output.kind != "baseband",
    }.items():
        if is_set:
            yield f"output.{key}: the channels are the only outputs, each baseband at its own rate. Remove output.{key}"
    if spec.core.is_retuned:
        keys = [
            f"core.{key}" for key in ("reloadable", "tunable", "carriers", "headroom_bits") if getattr(spec.core, key)
        ]
        yield (
            f"{keys[0]}: a core with channels has a fixed band. Only a channel can move, within that band, if it has "
            f"tunable = true. Remove {' and '.join(keys)}"
        )
    if spec.pins and spec.pins.output:
        yield (
            "pins.output: these pins carry one stream, and each channel has its own. "
            "Remove pins.output and pins.output_valid and pins.output_clock"
        )
    for number, one in enumerate(spec.channel):
        low, high = channel_centers(spec, number)
        if low > high:
            yield (
                f"channel.width: channel {number} is wider than the band, which is all that reaches the ADC. "
                f'Set channel.width = "{spec.band.width!r} Hz"'
            )
        if not low <= one.center <= high:
            room = (spec.band.width - one.width) / 2
            lowest, highest = (f"{(spec.band.center + side) / 1e6:.14g} MHz" for side in (-room, room))
            yield (
                f"channel.center: channel {number} has to lie inside the band, so its center can be from "
                f'{lowest} to {highest}. Set channel.center = "{lowest if one.center < low else highest}"'
            )
        yield from _rate(spec.for_channel(number), "channel.rate", "channel.width", f"channel {number}'s ")


def channel_centers(spec: Quantities, number: int) -> tuple[float, float]:
    """The lowest and the highest that keep a channel inside the band, in Hz."""
    # The slack lets a channel that is written to end at the band's edge do so.
    room = (spec.band.width - spec.channel[number].width) / 2 + 1e-12 * spec.band.center
    return spec.band.center - room, spec.band.center + room
