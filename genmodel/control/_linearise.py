"""A whole model, for small changes about a steady state, as a transfer function.

The lag chain that `predict` gives is nearest to the step response as a whole. A loop's margins depend on its
first moments instead, which such a fit all but ignores where a fast and a slow part coexist. So the model's
own step response y(t) is taken to the frequency domain,

    P(jω) = ∫ y'(t)·exp(−jωt) dt

and log P is fitted, from rest to past the phase of −180°, by

    K·exp(−τs)·(b₁s + 1)(b₂s + 1) / ((T₁s + 1)(T₂s + 1)(T₃s + 1)(T₄s + 1)ⁿ)

The tuning rules need less: K·exp(−τs)/(Ts + 1)ⁿ with n ≥ 1 for AMIGO, and two lags with a delay for SIMC.
These are fitted where a crossover can lie.

A new run's response differs by S(t)·e, with the state's sensitivities S and errors e. Its transform is
projected onto three changes of the process: of the gain, of the slow times, and of the fast times
with the delay.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import least_squares

from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel.control._linear import Process
from genmodel.model import StepTest

# The step test is repeated over these shares of its window, to see the first moments too.
_WINDOWS = (1.0, 1 / 12, 1 / 150, 1 / 2000)
_TRANSFORM_SAMPLES = 1500
_FREQUENCIES_PER_DECADE = 12
# The fit ends at this phase, or where the gain has fallen to this share: no loop has its crossover beyond.
_LAST_PHASE = np.radians(-215)
_LEAST_GAIN = 5e-4
# In rise times. A design never counts on less delay, so that phase is reached even by a model without any.
_UNSEEN_DELAY = 0.002
# The phase from which on a PI or PID loop may have its crossover, and the chain's weight before that.
_CROSSOVER_PHASE = np.radians(-60)
_WEIGHT_BEFORE_CROSSOVER = 0.15
# Holds parameters that the response does not determine near their first guess.
_RIDGE = 0.004
# A first-order error says nothing of changes by more than this, in natural logarithms.
_LARGEST_CHANGE = 1.0


class LinearisedModel(NamedTuple):
    """`misfit` is the largest relative error of `process` near a crossover."""

    process: Process
    chain: Process
    two_lags: Process
    plausible: tuple[Process, ...]
    misfit: float


def linearise(test: StepTest, point: Array, count: int, seed: int) -> LinearisedModel:
    """At `point` of the step test, with `count` plausible processes."""
    time, response, sensitivities, covariance = _step_response(test, point)
    gain = float(response[-1])
    if abs(gain) <= 1e-3 * np.abs(response).max() or not gain:
        raise GenmodelError("The input has no lasting effect on the temperature here. Tune another pair.")
    rise_time = max(float(time[np.argmax(response / gain >= 1 - np.exp(-1))]), time[1])
    frequency = np.geomspace(0.05, 5e4, 6 * _FREQUENCIES_PER_DECADE) / rise_time
    transforms = _transform(time, np.column_stack([response, sensitivities]) / gain, frequency)
    phase = np.unwrap(np.angle(transforms[:, 0]))
    beyond = (phase - _UNSEEN_DELAY * rise_time * frequency < _LAST_PHASE) | (
        np.abs(transforms[:, 0]) < _LEAST_GAIN
    )
    used = slice(max(int(np.argmax(beyond)) + 1 if beyond.any() else len(phase), _FREQUENCIES_PER_DECADE))
    s, transforms = 1j * frequency[used], transforms[used]
    logarithm = np.log(np.abs(transforms[:, 0])) + 1j * phase[used]

    near_crossover = np.maximum.accumulate(logarithm.imag < _CROSSOVER_PHASE) | (s == s[-1])
    fastest = 1 / abs(s[-1])
    weights = np.where(near_crossover, 1.0, _WEIGHT_BEFORE_CROSSOVER)
    chain = _fitted(
        _chain, [[1, rise_time, fastest, 0.1], [1, rise_time / 3, fastest, 2.0]], s, logarithm, weights
    )
    two_lags = _fitted(
        _two_lags, [[chain.K, chain.lags[0] * chain.orders[0], 2 * fastest, fastest]], s, logarithm, weights
    )
    middle = np.sqrt(rise_time * fastest)
    guesses = [
        [fastest / 2, rise_time, 4 * rise_time, middle, fastest, 2.0, 3 * rise_time, middle],
        [fastest / 2, rise_time, middle, middle / 4, fastest / 2, 1.0, 2 * middle, fastest],
        [
            chain.delay,
            *chain.lags,
            4 * rise_time,
            *chain.lags * 2,
            max(chain.orders[0] - 1, 0.3),
            4 * rise_time,
            *chain.lags,
        ],
    ]
    process = _fitted(_with_leads, guesses, s, logarithm, np.ones(len(s)))
    misfit = float(np.abs(process.logarithm(s) - logarithm)[near_crossover].max())
    process, chain, two_lags = (replace(each, K=gain * each.K) for each in (process, chain, two_lags))

    errors = np.random.default_rng(seed).multivariate_normal(
        np.zeros(len(covariance)), covariance, count, method="eigh", check_valid="ignore"
    )
    boundary = 1 / abs(s[np.argmax(logarithm.imag < -np.pi / 2) or -1])
    changes = _projected(process, boundary, s, transforms[:, 1:] / transforms[:, :1] @ errors.T)
    return LinearisedModel(
        process, chain, two_lags, tuple(_changed(process, boundary, each) for each in changes.T), misfit
    )


def _step_response(test: StepTest, point: Array) -> tuple[Array, Array, Array, Array]:
    """Times, the response per unit, its sensitivities (samples, errors), and the errors' covariance."""
    scenarios, (step,) = test.scenarios(point[None])
    time = np.unique(np.outer(_WINDOWS, test.time))
    # A sample close behind another would turn rounding into a steep slope.
    time = time[np.append(True, np.diff(time) > 0.004 * time[1:])]
    held = [{name: values[k : k + 1, -1:] for name, values in scenarios.conditions.items()} for k in (0, 1)]
    state = test.mixture.start(scenarios.start(1))
    # A heat that follows the run's progress would otherwise begin anew, and put late kinks in the response.
    state.step(test.hold, [values.item() for values in held[1].values()])
    stepped, resting = (state.forecast(time, conditions) for conditions in held)
    response = (stepped.temperatures - resting.temperatures)[:, test.output] / step
    sensitivities = (stepped.sensitivities - resting.sensitivities)[:, test.output] / step
    return time, response, sensitivities, state.covariance()


def _transform(time: Array, responses: Array, frequency: Array) -> Array:
    """(frequencies, responses), exactly for straight lines between closely interpolated samples."""
    dense = np.append(0, np.geomspace(time[1], time[-1], _TRANSFORM_SAMPLES))
    with np.errstate(all="ignore"):
        rises = np.diff(PchipInterpolator(time, responses)(dense), axis=0)
    turns = np.outer(frequency, np.diff(dense)) / (2 * np.pi)
    return np.sinc(turns) * np.exp(-0.5j * np.outer(frequency, dense[1:] + dense[:-1])) @ rises


def _chain(values: Any) -> Process:
    K, T, delay, further_order = values
    return Process(K, (T,), delay, (1 + further_order,))


def _two_lags(values: Any) -> Process:
    K, *lags, delay = values
    return Process(K, tuple(lags), delay)


def _with_leads(values: Any) -> Process:
    delay, *lags, n, first_lead, second_lead = values
    return Process(1.0, tuple(lags), delay, (1.0, 1.0, 1.0, n), (first_lead, second_lead))


def _fitted(
    build: Callable[[Any], Process], guesses: list[list[Any]], s: Any, logarithm: Array, weights: Array
) -> Process:
    """The best of a least-squares fit from each guess, in the logarithms of the parameters."""

    def residuals(change: Array, guess: Array) -> Array:
        process = build((guess * np.exp(change.clip(-12, 12))).tolist())
        miss = weights * (np.log(process.K) + process.logarithm(s) - logarithm)
        return np.concatenate([miss.real, miss.imag, _RIDGE * change])

    fits = []
    for guess in np.array(guesses, dtype=float):
        found = least_squares(
            residuals, np.zeros(len(guess)), args=(guess,), method="lm", ftol=1e-3, xtol=1e-3
        )
        fits.append((found.cost, (guess * np.exp(found.x.clip(-12, 12))).tolist()))
    return build(min(fits)[1])


def _changed(process: Process, boundary: float, change: Array) -> Process:
    """With the logarithms of its gain, its times above `boundary` s and those below it changed."""
    gain, slow, fast = change.clip(-_LARGEST_CHANGE, _LARGEST_CHANGE)

    def scaled(times: tuple[float, ...]) -> tuple[float, ...]:
        # Gradually, or a lag and the lead that cancels it could come to lie on different sides.
        slowness = 1 / (1 + (boundary / np.array(times)) ** 2)
        return tuple((times * np.exp(fast + (slow - fast) * slowness)).tolist())

    K, delay = float(process.K * np.exp(gain)), float(process.delay * np.exp(fast))
    return Process(K, scaled(process.lags), delay, process.orders, scaled(process.leads))


def _projected(process: Process, boundary: float, s: Any, relative: Array) -> Array:
    """The changes (3, draws) that come nearest to the `relative` changes of P (frequencies, draws)."""
    nudge = 1e-4
    slopes = [np.log(_changed(process, boundary, each)(s) / process(s)) / nudge for each in nudge * np.eye(3)]
    basis = np.vstack([np.real(slopes).T, np.imag(slopes).T, 0.1 * np.eye(3)])
    wanted = np.vstack([relative.real, relative.imag, np.zeros((3, relative.shape[1]))])
    return np.linalg.lstsq(basis, wanted, rcond=None)[0]
