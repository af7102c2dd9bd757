"""The JSON of jobs."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from genmodel._methods import METHODS
from genmodel.forms import FORMS
from genmodel.maps import FAMILIES
from genmodel.model import Grade

MapName: Any = Literal["auto", *FAMILIES]
FormName: Any = Literal["auto", *FORMS]
MethodName: Any = Literal[*METHODS]


class Progress(BaseModel):
    stage: str
    done: int
    total: int


class Score(BaseModel):
    rms: dict[str, float] = Field(description="°C for each temperature, from the inputs alone.")
    error: float = Field(
        description="In percent of the span of the history, as a mean over the temperatures."
    )
    rms_given_history: dict[str, float] = Field(description="Adjusted to the readings before the stretch.")
    error_given_history: float


class ModelComparison(BaseModel):
    """Both models simulate the latest stretch of a twin's history, on which neither was trained."""

    model: str = Field(description="The id of the model that the twin had.")
    start: float = Field(description="Of the stretch, in s on the clock of the observations.")
    end: float
    readings: int
    present: Score
    new: Score
    better: bool = Field(description="Whether the new model is clearly the better, and fit for use.")
    summary: str


class Job(BaseModel):
    id: str
    name: str
    created: str
    finished: str | None
    status: Literal["queued", "running", "succeeded", "failed"]
    attempts: int = Field(description="More than 1 for a job that was interrupted and began again.")
    progress: Progress | None = Field(description="Of the present stage, while the job runs.")
    campaign: str | None = Field(description="What was read from the files, in words.")
    warnings: list[str] = Field(description="On reading the data. Those of training are the model's.")
    error: str | None = Field(description="Why the job failed.")
    model: str | None = Field(description="The id of the trained model, while that exists.")
    grade: Grade | None = Field(description="Of that model.")
    twin: str | None = Field(description="The twin from whose history it learns, if it does.")
    comparison: ModelComparison | None = Field(description="Of the trained model with that twin's.")


class JobList(BaseModel):
    jobs: list[Job]
