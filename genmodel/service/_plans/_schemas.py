"""The JSON of plans."""

from typing import Annotated

from pydantic import BaseModel, Field, StringConstraints, model_validator

from genmodel.service import _limits as limits
from genmodel.service._models._schemas import EXAMPLE_AT
from genmodel.service._web._values import (
    Body,
    Columns,
    LogColumns,
    Name,
    Number,
    NumberByName,
    Numbers,
    example,
)

_Pair = Annotated[list[Number], Field(min_length=2, max_length=2)]
_Corners = Annotated[list[_Pair], Field(min_length=1, max_length=limits.PLAN_POINTS)]
_Programme = Annotated[str, StringConstraints(max_length=limits.PROGRAMME_CHARACTERS)]
_OTHERS = {name: value for name, value in EXAMPLE_AT.items() if name != "power"}


class TwinPlanRequest(Body):
    """The goal is one of `programme`, `points` and `target`."""

    model_config = example(programme="450 °C within 10 min, hold 5 min")

    programme: _Programme | dict[Name, _Programme] | None = Field(
        None,
        description="In words, or the text of a table of segments; for the first temperature, or by name.",
    )
    points: dict[Name, _Corners] | None = Field(
        None, description="For any of the temperatures, pairs of s and °C that straight lines join."
    )
    target: LogColumns | None = Field(
        None,
        description="For any of the temperatures, one °C to reach at once and hold, or a list as long as "
        "`time` with null where any will do.",
    )
    time: Numbers | None = Field(None, description="In s; for a twin, from now. By default the goal's own.")
    at: Columns = Field({}, description="The conditions that the plan does not set.")
    limits: dict[Name, _Pair | None] | None = Field(
        None,
        description="The lowest and highest value of each input that the plan sets, or null for its trained "
        "range. By default it sets the main heater.",
    )
    rate_limits: NumberByName | None = Field(None, description="The largest change a second, or by input.")
    ceiling: NumberByName | None = Field(None, description="°C that no temperature may pass, or by name.")
    max_difference: Number | None = Field(None, description="°C between any two temperatures.")
    cautious: bool = Field(False, description="Whether ceilings hold for the upper edge of the 90 % band.")
    tolerance: Number | None = Field(None, description="°C; by default 1 % of the target's span.")
    max_steps: int | None = Field(None, ge=1, le=10**6, description="The most levels of an input in turn.")

    @model_validator(mode="after")
    def _one_goal(self) -> "TwinPlanRequest":
        if [self.programme, self.points, self.target].count(None) != 2:
            raise ValueError("give exactly one of programme, points and target")
        return self


class PlanRequest(TwinPlanRequest):
    """The goal is one of `programme`, `points` and `target`. The run starts as one of `simulate` does."""

    model_config = example(programme="450 °C within 10 min, hold 5 min", at=_OTHERS)

    initial_temperature: NumberByName | None = Field(None, description="°C, or several by name.")
    power_before: Number | None = Field(None, description="The power under which the object rests at first.")
    ambient: Number | None = Field(None, description="°C to which a warm object would cool without power.")
    history: LogColumns | None = Field(None, description="The stretch just before, as for `simulate`.")


class ShortfallJson(BaseModel):
    """A stretch in which the plan misses its target or passes a bound."""

    output: str
    begin: float
    end: float
    miss: float | None = Field(description="°C; negative where it is too cold.")
    limit: str = Field(description="What binds: high, low, rate, ceiling, difference or inertia.")
    name: str = Field(description="The input or the temperatures that the limit belongs to.")
    since: float = Field(description="When it begins to bind.")
    passing: bool = Field(description="Whether it is so small and brief that the goal counts as met.")
    message: str


class ScheduleJson(BaseModel):
    """The start, each change, and the end."""

    time: list[float]
    inputs: dict[str, list[float]]


class PlannedCurve(BaseModel):
    temperature: list[float]
    lower: list[float]
    upper: list[float]
    target: list[float | None]


class PlanJson(BaseModel):
    reachable: bool = Field(description="If false, this is the closest plan, and `message` says what binds.")
    message: str
    shortfalls: list[ShortfallJson] = Field(description="The gravest first.")
    warnings: list[str]
    duration: float
    energy: dict[str, float] = Field(description="Each input's integral, in its unit times s.")
    arrivals: list[float | None] = Field(description="When each segment at full speed arrives.")
    tolerance: float
    units: dict[str, str]
    limits: dict[str, list[float]]
    ceilings: dict[str, float]
    schedule: ScheduleJson
    csv: str = Field(description="The schedule as a profile for `genmodel simulate`.")
    time: list[float]
    inputs: dict[str, list[float]] = Field(description="Held from each of `time` to the next.")
    outputs: dict[str, PlannedCurve]
    now: float | None = Field(description="For a twin, from when `time` counts on its observations' clock.")
