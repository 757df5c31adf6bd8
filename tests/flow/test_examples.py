from dataclasses import replace

import numpy as np
import pytest

from bandweave.flow import generate
from bandweave.sim import AdcModel, Tones, ideal_output
from bandweave.sim.metrics import fit_tones, image_frequencies
from support import EXAMPLES, check_example, through_verilog

CHEAPEST = EXAMPLES / "paper_80db.toml"
# test_outputs.py designs these anyway, and checks them there.
ELSEWHERE = {EXAMPLES / f"{name}.toml" for name in ("narrow_channel", "gps_l1", "gps_l5", "corrected")}


@pytest.mark.parametrize(
    "spec", sorted(set(EXAMPLES.glob("*.toml")) - {CHEAPEST} - ELSEWHERE), ids=lambda path: path.stem
)
@pytest.mark.long
def test_budget_predicts_the_simulated_snr(tmp_path, spec):
    check_example(generate(spec, tmp_path))


def test_minus_80_db_holds_in_a_tone_sweep_of_the_verilog(tmp_path):
    core = generate(CHEAPEST, tmp_path)
    design = core.design
    assert design.order <= 50
    check_example(core)

    offsets = np.linspace(-0.2, 0.2, 33) + 1e-3 * np.sin(np.linspace(0, np.pi, 33))
    adc = AdcModel(2.575, 12, [0, -0.15], [1, 1], [0, 0], noise=0.3)
    captures = [adc.capture(Tones([offset], [2040]), 8000, seed=seed) for seed, offset in enumerate(offsets)]
    worst = 0
    for offset, codes, output in zip(offsets, captures, through_verilog(tmp_path, *captures), strict=True):
        # The ADC's own noise is known here, and would blur a reading this close to the target.
        noise = ideal_output(design, codes - replace(adc, noise=0).analog(Tones([offset], [2040]), 8000))
        wanted, image = fit_tones(output - noise, [2 * offset, *image_frequencies(offset, 2.575, 1)])[0]
        start = 2040 * np.exp(2j * np.pi * offset * design.first_output_time)
        worst = max(worst, abs(wanted / start - 1), abs(image / start))
    print(f"order {design.order}: manifest {design.peak_error_db:.2f} dB, sweep {20 * np.log10(worst):.2f} dB")
    assert 20 * np.log10(worst) <= -80
