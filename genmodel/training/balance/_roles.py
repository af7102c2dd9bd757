"""What each input does, where the user has not said: gives heat, scales the losses, or is the surroundings.

A unit often tells. Otherwise one fit lets the input do all three. The cost of doing without two of them is
θᵀ·Σ⁻¹·θ over their parameters θ and posterior covariance Σ (Wald's statistic). The cheapest role is taken.
"""

import re

import numpy as np

from genmodel._types import Indices
from genmodel.training._lesson import Lesson
from genmodel.training.balance._fit import BalanceFit, Trend
from genmodel.training.balance._prior import Structure
from genmodel.training.balance._search import fit_jointly
from genmodel.training.balance._setting import Setting, setting_of

_ROLE_OF_UNIT = {"°C": "ambient", "W": "heat", "kW": "heat", "MW": "heat", "rpm": "losses"}
_EXPLORING = Structure(curves=0.5, misfit_factor=3.0)
# Under feedback, more heat and smaller losses look alike, and so do a cooler and a fan. The usual reading is
# taken unless the other costs this many times less, and by more than this in χ².
_CLEAR_RATIO, _CLEAR_MARGIN = 3.0, 10.0
# A main heater is taken to cool only if it cannot be fitted as heating, and is then fitted this much better.
_POOR_FIT, _CLEARLY_BETTER = 0.08, 0.7
# Surroundings in °C are rarely exactly 0, and no colder than this.
_MOST_ZEROS, _COLDEST_AIR = 0.1, -60.0


def settled_setting(lesson: Lesson, trend: Trend) -> Setting:
    """With a role and a sign for every input."""
    roles = [lesson.roles.get(name) or _evident_role(lesson, name) for name in lesson.inputs]
    signs = [lesson.sign or 1.0] + [0.0] * (len(roles) - 1)
    if lesson.sign and len(roles) == 1:
        return setting_of(lesson, roles, signs)

    def explored(sign: float) -> BalanceFit:
        return fit_jointly(setting_of(lesson, roles, [sign, *signs[1:]]), trend, _EXPLORING, thorough=False)[
            0
        ]

    fit = explored(1.0)
    if (error := fit.typical_errors.mean()) > _POOR_FIT and roles[0] == "heat":
        cooling = explored(-1.0)
        if cooling.typical_errors.mean() < _CLEARLY_BETTER * error:
            fit, signs[0] = cooling, -1.0
    for i in range(1, len(roles)):
        roles[i] = roles[i] or _likeliest_role(lesson, fit, i)
        signs[i] = -1.0 if _as_heat(fit, i) < 0 else 1.0
    return setting_of(lesson, roles, signs)


def _evident_role(lesson: Lesson, name: str) -> str | None:
    """From its unit, or from a name that differs from the main heater's only in a number."""
    main = lesson.inputs[0]
    like_main = re.sub(r"\d", "", name) == re.sub(r"\d", "", main) and len(re.sub(r"[\W\d_]", "", name)) > 2
    if name == main and lesson.units.get(name) != "°C":
        return "heat"
    if (
        like_main
        and name != main
        and main not in lesson.roles
        and lesson.units.get(name) == lesson.units.get(main)
    ):
        return _evident_role(lesson, main)
    return _ROLE_OF_UNIT.get(lesson.units.get(name, ""))


def _parameters_of_roles(fit: BalanceFit, i: int) -> dict[str, Indices]:
    places = fit.scales.layout.named(np.arange(fit.scales.layout.size))
    return {
        "heat": places.heat_weight[:, i],
        "losses": np.append(places.draught[:, i], places.link_draught[i]),
        "ambient": places.share[:, i],
    }


def _likeliest_role(lesson: Lesson, fit: BalanceFit, i: int) -> str:
    scales, owned = fit.scales, _parameters_of_roles(fit, i)
    costs = {
        role: _cost_without(fit, np.concatenate([own for other, own in owned.items() if other != role]))
        for role in owned
    }
    warms = _as_heat(fit, i) > 0
    values = np.concatenate([run.inputs[i] for run in lesson.runs])
    surrounds = (
        warms
        and not lesson.units.get(lesson.inputs[i])
        and np.mean(values == 0) < _MOST_ZEROS
        and values.min() > min(_COLDEST_AIR, scales.low)
        and np.ptp(values) > 0.01 * scales.range
    )
    if not surrounds:
        del costs["ambient"]
    usual, cheapest = "heat" if warms else "losses", min(costs, key=costs.__getitem__)
    if cheapest == "ambient":
        # Warmer surroundings do what heat does, but heat could not be centred on the input's usual value.
        return cheapest
    return cheapest if _CLEAR_RATIO * costs[cheapest] + _CLEAR_MARGIN < costs[usual] else usual


def _cost_without(fit: BalanceFit, parameters: Indices) -> float:
    among = np.flatnonzero(np.isin(fit.free, parameters))
    values = fit.unknowns[among]
    return float(values @ np.linalg.solve(fit.covariance[np.ix_(among, among)], values))


def _as_heat(fit: BalanceFit, i: int) -> float:
    """The sum of the heats that would best stand in for all that input i does."""
    owned = _parameters_of_roles(fit, i)
    kept = np.flatnonzero(np.isin(fit.free, owned["heat"]))
    others = np.flatnonzero(np.isin(fit.free, np.append(owned["losses"], owned["ambient"])))
    weights = np.linalg.solve(fit.covariance[np.ix_(others, others)], fit.unknowns[others])
    return float((fit.unknowns[kept] - fit.covariance[np.ix_(kept, others)] @ weights).sum())
