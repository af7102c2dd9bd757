"""How many steps the joint fit takes, from where, and on which stretches."""

from dataclasses import replace

import numpy as np

from genmodel._types import Array, Indices
from genmodel.training.balance._fit import JointFit, Trend
from genmodel.training.balance._prior import Structure, prior_of
from genmodel.training.balance._setting import Setting

# The starts race for so many steps, all but two only for half of them. The winner goes on until a step gains
# less than this, in χ².
_RACE, _FEWEST_STEPS, _MOST_STEPS, _SETTLED = 6, 5, 14, 0.1
# A search takes as many stretches as keep steps × parameters × signals below this: about 40 ms a step.
_MOST_WORK = 8e6
_FEWEST_STRETCHES, _MOST_STRETCHES = 3, 60
_STEPS_ON_ALL = 3


def fit_jointly(
    setting: Setting, trend: Trend, structure: Structure, *, thorough: bool = True
) -> tuple[JointFit, Indices]:
    """The fit, and the run that each of its stretches is cut from.

    A large campaign is searched on an even choice of its stretches. If `thorough`, all have the last word.
    """
    scales, prior = setting.scales, prior_of(setting, structure)
    stretches, owners = setting.stretches(int(structure.pieces))
    signals = scales.outputs + len(scales.levels)
    work = sum(len(stretch.drives) for stretch in stretches) * np.count_nonzero(prior.width) * signals
    count = int(np.clip(len(stretches) * _MOST_WORK / work, _FEWEST_STRETCHES, _MOST_STRETCHES))
    chosen = np.unique(np.linspace(0, len(stretches) - 1, min(count, len(stretches))).round().astype(int))

    def on(indices: Indices, start: Array) -> JointFit:
        own = replace(trend, features=trend.features[owners[indices]])
        return JointFit(scales, [stretches[index] for index in indices], own, prior, structure, start)

    rivals = [on(chosen, start) for start in prior.starts]
    for step in range(_RACE):
        for fit in rivals:
            fit.improve(adapt=False)
        least = np.min([fit.misfit for fit in rivals], axis=0)
        for fit in rivals:
            fit.misfit = least
        rivals = sorted(rivals, key=lambda fit: fit.cost)[: 2 if step >= _RACE // 2 else None]
    fit = rivals[0]
    for step in range(_MOST_STEPS):
        fit.improve(adapt=True)
        if step >= _FEWEST_STEPS and fit.gain < _SETTLED:
            break
    if not thorough or len(chosen) == len(stretches):
        return fit, owners[chosen]
    whole = on(np.arange(len(stretches)), prior.centre)
    whole.unknowns, whole.misfit, whole.z[chosen] = fit.unknowns, fit.misfit, fit.z
    whole.factors, whole.scatter_factors = fit.factors, fit.scatter_factors
    for step in range(_STEPS_ON_ALL):
        whole.improve(adapt=step > 0)
    return whole, owners
