"""What each input does, where the user has not said: it gives heat, scales the losses, or is the surroundings.

One fit lets every open input do all three. For each role, the cost of doing without the other two is then
½·θᵀ·Σ⁻¹·θ over their parameters θ and posterior covariance Σ, less the Occam factor that they no longer pay
(the Savage–Dickey ratio). The cheapest role is taken.
"""

import numpy as np

from genmodel._types import Array, Indices
from genmodel.training._lesson import Lesson
from genmodel.training.balance._fit import JointFit, Trend, fit_jointly
from genmodel.training.balance._prior import Structure, prior_of
from genmodel.training.balance._setting import Setting, setting_of

_TEMPERATURE_UNITS = ("°C", "C", "degC")
# A share of the surroundings does what heat does, and is told from it only by its size.
_COST_OF_AMBIENT = 3.0
# A main heater is taken to cool only if it cannot be fitted as heating, and is then fitted this much better.
_POOR_FIT, _CLEARLY_BETTER = 0.12, 0.7


def settled_setting(lesson: Lesson, trend: Trend) -> Setting:
    """With a role and a sign for every input."""
    roles: list[str | None] = [lesson.roles.get(name) for name in lesson.inputs]
    roles[0] = roles[0] or "heat"
    signs = [lesson.sign or 1.0] + [1.0] * (len(roles) - 1)
    if lesson.sign and len(roles) == 1:
        return setting_of(lesson, roles, signs)
    fit = _exploring(lesson, trend, roles, signs)
    if fit.typical_error > _POOR_FIT and roles[0] == "heat":
        cooling = _exploring(lesson, trend, roles, [-1.0, *signs[1:]])
        if cooling.typical_error < _CLEARLY_BETTER * fit.typical_error:
            fit, signs[0] = cooling, -1.0
    weights = fit.scales.layout.named(fit.common).heat_weight
    for i in range(1, len(roles)):
        roles[i] = roles[i] or _likeliest_role(lesson, fit, i)
        signs[i] = -1.0 if weights[np.abs(weights[:, i]).argmax(), i] < 0 else 1.0
    return setting_of(lesson, roles, signs)


def _exploring(lesson: Lesson, trend: Trend, roles: list[str | None], signs: list[float]) -> JointFit:
    setting = setting_of(lesson, roles, [signs[0]] + [0.0] * (len(roles) - 1))
    return fit_jointly(setting, trend, prior_of(setting, Structure()), thorough=False)


def _likeliest_role(lesson: Lesson, fit: JointFit, i: int) -> str:
    layout = fit.scales.layout
    places = layout.named(np.arange(layout.size))
    owned = {
        "heat": places.heat_weight[:, i],
        "losses": np.append(places.draught[:, i], places.link_draught[i]),
        "ambient": places.share[:, i],
    }
    costs = {
        role: _cost_without(fit, np.concatenate([own for other, own in owned.items() if other != role]))
        for role in owned
    }
    values = np.concatenate([run.inputs[i] for run in lesson.runs])
    unit = lesson.units.get(lesson.inputs[i], "")
    costs["ambient"] += _COST_OF_AMBIENT
    if unit in _TEMPERATURE_UNITS:
        costs["ambient"] = -np.inf
    elif unit or np.mean(values == 0) > 0.1 or not _could_surround(fit, values, owned):
        costs["ambient"] = np.inf
    return min(costs, key=costs.__getitem__)


def _could_surround(fit: JointFit, values: Array, owned: dict[str, Indices]) -> bool:
    """Whether the values could be °C around the object, and more of them warms it."""
    scales = fit.scales
    plausible = values.min() > min(-60.0, scales.low) and values.mean() < scales.low + 3 * scales.range
    return bool(plausible and fit.common[owned["ambient"]].max() > 0)


def _cost_without(fit: JointFit, parameters: Indices) -> float:
    among = np.flatnonzero(np.isin(fit.free, parameters))
    values, covariance = fit.unknowns[among], fit.covariance[np.ix_(among, among)]
    occam = np.linalg.slogdet(covariance)[1] / 2 - np.log(fit.width[among]).sum()
    return float(values @ np.linalg.solve(covariance, values) / 2 + occam)
