"""What a user sets on a predictive controller, and its checks."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from genmodel._arguments import checked_number, interval_of, require
from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel.planning import spelt

MAX_HORIZON = 500
INTERVALS_PER_MEAN_TIME = 20
_DEFAULTS: dict[str, Any] = {
    "output_weight": 1.0,
    "move_weight": 0.0,
    "input_weight": 0.0,
    "input_limits": (None, None),
    "rate_limit": None,
    "output_limits": (None, None),
}


@dataclass(frozen=True, kw_only=True)
class PredictiveSettings:
    """The horizons, weights and limits of a predictive controller.

    A weight is a number, one number for each channel, or a symmetric matrix. Limits are (low, high), with
    None for an open end, or a list of such pairs, one for each channel. A controller on a trained model also
    takes a dict by the name of the input or output.

    Attributes:
        interval: s between moves; by default a twentieth of the object's mean time.
        prediction_horizon: in intervals.
        control_horizon: the number of moves planned, after which the inputs are held; by default half
            the prediction horizon.
        output_weight: on the squared distance from the setpoint.
        move_weight: on the squared change of an input; by default scaled to the input's effect.
            More gives calmer control.
        input_weight: on the inputs' squared distance from the values that would hold the setpoint.
        input_limits: always kept.
        rate_limit: the largest change of each input per second; always kept.
        output_limits: soft. Where they cannot be kept, the controller makes the best move and warns.
        caution: the share of the distance from an output to its limit that the plan leaves unused. A forecast
            errs more the farther it goes, and this reserve vanishes on arrival.
    """

    interval: float | None = None
    prediction_horizon: int = 50
    control_horizon: int | None = None
    output_weight: Any = 1.0
    move_weight: Any = None
    input_weight: Any = 0.0
    input_limits: Any = None
    rate_limit: Any = None
    output_limits: Any = None
    caution: float = 0.3

    def __post_init__(self) -> None:
        if self.interval is not None:
            checked_number("interval", self.interval, above=0)
        if not 0 <= checked_number("caution", self.caution) < 1:
            raise GenmodelError(f"caution is {self.caution:g}. Give a share from 0 to below 1.")
        ahead = self.prediction_horizon
        if not isinstance(ahead, Integral) or not 1 <= ahead <= MAX_HORIZON:
            raise GenmodelError(f"prediction_horizon is {ahead!r}. Give 1 to {MAX_HORIZON} intervals.")
        moves = self.control_horizon
        if moves is not None and (not isinstance(moves, Integral) or not 1 <= moves <= ahead):
            raise GenmodelError(
                f"control_horizon is {moves!r}. Give 1 to {ahead} moves: no more than prediction_horizon."
            )
        for name in ("output_weight", "move_weight", "input_weight"):
            if getattr(self, name) is not None:
                weight_matrix(name, _unnamed(getattr(self, name)), None)
        if not isinstance(self.output_weight, Mapping) and not np.any(self.output_weight):
            raise GenmodelError("output_weight is 0, so nothing would be controlled. Give a positive weight.")
        limit_rows("input_limits", _unnamed(self.input_limits), None)
        limit_rows("output_limits", _unnamed(self.output_limits), None)
        rate_limits(_unnamed(self.rate_limit), None)


def _unnamed(value: Any) -> Any:
    return list(value.values()) if isinstance(value, Mapping) else value


def by_channel(
    settings: PredictiveSettings, inputs: tuple[str, ...], outputs: tuple[str, ...]
) -> PredictiveSettings:
    """With lists in place of dicts. A channel that a dict leaves out has the default."""
    lists: dict[str, Any] = {}
    for field, default in _DEFAULTS.items():
        if isinstance(value := getattr(settings, field), Mapping):
            names, noun = (outputs, "output") if field.startswith("output") else (inputs, "input that is set")
            given = spelt(field, value, names, noun)
            lists[field] = [given.get(name, default) for name in names]
            if field == "move_weight" and len(given) < len(names):
                raise GenmodelError(
                    f"move_weight has no default beside others. Give it for {', '.join(names)}."
                )
    return replace(settings, **lists)


def checked_settings(settings: PredictiveSettings | None) -> PredictiveSettings:
    if settings is None:
        return PredictiveSettings()
    require("settings", settings, PredictiveSettings, "PredictiveSettings(...)")
    return settings


def weight_matrix(name: str, value: Any, size: int | None) -> Array:
    try:
        matrix = np.array(value, dtype=float)
    except (TypeError, ValueError):
        matrix = np.array(np.nan)
    if matrix.ndim < 2:
        matrix = np.diag(matrix if matrix.ndim else np.full(size or 1, matrix))
    if matrix.shape != (size or len(matrix),) * 2 or not matrix.size:
        raise GenmodelError(
            f"{name} has the shape {np.shape(value)}. Give one number, or one for each channel."
        )
    usable = np.isfinite(matrix).all() and np.allclose(matrix, matrix.T)
    if not usable or np.linalg.eigvalsh(matrix).min() < -1e-12 * np.abs(matrix).max():
        raise GenmodelError(
            f"{name} is {value!r:.60}. Give weights of 0 or more, or a symmetric semidefinite matrix."
        )
    return matrix


def limit_rows(name: str, value: Any, size: int | None) -> Array:
    """Rows of lows and of highs."""
    several = isinstance(value, list | tuple | np.ndarray) and any(np.ndim(pair) for pair in value)
    pairs = list(value) if several else [value] * (size or 1)
    if size is not None and len(pairs) != size:
        raise GenmodelError(
            f"{name} has {len(pairs)} pairs. Give one, or one for each of the {size} channels."
        )
    return np.array([interval_of(name, pair) for pair in pairs]).T


def rate_limits(value: Any, size: int | None) -> Array:
    given = list(value) if np.ndim(value) else [value] * (size or 1)
    if size is not None and len(given) != size:
        raise GenmodelError(
            f"rate_limit has {len(given)} values. Give one, or one for each of the {size} inputs."
        )
    return np.array(
        [np.inf if rate is None else checked_number("rate_limit", rate, above=0) for rate in given]
    )
