"""Manifests as a release saved them must open, and stand for the same output bits, in every later one."""

import json
from pathlib import Path

import numpy as np
import pytest

from bandweave.flow import retune
from bandweave.flow.manifest import load_core
from bandweave.sim import exact_output

HERE = Path(__file__).parent
OUTPUTS = dict(line.split(" ", 1) for line in (HERE / "outputs.txt").read_text().splitlines())


@pytest.mark.parametrize("name", OUTPUTS)
def test_saved_manifest_gives_the_same_bits(name):
    output = exact_output(load_core(HERE / f"{name}.json").design, np.arange(48) * 1237 % 4096 - 2048)
    np.testing.assert_array_equal(output[:12], np.array(json.loads(OUTPUTS[name])) @ [1, 1j])


def test_saved_reloadable_core_keeps_its_identity_and_map():
    manifest = HERE / "format_1_reloadable.json"
    writes = retune(manifest, load_core(manifest).design.spec).writes
    assert (len(writes), writes[0], writes[-1]) == (38, (0x8, 0x82F37B4F), (0xC, 0x82F37B4F))
