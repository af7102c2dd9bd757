"""Which of a campaign's signals and conditions are the model's."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

from genmodel._arguments import folded
from genmodel._errors import GenmodelError, did_you_mean
from genmodel._wording import listed
from genmodel.maps import Condition
from genmodel.model import Model, TrainedRun
from genmodel.runs import Campaign, Run


@dataclass(frozen=True)
class Matching:
    """The campaign's name for each of the model's that it has, and the campaign's `unused` names."""

    model: Model
    logged: dict[str, str]
    stated: dict[str, str]
    outputs: dict[str, str]
    unused: tuple[str, ...]

    def conditions_of(self, run: Run) -> dict[str, float | str]:
        """A value for each of the model's conditions. That of a logged input is only nominal."""
        at: dict[str, float | str] = {}
        for name, condition in self.model.conditions.items():
            if name in self.stated:
                value = run.conditions[self.stated[name]]
            elif name in self.logged:
                value = float(run.signals.inputs[self.logged[name]].mean())
            else:
                value = condition.categories[0] if condition.categories else condition.low
            # A column of categories such as 1, 2 and 2b reads as numbers where this campaign lacks the 2b.
            at[name] = f"{value:.15g}" if condition.categories and not isinstance(value, str) else value
        return at

    def trained_at(self, at: Mapping[str, float | str]) -> list[TrainedRun]:
        return self._trained.get(_point(at), [])

    @cached_property
    def _trained(self) -> dict[object, list[TrainedRun]]:
        found: dict[object, list[TrainedRun]] = {}
        for known in self.model.training.runs:
            found.setdefault(_point(known.conditions), []).append(known)
        return found


def _point(conditions: Mapping[str, float | str]) -> frozenset[tuple[str, str]]:
    return frozenset(
        (name, folded(value) if isinstance(value, str) else f"{value:.9g}")
        for name, value in conditions.items()
    )


def matching(model: Model, campaign: Campaign) -> Matching:
    """Names match in any letter case. One heater and one temperature match whatever they are called."""
    place, conditions = campaign.source or "The campaign", campaign.runs[0].conditions
    logged, outputs = (
        _same_names(model.conditions, campaign.inputs),
        _same_names(model.outputs, campaign.outputs),
    )
    if len(model.inputs) == len(campaign.inputs) == 1 and not logged:
        logged = {model.inputs[0]: campaign.inputs[0]}
    if len(model.outputs) == len(campaign.outputs) == 1:
        outputs = {model.outputs[0]: campaign.outputs[0]}
    if not outputs:
        raise GenmodelError(
            f"{place} has none of the model's temperatures, {listed(model.outputs)}. Read it with "
            "outputs= or --outputs naming them."
        )
    stated = _same_names(model.conditions, conditions)
    if not campaign.named_signals and model.inputs[0] in logged:
        stated[model.inputs[0]] = "power"
    for name, condition in model.conditions.items():
        column = stated.get(name, logged.get(name))
        if column is not None:
            _check_unit(place, column, campaign.units.get(column, ""), condition)
        elif condition.varies:
            remedy = "Name it among the inputs" if name in model.inputs else "Add that column"
            raise GenmodelError(
                f"{place} does not state {name!r}, which the model needs ({condition}). "
                f"{remedy}.{did_you_mean(name, [*conditions, *campaign.inputs])}"
            )
    used = {*logged.values(), *stated.values(), *outputs.values()}
    given = dict.fromkeys([*campaign.inputs, *conditions, *campaign.outputs])
    return Matching(model, logged, stated, outputs, tuple(name for name in given if name not in used))


def _same_names(wanted: Collection[str], given: Collection[str]) -> dict[str, str]:
    spelt = {folded(name): name for name in given}
    return {name: name if name in given else spelt[folded(name)] for name in wanted if folded(name) in spelt}


def _check_unit(place: object, column: str, unit: str, condition: Condition) -> None:
    if unit and condition.unit and unit.replace(" ", "") != condition.unit.replace(" ", ""):
        raise GenmodelError(
            f"{place} gives {column!r} in {unit}, and the model takes it in {condition.unit}. "
            "Convert the values and change the header."
        )
