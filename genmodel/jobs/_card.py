"""The model card: what a model was made from, how, where it holds and how well."""

import json
import os
from pathlib import Path
from typing import Any

from genmodel._errors import GenmodelError
from genmodel.jobs._fingerprint import TRAINING, code_digest, file_digest, text_digest, versions
from genmodel.jobs._job import Order
from genmodel.model import FamilyScore, Model, Training, unusable_warning
from genmodel.reading import Campaign

FORMAT = "genmodel-card"
# Fields may be added under one version, since whoever reads the others can go on doing so.
VERSION = 1


def provenance(order: Order, campaign: Campaign) -> dict[str, Any]:
    """The part of the card that is known before training. It holds no clock time, so a rerun repeats it."""
    try:
        inputs = {_from_home(order, file): file_digest(file) for file in campaign.files}
    except OSError as error:
        raise GenmodelError(
            f"{error.filename}: can no longer be read ({error.strerror}). Run the job again."
        ) from None
    settings = order.settings.model_dump(exclude={"campaign", "outputs"}, exclude_none=True)
    return {
        "settings": {"campaign": _from_home(order, order.campaign), **settings},
        "versions": versions(),
        "code_sha256": code_digest(TRAINING),
        "inputs_sha256": inputs,
    }


def card_text(
    order: Order,
    origin: dict[str, Any],
    model: Model,
    model_text: str,
    rejection: str,
    warnings: tuple[str, ...],
) -> str:
    training = model.training
    card = {
        "format": FORMAT,
        "version": VERSION,
        "name": order.name,
        "grade": training.grade,
        "diagnosis": training.diagnosis,
        "model": {
            "file": None if rejection else _from_home(order, order.files["model"]),
            "sha256": text_digest(model_text),
            "runs": len(training.runs),
        },
        "accepted": not rejection,
        "reason": rejection,
        "valid_range": {
            name: {"categories": c.categories}
            if c.categories
            else {"low": c.low, "high": c.high, "unit": c.unit}
            for name, c in model.conditions.items()
        },
        "inputs": {name: training.roles.get(name) for name in model.inputs},
        "outputs": model.outputs,
        "temperature_range": {
            name: {"low": low, "high": high, "unit": "°C"}
            for name, (low, high) in model.temperature_range.items()
        },
        "errors": {
            "folds": training.folds,
            "error_percent": training.error,
            "naive_error_percent": training.naive_error,
            "output_errors_percent": training.output_errors,
            "band_percent": training.band,
            "coverage_percent": training.coverage,
            "forms": _scores(training.forms),
            "families": _scores(training.families),
        },
        "suspect_runs": [run.name for run in training.runs if run.suspect],
        "skipped_runs": dict(training.skipped),
        "warnings": all_warnings(warnings, training),
        **origin,
    }
    return json.dumps(card, indent=2, ensure_ascii=False, allow_nan=False, default=str) + "\n"


def all_warnings(on_reading: tuple[str, ...], training: Training) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, [*on_reading, *training.warnings, unusable_warning(training)])))


def _scores(scores: dict[str, FamilyScore]) -> dict[str, Any]:
    return {
        name: {"error_percent": own.error, "weight": own.weight, "note": own.note}
        for name, own in scores.items()
    }


def _from_home(order: Order, path: Path) -> str:
    """Relative to the job file, so that the card is the same wherever the job is run from."""
    try:
        return Path(os.path.relpath(path, order.home)).as_posix()
    except ValueError:  # On another drive.
        return path.as_posix()
