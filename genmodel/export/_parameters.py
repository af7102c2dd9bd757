"""K, T, τ and n for the C of a model that is no single lag chain.

`predict` finds them by a step test on the model and a nonlinear fit, which is too much for a controller's
scheduling. So `predict` is asked at points that fill the trained ranges, and its shape coordinates are fitted
by least squares with products of Legendre polynomials. That is a map of the family "gp", which has its C.
"""

from itertools import combinations, product
from typing import Any

import numpy as np
from scipy.special import logit

from genmodel._types import Array
from genmodel.dynamics import Parameters, from_coordinates, to_coordinates
from genmodel.forms import c
from genmodel.forms.lag import parameters_code
from genmodel.maps import Blend, GaussianProcessMap, Space, from_input, term_features
from genmodel.model import Model, mixture_of, predict_quietly

# A step test on a model of long logs takes a hundred times as long as on one of heating runs.
_MOST_TERMS, _MOST_TERMS_OF_LOGS = 90, 20
_HIGHEST_DEGREE = 7
_POINTS_PER_COEFFICIENT = 4
_TEST_POINTS = 24
# A smaller share of the mean time is as good as no delay, and its logit would make the polynomials ring.
_LEAST_DELAY_SHARE = 0.002


def parameters_part(model: Model) -> c.Part | None:
    """The lag chain's `parameters_code` for the model, or None where its only form is such a chain."""
    mixture = mixture_of(model)
    if mixture.lag and len(mixture.parts) == 1:
        return None
    space = mixture.space
    terms = _terms(space)[: _MOST_TERMS if len(mixture.inputs) == 1 else _MOST_TERMS_OF_LOGS]
    affine = len(space.owners) + 1
    at, x = _points(space, _TEST_POINTS + _POINTS_PER_COEFFICIENT * (affine + len(terms)))
    exact = predict_quietly(model, at)
    sign = -1.0 if np.median(exact.K) < 0 else 1.0
    gain = np.maximum(sign * exact.K, 1e-3 * np.median(np.abs(exact.K)) + 1e-30)
    coordinates = to_coordinates(gain, exact.T, exact.tau, exact.n)
    coordinates[:, 3] = np.maximum(coordinates[:, 3], logit(_LEAST_DELAY_SHARE))
    features = term_features(x, terms)[_TEST_POINTS:]
    # A category's inputs sum to a constant, so the features are not independent.
    weights = np.linalg.lstsq(features, coordinates[_TEST_POINTS:], rcond=1e-8)[0]
    fitted = Blend(((1.0, GaussianProcessMap(weights[:affine], terms, weights[affine:])),))
    size, T, tau, n = from_coordinates(fitted(x))
    errors = _step_errors(Parameters(sign * size, T, tau, n), exact)[:_TEST_POINTS]
    remark = (
        f"/* Fitted to `predict` inside the trained ranges. At {_TEST_POINTS} other points there, the step\n"
        f" * responses differ by an RMS of {np.median(errors):.2g} % of the gain in the median, and "
        f"{errors.max():.2g} % at most. */\n\n"
    )
    return c.Part("", remark + parameters_code(space, fitted, sign))


def _terms(space: Space) -> Array:
    """Rows (input, degree, input, degree) beyond the linear trend, those of the lowest degree first."""
    owners = [space.conditions[owner] for owner in space.owners]
    highest = [(1 if owner.categories else _HIGHEST_DEGREE) * owner.varies for owner in owners]
    terms = [(i, a, i, 0) for i, most in enumerate(highest) for a in range(2, most + 1)]
    terms += [
        (i, a, j, b)
        for i, j in combinations(range(len(owners)), 2)
        if owners[i] is not owners[j]
        for a, b in product(range(1, highest[i] + 1), range(1, highest[j] + 1))
        if a + b <= _HIGHEST_DEGREE
    ]
    return np.array(sorted(terms, key=lambda term: term[1] + term[3]), dtype=float).reshape(-1, 4)


def _points(space: Space, count: int) -> tuple[dict[str, Any], Array]:
    """Conditions as `predict` takes them, and as the map's inputs."""
    from scipy.stats import qmc

    at: dict[str, Any] = {}
    codes = {}
    design = qmc.Halton(len(space.conditions), seed=0).random(count).T
    for condition, shares in zip(space.conditions, design, strict=True):
        if condition.categories:
            codes[condition.name] = (shares * len(condition.categories)).astype(int)
            at[condition.name] = np.array(condition.categories)[codes[condition.name]]
        else:
            # Chebyshev's density, which keeps a polynomial from swinging near the ends.
            at[condition.name] = from_input(condition, np.cos(np.pi * shares)).clip(
                condition.low, condition.high
            )
    return at, space.encode(at | codes)


def _step_errors(found: Parameters, exact: Parameters) -> Array:
    """The RMS distances of the step responses over three mean times, in percent of the gain."""
    scale, time = exact.mean_time, np.linspace(0, 3, 100)
    first, second = (
        Parameters(p.K, p.T / scale, p.tau / scale, p.n).step_response(time) for p in (found, exact)
    )
    return 100 * np.sqrt(np.mean((first - second) ** 2, axis=-1)) / np.maximum(np.abs(exact.K), 1e-300)
