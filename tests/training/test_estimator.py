import pickle

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.metrics import r2_score
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.utils import check_array
from sklearn.utils.estimator_checks import parametrize_with_checks

from genmodel import GenmodelError, GenmodelWarning, ParameterRegressor, Parameters
from tests.training.tables import known_table, split

pytestmark = pytest.mark.filterwarnings("ignore::genmodel.GenmodelWarning")
X, Y = split(known_table())
NEW_X, NEW_Y = split(known_table(seed=1))


@pytest.fixture(scope="module")
def fitted():
    return ParameterRegressor().fit(X, Y)


@pytest.mark.parametrize("map", ["gp", "linear", "fuzzy", "mamdani", "neural"])
def test_each_family_finds_the_law(map):
    estimator = clone(ParameterRegressor(map)).fit(X, Y)
    assert estimator.weights_ == {map: 1.0}
    assert estimator.score(NEW_X, NEW_Y) > 0.95
    assert estimator.curve_error(NEW_X, NEW_Y) < 1


def test_auto_blends_by_cross_validation():
    estimator = ParameterRegressor("auto").fit(X[:5], Y[:5])
    assert len(estimator.weights_) > 1
    assert sum(estimator.weights_.values()) == pytest.approx(1)


def test_pipelines_cross_validation_and_search():
    encoder = make_column_transformer((OneHotEncoder(drop="first"), ["fluid"]), remainder=StandardScaler())
    assert cross_val_score(make_pipeline(encoder, ParameterRegressor()), X, Y, cv=3).min() > 0.8
    search = GridSearchCV(
        ParameterRegressor(), {"map": ["linear", "gp"]}, cv=2, scoring=lambda e, x, y: -e.curve_error(x, y)
    )
    assert search.fit(X, Y).best_score_ > -3


def test_arrays_and_lists_need_no_names(fitted):
    for form in (np.asarray, lambda table: table.to_numpy().tolist()):
        estimator = ParameterRegressor().fit(form(X), form(Y))
        assert not hasattr(estimator, "feature_names_in_")
        assert estimator.score(form(NEW_X), form(NEW_Y)) > 0.99
    assert (fitted.predict(NEW_X.to_numpy()) == fitted.predict(NEW_X)).all()


def test_columns_go_by_name_and_rows_in_any_order(fitted):
    other = ParameterRegressor().fit(X.iloc[::-1, ::-1].astype({"fluid": "category"}), Y.iloc[::-1, ::-1])
    assert (pickle.loads(pickle.dumps(other)).predict(NEW_X) == fitted.predict(NEW_X)).all()
    assert fitted.score(NEW_X, NEW_Y.iloc[:, ::-1]) == r2_score(NEW_Y, fitted.predict(NEW_X))


def test_whole_orders_that_jump_still_give_the_right_curves():
    whole = Parameters(*Y.to_numpy().T).integer_order()
    assert len(set(whole.n)) > 1
    estimator = ParameterRegressor().fit(X, Y.assign(T=whole.T, tau=whole.tau, n=whole.n))
    assert estimator.curve_error(NEW_X, NEW_Y) < 1


def test_a_common_order_no_delay_and_the_sign_are_kept():
    found = ParameterRegressor().fit(X, Y.assign(K=-Y.K, n=1, tau=0)).predict(NEW_X)
    assert (found[:, 2:] == [0, 1]).all()
    assert found[:, :2] == pytest.approx(np.column_stack([-NEW_Y.K, NEW_Y["T"]]), rel=0.02)


def test_the_curve_error_of_a_first_order_lag(fitted):
    truth = Y.assign(n=1, tau=0)
    end = np.log(100)
    rms = np.sqrt((end - 2 * (1 - 0.01) + (1 - 0.01**2) / 2) / end)
    found = ParameterRegressor().fit(X, truth).curve_error(X, truth.assign(K=2 * truth.K))
    assert found == pytest.approx(50 * rms, rel=0.01)


def test_extrapolation_warns(fitted):
    with pytest.warns(GenmodelWarning, match="loading = 150 is outside"):
        fitted.predict(NEW_X.assign(loading=150))


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        (X, Y.K, "four columns"),
        (X, Y.drop(columns="tau"), "no column is headed 'tau'"),
        (X, Y.assign(T=-1), "row 0: T is -1"),
        (X.assign(loading=X.loading.where(X.index != 3)), Y, "row 3: 'loading' is missing"),
        (X.assign(loading=["full", *X.loading[1:]]), Y, "all numbers, or all text"),
        (X.assign(power=np.inf), Y, "infinity"),
    ],
)
def test_bad_tables_are_refused(x, y, message):
    with pytest.raises(GenmodelError, match=message):
        ParameterRegressor().fit(x, y)


def test_an_unseen_category_is_refused(fitted):
    with pytest.raises(GenmodelError, match="no run had"):
        fitted.predict(NEW_X.assign(fluid="glycol"))


class OneTarget(ParameterRegressor):
    """scikit-learn's checks bring arbitrary targets, which this takes as ten times the logarithm of K."""

    def fit(self, X, y):
        if y is not None:
            y = check_array(y, ensure_2d=False, dtype=float)
            gain = np.exp(np.clip(y.reshape(len(y), -1)[:, 0], -99, 99) / 10)
            y = np.column_stack([gain, np.ones((len(y), 3))])
        return super().fit(X, y)

    def predict(self, X):
        return 10 * np.log(super().predict(X)[:, :1])

    def score(self, X, y):
        predicted = self.predict(X)
        return r2_score(y, predicted)


@parametrize_with_checks([OneTarget("linear")])
def test_scikit_learns_conventions(estimator, check):
    if "multioutput" in repr(check):
        pytest.skip("asks for five targets, and there are always four")
    check(estimator)
