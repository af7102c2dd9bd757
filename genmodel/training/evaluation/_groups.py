"""The groups of runs that are left out together."""

from collections.abc import Mapping

from genmodel._arguments import folded
from genmodel._errors import GenmodelError, did_you_mean
from genmodel._wording import listed
from genmodel.runs import Campaign, Run
from genmodel.training.evaluation._matching import Matching

# Each group costs one training.
MAX_GROUPS = 100


def groups_of(campaign: Campaign, leave_out: str | Mapping[str, object]) -> list[str]:
    """The name of each run's group."""
    place, conditions = campaign.source or "The campaign", campaign.runs[0].conditions
    values: list[object]
    if isinstance(leave_out, str):
        name = next((name for name in conditions if folded(name) == folded(leave_out)), None)
        if name is None:
            raise GenmodelError(
                f"{place} has no condition {leave_out!r} to leave runs out by. Give one of its conditions "
                f"({listed(list(conditions)) or 'it has none'}), or add a column that names each run's "
                f"group.{did_you_mean(leave_out, conditions)}"
            )
        values = [run.conditions[name] for run in campaign]
    elif hasattr(leave_out, "items"):
        given = dict(leave_out.items())
        if missing := [run.name for run in campaign if run.name not in given]:
            raise GenmodelError(f"No group is given for {listed(missing)}. Give one for every run.")
        values = [given[run.name] for run in campaign]
    else:
        raise GenmodelError(
            f"leave_out is {leave_out!r:.60}. Give the name of a condition, or a dict from runs to groups."
        )
    groups = [f"{value:.15g}" if isinstance(value, float) else str(value) for value in values]
    if not 2 <= len(set(groups)) <= MAX_GROUPS:
        raise GenmodelError(
            f"{place}: the runs fall into {len(set(groups))} group{'s' * (len(set(groups)) > 1)}. Leaving "
            f"out takes 2 to {MAX_GROUPS}."
        )
    return groups


def training_part(campaign: Campaign, kept: list[bool], names: Matching) -> Campaign:
    """The `kept` runs with the model's conditions.

    A category that only the other runs have could not be simulated, so its condition goes too. The model
    then meets a new category as a user would: knowing nothing of it.
    """
    runs = [run for run, keep in zip(campaign, kept, strict=True) if keep]

    def known(name: str) -> bool:
        own, every = ({run.conditions[name] for run in among} for among in (runs, campaign.runs))
        return own == every or not isinstance(next(iter(own)), str)

    conditions = [name for name in names.stated.values() if known(name)]
    return Campaign(
        (
            Run(
                run.name,
                run.signals if run.named_signals else run.curve,
                {n: run.conditions[n] for n in conditions},
            )
            for run in runs
        ),
        units=campaign.units,
        source=campaign.source,
        roles=campaign.roles,
    )
