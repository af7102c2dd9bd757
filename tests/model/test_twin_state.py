"""Saving and restoring a twin."""

import copy
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import genmodel
from genmodel import GenmodelError, Twin
from genmodel.model import dumps, loads
from tests.linear_rig import AT, heated, model
from tests.made_up import STARTS, at_sample, rough_run, with_dynamics
from tests.model.twin_models import KINDS, of_kind

SAMPLES = Path(__file__).parent / "samples"


def running():
    twin = model().twin(AT, quiet=True)
    for k in range(12):
        twin.step(4, power=12 + k, measured=20 + k)
    return twin


@settings(max_examples=12)
@given(st.sampled_from(KINDS), st.sampled_from(STARTS), st.integers(0, 999))
def test_a_twin_restored_before_every_step_goes_on_bit_for_bit(kind, start, seed):
    source, (time, at), random = of_kind(kind), rough_run(seed, 40), np.random.default_rng(seed)
    reloaded = loads(dumps(source))
    twin = source.twin(at_sample(at, 0), **start, quiet=True)
    state = twin.dumps()
    for k, dt in enumerate(np.diff(time)):
        restored = Twin.loads(reloaded, state, quiet=True)
        measured = random.choice([np.nan, 900, abs(twin.temperature) + random.normal()])
        assert restored.step(dt, measured=measured, at=at_sample(at, k)) == twin.step(
            dt, measured=measured, at=at_sample(at, k)
        )
        state = restored.dumps()
        assert (state, restored.warnings) == (twin.dumps(), twin.warnings)
    assert restored.forecast([5, 50]).upper.tolist() == twin.forecast([5, 50]).upper.tolist()


def test_files_copies_and_pickles_are_independent_equals(tmp_path):
    twin = running()
    others = [Twin.load(model(), twin.save(tmp_path / "twin.json")), copy.copy(twin), copy.deepcopy(twin)]
    others.append(pickle.loads(pickle.dumps(twin)))
    expected = twin.step(30, 20, 50)
    assert [other.step(30, 20, 50) for other in others] == [expected] * 4


def test_a_state_of_format_version_1_still_loads():
    """The sample has followed, for 200 s, a run whose gain is 2 % above the rig's."""
    twin = Twin.load(genmodel.load(SAMPLES / "twin-1-model.json"), SAMPLES / "twin-1.json")
    assert (twin.time, twin.conditions) == (200, AT)
    assert twin.temperature == pytest.approx(20 + 1.02 * (heated(**AT)[50] - 20), abs=0.5)
    assert twin.step(2000) == pytest.approx(20 + 1.02 * 450, abs=5)


def test_the_state_of_another_model_is_refused():
    with pytest.raises(GenmodelError, match="another model"):
        Twin.loads(with_dynamics("ordinary"), running().dumps())


MEANINGFUL = [("monitor", None), ("fault", None), ("reading", None), ("marks", [])]


def places(value, path=()):
    if path:
        yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(min(len(value), 3)):
            yield from places(value[key], (*path, key))


@pytest.mark.parametrize("damage", [None, "7", np.nan, 1e300, [], {}])
def test_damage_to_any_field_is_refused(damage):
    text = running().dumps()
    for *parents, key in places(json.loads(text)):
        holder = document = json.loads(text)
        for parent in parents:
            holder = holder[parent]
        if (key, damage) in MEANINGFUL:
            continue
        holder[key] = damage
        with pytest.raises(GenmodelError, match="The twin's state"):
            Twin.loads(model(), json.dumps(document))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text[:-20], "not JSON"),
        (lambda text: "[" * 100_000, "not JSON"),
        (lambda text: text + " " * 2**24, "at most"),
        (lambda text: None, "JSON text"),
        (lambda text: dumps(model()), "not a twin's state"),
        (lambda text: text.replace('"version":2', '"version":3'), "Upgrade"),
        (lambda text: text.replace('"time":48.0', '"time":1.0'), "out of order"),
        (lambda text: text.replace('"conditions":[', '"conditions":[1.0,'), "not the model's"),
    ],
)
def test_what_is_no_state_is_explained(change, cause):
    with pytest.raises(GenmodelError, match=cause):
        Twin.loads(model(), change(running().dumps()))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(GenmodelError, match=r"gone\.json: cannot be read"):
        Twin.load(model(), tmp_path / "gone.json")
