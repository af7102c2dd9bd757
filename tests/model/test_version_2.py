"""Models and twins' states of format version 2 give the numbers that they first gave."""

import json

import numpy as np
import pytest

import genmodel
from genmodel.model import dumps, loads
from tests.model.version_2 import NAMES, SAMPLES, SAVED_AT, STEPS, calls, lived, started

pytestmark = [
    pytest.mark.filterwarnings("ignore::genmodel.GenmodelWarning"),
    pytest.mark.parametrize("name", NAMES),
]
THEN = json.loads((SAMPLES / "model-2-results.json").read_text())


def sample(name):
    return genmodel.load(SAMPLES / f"model-{name}.json")


def same(found, name, key):
    # A prediction is an iterative fit.
    tolerance = 1e-3 if key == "predict" else 1e-6
    np.testing.assert_allclose(np.hstack(found), np.hstack(THEN[name][key]), tolerance, err_msg=key)


def test_a_model_gives_what_it_gave(name):
    model = sample(name)
    assert list(model.training.forms) == (["lag", "balance"] if name == "2" else ["balance"])
    assert model.training.grade in ("good", "rough") and model.training.runs[0].sketch
    for key, found in calls(model, name).items():
        same(found, name, key)
    same(lived(model, name, started(model), range(SAVED_AT)), name, "early")


@pytest.mark.parametrize("saved_again", [False, True])
def test_a_state_goes_on_as_it_did(name, saved_again):
    model = sample(name)
    twin = genmodel.Twin.load(model, SAMPLES / f"twin-{name}.json", quiet=True)
    if saved_again:
        model = loads(dumps(model))
        twin = genmodel.Twin.loads(model, twin.dumps(), quiet=True)
    same(lived(model, name, twin, range(SAVED_AT, STEPS)), name, "late")
