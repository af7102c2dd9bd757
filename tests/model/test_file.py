import json
import pickle
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import genmodel
from genmodel import GenmodelError
from genmodel.maps import FAMILIES
from genmodel.model import dumps, loads
from tests.linear_rig import AT, TIME, model

SAMPLES = Path(__file__).parent / "samples"
CALLS = json.loads((SAMPLES / "model-1-calls.json").read_text())
STAIRS = {**AT, "power": np.where(TIME < 500, 22.0, 12.0)}


@pytest.mark.parametrize("family", FAMILIES)
def test_saving_and_loading_changes_no_number(family, tmp_path):
    loaded = genmodel.load(model(family).save(tmp_path / "new folder" / "model.json"))
    assert loaded.predict(AT) == model(family).predict(AT)
    assert np.array_equal(loaded.simulate(TIME, STAIRS).upper, model(family).simulate(TIME, STAIRS).upper)
    assert dumps(loaded) == dumps(model(family))


def test_a_file_of_version_1_still_gives_the_numbers_that_it_gave():
    """The sample blends all five families. Neither it nor its numbers may ever be regenerated."""
    loaded, then = (
        genmodel.load(SAMPLES / "model-1.json"),
        json.loads((SAMPLES / "model-1-results.json").read_text()),
    )
    run = loaded.simulate(then["time"], then["at"], 60, ambient=20)
    assert run.temperature == pytest.approx(then["temperature"], rel=1e-6)
    assert run.upper == pytest.approx(then["upper"], rel=1e-5)
    assert len(loaded.training.runs) == then["runs"] and loaded.training.runs[0].sketch


@pytest.mark.parametrize("case", CALLS, ids=lambda case: f"{case['file']}, {case['name']}")
@pytest.mark.parametrize("saved_again", [False, True])
@pytest.mark.filterwarnings("ignore::genmodel.GenmodelWarning")
def test_every_kind_of_call_on_version_1_gives_what_the_first_release_gave(case, saved_again):
    loaded, then = version_1(case["file"], saved_again), case["results"]
    if "simulate" in case:
        run = loaded.simulate(**case["simulate"])
        now = {name: getattr(run, name) for name in then}
    else:
        found = loaded.predict(**case["predict"])
        kinds = {"centre": found, "lower": found.lower, "upper": found.upper, "samples": found.samples(2, 3)}
        now = {name: [each.K, each.T, each.tau, each.n] for name, each in kinds.items()}
    for name in then:
        np.testing.assert_allclose(now[name], then[name], rtol=1e-6, err_msg=name)


@cache
def version_1(file, saved_again):
    loaded = genmodel.load(SAMPLES / file)
    return loads(dumps(loaded)) if saved_again else loaded


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_again_by_an_editor_loads(encoding):
    assert loads(dumps(model()).replace("\n", "\r\n").encode(encoding)).predict(AT) == model().predict(AT)


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (b"", "not JSON"),
        (pickle.dumps({"a": 1}), "not JSON"),
        (b"[" * 200_000, "not JSON"),
        (b"[1]", "not a model file"),
        (b'{"format": "genmodel-model", "version": 3}', "version 3, from a newer genmodel"),
        (b'{"format": "genmodel-model", "version": "1"}', "damaged at version"),
        (b'{"format": "genmodel-model", "version": 1}', "damaged at written_by"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_other_files_are_refused_by_name(content, named, tmp_path):
    (tmp_path / "m.json").write_bytes(content)
    with pytest.raises(GenmodelError, match=rf"m\.json: .*{named}"):
        genmodel.load(tmp_path / "m.json")


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    for path in (tmp_path / "none.json", tmp_path):
        with pytest.raises(GenmodelError, match="cannot be read"):
            genmodel.load(path)


@given(st.data())
@settings(max_examples=120)
@pytest.mark.filterwarnings("ignore::genmodel.GenmodelWarning")
def test_any_damage_is_refused_or_leaves_a_model_that_gives_finite_numbers(data):
    old = data.draw(st.booleans())
    text = (SAMPLES / "model-1.json").read_text() if old else dumps(version_1("model-1.json", False))
    document = node = json.loads(text)
    while True:
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if not (node[key] and isinstance(node[key], dict | list)) or data.draw(st.integers(0, 5)) == 0:
            break
        node = node[key]
    damage = data.draw(
        st.sampled_from(["gone", None, [], {}, [[]], float("nan"), 1e300, 1e8, -1, 0, True, 10**400])
    )
    if damage == "gone":
        del node[key]
    else:
        node[key] = damage
    then = json.loads((SAMPLES / "model-1-results.json").read_text())
    try:
        run = loads(json.dumps(document)).simulate(then["time"], then["at"])
        assert np.isfinite(run.upper).all()
    except GenmodelError as error:
        assert "The model" in str(error) or "condition" in str(error)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "model.json"
    path.write_text("the old model")

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(GenmodelError, match="No space left"):
        model().save(path)
    assert path.read_text() == "the old model" and list(tmp_path.iterdir()) == [path]
