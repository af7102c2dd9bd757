"""How many steps the joint fit takes, from where, and on which stretches."""

from dataclasses import replace

import numpy as np

from genmodel._types import Array, Indices
from genmodel.training.balance._fit import BalanceFit, Trend
from genmodel.training.balance._prior import Prior, Structure, prior_of
from genmodel.training.balance._setting import Setting

# The starts race for so many steps, and the worst drops out half way. The winner goes on until a step gains
# less than this, in χ².
_RACE, _FEWEST_STEPS, _MOST_STEPS, _SETTLED = 6, 5, 14, 0.1
# A search takes as many stretches as keep steps × parameters × signals below this: about 40 ms a step.
_MOST_WORK = 8e6
_FEWEST_STRETCHES, _MOST_STRETCHES = 3, 60
_STEPS_ON_ALL = 3
# Step tests are taken to have begun in operation if that is about twelve times as probable as a rest.
_COST_OF_RUNNING = 5.0


def fit_jointly(
    setting: Setting, trend: Trend, structure: Structure, *, thorough: bool = True
) -> tuple[BalanceFit, Indices]:
    """The fit, and the run that each of its stretches is cut from.

    A large campaign is searched on an even choice of its stretches. If `thorough`, all have the last word.
    """
    scales, prior = setting.scales, prior_of(setting, structure, in_operation=setting.logs)
    stretches, owners = setting.stretches(int(structure.pieces))
    signals = scales.outputs + len(scales.levels)
    work = sum(len(stretch.drives) for stretch in stretches) * np.count_nonzero(prior.width) * signals
    count = int(np.clip(len(stretches) * _MOST_WORK / work, _FEWEST_STRETCHES, _MOST_STRETCHES))
    chosen = np.unique(np.linspace(0, len(stretches) - 1, min(count, len(stretches))).round().astype(int))

    def on(indices: Indices, prior: Prior, start: Array) -> BalanceFit:
        own = replace(trend, features=trend.features[owners[indices]])
        return BalanceFit(scales, [stretches[index] for index in indices], own, prior, structure, start)

    teams = [[on(chosen, prior, start) for start in prior.starts]]
    if setting.may_be_running:
        running = prior_of(setting, structure, in_operation=True)
        teams.append([on(chosen, running, start) for start in running.starts[:2]])
    fit, *rivals = _raced(teams)
    if rivals and rivals[0].marginal_cost + _COST_OF_RUNNING < fit.marginal_cost:
        fit = rivals[0]
    for step in range(_MOST_STEPS):
        fit.improve(adapt=True)
        if step >= _FEWEST_STEPS and fit.gain < _SETTLED:
            break
    if not thorough or len(chosen) == len(stretches):
        return fit, owners[chosen]
    whole = on(np.arange(len(stretches)), fit.prior, fit.prior.centre)
    whole.unknowns, whole.misfit, whole.z[chosen] = fit.unknowns, fit.misfit, fit.z
    whole.factors, whole.scatter_factors = fit.factors, fit.scatter_factors
    for step in range(_STEPS_ON_ALL):
        whole.improve(adapt=step > 0)
    return whole, owners


def _raced(teams: list[list[BalanceFit]]) -> list[BalanceFit]:
    """The best of each team, whose fits share a prior. All are held to one misfit, so that costs compare."""
    for step in range(_RACE):
        racing = [fit for team in teams for fit in team]
        for fit in racing:
            fit.improve(adapt=False)
        least = np.min([fit.misfit for fit in racing], axis=0)
        for fit in racing:
            fit.misfit = least
        for team in teams:
            team.sort(key=lambda fit: fit.cost)
            if step == _RACE // 2:
                team.pop()
    return [team[0] for team in teams]
