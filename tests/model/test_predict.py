import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from genmodel import GenmodelError, GenmodelWarning
from genmodel.model import mixture_of
from tests.linear_rig import AT, model, truth

NAMES = ("K", "T", "tau", "n")


def test_numbers_give_numbers_close_to_the_truth():
    p, (K, T, tau, n) = model().predict(AT), truth(**AT)
    assert all(type(getattr(p, name)) is float for name in NAMES)
    assert (p.K, p.mean_time) == pytest.approx((K, tau + n * T), rel=0.01)
    assert p.lower.K < K < p.upper.K and p.upper.K / p.lower.K < 1.05


def test_tables_and_grids_give_arrays():
    table = pd.DataFrame({"loading": [30, 55], "power": [12, 15]})
    assert model().predict(table).to_pandas(intervals=True).loc[1, "T_upper"] == pytest.approx(
        model().predict(AT).upper.T
    )
    grid = model().predict({"power": [[12], [15]], "loading": [30, 55, 80]})
    assert grid.K.shape == grid.lower.n.shape == (2, 3) and grid.samples(5).tau.shape == (5, 2, 3)
    assert model().predict(table[:0]).K.shape == (0,)


@given(st.floats(-1e30, 1e30), st.floats(-1e30, 1e30))
@pytest.mark.filterwarnings("ignore::genmodel.GenmodelWarning", "error::RuntimeWarning")
def test_parameters_stay_physical_however_far_the_conditions_are(power, loading):
    p = model().predict({"power": power, "loading": loading})
    assert 3 < p.K < 300 and 3 < p.T < 3000 and 0 <= p.tau < 3000 and 0.4 <= p.n <= 16
    assert np.isfinite([getattr(p.upper, name) for name in NAMES]).all()


def test_the_gain_about_a_level_is_the_slope_of_the_steady_temperature():
    assert pytest.approx(0.75 * truth(**AT)[0], rel=0.02) == model().predict(AT, power_before=15).K


def test_samples_agree_with_the_intervals():
    p = model().predict(AT)
    drawn = p.samples(4000, seed=1)
    for name in NAMES:
        inside = (getattr(p.lower, name) <= getattr(drawn, name)) & (
            getattr(drawn, name) <= getattr(p.upper, name)
        )
        assert inside.mean() == pytest.approx(0.9, abs=0.03)


def test_extrapolation_warns_and_mismatched_arrays_are_refused():
    with pytest.warns(GenmodelWarning, match="power = 30 .*10 to 25"):
        model().predict({**AT, "power": [15, 30]})
    with pytest.raises(GenmodelError, match=r"power \(2,\), loading \(3,\)"):
        model().predict({"power": [11, 12], "loading": [30, 40, 50]})


def test_the_gain_for_small_changes_is_as_uncertain_as_the_slope_of_the_map_s_own_draws():
    core, at, step = mixture_of(model()).lag, {**AT, "power": 24.0}, 0.01
    inputs = core.inputs({"loading": np.array(55.0)}, np.array([24 - step, 24]))
    random = np.random.default_rng(0)
    loadings = core.uncertainty.loadings(inputs)[:, 0]
    logs = core.map(inputs)[:, :1] + loadings @ random.standard_normal((loadings.shape[1], 20_000))
    logs += random.normal(0, core.uncertainty.scatter[0, 0], 20_000)
    slopes = np.diff(np.exp(logs) * [[24 - step], [24]], axis=0) / step
    local, from_rest = (model().predict(at, power_before=before).samples(20_000).K for before in (24, 0))
    assert np.std(np.log(local)) == pytest.approx(np.std(np.log(slopes)), rel=0.05)
    assert np.std(np.log(local)) > 1.5 * np.std(np.log(from_rest))
