"""From a lesson to a balance: a few structures, each fitted to all runs, and their mean."""

import numpy as np

from genmodel._types import Array
from genmodel.forms.balance import Balance, Member, Network
from genmodel.maps import Blend, uncertainty_of
from genmodel.training._confounding import find_confounding
from genmodel.training._lesson import Fitted, Lesson
from genmodel.training.balance._fit import BalanceFit
from genmodel.training.balance._long_run import hold_in_the_long_run
from genmodel.training.balance._maps import conditions_of, maps_of, trend_map
from genmodel.training.balance._prior import Structure
from genmodel.training.balance._roles import settled_setting
from genmodel.training.balance._search import fit_jointly
from genmodel.training.balance._setting import spaces_of

# Each with the family of its map under map="auto"; None keeps the joint fit's trend. They differ in which
# freedom is loose and in how closely they follow the runs, so that they err in different ways. Chosen on six
# measured rigs, and checked on five others.
MEMBERS: list[tuple[Structure, str | None]] = [
    (Structure(heater=2), "fuzzy"),
    (Structure(curves=2, progress=2, least_misfit=0.03), "neural"),
    (Structure(curves=0.5, progress=0, least_misfit=0.02, correlated_bins=2), None),
]
# A log repeats nothing, so what matters is how much of it is taken for drift. No one answer served all
# measured logs: alone, each of these is at least twice as far off as another on some log.
MEMBERS_OF_LOGS: list[tuple[Structure, str | None]] = [
    (Structure(misfit_factor=3), "fuzzy"),
    (Structure(curves=2, misfit_factor=2, pieces=6), "neural"),
    (Structure(curves=0.5, least_misfit=0.03, misfit_factor=3, correlated_bins=2, pieces=3), None),
    (Structure(misfit_factor=3, pieces=10), None),
    (Structure(curves=2, misfit_factor=5, correlated_bins=8, pieces=3), None),
]
# The directions of the common parameters' posterior that the band keeps.
_KEPT_DIRECTIONS = 10
_LEAST_MISFIT = 0.002


def fit_balance(lesson: Lesson) -> Fitted:
    inputs, space = spaces_of(lesson)
    conditions, choices = conditions_of(lesson, space), lesson.choices
    setting = settled_setting(lesson, conditions.trend)
    structures = MEMBERS_OF_LOGS if setting.logs else MEMBERS
    fits = [fit_jointly(setting, conditions.trend, structure) for structure, _ in structures]
    kept = np.flatnonzero(hold_in_the_long_run(setting, fits))
    members, guides, by_run = [], [], []
    for index in kept:
        (fit, owners), family = fits[index], structures[index][1]
        counts = np.bincount(owners)
        by_run.append([np.bincount(owners, values) / counts for values in (np.log(fit.trust), fit.errors)])
        family = family if choices.map == "auto" else choices.map
        maps: tuple[Blend, ...] = ()
        if space.conditions and family:
            maps, baselines = maps_of(fit, conditions, owners, family, choices.seed)
            guides.append(baselines)
        elif space.conditions:
            maps = tuple(Blend(((1.0, trend_map(fit, conditions, j)),)) for j in range(len(lesson.outputs)))
        members.append(Member(1 / len(kept), fit.common, maps))
    lead, warnings, uncertainties = fits[kept[0]][0], [], []
    if guides:
        confounding = find_confounding(space, conditions.points)
        uncertainties = [
            uncertainty_of(each).with_unknown_trends(confounding.distances, space) for each in guides[0]
        ]
        warnings = confounding.warnings()
    network = Network(
        inputs=inputs,
        conditions=space,
        outputs=lesson.outputs,
        roles=tuple(map(str, setting.roles)),
        scales=setting.scales,
        members=tuple(members),
        uncertainties=tuple(uncertainties),
        errors=_errors(lead, with_coordinates=not guides),
        scatter=lead.scatter,
        misfit=np.maximum(lead.typical_errors, _LEAST_MISFIT),
        noise=np.median([run.noise for run in lesson.runs], axis=0),
    )
    log_trust, errors = np.mean(by_run, axis=0)
    return Fitted(Balance(network), np.exp(log_trust), 100 * errors, warnings)


def _errors(fit: BalanceFit, *, with_coordinates: bool) -> Array:
    """The scatter, unless the maps' uncertainty holds it; and the posterior's directions that matter most."""
    own = np.zeros(fit.scatter.shape[1], dtype=bool)
    for output in range(0 if with_coordinates else fit.scales.outputs):
        own[fit.prior.scatter_of_output(output)] = True
    count = len(fit.free)
    root = np.zeros((fit.scales.layout.size, count))
    root[fit.free] = np.linalg.cholesky(fit.covariance[:count, :count])
    effects = np.vstack([slopes @ root[fit.moved] for slopes, _ in fit.linearised()])
    directions = np.linalg.eigh(effects.T @ effects)[1][:, ::-1][:, :_KEPT_DIRECTIONS]
    return np.hstack([fit.scatter[:, ~own], root @ directions])
