"""Identifying every run of a campaign, and setting aside those that cannot be used."""

from collections.abc import Sequence

import numpy as np

from genmodel._errors import GenmodelError
from genmodel.identification import Fit, identify_quietly
from genmodel.reading import Campaign, Curve, Run
from genmodel.training._workers import Progress, Workers

_CURVES_A_TASK = 16
_MOST_LISTED = 5


def identify_curves(curves: Sequence[Curve], method: str) -> list[Fit | str]:
    """Each curve's fit, or the reason why it has none."""
    outcomes: list[Fit | str] = []
    for curve in curves:
        try:
            outcomes.append(identify_quietly(curve, method))
        except GenmodelError as error:
            outcomes.append(str(error))
    return outcomes


def identify_runs(runs: Sequence[Run], method: str, workers: Workers, progress: Progress) -> list[Fit | str]:
    curves = [run.curve for run in runs]
    size = int(np.clip(len(curves) // 8, 1, _CURVES_A_TASK))
    tasks = [(curves[start : start + size], method) for start in range(0, len(curves), size)]
    seconds = sum(0.01 + 3e-6 * len(curve.time) for curve in curves)
    outcomes: list[Fit | str] = []
    for part in workers(identify_curves, tasks, seconds):
        outcomes += part
        progress("Identifying curves", len(outcomes), len(curves))
    return outcomes


def majority_sign(outcomes: Sequence[Fit | str]) -> float:
    return -1.0 if sum(np.sign(outcome.K) for outcome in outcomes if isinstance(outcome, Fit)) < 0 else 1.0


def usable(
    campaign: Campaign, outcomes: Sequence[Fit | str]
) -> tuple[list[tuple[Run, Fit]], list[tuple[str, str]], float]:
    """The runs with their fits, the names of the others with the reason, and the sign of the gain."""
    sign = majority_sign(outcomes)
    identified, unusable = [], []
    for run, outcome in zip(campaign.runs, outcomes, strict=True):
        if isinstance(outcome, str):
            unusable.append((run.name, outcome.removeprefix(f"{run.curve.name}: ")))
        elif outcome.K * sign <= 0:
            way, others = ("falls", "rises") if sign > 0 else ("rises", "falls")
            reason = (
                f"its temperature {way} with power, where in most runs it {others}. Check its power, "
                "power_before and ambient; a rig that both heats and cools needs a signed power, "
                "or two models."
            )
            unusable.append((run.name, reason))
        else:
            identified.append((run, outcome))
    if not identified:
        reasons = "".join(f"\n  {name}: {reason}" for name, reason in unusable[:_MOST_LISTED])
        more = f"\n  and {len(unusable) - _MOST_LISTED} more" if len(unusable) > _MOST_LISTED else ""
        raise GenmodelError(
            f"{campaign.source or 'The campaign'}: no run could be identified.{reasons}{more}"
        )
    return identified, unusable, sign
