"""The JSON of feeds."""

from typing import Literal

from pydantic import BaseModel, Field

FeedState = Literal["connecting", "down", "no_twin", "faulty", "waiting", "silent", "live"]
_AGE = "Seconds since its last reading arrived; null before the first."


class SignalStatus(BaseModel):
    address: str = Field(description="The topic or the node.")
    value: float | str | None = Field(description="The newest, in the model's unit.")
    age: float | None = Field(description=_AGE)


class FeedHealth(BaseModel):
    twin: str | None = Field(description="Null where the service has a token and the request lacks it.")
    state: FeedState
    age: float | None = Field(description=_AGE)


class FeedStatus(BaseModel):
    twin: str
    model: str | None = Field(description="The twin's; null while there is no such twin.")
    source: str
    state: FeedState
    problem: str | None = Field(description="Why it is not live.")
    age: float | None = Field(description=_AGE)
    taken: int = Field(description="Readings that reached the twin, since the service started.")
    bad: int = Field(description="Skipped as unreadable, impossible, of bad quality or wrongly stamped.")
    stale: int = Field(description="Skipped as retained from before, or as older than the twin can go back.")
    dropped: int = Field(description="Lost to a flood, or while there was no twin.")
    waiting: int
    last_skipped: str | None = Field(description="Why the last skipped reading was.")
    signals: dict[str, SignalStatus]


class FeedList(BaseModel):
    feeds: list[FeedStatus]
