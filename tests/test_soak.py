"""A slice of the random specs, and a small spec for each thing that they have found."""

import numpy as np
import pytest

from bandweave.boards.catalog import ICE40
from bandweave.boards.synthesis import synthesize
from bandweave.design import Spec, make_design
from bandweave.design.circuit.matrix.interleaved_rows import partners
from bandweave.design.spec.fields import Table
from bandweave.design.stages.budget import tone_budget
from bandweave.flow.manifest import load_core, manifest_text
from bandweave.hdl import AxisCore
from bandweave.hdl.verilog import to_verilog
from bandweave.sim import exact_output
from bandweave.sim.checker import make_script
from bandweave.sim.packing import unpack_output
from bandweave.sim.simulators import play_amaranth
from bandweave.sim.stimuli import Stimulus, measure_tone, tone_stimulus
from soak.random_specs import random_tables
from soak.shrink import shrunk
from soak.trial import try_spec
from support import make_spec, needs_icarus

pytestmark = needs_icarus


def tables_of(lanes, **keys):
    return make_spec(lanes, **keys).model_dump(mode="json", exclude_defaults=True)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(1, 7))
def test_a_slice(seed):
    assert try_spec(random_tables(seed)).outcome != "failed"


def test_every_key_is_drawn():
    def drawn(tables, prefix=""):
        for key, value in tables.items():
            yield prefix + key
            for table in value if isinstance(value, list) else [value]:
                yield from drawn(table, f"{prefix}{key}.") if isinstance(table, dict) else ()

    def declared(model, prefix=""):
        for key, field in model.model_fields.items():
            yield prefix + key
            for kind in (field.annotation, *getattr(field.annotation, "__args__", ())):
                if isinstance(kind, type) and issubclass(kind, Table):
                    yield from declared(kind, f"{prefix}{key}.")

    assert {key for seed in range(500) for key in drawn(random_tables(seed))} == set(declared(Spec))


def test_a_wrong_core_fails_and_is_shrunk(monkeypatch):
    def planted(design):
        return "planted" if design.spec.core.backpressure else None

    monkeypatch.setattr("soak.trial.wrapping_register", planted)
    tables = tables_of(2, filter__order=2, core__backpressure=True, core__coefficient_bits=4, adc__justify="msb")
    assert try_spec(tables).kind == "a register can wrap"
    small = shrunk(tables, lambda simpler: simpler.get("core", {}).get("backpressure") and "skews" in simpler["adc"])
    assert (small["core"], sorted(small)) == ({"backpressure": True}, ["adc", "band", "core"])


def test_an_output_that_depends_on_the_state_before_the_reset_fails(monkeypatch):
    monkeypatch.setattr("bandweave.design.circuit.matrix.transposed_form.partners", lambda rows, _: partners(rows, 999))
    tables = tables_of(5, name="planted", filter__order=6, core__coefficient_bits=8, core__family="ecp5")
    assert try_spec(tables).kind == "a random state before the reset"


FOUND = {
    "offsets that leave no room for a tone": (2, {"adc__offsets": [0, 2047.5], "filter__order": 4}),
    "stalls behind a decimator": (
        2,
        {"band__width": 4e7, "output__decimation": 4, "core__samples_per_clock": 4, "core__backpressure": True},
    ),
    "two bits, decimated": (
        2,
        {"adc__bits": 2, "adc__skews": [0, -0.1875], "band__center": 251221709.689, "band__width": 11571033.7}
        | {"output__decimation": 48, "filter__order": 12, "core__coefficient_bits": None},
    ),
    "a wide word, row by row": (4, {"core__samples_per_clock": 12, "adc__offsets": [1, 0, -3, 2], "filter__order": 13}),
    "a row that shares adders from the first word": (5, {"core__family": "ecp5", "adc__offsets": [-27, 140, 68, 0, 0]}),
    "a tone whose samples hardly move": (
        3,
        {"adc__bits": 10, "adc__skews": [-1.5625154864786892, -1.6058717889936924, -1.6907316768146272]}
        | {"adc__gains": [1.023516853971868, 1.0374452767100015, 0.951434700954169], "band__center": 1e12}
        | {"band__width": 100, "filter__order": 13, "core__coefficient_bits": None},
    ),
    "a tunable channel just above a multiple of the sample rate": (
        2,
        {"adc__skews": [0.3, 0.42], "band__center": 2.06e9, "band__width": 3e7, "core__coefficient_bits": 12}
        | {"channel": [{"center": 2.06e9, "width": 1e7, "rate": 125e6, "tunable": True}]},
    ),
    "a tracker with no least scale": (2, {"band__width": 2e8, "tracking__host": True, "adc__bits": 16}),
}


@pytest.mark.parametrize("name", FOUND)
def test_what_was_found_stays_mended(name):
    lanes, keys = FOUND[name]
    verdict = try_spec(tables_of(lanes, **{"filter__order": 6, "core__coefficient_bits": 8} | keys))
    assert verdict.outcome == "passed", verdict


@pytest.mark.parametrize("keys", [{"core__multipliers": "dsp"}, {"core__samples_per_clock": 10}], ids=["dsp", "wide"])
def test_a_row_of_negative_shifts_rounds_halves_up(keys):
    words = {"core__coefficient_bits": 4, "core__internal_bits": 12, "core__output_bits": 16}
    design = make_design(make_spec(filter__order=3, **words, **keys))
    design = design.with_matrix(taps=(((0, -1), (4, -2), (0, -4), (0, -1)),), fraction_bits=3)
    core, noise = AxisCore(design), Stimulus("noise", np.random.default_rng(0).integers(-99, 99, 200))
    (trace,) = play_amaranth(core, make_script(design, [noise], core.latency))
    assert np.array_equal(unpack_output(design, trace.words), exact_output(design, noise.codes))


COARSE = {"band__width": 1e6, "output__decimation": 400, "filter__order": 7, "core__coefficient_bits": 12}


def test_a_decimator_is_not_credited_with_averaging_away_a_gain_error():
    misses = []
    for center in (1.21e9, 1.23e9, 1.26e9, 1.29e9, 1.33e9):
        design = make_design(make_spec(3, band__center=center + 1234.5, core__internal_bits=6, **COARSE))
        snr_db = measure_tone(design, exact_output(design, tone_stimulus(design, 100).codes))[0]
        misses.append(tone_budget(design).snr_db - snr_db)
    assert abs(np.mean(misses)) < 2


def test_rounding_to_harmonics_is_warned_of_and_is_no_failure():
    keys = COARSE | {"band__center": 1214274033.1, "band__width": 3.3e6, "output__decimation": 120}
    keys |= {"core__multipliers": "dsp", "core__internal_bits": 4}
    assert any(
        warning.startswith("core.internal_bits: ") and "is harmonics" in warning
        for warning in make_design(make_spec(1, **keys)).warnings
    )
    assert try_spec(tables_of(1, **keys)).outcome == "passed"


def test_a_manifest_may_have_a_latency_of_thousands(small_core, tmp_path):
    (tmp_path / "compact.json").write_text(manifest_text(small_core.design, 4200, files=[]))
    assert load_core(tmp_path).latency == 4200


def test_side_filters_for_a_narrow_band():
    keys = {"band__width": 3e7, "adc__bits": 24, "core__samples_per_clock": 4, "tracking__offsets": True}
    assert make_design(make_spec(filter__order=12, **keys)).peak_error_db < -100


@pytest.mark.long
def test_registers_synthesize_without_lut_ram(tmp_path):
    small = {"adc__bits": 4, "core__output_bits": 4, "core__coefficient_bits": 4, "filter__peak_error_db": -1}
    design = make_design(make_spec(1, filter__order=2, core__reloadable=True, **small))
    assert synthesize(to_verilog(AxisCore(design), "core"), "core", ICE40, tmp_path)["luts"] > 100
