"""The JSON of models. Within /v1, fields are added, and never removed or given a new meaning."""

from typing import Any

from pydantic import BaseModel, Field

from genmodel.model import Grade
from genmodel.service._web._values import (
    Body,
    Columns,
    LogColumns,
    Name,
    Numbers,
    NumbersByName,
    Scenarios,
    example,
)

EXAMPLE_AT: dict[str, Any] = {"power": 17, "loading": 90, "composition": 0.5}


class LearntFrom(BaseModel):
    """The stretch of a twin's history on which a model was trained, in s on that twin's clock."""

    twin: str
    start: float
    end: float


class ModelSummary(BaseModel):
    id: str
    name: str
    created: str
    grade: Grade = Field(
        description="From the error on what was left out, and whether it beats a naive guess."
    )
    form: str = Field(description="That was asked for.")
    map: str
    inputs: list[str] = Field(description="The conditions that act on the object, the main heater first.")
    outputs: list[str] = Field(description="The temperatures that it gives.")
    runs: int
    error: float | None = Field(description="At left-out operating points, in percent of the span.")
    learnt_from: LearntFrom | None = None


class ModelList(BaseModel):
    models: list[ModelSummary]


class ConditionJson(BaseModel):
    name: str
    unit: str
    low: float | None = Field(description="The trained range of a number; null for a category.")
    high: float | None
    categories: list[str]


class Paragraph(BaseModel):
    label: str
    text: str


class VerdictJson(BaseModel):
    grade: Grade
    headline: str
    diagnosis: list[str] = Field(description="Why the model is not better, the most likely cause first.")
    paragraphs: list[Paragraph]


class Share(BaseModel):
    error: float | None = Field(description="Of this one alone, in percent of the span.")
    weight: float = Field(description="What it counts in the model, 0 to 1.")
    note: str


class ModelDetail(ModelSummary):
    conditions: list[ConditionJson] = Field(description="The inputs come first.")
    roles: dict[str, str] = Field(description="What each input was taken to be: heat, losses or ambient.")
    temperature_range: dict[str, list[float]] = Field(
        description="Each output's lowest and highest °C, if known."
    )
    output_errors: dict[str, float] = Field(description="`error` for each of several outputs.")
    forms: dict[str, Share] = Field(description="What each form scored and counts.")
    from_logs: bool = Field(description="Whether it was learnt from logs of ordinary operation.")
    settling_time: float | None = Field(description="Of such a model, the s that a step takes to show whole.")
    method: str = Field(description='How the runs were identified; "table" where only parameters were given.')
    power_before: float = Field(description="The power from which the training runs began.")
    coverage: float | None = Field(description="The percentage of left-out samples inside the 90 % band.")
    band: float | None = Field(description="The band's mean half-width in percent of the span.")
    verdict: VerdictJson
    caveat: str | None = Field(description="The warning that comes with every result of an unusable model.")
    warnings: list[str]


class SketchJson(BaseModel):
    """A run averaged down to a few dozen points, with its prediction by a model that did not see it."""

    time: list[float]
    power: list[float]
    measured: list[float]
    predicted: list[float]
    lower: list[float]
    upper: list[float]
    output: str | None = Field(description="Which of several temperatures it shows.")


class RunJson(BaseModel):
    name: str
    at: dict[str, float | str] = Field(validation_alias="conditions")
    K: float
    T: float
    tau: float
    n: float
    error: float | None = Field(description="When left out of training, in percent of the span.")
    suspect: bool = Field(description="Whether it contradicts the other runs.")
    warnings: list[str]
    sketch: SketchJson | None = Field(description="Large campaigns keep this for some runs only.")
    further_sketches: list[SketchJson] = Field(description="Those of the outputs after the first.")


class RunList(BaseModel):
    runs: list[RunJson]


class RuleJson(BaseModel):
    text: str
    remark: str
    premises: dict[str, str] = Field(description="Each condition's term.")
    at: dict[str, float | str] = Field(description="Where the rule is strongest, and K, T, τ and n are read.")
    K: float
    T: float
    tau: float
    n: float


class MembershipsJson(BaseModel):
    unit: str
    values: list[float]
    terms: dict[str, list[float]] = Field(description="Each term's degree, 0 to 1, at `values`.")


class RuleSetJson(BaseModel):
    family: str
    share: float = Field(description="Of the model, 0 to 1.")
    title: str
    note: str
    rules: list[RuleJson]
    memberships: dict[str, MembershipsJson]


class RulesJson(BaseModel):
    sets: list[RuleSetJson]


class PredictRequest(Body):
    model_config = example(at=EXAMPLE_AT)

    at: Columns = Field(description="Each condition's value, or, for a batch, lists of one length.")
    power_before: Numbers | None = Field(None, description="By default that of the training runs.")
    intervals: bool = Field(False, description="Whether to add each parameter's 90 % interval.")
    input: Name | None = Field(None, description="Which of several inputs steps; by default the first.")
    output: Name | None = Field(None, description="Which of several temperatures; by default the first.")


class ParametersJson(BaseModel):
    K: float | list[float] = Field(description="°C per unit of power.")
    T: float | list[float] = Field(description="s")
    tau: float | list[float] = Field(description="s")
    n: float | list[float]


class PredictionJson(ParametersJson):
    lower: ParametersJson | None
    upper: ParametersJson | None
    window: float | None = Field(description="With a heat balance, the s of its step response that they fit.")
    deviation: float | list[float] = Field(description="From that step response, in percent of the rise.")
    warnings: list[str]


class SimulateRequest(Body):
    model_config = example(time=[0, 60, 120, 300, 600], at=EXAMPLE_AT, initial_temperature=20)

    time: Numbers = Field(description="A list of times in s, which may be uneven.")
    at: Scenarios = Field(
        description="Each condition's value, or a list as long as `time` whose values are held until the "
        "next. For a batch, a list with one such list, or one list of a single value, for each scenario."
    )
    initial_temperature: NumbersByName = Field(
        20.0, description="°C, or several by name. In a batch, a list may give one a scenario."
    )
    power_before: Numbers = Field(0.0, description="The power under which the object rests at first.")
    ambient: Numbers | None = Field(None, description="°C to which a warm object would cool without power.")
    history: LogColumns | None = Field(
        None,
        description="The stretch just before `time`: lists for `time`, the inputs and the outputs, with "
        "null for a missing reading. It sets the hidden states, and any initial temperature left out.",
    )
    band: bool = Field(True, description="Whether to add the 90 % band, which takes several times as long.")


class OutputCurve(BaseModel):
    temperature: list[float] | list[list[float]] = Field(description="°C; in a batch, a list a scenario.")
    lower: list[float] | list[list[float]] | None = Field(description="The 90 % band for a new run.")
    upper: list[float] | list[list[float]] | None


class SimulationJson(OutputCurve):
    """With several temperatures, the fields at the top are those of the first."""

    time: list[float]
    outputs: dict[str, OutputCurve] | None = Field(description="Each of several temperatures; null with one.")
    warnings: list[str]
