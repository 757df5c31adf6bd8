"""What a user should be warned of in a design that is otherwise good."""

import math
import re
from collections.abc import Iterator

from ..filters.carriers import least_loss_db
from ..spec.checked import Spec
from ..spec.families import silicon_of
from ..spec.rates import most_clocks_per_word
from .budget import WHITE_BITS, rounds_to_harmonics, tone_budget, tone_room
from .calibration_cautions import band_cautions
from .graph import Graph
from .response import in_band_loss_db, matrix_alone, snr_loss_db

SNR_LOSS_WARNING_DB = 6.0
PEAK_ERROR_WARNING_DB = -20.0
_ROUNDING_WARNING_DB = 1.0
_SEVERAL_CLOCKS = 3
# So much of a warning tells its kind.
_TELLING_CHARACTERS = 40
RUN_PLAN = (
    "Run bandweave plan; or if these skews came from plan, narrow the band or its range of centers, or add a lane."
)


def cautions(design: Graph, peak_error_db: float) -> Iterator[str]:
    spec = design.spec
    # What a decimator gains must not hide what the matrix loses.
    loss_db = in_band_loss_db(design) if design.firs else snr_loss_db(design)
    if loss_db > SNR_LOSS_WARNING_DB:
        before = " before the decimator's gain" if design.firs else ""
        yield f"SNR loss is {loss_db:.1f} dB{before}, above {SNR_LOSS_WARNING_DB:.0f} dB: {_noise_cause(spec, loss_db)}"
    if peak_error_db > PEAK_ERROR_WARNING_DB:
        yield (
            f"Peak error is {peak_error_db:.1f} dB, so the output is a poor copy of the signal. Raise filter.order or "
            "core.coefficient_bits, or narrow the band."
        )
    if not tone_room(spec):
        yield (
            "adc.offsets and adc.snr_db leave no room for a signal: the offsets and the noise alone make the ADC "
            "clip. The stated SNR ignores the clipping."
        )
    if design.firs:
        coarse = {"adc.bits": spec.adc.bits < WHITE_BITS and spec.adc.snr_db is None}
        coarse["core.internal_bits"] = rounds_to_harmonics(design)
        for key in filter(coarse.get, coarse):
            yield (
                f"{key}: with so few bits, a tone's rounding error is harmonics, not noise, so decimation may gain "
                "less SNR than stated."
            )
    budget = tone_budget(design)
    if budget.rounding_loss_db > _ROUNDING_WARNING_DB:
        inside = budget.sources["rounding inside"] > budget.sources["output rounding"]
        yield (
            f"The core's own rounding costs {budget.rounding_loss_db:.1f} dB: a full-scale tone comes out with an SNR "
            f"of {budget.snr_db:.1f} dB. Raise core.{'internal_bits' if inside else 'output_bits'}."
        )
    silicon = silicon_of(spec)
    if reach := silicon.mhz if design.matrix.kind == "shift_add" else silicon.dsp_mhz:
        yield from clock_caution(spec, reach, f"the fastest {silicon.title}")
    yield from band_cautions(design, peak_error_db)


def channel_cautions(core: Graph, peak_error_db: float) -> Iterator[str]:
    """One of each kind, with the figures of the first channel that has it."""
    kinds: dict[str, dict[int, str]] = {}
    for number, channel in enumerate(core.channels):
        # A tunable channel can be anywhere in the band, and so can need a calibration anywhere.
        anywhere = band_cautions(matrix_alone(core), peak_error_db) if core.spec.channel[number].tunable else ()
        for text in (*anywhere, *cautions(channel, peak_error_db)):
            kinds.setdefault(re.sub(r"[-\d.]+", "", text)[:_TELLING_CHARACTERS], {}).setdefault(number, text)
    for texts in kinds.values():
        first, *others = texts
        is_common = len(texts) == len(core.channels) and len(set(texts.values())) == 1
        also = f", and likewise {', '.join(map(str, others))}" if others else ""
        yield texts[first] if is_common else f"Channel {first}{also}: {texts[first]}"


def _noise_cause(spec: Spec, loss_db: float) -> str:
    if loss_db < least_loss_db(spec) + SNR_LOSS_WARNING_DB:
        return f"{spec.adc.skews_key} are close to a pattern that cannot separate the band. {RUN_PLAN}"
    if spec.filter.order:
        return "a filter this short needs large taps, which amplify the noise. Raise filter.order, or remove it."
    return f"the band lies just beside an image that these skews hardly separate from it. {RUN_PLAN}"


def clock_caution(spec: Spec, reach_mhz: float, where: str) -> Iterator[str]:
    if (needed := spec.needed_clock / 1e6) > reach_mhz:
        instead = " in place of core.samples_per_clock" if spec.core.samples_per_clock else ""
        mend = fewer_clocks(spec, 0.8 * reach_mhz) or f'Set core.clock = "{0.8 * reach_mhz:.0f} MHz"{instead}'
        yield f"This core needs {needed:.0f} MHz, and such a core reaches about {reach_mhz:.0f} MHz on {where}. {mend}."


def fewer_clocks(spec: Spec, mhz: float) -> str | None:
    """The mend for a core that shares its multipliers over more clocks than ``mhz`` has for a word."""
    # With core.clock, fewer clocks bring back the narrowest word.
    samples = spec.adc.lanes if spec.core.clock else spec.samples_per_clock
    clocks = math.floor(1e6 * mhz * samples / spec.adc.sample_rate)
    return f"Set core.clocks_per_word = {clocks}" if 0 < clocks < spec.core.word_clocks else None


def idle_clocks_caution(spec: Spec) -> Iterator[str]:
    if not spec.core.clock or spec.core.clocks_per_word:
        return
    usable = min(spec.core.clock, 1e6 * (silicon_of(spec).dsp_mhz or math.inf))
    clocks = min(math.floor(usable / spec.needed_clock * (1 + 1e-9)), most_clocks_per_word(spec))
    if clocks >= _SEVERAL_CLOCKS:
        shared = spec.core.model_copy(update={"clocks_per_word": clocks})
        has_blocks = shared.multiplier_kind == "dsp" or shared.dsp_blocks
        gain = "and is smaller" if has_blocks else "which without DSP blocks saves LUTs only if the number is high"
        yield (
            f"core.clock gives {spec.core.clock / spec.needed_clock:.3g} clocks for each input word, and the core "
            f"works on only one of them. If your words come evenly, set core.clocks_per_word = {clocks}: the core then "
            f"shares its multipliers, {gain}."
        )
