"""From a lesson to a balance: a few structures, each fitted to all runs, and their mean."""

import numpy as np

from genmodel._types import Array
from genmodel.forms.balance import Balance, Member, Network
from genmodel.maps import Blend, uncertainty_of
from genmodel.training._confounding import find_confounding
from genmodel.training._lesson import Fitted, Lesson
from genmodel.training.balance._fit import JointFit, fit_jointly
from genmodel.training.balance._maps import conditions_of, maps_of, trend_map
from genmodel.training.balance._prior import Structure, prior_of
from genmodel.training.balance._roles import settled_setting
from genmodel.training.balance._setting import spaces_of

# Each with the family of its map under map="auto". None keeps the trend of the joint fit.
MEMBERS: list[tuple[Structure, str | None]] = [
    (Structure(), "fuzzy"),
    (Structure(progress=2, capacity=2, losses=2, efficiency=2, draught=3), "neural"),
    (Structure(progress=0, capacity=0.5, losses=0.5, draught=0), None),
]
# The directions of the common parameters' posterior that the band keeps.
_KEPT_DIRECTIONS = 10
_LEAST_MISFIT = 0.002


def fit_balance(lesson: Lesson) -> Fitted:
    inputs, space = spaces_of(lesson)
    conditions, choices = conditions_of(lesson, space), lesson.choices
    setting = settled_setting(lesson, conditions.trend)
    members, fits, guides = [], [], []
    for structure, family in MEMBERS:
        fits.append(fit := fit_jointly(setting, conditions.trend, prior_of(setting, structure)))
        family = family if choices.map == "auto" else choices.map
        maps: tuple[Blend, ...] = ()
        if space.conditions and family:
            maps, baselines = maps_of(fit, conditions, setting.owners, family, choices.seed)
            guides.append(baselines)
        elif space.conditions:
            maps = tuple(Blend(((1.0, trend_map(fit, conditions, j)),)) for j in range(len(lesson.outputs)))
        members.append(Member(1 / len(MEMBERS), fit.common, maps))
    lead, warnings, uncertainties = fits[0], [], []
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
        misfit=np.maximum(lead.misfits, _LEAST_MISFIT),
        noise=np.median([run.noise for run in lesson.runs], axis=0),
    )

    def by_run(values: Array) -> Array:
        runs = len(lesson.runs)
        return np.bincount(setting.owners, values, runs) / np.bincount(setting.owners, minlength=runs)

    trust = by_run(np.exp(np.mean([np.log(fit.trust) for fit in fits], axis=0)))
    return Fitted(Balance(network), trust, by_run(100 * lead.errors), warnings)


def _errors(fit: JointFit, *, with_coordinates: bool) -> Array:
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
