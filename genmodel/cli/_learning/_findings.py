"""Printing what training and evaluation found."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from genmodel.cli._conditions import beside, heading
from genmodel.cli._output import show, show_paragraph, show_table

if TYPE_CHECKING:
    from genmodel.model import Model
    from genmodel.report import Verdict

_MOST_ROWS = 30


def show_verdict(verdict: "Verdict") -> None:
    show_paragraph(verdict.headline)
    show()
    for label, text in verdict.paragraphs().items():
        show_paragraph(text, label=f"{label:18}")


def run_columns(model: "Model", runs: Sequence[Any], fields: Sequence[str]) -> dict[str, Any]:
    """A table of trained or evaluated runs: the name, the conditions, and `fields`."""
    conditions = {
        heading(model, name): [run.conditions.get(name) for run in runs] for name in model.conditions
    }
    results = {
        "run": [run.name for run in runs],
        **{name: [getattr(run, name) for run in runs] for name in fields},
    }
    results["warnings"] = [" ".join(run.warnings) for run in runs]
    return {"run": results["run"], **beside(conditions, results)}


def show_runs(model: "Model", runs: Sequence[Any], fields: dict[str, str], remarks: dict[str, str]) -> None:
    """`fields` maps figures to their headers, and `remarks` a run's name to a word on it."""
    from genmodel.model import telling_conditions

    shown = runs
    if len(runs) > _MOST_ROWS:
        shown = sorted(runs, key=lambda run: -(run.error or 0))[:_MOST_ROWS]
    names = [condition.name for condition in telling_conditions(model)]
    header = ["run", *(heading(model, name) for name in names), *fields.values(), ""]
    show_table(
        header,
        (
            [
                run.name,
                *map(run.conditions.get, names),
                *(getattr(run, f) for f in fields),
                remarks.get(run.name),
            ]
            for run in shown
        ),
        decimals={
            i: 1 if text == "in band, %" else 2
            for i, text in enumerate(header)
            if text in fields.values() and text.endswith("%")
        },
    )
    if len(shown) < len(runs):
        show(f"These are the {len(shown)} of {len(runs):,} runs that are missed most; --csv gives all.")


def show_shares(model: "Model") -> None:
    """What each form and each family of map scored, and how much it counts."""
    forms, families = model.training.forms, model.training.families
    if len(forms) > 1:
        _show_scores("form", forms)
    if families:
        _show_scores("family", families)
    if families and len(forms) > 1:
        show_paragraph("The families are the lag chain's maps, compared in folds of their own.")


def _show_scores(kind: str, scores: dict[str, Any]) -> None:
    ranked = sorted(scores.items(), key=lambda item: (item[1].error is None, item[1].error))
    show()
    show_table(
        (kind, "left-out error, %", "share, %", ""),
        ([name, score.error, round(100 * score.weight), score.note] for name, score in ranked),
        decimals={1: 2},
    )
    if ranked[0][1].error is not None and ranked[0][1].weight < max(score.weight for _, score in ranked):
        show_paragraph(
            f"With few runs these errors are noisy, so a {kind} keeps its share unless clearly worse."
        )


def training_document(model: "Model", verdict: "Verdict") -> dict[str, Any]:
    conditions = {
        name: {"categories": c.categories} if c.categories else {"unit": c.unit, "low": c.low, "high": c.high}
        for name, c in model.conditions.items()
    }
    record = model.training.model_dump(exclude={"runs": {"__all__": {"sketch", "further_sketches"}}})
    return {
        "verdict": asdict(verdict),
        "conditions": conditions,
        "inputs": model.inputs,
        "outputs": model.outputs,
        "temperature_range": model.temperature_range,
        **record,
        "skipped": skipped(model.training),
    }


def skipped(found: Any) -> list[dict[str, str]]:
    return [{"name": name, "reason": reason} for name, reason in found.skipped]


def short_name(path: Path) -> str:
    """With its folder, since every campaign has a runs.csv, but without the rest of a private path."""
    return "/".join(filter(None, [path.resolve().parent.name, path.name]))
