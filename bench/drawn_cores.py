"""Cores whose carrier, lanes and target are drawn from a seed: no figure of theirs was ever tuned for."""

import random
import statistics
from pathlib import Path

from bandweave.boards.catalog import ECP5, SERIES7
from bandweave.boards.route import route_ecp5
from bandweave.boards.synthesis import synthesize
from bandweave.design import InputError, Spec, make_design, parse_spec
from bandweave.design.spec.spec_file import with_keys
from bandweave.hdl import AxisCore
from bandweave.hdl.verilog import to_verilog

FOLDER = Path(__file__).parent.parent / "build" / "bench" / "drawn"
SEEDS = range(5)
# A draw is kept if a user would keep it, and it fits the part.
_MOST_SNR_LOSS_DB, _MOST_TAPS = 4, 160


def drawn_spec(seed: int) -> Spec:
    dice = random.Random(seed)
    lanes, target_db = dice.choice([2, 2, 3, 4]), round(dice.uniform(-85, -60), 1)
    while True:
        skews = [0, *(round(dice.uniform(-0.3, 0.3), 3) for _ in range(lanes - 1))]
        band = {"center": dice.randrange(10**9, 3 * 10**9), "width": dice.randrange(150, 400) * 10**6}
        tables = {"adc": {"sample_rate": 1e9, "skews": skews, "bits": 12}, "band": band}
        spec = parse_spec(tables | {"filter": {"peak_error_db": target_db}})
        short = {"filter.order": _MOST_TAPS // lanes, "filter.peak_error_db": None}
        try:
            trial = make_design(with_keys(spec, short))
        except InputError:
            continue
        if trial.snr_loss_db <= _MOST_SNR_LOSS_DB and trial.peak_error_db <= target_db:
            return spec


def measure(spec: Spec) -> tuple[float, ...]:
    def verilog(family: str) -> str:
        return to_verilog(AxisCore(make_design(with_keys(spec, {"core.family": family}))), "drawn")

    six_input_luts = synthesize(verilog(SERIES7.key), "drawn", SERIES7, FOLDER)["luts"]
    synthesize(verilog(ECP5.key), "drawn", ECP5, FOLDER)
    routed = route_ecp5(FOLDER, device="25k", target_mhz=350)
    return routed.mhz, routed.luts, routed.flip_flops, 1000 * routed.mhz * spec.adc.lanes / routed.luts, six_input_luts


def main() -> None:
    print("| Seed | Lanes | Band | Target, dB | MHz | LUT4 | Flip-flops | kS/s a LUT4 | LUTs in the 7 series |")
    print("|---" * 9 + "|")
    rows = []
    for seed in SEEDS:
        rows.append(measure(spec := drawn_spec(seed)))
        band = f"{spec.band.width / 1e6:.0f} MHz at {spec.band.center / 1e9:.3f} GHz"
        cells = seed, spec.adc.lanes, band, spec.target_db, *(f"{figure:.0f}" for figure in rows[-1])
        print("|", " | ".join(map(str, cells)), "|", flush=True)
    print("| Mean | | | |", " | ".join(f"{statistics.mean(column):.0f}" for column in zip(*rows, strict=True)), "|")


if __name__ == "__main__":
    main()
