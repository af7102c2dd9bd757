"""The JSON of models. Within /v1, fields are added, and never removed or given a new meaning."""

from typing import Any

from pydantic import BaseModel, Field

from genmodel.service._web._values import Body, Columns, Numbers, Scenarios, example

EXAMPLE_AT: dict[str, Any] = {"power": 17, "loading": 90, "composition": 0.5}


class Origin(BaseModel):
    """The stretch of a twin's history on which a model was trained, in s on that twin's clock."""

    twin: str
    start: float
    end: float


class ModelSummary(BaseModel):
    id: str
    name: str
    created: str
    map: str
    runs: int
    error: float | None = Field(description="At left-out operating points, in percent of the span.")
    learnt_from: Origin | None = None


class ModelList(BaseModel):
    models: list[ModelSummary]


class Condition(BaseModel):
    name: str
    unit: str
    low: float | None = Field(description="The trained range of a number; null for a category.")
    high: float | None
    categories: list[str]


class Paragraph(BaseModel):
    label: str
    text: str


class Verdict(BaseModel):
    headline: str
    paragraphs: list[Paragraph]


class ModelDetail(ModelSummary):
    conditions: list[Condition] = Field(description="Power is the first.")
    method: str = Field(description='How the runs were identified; "table" where only parameters were given.')
    power_before: float = Field(description="The power from which the training runs began.")
    coverage: float | None = Field(description="The percentage of left-out samples inside the 90 % band.")
    band: float | None = Field(description="The band's mean half-width in percent of the span.")
    verdict: Verdict
    warnings: list[str]


class Sketch(BaseModel):
    """A run averaged down to a few dozen points, with its prediction by a model that did not see it."""

    time: list[float]
    power: list[float]
    measured: list[float]
    predicted: list[float]
    lower: list[float]
    upper: list[float]


class Run(BaseModel):
    name: str
    at: dict[str, float | str] = Field(validation_alias="conditions")
    K: float
    T: float
    tau: float
    n: float
    error: float | None = Field(description="When left out of training, in percent of the span.")
    suspect: bool = Field(description="Whether it contradicts the other runs.")
    warnings: list[str]
    sketch: Sketch | None = Field(description="Large campaigns keep this for some runs only.")


class RunList(BaseModel):
    runs: list[Run]


class Rule(BaseModel):
    text: str
    remark: str
    premises: dict[str, str] = Field(description="Each condition's term.")
    at: dict[str, float | str] = Field(description="Where the rule is strongest, and K, T, τ and n are read.")
    K: float
    T: float
    tau: float
    n: float


class Memberships(BaseModel):
    unit: str
    values: list[float]
    terms: dict[str, list[float]] = Field(description="Each term's degree, 0 to 1, at `values`.")


class RuleSet(BaseModel):
    family: str
    share: float = Field(description="Of the model, 0 to 1.")
    title: str
    note: str
    rules: list[Rule]
    memberships: dict[str, Memberships]


class Rules(BaseModel):
    sets: list[RuleSet]


class PredictRequest(Body):
    model_config = example(at=EXAMPLE_AT)

    at: Columns = Field(description="Each condition's value, or, for a batch, lists of one length.")
    power_before: Numbers | None = Field(None, description="By default that of the training runs.")
    intervals: bool = Field(False, description="Whether to add each parameter's 90 % interval.")


class Parameters(BaseModel):
    K: float | list[float] = Field(description="°C per unit of power.")
    T: float | list[float] = Field(description="s")
    tau: float | list[float] = Field(description="s")
    n: float | list[float]


class Prediction(Parameters):
    lower: Parameters | None
    upper: Parameters | None
    warnings: list[str]


class SimulateRequest(Body):
    model_config = example(time=[0, 60, 120, 300, 600], at=EXAMPLE_AT, initial_temperature=20)

    time: Numbers = Field(description="A list of times in s, which may be uneven.")
    at: Scenarios = Field(
        description="Each condition's value, or a list as long as `time` whose values are held until the "
        "next. For a batch, a list with one such list, or one list of a single value, for each scenario."
    )
    initial_temperature: Numbers = Field(20.0, description="°C; in a batch, a list may give one a scenario.")
    power_before: Numbers = Field(0.0, description="The power under which the object rests at first.")
    ambient: Numbers | None = Field(None, description="°C to which a warm object would cool without power.")
    band: bool = Field(True, description="Whether to add the 90 % band, which takes several times as long.")


class Simulation(BaseModel):
    time: list[float]
    temperature: list[float] | list[list[float]] = Field(description="°C; in a batch, a list a scenario.")
    lower: list[float] | list[list[float]] | None = Field(description="The 90 % band for a new run.")
    upper: list[float] | list[list[float]] | None
    warnings: list[str]
