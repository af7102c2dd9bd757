"""The JSON of drafts."""

from typing import Annotated, Any

from pydantic import BaseModel, Field, StringConstraints

from genmodel.service import _limits as limits
from genmodel.service._web._values import Body, Name, example

_Cell = Annotated[str, StringConstraints(max_length=1_000)] | bool | int | float | None


class DescribedLog(BaseModel):
    """What `genmodel.reading.describe_log` gives, with the options that it was read with."""

    name: str = Field(description="Its path in the upload.")
    options: dict[str, Any]
    format: str
    columns: list[dict[str, Any]] = Field(description="Each one's name, unit, kind, range and rough trace.")
    understood: dict[str, Any] | None = Field(description="Null until the log can be read.")
    trace: dict[str, Any] | None = Field(description="time, temperature and power of the whole log.")
    signals: dict[str, Any] | None = Field(description="time, and the inputs and outputs that were named.")
    questions: list[dict[str, Any]] = Field(description="Each with the options that settle it.")
    proposed_cut: dict[str, Any] | None
    cells: dict[str, Any] = Field(description="Its power and conditions, under the run table's headers.")


class Draft(BaseModel):
    name: str = Field(description="Of the campaign, after its folder, its archive or its files.")
    files: list[str] = Field(description="All in the upload, with archives unpacked.")
    table: str | None = Field(description="The run table among them.")
    editable: bool = Field(description="Whether the logs' `cells` and `options` say all that the table does.")
    logs: list[DescribedLog]
    others: list[str] = Field(description="The files that were taken for neither.")


class RunTableRequest(Body):
    model_config = example(rows=[{"file": "run1.csv", "power (kW)": 12, "from_time": 30}])

    rows: list[Annotated[dict[Name, _Cell], Field(max_length=200)]] = Field(
        min_length=1, max_length=limits.UPLOAD_FILES, description="One a run, by header. Null is left empty."
    )
