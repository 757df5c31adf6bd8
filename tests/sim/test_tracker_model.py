"""What the tracker makes of each kind of signal, in its model."""

from dataclasses import replace

import numpy as np
import pytest

from bandweave.design import load_spec, make_design
from bandweave.design.spec.spec_file import with_keys
from bandweave.design.stages.correlator import IMAGE_UNIT_DB
from bandweave.sim import Scene, make_scene
from bandweave.sim.drift import drifted, without_idle_words
from bandweave.sim.images import scene_images_db
from soak.locking import trial
from support import EXAMPLES
from tracking_specs import OFF, TRUE, states_for


@pytest.fixture(scope="module")
def brief():
    """The paper's band at -72 dB, for the model."""
    keys = {"filter.peak_error_db": -72, "filter.taps": "rounded"}
    return without_idle_words(make_design(with_keys(load_spec(EXAMPLES / "tracking.toml"), keys)))


@pytest.mark.parametrize(
    "name", ["flat", "noisy", "weak", "bursts", "carriers", "floor_40", "elliptic", "jitter", "square"]
)
def test_it_finds_the_lanes_in_each_scene_and_spoils_no_true_ones(brief, name):
    scene, words = make_scene(name, brief.spec, seed=1), (200 if name == "bursts" else 16) * brief.tracker.epoch
    found, kept = (states_for(brief, (scene, adc, words // times)) for adc, times in ((OFF, 1), (TRUE, 2)))
    images = scene_images_db(brief, OFF, [state.trims for state in found], scene)
    assert images[0] > -40
    assert images[-1] < -68
    assert images[[state.locked for state in found]].max(initial=-99) < -66
    assert scene_images_db(brief, TRUE, [state.trims for state in kept], scene).max() < -70


@pytest.mark.parametrize("hold", ["silent", "clipped", "starved", "misfit"])
def test_a_harmful_input_moves_nothing_and_says_why(brief, hold):
    good, epoch = make_scene("flat", brief.spec), brief.tracker.epoch
    harmful = {
        "silent": Scene(),
        "clipped": replace(good, rms=4000),
        # From 2.4 to 2.6 GHz each frequency meets its alias.
        "starved": replace(good, span=(2.4, 2.6)),
        "misfit": make_scene("bpsk_60", brief.spec),
    }
    # The good signal ends with an epoch, so that none holds some of each.
    states = states_for(brief, (good, OFF, 16 * epoch + brief.tracker.slot), (harmful[hold], OFF, 1 << 19))
    assert states[16].locked
    assert {(state.trims, state.locked, state.holds) for state in states[17:]} == {
        (states[16].trims, False, frozenset([hold]))
    }


def test_a_jump_in_the_lanes_drops_locked_and_is_followed(brief):
    scene, epoch = make_scene("flat", brief.spec), brief.tracker.epoch
    moved = replace(OFF, skews=[0, -0.1489])
    states = states_for(
        brief, (scene, OFF, 16 * epoch + brief.tracker.slot), (replace(scene, seed=1), moved, 20 * epoch)
    )
    images = scene_images_db(brief, moved, [state.trims for state in states[16:]], scene)
    assert (states[16].locked, states[17].locked, states[-1].locked) == (True, False, True)
    assert images[0] > -62
    assert images[4:].max() < -72


def test_locked_stays_low_when_the_lanes_bandwidths_differ(brief):
    scene, adc = make_scene("flat", brief.spec), replace(TRUE, bandwidths=[3, 3.1])
    states = states_for(brief, (scene, adc, 24 * brief.tracker.epoch))
    image_db = scene_images_db(brief, adc, [states[-1].trims], scene)[0]
    assert -64 < image_db < -58
    assert not any(state.locked for state in states)
    assert states[-1].image * IMAGE_UNIT_DB == pytest.approx(image_db + 2, abs=3)


@pytest.mark.long
@pytest.mark.parametrize("seed", [1, 3, 11, 23, 25])
def test_locked_is_honest_on_random_scenes(seed):
    _, run, allowed_db = trial(seed)
    assert run.image_db[run.locked].max(initial=-np.inf) <= allowed_db


def test_a_decimating_core_locks_beside_neighbours_that_are_20_db_stronger():
    keys = {"tracking.skew_range": "1 ps", "filter.taps": "rounded"}
    design = without_idle_words(make_design(with_keys(load_spec(EXAMPLES / "narrow_channel.toml"), keys)))
    spec, adc = design.spec, drifted(design.spec, 0.6)

    def shape(at):
        return sum(
            size * ((low <= at) & (at <= high)) for size, (low, high) in zip((1, 10, 10), spec.occupied, strict=True)
        )

    scene = replace(make_scene("flat", spec), shape=shape, span=(spec.carrier - 0.1, spec.carrier + 0.1))
    states = states_for(design, (scene, adc, 40 * design.tracker.epoch))
    late, gain = design.trim.in_units(states[-1].trims)
    assert np.hypot(gain - adc.gains[1], 2 * np.pi * spec.carrier * (late + spec.adc.skews[1] - adc.skews[1])) < 2e-4
    assert any(state.locked for state in states)


def test_it_stops_at_the_end_of_the_range(brief):
    last = states_for(brief, (make_scene("flat", brief.spec), drifted(brief.spec, 1.3, 0), 8 * brief.tracker.epoch))[-1]
    assert (last.trims.skew, last.locked, last.holds) == (brief.trim.most.skew, False, {"at_limit"})
