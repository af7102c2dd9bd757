"""The first-order recursion that every lag reduces to."""

import numpy as np

from genmodel._types import Array

# Keeps a decaying state out of the subnormal numbers, on which processors are a hundred times slower.
_FLOOR = 1e-150


def lag(decay: Array, forcing: Array) -> Array:
    """Solve x[k] = decay[k]·x[k−1] + forcing[k] along the last axis, with x[0] = forcing[0].

    It is a bidiagonal system, which LAPACK solves at compiled speed.
    """
    from scipy.linalg.blas import dtbsv

    band = np.empty((forcing.size + 1, 2))
    below = band[:-1, 1].reshape(forcing.shape)
    np.negative(decay, out=below)
    below[..., 0] = 0.0
    solution = dtbsv(1, band[1:].T, (forcing + _FLOOR).ravel(), lower=1, diag=1, overwrite_x=1)
    return solution.reshape(forcing.shape)
