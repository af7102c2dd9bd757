"""The table of identifications: one row for every run, used or not."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from genmodel.identification import Fit
from genmodel.model import TrainedRun, Training
from genmodel.reading import Campaign, csv_text

_PARAMETERS = {"K": "", "T": " (s)", "tau": " (s)", "n": ""}
_OWN_COLUMNS = (
    "status",
    *(name + unit for name, unit in _PARAMETERS.items()),
    *(f"{name} standard error{unit}" for name, unit in _PARAMETERS.items()),
    "own error (%)",
    "left-out error (%)",
    "weight",
    "remarks",
)


def identifications_text(campaign: Campaign, outcomes: Sequence[Fit | str], training: Training) -> str:
    headers = {name: _header(name, campaign.units.get(name, "")) for name in campaign.runs[0].conditions}
    trained = {run.name: run for run in training.runs}
    rows: dict[str, dict[str, Any]] = {}
    for run, outcome in zip_longest(campaign.runs, outcomes):
        rows[run.name] = {headers[name]: value for name, value in run.conditions.items()}
        if run.name in trained:
            rows[run.name] |= _findings(outcome, trained[run.name])
    for name, reason in training.skipped:
        rows[name] = rows.get(name, {}) | {"status": "skipped", "remarks": reason}
    columns = {key: [row.get(key) for row in rows.values()] for key in (*headers.values(), *_OWN_COLUMNS)}
    return csv_text({"run": list(rows), **columns})


def _header(name: str, unit: str) -> str:
    header = f"{name} ({unit})" if unit else name
    return f"condition {header}" if header in ("run", *_OWN_COLUMNS) else header


def _findings(fit: Fit | str | None, run: TrainedRun) -> dict[str, Any]:
    """A run that the heat balance alone could use has no fit of its own."""
    errors = fit.standard_errors if isinstance(fit, Fit) else {}
    cells = (
        "suspect" if run.suspect else "used",
        *(getattr(fit, name, None) for name in _PARAMETERS),
        *(errors.get(name) for name in _PARAMETERS),
        run.own_error if errors else None,
        run.error,
        run.weight,
        " ".join(run.warnings),
    )
    return dict(zip(_OWN_COLUMNS, cells, strict=True))
