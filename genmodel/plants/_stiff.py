"""Linearly implicit steps for stiff plants, for several runs at once. States are (states, ...).

For x' = f(x) with the Jacobian J, a step of length h is

    (I − γ·h·J)·k₁ = f(x),    (I − γ·h·J)·k₂ = f(x + h·k₁) − 2·k₁,    x ← x + h·(1.5·k₁ + 0.5·k₂)

scipy's implicit solvers take one run at a time and start afresh on every change of input.
"""

from collections.abc import Callable

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array

Rates = Callable[[Array], Array]

_GAMMA = 1 + 2**-0.5
# Near the square root of a float's precision, which suits forward differences.
_PROBE = 1e-7
_MOST_HALVINGS = 12
_MOST_ITERATIONS = 400
_NEWTON_STEPS = 20


def jacobian(function: Rates, state: Array) -> tuple[Array, Array]:
    """The function's value, and its forward differences (..., outputs, states), from one call."""
    count = len(state)
    probes = np.eye(count, count + 1).reshape(count, count + 1, *[1] * (state.ndim - 1))
    values = function(state[:, None] + _PROBE * probes)
    return values[:, -1], np.moveaxis((values[:, :-1] - values[:, -1:]) / _PROBE, (0, 1), (-2, -1))


def implicit_step(rates: Rates, state: Array, h: float, tolerance: float, halvings: int = 0) -> Array:
    """ROS2 (Verwer et al. 1999), halved until its first-order estimate agrees within `tolerance`."""
    slope, matrix = jacobian(rates, state)
    system = np.eye(len(state)) - _GAMMA * h * matrix
    with np.errstate(all="ignore"):
        first = _solve(system, slope)
        second = _solve(system, rates(state + h * first) - 2 * first)
    if h / 2 * np.abs(first + second).max() <= tolerance:
        return state + h * (1.5 * first + 0.5 * second)
    if halvings == _MOST_HALVINGS:
        raise GenmodelError("The plant's equations cannot be followed here. Keep nearer to its usual range.")
    for _ in range(2):
        state = implicit_step(rates, state, h / 2, tolerance, halvings + 1)
    return state


def steady_state(rates: Rates, state: Array, *, first_step: float, largest_change: float) -> Array:
    """Follow a plant of positive states to rest, with implicit Euler steps that grow into Newton's method."""
    h = np.full(state.shape[1:], first_step)
    for _ in range(_MOST_ITERATIONS):
        slope, matrix = jacobian(rates, state)
        change = _solve(np.eye(len(state)) / h[..., None, None] - matrix, slope)
        size = np.abs(change).max(axis=0)
        if np.all(size / np.minimum(h / first_step, 1e4) < 1e-14):
            return state
        accepted = size <= largest_change
        state = np.where(accepted, np.maximum(state + change, state / 10), state)
        h = np.minimum(h * np.where(size <= largest_change / 2, 2.5, np.where(accepted, 1.0, 0.25)), 1e12)
    raise GenmodelError("The plant has no steady state at these conditions. Keep nearer to its usual range.")


def newton(rates: Rates, state: Array) -> Array:
    """The steady state of a plant that is mild enough for Newton's method from `state`."""
    for _ in range(_NEWTON_STEPS):
        slope, matrix = jacobian(rates, state)
        state = state - _solve(matrix, slope)
    return state


def _solve(matrix: Array, vector: Array) -> Array:
    solution = np.linalg.solve(matrix, np.moveaxis(vector, 0, -1)[..., None])
    return np.moveaxis(np.asarray(solution[..., 0], dtype=float), -1, 0)
