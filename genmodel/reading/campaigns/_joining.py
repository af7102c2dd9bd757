"""The runs of several tables as one campaign."""

import os
from collections import Counter
from dataclasses import replace
from pathlib import Path

from genmodel._errors import GenmodelError
from genmodel.reading.table._units import conversion
from genmodel.runs import Campaign, Curve, Run, Signals


def joined(campaigns: list[Campaign]) -> Campaign:
    """Return all runs, in the first table's units. A name that several tables use gains its folder."""
    if len(campaigns) == 1:
        return campaigns[0]
    first = campaigns[0]
    labels = [str(campaign.source or f"table {number}") for number, campaign in enumerate(campaigns, 1)]
    for label, campaign in zip(labels[1:], campaigns[1:], strict=True):
        _check_alike(labels[0], first, label, campaign)
    if twice := [label for label, count in Counter(map(os.path.realpath, labels)).items() if count > 1]:
        raise GenmodelError(f"{Path(twice[0]).name}: is given twice. Name each table once.")
    units = {name: unit for campaign in reversed(campaigns) for name, unit in campaign.units.items()}
    uses = Counter(run.name for campaign in campaigns for run in campaign)
    runs = []
    for label, campaign in zip(labels, campaigns, strict=True):
        factors = _factors(label, campaign.units, units)
        runs += [
            _converted(run, run.name if uses[run.name] == 1 else f"{label}: {run.name}", factors)
            for run in campaign
        ]
    return Campaign(
        runs,
        units=units,
        skipped=[skipped for campaign in campaigns for skipped in campaign.skipped],
        source=first.source,
        files=dict.fromkeys(file for campaign in campaigns for file in campaign.files),
        notes=dict.fromkeys(
            [f"Further runs come from {', '.join(labels[1:])}.", *(n for c in campaigns for n in c.notes)]
        ),
        roles=first.roles,
    )


def _check_alike(first_label: str, first: Campaign, label: str, other: Campaign) -> None:
    if first.named_signals != other.named_signals:
        log, table = (first_label, label) if first.named_signals else (label, first_label)
        raise GenmodelError(f"{log}: is a log, and {table} a table of runs. List the log in a table too.")
    for name in sorted(first.runs[0].conditions.keys() ^ other.runs[0].conditions.keys()):
        has, lacks = (first_label, label) if name in first.runs[0].conditions else (label, first_label)
        raise GenmodelError(f"{lacks}: has no column {name!r}, as {has} has. Add it, with each run's value.")


def _factors(label: str, own: dict[str, str], units: dict[str, str]) -> dict[str, float]:
    factors = {}
    for name, unit in own.items():
        factor = conversion(unit, units[name])
        if factor is None:
            raise GenmodelError(
                f"{label}: {name!r} is in {unit}, and in {units[name]} in an earlier table. Convert one of "
                "them."
            )
        factors[name] = factor
    return factors


def _converted(run: Run, name: str, factors: dict[str, float]) -> Run:
    conditions = {k: v if isinstance(v, str) else v * factors.get(k, 1.0) for k, v in run.conditions.items()}
    signals = run.signals
    inputs = {key: values * factors.get(key, 1.0) for key, values in signals.inputs.items()}
    main = factors.get(next(iter(inputs)), 1.0)
    before = signals.power_before and signals.power_before * main
    logged: Curve | Signals
    if run.named_signals:
        logged = replace(signals, inputs=inputs, power_before=before, name=name)
    else:
        assert run.curve.power is not None
        logged = replace(run.curve, power=run.curve.power * main, power_before=before, name=name)
    return Run(name, logged, conditions)
