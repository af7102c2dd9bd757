"""A model and a state of format version 1 give the numbers that the first release gave."""

import json

import pytest

import genmodel
from tests.model.twin_lives import LIVES, SAMPLES, SAVED_AT, STEPS, lived, started

RELEASED = json.loads((SAMPLES / "twin-1-results.json").read_text())


def same(found, expected):
    for step, (row, released) in enumerate(zip(found, expected, strict=True)):
        assert row == pytest.approx(released, rel=1e-7, abs=1e-7), f"step {step}"


@pytest.mark.parametrize("life", LIVES)
def test_a_new_twin_of_a_released_model(life):
    model = genmodel.load(SAMPLES / LIVES[life][0])
    same(lived(model, started(model, life), life, range(STEPS)), RELEASED[life]["numbers"])


@pytest.mark.parametrize("saved_again", [False, True])
@pytest.mark.parametrize("life", LIVES)
def test_a_released_state_goes_on(life, saved_again, tmp_path):
    model = genmodel.load(SAMPLES / LIVES[life][0])
    twin = genmodel.Twin.loads(model, RELEASED[life]["state"], quiet=True)
    if saved_again:
        model = genmodel.load(model.save(tmp_path / "model.json"))
        twin = genmodel.Twin.loads(model, twin.dumps(), quiet=True)
    same(lived(model, twin, life, range(SAVED_AT, STEPS)), RELEASED[life]["numbers"][SAVED_AT:])
