"""Wording the mends that end a refusal. A message offers only those that the rest of the spec allows."""

import math
from collections.abc import Iterable

from .quantities import Quantities
from .units import format_frequency


def either(mends: Iterable[str | None]) -> str:
    """A sentence, less its full stop, of the mends that there are."""
    sentence = ", or ".join(filter(None, mends))
    return sentence[:1].upper() + sentence[1:]


def rounded_down(value: float, figures: int = 3) -> float:
    """A limit that is still kept by someone who copies it from a message."""
    unit = 10.0 ** (math.floor(math.log10(value)) + 1 - figures)
    return float(f"{math.floor(value / unit + 1e-9) * unit:.{figures}g}")


def band_words(spec: Quantities, center: float, width: float) -> str:
    """The keys that give the spec this band, in hertz."""
    wanted = {"band.center": (center, spec.band.center), "band.width": (width, spec.band.width)}
    return " and ".join(f'{key} = "{format_frequency(new)}"' for key, (new, old) in wanted.items() if new != old)


def starts_at_dc(spec: Quantities) -> bool:
    """Only real output can hold such a band."""
    return spec.band.center <= spec.band.width / 2


def reloading_instead(spec: Quantities) -> str:
    """How to follow drift with a reloadable core in place of trims."""
    with_blocks = ' and core.multipliers = "dsp"' if spec.core.multipliers == "shift_add" else ""
    return f"replace [tracking] with core.reloadable = true{with_blocks}"


def without_reloading(spec: Quantities) -> str:
    core = spec.core
    needing_it = {
        "core.headroom_bits": core.headroom_bits is not None,
        "core.carriers": core.carriers is not None,
        "core.dsp_blocks": core.dsp_blocks is not None and core.multipliers is None,
    }
    return "remove " + " and ".join(["core.reloadable", *(key for key, is_set in needing_it.items() if is_set)])
