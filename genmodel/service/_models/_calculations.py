"""From a checked request to the JSON of its answer, by way of the library."""

from contextlib import suppress
from typing import Any

import numpy as np
from pydantic_core import to_json

from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel.dynamics import Parameters
from genmodel.model import (
    ROOM_TEMPERATURE,
    Model,
    Simulation,
    is_from_logs,
    predict_quietly,
    simulate_quietly,
    unusable_warning,
)
from genmodel.report import verdict
from genmodel.service import _limits as limits
from genmodel.service._models._schemas import (
    ConditionJson,
    ModelDetail,
    ModelSummary,
    Paragraph,
    PredictRequest,
    Share,
    SimulateRequest,
    VerdictJson,
)
from genmodel.service._refusals import Refusal, check_size


def finite(values: Any) -> Any:
    """`values` as plain numbers. JSON has no NaN, and null in its place would pass for a result."""
    if not np.isfinite(values).all():
        raise Refusal("invalid", "The result is not finite at such values. Stay nearer the trained range.")
    return np.asarray(values).tolist()


def points_of(asked: PredictRequest) -> int:
    before = 0 if asked.power_before is None else asked.power_before
    return max(map(np.size, [*asked.at.values(), before]))


def predict(model: Model, asked: PredictRequest) -> bytes:
    if asked.intervals:
        check_size(points_of(asked), limits.POINTS_WITH_INTERVALS, "operating points with intervals")
    check_size(points_of(asked), limits.POINTS, "operating points")
    found = predict_quietly(model, asked.at, asked.power_before, input=asked.input, output=asked.output)
    lower, upper = map(_parameters, (found.lower, found.upper)) if asked.intervals else (None, None)
    nearness = {"window": found.window, "deviation": finite(found.deviation)}
    return to_json(
        {**_parameters(found), "lower": lower, "upper": upper, **nearness, "warnings": found.warnings}
    )


def _parameters(found: Parameters) -> dict[str, Any]:
    return dict(zip(("K", "T", "tau", "n"), finite([found.K, found.T, found.tau, found.n]), strict=True))


def simulate(model: Model, asked: SimulateRequest) -> bytes:
    # The library knows by this very object that the initial temperature is to come from the history.
    initial = (
        asked.initial_temperature if "initial_temperature" in asked.model_fields_set else ROOM_TEMPERATURE
    )
    initials = initial.values() if isinstance(initial, dict) else [initial]
    samples = samples_of(asked.time, asked.at, *initials, asked.power_before, asked.ambient)
    check_size(samples * len(model.outputs), limits.SAMPLES, "samples")
    run = simulate_quietly(
        model, asked.time, asked.at, initial, asked.power_before, asked.ambient, asked.history
    )
    return to_json(curve_of(run, band=asked.band))


def samples_of(time: Array, at: dict[str, Array], *start: Any) -> int:
    scenarios = max([1, *map(np.size, start), *(len(values) for values in at.values() if values.ndim == 2)])
    return scenarios * time.size


def curve_of(run: Simulation, *, band: bool = True) -> dict[str, Any]:
    outputs = {
        name: {
            "temperature": finite(own.temperature),
            "lower": finite(own.lower) if band else None,
            "upper": finite(own.upper) if band else None,
        }
        for name in run.outputs
        for own in [run[name]]
    }
    return {
        "time": finite(run.time),
        **outputs[run.outputs[0]],
        "outputs": outputs if len(outputs) > 1 else None,
        "warnings": run.warnings,
    }


def _settling_time(model: Model) -> float | None:
    """The length of a log says nothing of how long a simulation should be."""
    if not is_from_logs(model):
        return None
    middle = {
        n: c.categories[0] if c.categories else (c.low + c.high) / 2 for n, c in model.conditions.items()
    }
    with suppress(GenmodelError):
        return predict_quietly(model, middle).window
    return None


def describe(model: Model, summary: ModelSummary) -> ModelDetail:
    words = verdict(model)
    return ModelDetail(
        **dict(summary),
        conditions=[
            ConditionJson(
                name=name,
                unit=condition.unit,
                low=None if condition.categories else condition.low,
                high=None if condition.categories else condition.high,
                categories=list(condition.categories),
            )
            for name, condition in model.conditions.items()
        ],
        roles=model.training.roles,
        temperature_range={name: list(ends) for name, ends in model.temperature_range.items()},
        output_errors=model.training.output_errors,
        forms={name: Share(**dict(score)) for name, score in model.training.forms.items()},
        from_logs=is_from_logs(model),
        settling_time=_settling_time(model),
        method=model.training.method,
        power_before=model.power_before,
        coverage=model.training.coverage,
        band=model.training.band,
        verdict=VerdictJson(
            grade=words.grade,
            headline=words.headline,
            diagnosis=list(words.diagnosis),
            paragraphs=[Paragraph(label=label, text=text) for label, text in words.paragraphs().items()],
        ),
        caveat=unusable_warning(model.training),
        warnings=list(model.training.warnings),
    )
