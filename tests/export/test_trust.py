"""An export says where the model holds, and whether it is usable, as Python does."""

import warnings

import numpy as np
import pytest
from fmpy import read_model_description
from hypothesis import example, given
from hypothesis import strategies as st

from genmodel import GenmodelWarning, Model
from genmodel.export import c_sources, fmu_bytes, write_fmu
from genmodel.model import mixture_of, simulate_quietly
from tests.export.rig import Instance, changed, needs_compiler
from tests.linear_rig import AT, model


def limited():
    return changed(model("linear"), temperature_range=((20.0, 640.0),), horizon=None, warmest_rest=None)


@pytest.fixture(scope="module")
def instance(tmp_path_factory):
    with Instance(write_fmu(limited(), tmp_path_factory.mktemp("fmu") / "rig.fmu", binary=True)) as running:
        yield running


def flags(instance, steps, **start):
    instance.fmu.reset()
    instance.begin(**start)
    return [bool(instance.step(dt, AT | at) and instance.get("extrapolating")) for dt, at in steps]


@needs_compiler
def test_the_flag_follows_the_last_step(instance):
    changes = [{}, {"power": 0}, {"power": 40}, {"loading": 150}, {}, {"power": 3}, {"power": 25}, {}]
    assert flags(instance, [(2000, at) for at in changes]) == [0, 0, 1, 1, 0, 1, 1, 0]


@needs_compiler
@given(
    st.lists(
        st.tuples(st.sampled_from([0.5, 8, 60, 900]), st.sampled_from([0, 0.2, 5, 9.9, 15, 25.2, 26, 45])),
        min_size=1,
        max_size=8,
    ),
    st.sampled_from([20, 100, 100.1]),
    st.sampled_from([{}, {"power_before": 12}, {"power_before": 4}, {"power_before": -1}, {"ambient": 10}]),
)
@example([(60, 25.2)], 100, {})
@example([(60, 25.6)], 100, {})
def test_the_flag_is_raised_in_the_runs_of_which_simulate_warns(instance, steps, loading, start):
    # A first pulse can only be judged afterwards, so runs that change begin inside the range.
    steps = steps if len(steps) == 1 else [(1, 15), *steps]
    time, power = np.cumsum([0, *(dt for dt, _ in steps)]), [power for _, power in (*steps, steps[-1])]
    said = simulate_quietly(limited(), time, {"power": power, "loading": loading}, 20, **start).warnings
    raised = flags(instance, [(dt, {"power": power, "loading": loading}) for dt, power in steps], **start)
    assert any(raised) == any("outside the trained range" in warning for warning in said)


@pytest.mark.parametrize(("error", "unusable"), [(47.0, True), (1.0, False)])
def test_only_an_unusable_model_is_called_so(error, unusable, tmp_path):
    rig = model("linear")
    graded = Model(mixture_of(rig), rig.training.model_copy(update={"error": error}))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", GenmodelWarning)
        path, header = write_fmu(graded, tmp_path / "a.fmu", binary=False), c_sources(graded)["model.h"]
        fmu_bytes(graded, binary=False, quiet=True)
    assert ["unusable" in str(warning.message) for warning in caught] == [True] * 2 * unusable
    assert ("unusable" in read_model_description(path).description) == ("unusable" in header) == unusable
