from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import genmodel
from genmodel.model import Sketch, TrainedRun, Training, unusable_warning

ORDER = ["good", "rough", "unusable"]


def record(error, naive_error=None, runs=()):
    return Training(map="gp", method="least-squares", seed=0, error=error, naive_error=naive_error, runs=runs)


def ramp(power, height, *, suspect=False):
    time = np.linspace(0, 100, 101)
    line = tuple(20 + height * time / 100)
    sketch = Sketch(time=time, power=[power] * 101, measured=line, predicted=line, lower=line, upper=line)
    own = {"K": 1, "T": 1, "tau": 0, "n": 1, "own_error": 0}
    return TrainedRun(name="", conditions={"power": power}, error=0, suspect=suspect, sketch=sketch, **own)


@pytest.mark.parametrize(
    ("error", "naive_error", "grade"),
    [
        (None, None, "untested"),
        (5.0, 20.0, "good"),
        (2.0, 1.5, "good"),
        (4.0, 4.2, "rough"),
        (5.1, None, "rough"),
        (20.0, 60.0, "rough"),
        (9.0, 10.0, "unusable"),
        # Both forms and all maps, on a dozen runs whose powers were drawn at random.
        (15.5, 19.9, "unusable"),
        (21.0, 500.0, "unusable"),
    ],
)
def test_the_grade_follows_the_error_and_the_naive_guess(error, naive_error, grade):
    training = record(error, naive_error)
    assert training.grade == grade
    assert bool(unusable_warning(training)) == (grade == "unusable")


@given(*[st.floats(0, 100)] * 4)
def test_more_error_or_a_better_guess_never_raises_the_grade(error, more, naive_error, less):
    worse = record(error + more, max(naive_error - less, 0))
    assert ORDER.index(worse.grade) >= ORDER.index(record(error, naive_error).grade)


def test_an_error_that_leaves_out_many_runs_is_not_good():
    def graded(suspects):
        return record(1.0, 30.0, [ramp(i, 10, suspect=i < suspects) for i in range(8)]).grade

    assert (graded(2), graded(3)) == ("good", "rough")


def test_the_naive_error_comes_from_the_sketches_where_it_is_not_stated():
    # A ramp of height h, guessed at height g, is missed by |g − h|/(h·√3). Holding its start misses by 1/√3.
    near = record(1.0, runs=[ramp(1, 100), ramp(2, 120)])
    assert near.naive_error == pytest.approx(100 * (20 / 100 + 20 / 120) / 2 / 3**0.5, rel=0.01)
    assert record(1.0, runs=[ramp(1, 10), ramp(2, 200)]).naive_error == pytest.approx(100 / 3**0.5, rel=0.01)
    assert record(1.0, runs=[ramp(1, 100), ramp(1, 120)]).naive_error is None


def test_a_model_of_version_1_has_a_grade():
    training = genmodel.load(Path(__file__).parent / "samples/model-1.json").training
    assert training.grade == "good" and training.naive_error > 3 * training.error
