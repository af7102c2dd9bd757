"""Maps fitted to known functions of made-up conditions."""

import numpy as np

from genmodel.maps import FAMILIES, IMPORTANCE, Condition, Space, direct_evidence, fit_baseline


def numeric_space(count):
    names = ["power", *(f"c{index}" for index in range(1, count))]
    return Space(tuple(Condition(name=name, low=-1.0, high=1.0) for name in names))


def shape(log_gain, log_mean_time=0.0):
    return np.column_stack(np.broadcast_arrays(3 + log_gain, 5 + log_mean_time, -0.7, -2.0))


def fitted(family, space, inputs, coordinates):
    evidence = direct_evidence(inputs, coordinates, 300 * np.eye(4))
    return FAMILIES[family].fit(evidence, fit_baseline(evidence, space, {}), 0)


def miss(found, truth):
    """RMS, as a share of a curve's rise."""
    return np.sqrt(np.mean(np.sum(((found - truth) * IMPORTANCE) ** 2, axis=1)))
