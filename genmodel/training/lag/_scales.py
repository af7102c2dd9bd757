"""The scale on which each positive condition is read: logarithmic, square root or plain.

With few levels this choice decides how the map bends between and beyond them, so physics gives the first
guess, and the runs overrule it only on good evidence. Without that, the error on the simulated reactor
grows by a fifth or more.
"""

from collections.abc import Callable
from dataclasses import replace

from genmodel._types import Array
from genmodel.maps import Baseline, Evidence, Space, fit_baseline

_EXPONENTS = (0.0, 0.5, 1.0)
# In units of log probability, for one step away from the first guess.
_COST_OF_DEPARTING = 1.0
_COST_OF_DEPARTING_IN_POWER = 2.0
# Over a narrower range than this ratio all scales are alike.
_LEAST_RATIO = 1.5


def with_exponent(space: Space, index: int, exponent: float) -> Space:
    conditions = list(space.conditions)
    conditions[index] = replace(conditions[index], exponent=exponent)
    return Space(tuple(conditions))


def first_power_exponent(elasticity: float) -> float:
    """From how the rise per unit of power changes with power, as a ratio of logarithms.

    Losses that grow faster than the temperature lower the gain more and more as the power grows, and not
    at all at low power. A drive that is itself a power law, such as a current, is straight in logarithms.
    """
    return 0.5 if elasticity < 0 else 0.0


def choose_scales(
    evidence: Evidence, baseline: Baseline, points: Callable[[Space], Array]
) -> tuple[Evidence, Baseline]:
    """Try the neighbouring scales of each condition in turn, and keep any that the runs clearly favour."""
    for index, condition in enumerate(baseline.space.conditions):
        if condition.low <= 0 or condition.high < _LEAST_RATIO * condition.low:
            continue
        best = baseline.posterior.cost - (_COST_OF_DEPARTING if index else _COST_OF_DEPARTING_IN_POWER)
        for exponent in _EXPONENTS:
            if exponent == condition.exponent:
                continue
            space = with_exponent(baseline.space, index, exponent)
            trial_evidence = replace(evidence, points=points(space))
            trial = fit_baseline(trial_evidence, space, baseline.posterior.factors)
            if trial.posterior.cost < best:
                evidence, baseline, best = trial_evidence, trial, trial.posterior.cost
                break
    return evidence, baseline
