"""A scikit-learn estimator from conditions to K, T, τ and n."""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import check_array, check_consistent_length, check_random_state
from sklearn.utils.validation import check_is_fitted

from genmodel._errors import GenmodelError, warn
from genmodel._types import Array
from genmodel.dynamics import Parameters, from_coordinates
from genmodel.maps import COORDINATES, Condition, describe
from genmodel.model import checked_conditions, outside_range
from genmodel.training._estimator._fit import curve_errors, fit_to_parameters
from genmodel.training._lesson import checked_space
from genmodel.training._table import SPELLINGS, checked_parameters, parameter_columns
from genmodel.training._train import check_settings
from genmodel.training._workers import on_one_thread


class ParameterRegressor(RegressorMixin, BaseEstimator):
    """Predict K, T, τ and n of K·exp(−τs)/(Ts+1)^n from conditions, given a table of identified ones.

    The four are learned together, as the shape of the curve that they draw. Conditions need no scaling, text
    columns are categories, and no column has to be the power.

    Args:
        map: "gp", "linear", "fuzzy", "mamdani" or "neural"; or "auto", which blends them by an inner
            cross-validation and takes some thirty times as long.
        random_state: seeds the fuzzy, Mamdani and neural maps.

    Attributes:
        conditions_: each column's range or categories.
        weights_: each family's share in the fitted map.
    """

    def __init__(self, map: str = "gp", *, random_state: Any = 0) -> None:
        self.map = map
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> "ParameterRegressor":
        """Learn from X (rows, conditions) and y (rows, 4): K, T, tau and n, in order or by name."""
        seed = self.random_state
        if not isinstance(seed, Integral):
            seed = check_random_state(seed).randint(2**31 - 1)
        check_settings(self.map, "least-squares", seed)
        columns, parameters = _columns(X), _parameters(y)
        check_consistent_length(X, parameters.K)
        # One order of columns and rows, whatever the table's, so that folds and seeds fall the same way.
        space = checked_space([describe(name, columns[name].tolist()) for name in sorted(columns)])
        order = np.lexsort([*vars(parameters).values(), *(columns[name] for name in sorted(columns))][::-1])
        values = {name: own[order] for name, own in checked_conditions(space, columns).items()}
        ordered = Parameters(*(own[order] for own in vars(parameters).values()))
        self._space, self._map = on_one_thread(fit_to_parameters, space, values, ordered, self.map, int(seed))
        self._sign = float(np.sign(parameters.K[0]))
        self._order = float(parameters.n[0]) if np.ptp(parameters.n) == 0 else None
        self._delayed = bool(parameters.tau.any())
        named = {condition.name: condition for condition in self._space.conditions}
        self.conditions_: dict[str, Condition] = {name: named[name] for name in columns}
        self.weights_ = {part.family: weight for weight, part in self._map.parts}
        self.n_features_in_ = len(columns)
        if _has_names(X):
            self.feature_names_in_ = np.array(list(columns), dtype=object)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_
        return self

    def predict(self, X: Any) -> Array:
        """(rows, 4): K, T, tau and n. An order that all rows had is kept, and so is a delay of 0."""
        check_is_fitted(self)
        columns = _columns(X)
        if not (_has_names(X) and hasattr(self, "feature_names_in_")):
            if len(columns) != self.n_features_in_:
                raise GenmodelError(
                    f"X has {len(columns)} features, but {type(self).__name__} is expecting "
                    f"{self.n_features_in_} features as input. Give the columns that it was fitted on."
                )
            columns = dict(zip(self.conditions_, columns.values(), strict=True))
        values = checked_conditions(self._space, columns)
        for condition in self._space.conditions:
            if message := outside_range(condition, values[condition.name]):
                warn(message)
        gain, T, tau, n = from_coordinates(self._map(self._space.encode(values)))
        mean_time, tau = tau + n * T, tau * self._delayed
        n = n if self._order is None else np.full_like(n, self._order)
        return np.column_stack([self._sign * gain, (mean_time - tau) / n, tau, n])

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The mean R² of the four parameters. Where the order varies, `curve_error` is the fairer measure."""
        truth = np.column_stack(list(vars(_parameters(y)).values()))
        return float(super().score(X, truth, sample_weight))

    def curve_error(self, X: Any, y: Any) -> float:
        """The RMS gap between the predicted step response and y's, in percent of K; the mean over rows."""
        predicted, truth = Parameters(*self.predict(X).T), _parameters(y)
        check_consistent_length(predicted.K, truth.K)
        return float(curve_errors(predicted, truth).mean())

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output, tags.target_tags.single_output = True, False
        tags.input_tags.string = True
        return tags


def _has_names(table: Any) -> bool:
    return hasattr(table, "columns") and all(isinstance(name, str) for name in table.columns)


def _columns(X: Any) -> dict[str, Any]:
    """Each column as floats or as text, under its name or as x0, x1 and so on."""
    mixed = np.array(X, dtype=object) if isinstance(X, list | tuple) else X
    if not isinstance(X, pd.DataFrame):
        # Raises scikit-learn's own errors for sparse, complex and ill-shaped input.
        mixed = check_array(mixed, dtype=None, input_name="X")
    frame = pd.DataFrame(mixed)
    names = list(X.columns) if _has_names(X) else [f"x{index}" for index in range(frame.shape[1])]
    if not frame.size or len(set(names)) < len(names):
        raise GenmodelError("X needs at least one row and one column, and no two columns of one name.")
    return {name: _column(name, frame.iloc[:, index]) for index, name in enumerate(names)}


def _column(name: str, column: "pd.Series[Any]") -> Any:
    if column.isna().any():
        row = column.index[column.isna()][0]
        raise GenmodelError(f"X, row {row}: {name!r} is missing (NaN). Fill it in, or drop the row.")
    kind = pd.api.types.infer_dtype(column)
    if kind in ("string", "categorical"):
        return column.to_numpy(dtype=object).astype(str)
    if kind not in ("floating", "integer", "mixed-integer-float", "boolean", "decimal"):
        raise GenmodelError(f"X: {name!r} holds {kind} values. Make it all numbers, or all text.")
    values = column.to_numpy(dtype=float)
    if not (np.abs(values) <= 1e30).all():
        raise GenmodelError(f"X: {name!r} holds infinity, or a number above 1e30. Correct it.")
    return values


def _parameters(y: Any) -> Parameters:
    if y is None:
        raise GenmodelError("ParameterRegressor requires y to be passed, but the target y is None.")
    known = {title for spellings in SPELLINGS.values() for title in spellings}
    if isinstance(y, pd.DataFrame) and known & set(y.columns):
        y = y[parameter_columns("y", list(y.columns))]
    values = check_array(y, dtype=float, ensure_2d=False, input_name="y")
    if values.shape[1:] != (COORDINATES,):
        raise GenmodelError(f"y has the shape {values.shape}. Give four columns: K, T, tau and n.")
    return checked_parameters("y", values, y.index if isinstance(y, pd.DataFrame) else range(len(values)))
