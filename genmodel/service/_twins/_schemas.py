"""The JSON of twins."""

import re
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Discriminator,
    Field,
    RootModel,
    Tag,
    model_validator,
)

from genmodel.model import Grade
from genmodel.service import _limits as limits
from genmodel.service._models._schemas import EXAMPLE_AT, SimulationJson
from genmodel.service._refusals import MANY, ONE
from genmodel.service._web._values import (
    Body,
    Name,
    Number,
    NumberByName,
    Numbers,
    Point,
    Readings,
    Scenarios,
    example,
)

TWIN_ID = re.compile("[A-Za-z0-9][A-Za-z0-9_.-]{0,63}")
# Before 2.10, pydantic warns of every field that begins with "model_".
_ANY_NAMES = ConfigDict(protected_namespaces=())
_CLOCK = "In s on the clock of the observations; null before the first."


def _fit_for_an_address(name: str) -> str:
    if not TWIN_ID.fullmatch(name):
        raise ValueError("give an ASCII letter or digit, then up to 63 more of those, '-', '_' or '.'")
    return name


class TwinRequest(Body):
    model_config = example(id="reactor-1", model="MODEL_ID", at=EXAMPLE_AT, initial_temperature=20)

    id: Annotated[str, AfterValidator(_fit_for_an_address)] | None = Field(
        None, description="Your own name for it, which makes the request safe to repeat."
    )
    model: Name
    at: Point = Field(description="The conditions, until an observation changes them.")
    initial_temperature: NumberByName = Field(
        20.0, description="°C at the first observation; one, or several by name."
    )
    power_before: Number = Field(0.0, description="The power under which the object rests at first.")
    ambient: Number | None = Field(None, description="°C to which a warm object would cool without power.")


class TwinSummary(BaseModel):
    id: str
    model: str
    created: str


class TwinList(BaseModel):
    twins: list[TwinSummary]


class FaultJson(BaseModel):
    """A guess from the readings, and no safety system."""

    kind: str = Field(
        description="heater dead, heater stuck on, sensor frozen, sensor loose or losses changed"
    )
    output: str = Field(description="The temperature that shows it.")
    since: float = Field(description="When it seems to have begun, in s on the clock of the observations.")
    message: str = Field(description="What to check. Its times count from the twin's first observation.")


class _Estimates(BaseModel):
    model_config = _ANY_NAMES

    temperature: float = Field(description="The best estimate in °C; of several temperatures, the first.")
    standard_deviation: float = Field(description="Of `temperature`.")
    model_temperature: float = Field(description="What the model says without any reading.")
    temperatures: dict[str, float] = Field(description="`temperature` for each, whether or not it is read.")
    standard_deviations: dict[str, float]
    model_temperatures: dict[str, float]


class TwinState(_Estimates, TwinSummary):
    grade: Grade = Field(description="Of its model.")
    time: float | None = Field(description=f"Of the newest observation. {_CLOCK}")
    observations: int = Field(description="How many it has taken, each counted once.")
    set_aside: int = Field(description="Further ones that wait, because they were stamped too far ahead.")
    at: dict[str, float | str] = Field(description="The inputs and conditions that hold now.")
    spike: bool = Field(description="Whether the last reading was ignored as too far off.")
    disagrees: bool = Field(description="Whether readings have long been further off than a run should be.")
    fault: FaultJson | None = Field(description="The likely fault, if the readings point to one.")
    warnings: list[str]


class Observation(Body):
    """One row of a log."""

    time: Number = Field(description="In s on any clock, such as Unix time. It identifies the observation.")
    measured: Readings | None = Field(
        None, description="The reading in °C at that time, or any of several by name."
    )
    power: Number | None = Field(
        None, description="The power, or first input, from that time on, if it changes."
    )
    at: Point | None = Field(None, description="Other inputs and conditions that change from that time on.")

    @model_validator(mode="after")
    def _one_power(self) -> "Observation":
        if self.power is not None and any(name.strip().lower() == "power" for name in self.at or ()):
            raise ValueError("it gives the power twice; leave it out of `at`")
        return self

    def changes(self) -> dict[str, Any]:
        return {**(self.at or {}), **({} if self.power is None else {"power": self.power})}


_Batch = Annotated[list[Observation], Field(min_length=1, max_length=limits.BATCH_OBSERVATIONS)]


class Observations(RootModel):
    """One observation, or a list of them in any order."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"time": 2.0, "measured": 21.3, "power": 17}]})

    root: Annotated[
        Annotated[Observation, Tag(ONE)] | Annotated[_Batch, Tag(MANY)],
        Discriminator(lambda body: MANY if isinstance(body, list) else ONE),
    ]


class Receipt(BaseModel):
    accepted: int = Field(description="Observations that were new. They are on the disk.")
    late: int = Field(description="Those of the accepted that were put before newer ones.")
    repeated: int = Field(description="Observations that the twin already had.")
    twin: TwinState


class PastObservation(_Estimates):
    """An observation, with the estimates after its readings."""

    time: float
    measured: float | None
    power: float = Field(description="From that time on.")
    at: dict[str, float | str] = Field(description="The conditions that were posted with it.")
    spike: bool = Field(description="Whether this reading was ignored.")
    disagrees: bool
    fault: str | None = Field(description="The kind of the likely fault.")
    inputs: dict[str, float] = Field(description="Every input from that time on.")
    readings: dict[str, float] = Field(description="Every reading at that time.")


class HistoryJson(BaseModel):
    observations: list[PastObservation] = Field(description="The oldest first.")
    more: bool = Field(description="Whether `limit` left any out.")


class MoveRequest(Body):
    model_config = example(model="MODEL_ID")

    model: Name


class Log(BaseModel):
    observations: list[Observation] = Field(description="The oldest first, on the log's own clock.")
    start: dict[str, Any] = Field(
        description="Fields with which to create a twin that begins as the log does."
    )
    lacking: list[str] = Field(description="The model's inputs and conditions that the log does not give.")
    summary: str = Field(description="What was read, in words.")
    warnings: list[str]


class ForecastRequest(Body):
    model_config = example(time_from_now=[0, 60, 120, 300], at={"power": 20})

    time_from_now: Numbers = Field(description="Times in s after the newest observation.")
    at: Scenarios = Field({}, description="Conditions that change from now on, as for `simulate`.")


class ForecastJson(SimulationJson):
    now: float | None = Field(description=f"From when `time` counts. {_CLOCK}")


class ArrivalRequest(Body):
    model_config = example(temperature=450)

    temperature: Number = Field(description="°C")
    output: Name | None = Field(None, description="Which of several temperatures; by default the first.")
    at: Point = Field({}, description="Conditions that change from now on.")


class ArrivalJson(BaseModel):
    """In s from `now`, and null for never. `earliest` and `latest` follow from the 90 % band."""

    now: float | None = Field(description=_CLOCK)
    expected: float | None
    earliest: float | None
    latest: float | None
