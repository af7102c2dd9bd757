"""The first-order recursion that every lag reduces to.

Over a step of h time constants under a held input u, the lag x' = u − x gives x ← e⁻ʰ·x + (1 − e⁻ʰ)·u.
"""

from collections.abc import Callable
from math import prod

import numpy as np

from genmodel._types import Array

# Keeps a decaying state out of the subnormal numbers, on which processors are a hundred times slower.
_FLOOR = 1e-150
# After this many time constants nothing is left of any state.
FORGOTTEN = 200.0
# Samples handled at once: few enough for all working arrays to stay in the processor's cache. With the
# state before them they fill whole stretches.
BLOCK = 8191
_STRETCH = 16
_RUNNING_SUM = np.triu(np.ones((_STRETCH, _STRETCH)))
# In time constants. A stretch of such steps grows by e^288 at most, which times any forcing stays finite.
_LONGEST_STEP_IN_A_STRETCH = 18.0
# Below this many samples, setting the stretches up costs more than it saves.
_FEWEST_FOR_STRETCHES = 4096


def recursion(steps: Array, shape: tuple[int, ...]) -> Callable[[Array], Array]:
    """The solver of x[k] = exp(−steps[k])·x[k−1] + forcing[k] along the last axis, with x[0] = forcing[0].

    Forcings have `shape`, and `steps` may leave out leading axes.
    """
    if shape[-1] == prod(shape) >= _FEWEST_FOR_STRETCHES and steps.max() <= _LONGEST_STEP_IN_A_STRETCH:
        return _by_stretches(steps, shape)
    return _by_substitution(np.exp(-np.minimum(steps, FORGOTTEN)), shape)


def _by_substitution(decay: Array, shape: tuple[int, ...]) -> Callable[[Array], Array]:
    """The recursion is a bidiagonal system, which BLAS solves at compiled speed."""
    from scipy.linalg.blas import dtbsv

    band = np.empty((prod(shape) + 1, 2))
    below = band[:-1, 1].reshape(shape)
    np.negative(decay, out=below)
    below[..., 0] = 0.0

    def solve(forcing: Array) -> Array:
        return dtbsv(1, band[1:].T, (forcing + _FLOOR).ravel(), lower=1, diag=1, overwrite_x=1).reshape(shape)

    return solve


def _by_stretches(steps: Array, shape: tuple[int, ...]) -> Callable[[Array], Array]:
    """With the decay since a stretch began divided out, the recursion is a running sum.

    That is a matrix product, which unlike substitution does not wait for each sample in turn.
    """
    samples = shape[-1]
    count = -(-samples // _STRETCH)

    def stretched(values: Array) -> Array:
        padding = count * _STRETCH - samples
        return (np.append(values, np.zeros(padding)) if padding else values).reshape(count, _STRETCH)

    growth = np.exp(stretched(steps) @ _RUNNING_SUM)
    decay = 1 / growth
    across = _by_substitution(decay[:, -1], (count,))

    def solve(forcing: Array) -> Array:
        grown = stretched(forcing) * growth
        grown[1:, 0] += across(grown @ _RUNNING_SUM[0] * decay[:, -1])[:-1]
        sums = grown @ _RUNNING_SUM
        sums *= decay
        return sums.ravel()[:samples].reshape(shape)

    return solve
