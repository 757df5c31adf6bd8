"""Routes our cores and the baselines with the same tools and seeds, and holds ours against their targets.

Name rows on the command line to run only those.
"""

import math
import statistics
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

from baselines import da4ml_core, textbook_design

from bandweave.boards.catalog import ECP5, SERIES7
from bandweave.boards.route import Routed, route_ecp5
from bandweave.boards.synthesis import synthesize
from bandweave.design import Spec, load_spec, make_design
from bandweave.design.circuit.chain import lay_out
from bandweave.design.spec.spec_file import with_keys
from bandweave.hdl import AxisCore
from bandweave.hdl.verilog import to_verilog

ROOT = Path(__file__).parent.parent
PAPER = load_spec(ROOT / "examples/paper.toml")
BY_ACCURACY = load_spec(ROOT / "examples/paper_80db.toml")
ODD_CARRIER = with_keys(BY_ACCURACY, {"band.center": "2.57513 GHz"})
ON_DSPS = with_keys(ODD_CARRIER, {"core.multipliers": "dsp"})
# The band of ODD_CARRIER, at a fiftieth of the rate and a little narrower.
SLOW = with_keys(
    ON_DSPS,
    {"adc.sample_rate": "20 MHz", "adc.bits": 14, "band.center": "51.5026 MHz", "band.width": "7.4 MHz"}
    | {"adc.skews": [0, -0.15], "filter.peak_error_db": -74, "core.clocks_per_word": 12},
)


def with_lanes(skews: list[float], center: str, width: str) -> Spec:
    keys = {"adc.skews": skews, "band.center": center, "band.width": width, "filter.peak_error_db": -70}
    return with_keys(BY_ACCURACY, keys)


@dataclass(frozen=True)
class Row:
    """A row with no ``device`` is synthesized for the 7 series, and not routed."""

    spec: Spec
    least_mhz: float = 0
    most_luts: float = math.inf
    most_dsps: float = math.inf
    device: str | None = "25k"
    seeds: tuple[int, ...] = (1, 2, 3)
    opening: bool = True
    core: Callable[[Spec], AxisCore] = lambda spec: AxisCore(make_design(spec))


ROWS = {
    "ours": Row(BY_ACCURACY, 330, 2500, 0),
    "four_samples": Row(with_keys(BY_ACCURACY, {"core.clock": "250 MHz"}), 250, most_dsps=0),
    "odd_carrier": Row(ODD_CARRIER, 325, 2250, 0),
    "plain_script": Row(ODD_CARRIER, 0, 2600, 0, opening=False),
    "few_blocks": Row(with_keys(ODD_CARRIER, {"core.multipliers": "auto", "core.dsp_blocks": 6}), 290, 1800, 6),
    "odd_series7": Row(ODD_CARRIER, 0, 1700, 0, None),
    "three_lanes": Row(with_lanes([0, 0.09, -0.1], "1.5437 GHz", "200 MHz"), 300, 4900, 0),
    "four_lanes": Row(with_lanes([0, -0.15, 0.004, -0.153], "2.57513 GHz", "300 MHz"), 300, 4300, 0),
    "dsp": Row(ON_DSPS, 295, 1650, 46, "45k"),
    "dsp_series7": Row(ON_DSPS, 0, 600, 46, None),
    "slow": Row(SLOW, 150, 1000, 6),
    "reloadable": Row(load_spec(ROOT / "examples/reloadable.toml"), 260, 3500, 58, "85k"),
    "tunable": Row(load_spec(ROOT / "examples/tunable.toml"), 250, 4500, 56, "45k"),
    "tracking": Row(load_spec(ROOT / "examples/tracking.toml"), 250, 5500, 8),
    "narrow_channel": Row(load_spec(ROOT / "examples/narrow_channel.toml"), 250, 3500, 8),
    "order_60": Row(PAPER, 250, most_dsps=0),
    "textbook": Row(ODD_CARRIER, device="45k", core=lambda spec: AxisCore(textbook_design(spec))),
    "da4ml": Row(BY_ACCURACY, core=da4ml_core),
    "wide": Row(with_keys(BY_ACCURACY, {"core.samples_per_clock": 20}), 6000 / 20, 20_000, 0, "85k"),
}
# Each pair has one carrier.
_RIVALS = ("ours", "da4ml"), ("dsp", "textbook"), ("odd_carrier", "textbook")


def measure(name: str) -> Routed:
    row, folder = ROWS[name], ROOT / "build" / "bench" / name
    family = ECP5 if row.device else SERIES7
    lay_out.cache_clear()  # The da4ml row lays out a design in its own way.
    core = row.core(with_keys(row.spec, {"core.family": family.key}))
    counted = synthesize(to_verilog(core, name), name, family, folder, opening=row.opening)
    if not row.device:
        print(f"| {name} | 7 series | {row.spec.samples_per_clock} | not routed | ", end="")
        print(f"{counted['luts']} | {counted['flip_flops']} | {counted['dsps']} | | |", flush=True)
        return Routed(0, counted["luts"], counted["flip_flops"], counted["dsps"])
    runs = [route_ecp5(folder, device=row.device, seed=seed, target_mhz=350) for seed in row.seeds]
    routed = replace(runs[0], mhz=statistics.median(run.mhz for run in runs))
    per_clock = Fraction(row.spec.samples_per_clock, row.spec.core.word_clocks)
    rate = routed.mhz * per_clock
    print(
        f"| {name} | {row.device.replace('k', 'F')} | {per_clock} | {routed.mhz:.0f} "
        f"({', '.join(f'{run.mhz:.0f}' for run in runs)}) | {routed.luts} | {routed.flip_flops} | {routed.dsps} | "
        f"{rate:.0f} | {1000 * rate / routed.luts:.0f} |",
        flush=True,
    )
    return routed


def main() -> int:
    print("| Core | Part | Samples a clock | MHz (each seed) | LUTs | Flip-flops | DSP | MS/s | kS/s a LUT |")
    print("|---" * 9 + "|", flush=True)
    results = {name: measure(name) for name in sys.argv[1:] or ROWS}
    verdicts = {}
    for name, found in results.items():
        row = ROWS[name]
        if row.least_mhz:
            verdicts[f"{name}: {row.least_mhz:g} MHz"] = found.mhz >= row.least_mhz
        for unit, used, most in (("LUTs", found.luts, row.most_luts), ("DSPs", found.dsps, row.most_dsps)):
            if most < math.inf:
                verdicts[f"{name}: {most:g} {unit}"] = used <= most
    if results.keys() >= {"ours", "wide"}:
        verdicts["wide: area in step with the width"] = results["wide"].luts <= 10 * results["ours"].luts
    for names in _RIVALS:
        if results.keys() >= set(names):
            ours, other = map(results.__getitem__, names)
            clock, density = ours.mhz / other.mhz, ours.mhz / ours.luts / (other.mhz / other.luts)
            print(f"{' over '.join(names)}: {clock:.2f} in clock, {density:.2f} in rate a LUT")
    for label, met in verdicts.items():
        print(f"{'met   ' if met else 'MISSED'} {label}")
    return int(not all(verdicts.values()))


if __name__ == "__main__":
    sys.exit(main())
