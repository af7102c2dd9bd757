"""The JSON of jobs."""

from typing import Literal

from pydantic import BaseModel, Field

Family = Literal["auto", "fuzzy", "mamdani", "neural", "gp", "linear"]


class Progress(BaseModel):
    stage: str
    done: int
    total: int


class Job(BaseModel):
    id: str
    name: str
    created: str
    finished: str | None
    status: Literal["queued", "running", "succeeded", "failed"]
    attempts: int = Field(description="More than 1 for a job that was interrupted and began again.")
    progress: Progress | None = Field(description="Of the present stage, while the job runs.")
    campaign: str | None = Field(description="What was read from the files, in words.")
    warnings: list[str] = Field(description="Doubts on reading the files. Those of training are the model's.")
    error: str | None = Field(description="Why the job failed.")
    model: str | None = Field(description="The id of the trained model, while that exists.")


class JobList(BaseModel):
    jobs: list[Job]
