"""The check that no register wraps passes real cores, and notices any register of theirs that loses a bit."""

from dataclasses import replace

import pytest

from bandweave.design import make_design
from bandweave.design.circuit.chain import lay_out
from bandweave.flow import simulate
from bandweave.hdl.overflow import wrapping_register
from support import make_spec

ODD = {"band__center": 1.27131e9, "band__width": 1e7}
CORES = {
    "adders": (2, {}, ["x1_times", "im0_z0", "rotator0_x3"]),
    "steered": (3, {"core__family": "ecp5", **ODD}, ["rotator0_y4", "rotator0_angle3", "_z1"]),
    "three inputs": (2, {"core__family": "series7", **ODD}, ["im0_z3", "x_fine_by_digit0", "rotator0_y_fine"]),
    "shared": (4, {"core__clocks_per_word": 12, "core__family": "ecp5", **ODD}, ["ring0_0_0", "im0_sum", "rotator0_x"]),
    "shared and loadable": (2, {"core__clocks_per_word": 4, "core__reloadable": True}, ["ring0_0_tap", "im0_sum"]),
    "loadable": (2, {"core__reloadable": True, "core__family": "series7"}, ["im0_link2", "re0"]),
    "phasors": (
        2,
        {
            "core__multipliers": "auto",
            "filter__peak_error_db": -70,
            "core__dsp_blocks": 99,
            "core__family": "series7",
            **ODD,
        },
        ["rotator0_x", "cosine_exact"],
    ),
    "decimator": (2, {"output__decimation": 48, **ODD}, ["step0_re_sum", "step0_im_change", "step1_re0_sum1"]),
    "trims": (2, {"tracking__skew_range": "1 ps", "band__width": 2.5e8}, ["gain1_product", "trimmed1"]),
}


@pytest.mark.parametrize("name", CORES)
def test_it_passes_a_core_and_fails_it_with_a_bit_less(name):
    lanes, keys, labels = CORES[name]
    design = make_design(make_spec(lanes, filter__order=16, **keys))
    assert wrapping_register(design) is None
    for label in labels:
        lay_out.cache_clear()
        places = [
            (one.netlist.registers, at) for one in lay_out(design).values() for at in range(one.netlist.next_index)
        ]
        registers, at = next((row, at) for row, at in places if label in row[at].name and row[at].clocked)
        # A ring's sums are sized for samples that fill their bits, which may leave one to spare.
        half = 1 << registers[at].width - 2 - ("step1" in label)
        registers[at] = replace(registers[at], low=-half, high=half - 1)
        assert "may have to hold" in wrapping_register(design), label
    lay_out.cache_clear()


# Each fills its registers so tightly that bounding its terms one by one gives a false alarm.
TIGHT = {
    "a carry that rounds a steered term": {"adc__bits": 5, "filter__order": 2, "core__coefficient_bits": 8}
    | {"core__family": "ecp5"},
    "a phasor's two products": {"adc__bits": 4, "filter__order": 4, "core__coefficient_bits": 4}
    | {"core__multipliers": "auto", "core__dsp_blocks": 99},
}


@pytest.mark.parametrize("name", TIGHT)
def test_it_raises_no_false_alarm(name):
    small = {"band__center": 7.25e8, "band__width": 4e7, "core__internal_bits": 4, "core__output_bits": 4}
    assert wrapping_register(make_design(make_spec(3, **small, **TIGHT[name]))) is None


def test_simulate_runs_it(small_core, monkeypatch):
    monkeypatch.setattr("bandweave.flow.api.simulate.wrapping_register", lambda design: "matrix: x0 is too narrow")
    result = simulate(small_core.manifest)
    assert [(check.name, check.failure) for check in result.checks if check.failure] == [
        ("no register wraps", "matrix: x0 is too narrow")
    ]
