"""From identified runs to the text of every output. It touches no disk, so any worker can do it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from genmodel.identification import Fit
from genmodel.jobs._card import card_text
from genmodel.jobs._job import Order
from genmodel.jobs._schema import Gate
from genmodel.jobs._table import identifications_text
from genmodel.model import Training, dumps
from genmodel.reading import Campaign
from genmodel.report import report_html
from genmodel.training import Progress, Workers, train_identified


@dataclass(frozen=True)
class Materials:
    """All that a campaign's outputs are made from. `origin` is the card's account of it.

    `warnings` are those on reading the campaign.
    """

    order: Order
    campaign: Campaign
    outcomes: Sequence[Fit | str]
    origin: dict[str, Any]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Products:
    """Each output's text by its kind, and why the gate rejects the model, if it does."""

    texts: dict[str, str]
    training: Training
    rejection: str


def build(materials: Materials, workers: Workers, progress: Progress) -> Products:
    order, campaign, outcomes = materials.order, materials.campaign, materials.outcomes
    settings = order.settings
    model = train_identified(
        campaign, outcomes, settings.map, settings.method, settings.seed, workers, progress, settings.form
    )
    rejection = judged(settings.gate, model.training)
    texts = {"model": dumps(model)}
    if "identifications" in order.files:
        texts["identifications"] = identifications_text(campaign, outcomes, model.training)
    if "card" in order.files:
        texts["card"] = card_text(
            order, materials.origin, model, texts["model"], rejection, materials.warnings
        )
    if "report" in order.files:
        texts["report"] = report_html(model, title=order.name)
    return Products(texts, model.training, rejection)


def judged(gate: Gate, training: Training) -> str:
    """Why the model does not pass the gate, or "" where it does."""
    reasons = []
    trusted = sum(not run.suspect for run in training.runs)
    if gate.min_runs is not None and trusted < gate.min_runs:
        reasons.append(
            f"Without those skipped or suspect, the runs number {trusted}, below min_runs = {gate.min_runs}."
        )
    if gate.min_grade is not None and training.grade not in ("good", gate.min_grade):
        reasons.append(f'The model is {training.grade}, below min_grade = "{gate.min_grade}".')
    if gate.max_error is not None and training.error is None:
        reasons.append(
            "There are too few operating points to cross-validate, so max_error cannot be judged. "
            "Add runs at other conditions."
        )
    elif gate.max_error is not None and training.error is not None and training.error > gate.max_error:
        reasons.append(
            f"The cross-validated error is {training.error:.4g} % of the span, "
            f"above max_error = {gate.max_error:g}."
        )
    return " ".join(reasons)
