"""What ``core.tunable`` does not combine with. Each message starts with a key, and ends with the mend."""

from collections.abc import Iterator

from .advice import either
from .quantities import Quantities
from .units import format_frequency, format_range

MAX_TUNED_ORDER = 256
MOST_TAP_BITS = 27
# In sample rates. Each quarter has its words of calibration; and each half, with a tracker, its table.
_WIDEST_RANGE, _WIDEST_TRACKED_RANGE = 25, 15


def tunable_conflicts(spec: Quantities) -> Iterator[str]:
    core, rate = spec.core, spec.adc.sample_rate
    if not core.tunable:
        return
    reloading = "replace core.tunable with core.reloadable = true" + (" and remove [tracking]" if spec.tracking else "")
    by_host = f"{either([reloading])}, and let a host design each filter"
    if core.reloadable:
        yield (
            "core.tunable: a tunable core works out its own taps, so a host cannot also load them. Remove "
            "core.reloadable"
        )
    if spec.adc.lanes != 2:
        yield (
            f"core.tunable: a core can work out its own taps only for two lanes, and this ADC has {spec.adc.lanes}. "
            f"{by_host}"
        )
    if not core.carriers:
        ends = ", ".join(f'"{format_frequency(share * spec.band.center)}"' for share in (1, 1.25))
        yield f"core.carriers: a tunable core needs its lowest and its highest center. Set core.carriers = [{ends}]"
        return
    low, high = sorted(core.carriers)
    if not low <= spec.band.center <= high:
        yield (
            f"band.center: a tunable core takes only the centers in core.carriers, {format_range(low, high)}. "
            f'Set band.center = "{format_frequency(min(max(spec.band.center, low), high))}"'
        )
    if high - low > (widest := rate * (_WIDEST_TRACKED_RANGE if spec.tracking else _WIDEST_RANGE)):
        yield f"core.carriers: this core's range can span at most {format_frequency(widest)}. Narrow the range"
    if high > 1000 * rate:
        yield "core.carriers: it is past the limit of 1000 times adc.sample_rate. Check both units"
    if spec.output.is_real:
        yield f"output.kind: a tunable core gives only complex output. {either(['remove output.kind', reloading])}"
    if spec.reject:
        mends = either(["remove [[reject]]", reloading])
        yield f"reject: a tunable core only separates the band from its image, and cannot reject other ranges. {mends}"
    if spec.filter.method not in (None, "window") or spec.filter.taps == "searched":
        key = "filter.taps" if spec.filter.taps == "searched" else "filter.method"
        yield f"{key}: a tunable core always uses the window method, with rounded taps. Remove {key}"
    if (spec.filter.order or 3) not in range(3, MAX_TUNED_ORDER + 1):
        yield f"filter.order: a tunable core's order can be from 3 to {MAX_TUNED_ORDER}. Remove filter.order"
    if (core.coefficient_bits or 0) > MOST_TAP_BITS:
        yield (
            f"core.coefficient_bits: a tunable core works out taps of at most {MOST_TAP_BITS} bits. Remove "
            "core.coefficient_bits"
        )
    if spec.adc.response and not spec.adc.response.is_flat(0):
        yield (
            "adc.response: a tunable core takes lane 0's samples as they are, so lane 0's response has to be flat. "
            + either(["give lane 1's response relative to lane 0, as calibrate does", reloading])
        )
