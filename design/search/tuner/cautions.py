"""What a user should know of a tunable core's range, and what would mend it."""

from collections.abc import Iterator

import numpy as np

from ...filters.quietest import MOST_SNR_LOSS_DB
from ...spec.checked import Spec
from ...spec.errors import SpecError
from ...spec.spec_file import timing_key
from ...spec.units import format_frequency, power_db
from ...stages.cautions import SNR_LOSS_WARNING_DB
from ...stages.design import Design
from ..margins import is_targeted
from ..range_cautions import listed_gaps, uneven_accuracy, written_keys
from .cells import Cells
from .skew_choice import quietest_skew

MOST_LOSS_DB = MOST_SNR_LOSS_DB
# Other skews are worth naming if they save this much noise at the worst center.
_WORTH_DB = 1.5
_MAX_SKEW = 1.0


def _quieter_skews(spec: Spec, cells: Cells) -> str:
    skew, noise = quietest_skew(spec, cells.ends, _MAX_SKEW)
    if power_db(noise) > min(power_db(float(cells.noise.max())) - _WORTH_DB, MOST_LOSS_DB):
        return "No other skew does much better: narrow the range."
    keys = written_keys(timing_key(spec.adc, (0.0, skew)))
    return f"With {keys} no center loses more than {power_db(noise):.1f} dB."


def own_center_refusal(spec: Spec, cells: Cells, loss_db: float) -> SpecError:
    if loss_db <= MOST_LOSS_DB:
        return SpecError("band.center: the band lies too near DC for a tunable core to start there. Raise the center.")
    return SpecError(
        f"{spec.adc.skews_key}: around band.center these lanes hardly separate the band from its image, and a tunable "
        f"core would lose over {MOST_LOSS_DB:g} dB of SNR. {_quieter_skews(spec, cells)}"
    )


def tuner_cautions(design: Design) -> Iterator[str]:
    spec, coverage, tuner = design.spec, design.coverage, design.tuner
    assert coverage and tuner
    cells = Cells(spec, tuner.cell_bits)
    missed = [at for at, cell in enumerate(cells.numbers.tolist()) if not tuner.serves(cell)]
    noisy = {at for at in missed if power_db(cells.noise[at]) > MOST_LOSS_DB}
    near_dc = {at for at in missed if cells.turning[at] < 0.5 - cells.width}
    if coverage.gaps:
        mends = (
            [f"There the skews hardly separate the band from its image. {_quieter_skews(spec, cells)}"] if noisy else []
        )
        mends += (
            ["At the lowest centers the band lies too near DC to leave room for the filter's transition band."]
            if near_dc
            else []
        )
        if set(missed) - noisy - near_dc:
            keys = [
                key
                for key, value in (
                    ("filter.order", spec.filter.order),
                    ("core.coefficient_bits", spec.core.coefficient_bits),
                )
                if value
            ]
            mend = f"Remove {' and '.join(keys)}" if keys else "Ask for less accuracy in filter.peak_error_db"
            mends.append(f"At some of those centers the taps are not accurate enough. {mend}.")
        yield f"core.carriers: the core cannot serve {listed_gaps(design)}. {' '.join(mends)}"
    noise = np.where([tuner.serves(cell) for cell in cells.numbers.tolist()], cells.noise, 0)
    loss_db = power_db(float(noise.max()))
    if not noisy and loss_db > SNR_LOSS_WARNING_DB:
        where = format_frequency(float(f"{cells.centers[noise.argmax()] * spec.adc.sample_rate:.5g}"))
        lost = f"{loss_db:.1f} dB of SNR" + (" before the decimator's gain" if design.firs else "")
        yield f"core.carriers: around {where} the skews lose {lost}. {_quieter_skews(spec, cells)}"
    yield from () if is_targeted(spec) else uneven_accuracy(design)
