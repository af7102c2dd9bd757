"""One feed on the event loop: from the readings in its inbox to observations of its twin."""

import sqlite3
import time
from typing import Any, NamedTuple

from genmodel._errors import GenmodelError
from genmodel.model import Model
from genmodel.service._feeds._inbox import CLOCK_REMEDY, FeedReading, Inbox, about
from genmodel.service._feeds._meanings import Meaning, meaning_of
from genmodel.service._feeds._payloads import Unusable
from genmodel.service._feeds._schemas import FeedState, FeedStatus, SignalStatus
from genmodel.service._feeds._source import Source
from genmodel.service._refusals import Refusal
from genmodel.service._twins._entries import TwinEntry
from genmodel.service._twins._loaded import LoadedTwin
from genmodel.service._twins._stored import Twins

_READINGS_AT_ONCE = 1_000


class _Value(NamedTuple):
    """A reading in the model's terms."""

    reading: FeedReading
    meaning: Meaning
    value: Any

    def entry(self, time: float) -> TwinEntry:
        values = {self.meaning.name: self.value}
        return TwinEntry(time, values, {}) if self.meaning.is_output else TwinEntry(time, {}, values)


class Feed:
    def __init__(self, inbox: Inbox, source: Source, broker: Source | None, twins: Twins) -> None:
        """`broker` is where the feed publishes, if it does."""
        self._broker = broker
        self.inbox, self.settings, self._source, self._twins = inbox, inbox.settings, source, twins
        self._model: Model | None = None
        self._meanings: dict[str, Meaning] = {}
        self._misfits: dict[str, str] = {}
        self._newest: dict[str, _Value] = {}
        self._taken_at: dict[str, float] = {}
        self._storage_failure: str | None = None
        self._began = time.monotonic()

    async def deliver(self, arrived_by: float) -> None:
        """Give the twin some of the readings that had arrived by then. Those that the disk refuses wait."""
        readings, standing = self.inbox.take(arrived_by, _READINGS_AT_ONCE), list[FeedReading]()
        if not readings:
            return
        try:
            async with self._twins.held(self.settings.twin) as twin:
                self._look_at(twin)
                values = self._timely(self._converted(readings), twin)
            readings = [value.reading for value in values]
            if values:
                standing = self.inbox.take_standing()
                await self._observe(values, standing)
            self._storage_failure = None
        except (sqlite3.Error, OSError) as error:
            self._storage_failure = (
                f"The data folder failed ({error}). Readings wait, as far as there is room."
            )
            self.inbox.put_back(readings, standing)
        except (Refusal, GenmodelError) as refusal:
            # The twin does not exist, or cannot be loaded.
            self.inbox.last_skipped = getattr(refusal, "detail", str(refusal))
            self.inbox.put_back([], standing)
            self.inbox.pass_over(readings, "dropped")

    def _look_at(self, twin: LoadedTwin) -> None:
        timeline = twin.timeline
        self.inbox.twin_time = timeline.time or 0.0
        if timeline.model is not self._model:
            self._model, meanings, misfits = timeline.model, dict[str, Meaning](), {}
            for name, signal in self.settings.signals.items():
                try:
                    meanings[name] = meaning_of(name, signal, timeline.model, timeline.names)
                except GenmodelError as error:
                    misfits[name] = str(error)
            self._meanings, self._misfits = meanings, misfits

    def _converted(self, readings: list[FeedReading]) -> list[_Value]:
        values = []
        for reading in readings:
            try:
                if (meaning := self._meanings.get(reading.signal)) is None:
                    raise Unusable(self._misfits[reading.signal])
                values.append(_Value(reading, meaning, meaning.value(reading.value)))
            except Unusable as reason:
                self.inbox.skip(reading.signal, str(reason))
        return values

    def _timely(self, values: list[_Value], twin: LoadedTwin) -> list[_Value]:
        late = [value.reading for value in values if twin.is_too_late(value.reading.time)]
        if late:
            behind = self.inbox.twin_time - late[-1].time
            self.inbox.pass_over(late, "stale")
            self.inbox.last_skipped = about(
                late[-1].signal, f"its time is {behind:,.0f} s before the twin's. {CLOCK_REMEDY}"
            )
        return [value for value in values if not twin.is_too_late(value.reading.time)]

    async def _observe(self, values: list[_Value], standing: list[FeedReading]) -> None:
        start = min(value.reading.time for value in values)
        # A standing value gives way to any reading of its signal that the twin has had since.
        still_true = [
            value
            for value in self._converted(standing)
            if not value.meaning.is_output and self._is_newest(value.reading)
        ]
        entries = [value.entry(start) for value in still_true] + [
            value.entry(value.reading.time) for value in values
        ]
        try:
            async with self._twins.held(self.settings.twin) as twin:
                await self._twins.take(twin, lambda _: entries, len(entries), amend=True)
        except (Refusal, GenmodelError) as refusal:
            if isinstance(refusal, Refusal) and refusal.code == "not_found":
                raise
            if len(values) == 1:
                self.inbox.put_back([], standing)
                return self.inbox.skip(values[0].reading.signal, getattr(refusal, "detail", str(refusal)))
            # Halving finds the readings at fault, and spares the others.
            await self._observe(values[: len(values) // 2], standing)
            return await self._observe(values[len(values) // 2 :], self.inbox.take_standing())
        self.inbox.count("taken", len(values))
        for value in (*still_true, *values):
            if self._is_newest(value.reading):
                self._newest[value.reading.signal] = value
        self._taken_at |= {value.reading.signal: value.reading.arrived for value in values}

    def _is_newest(self, reading: FeedReading) -> bool:
        return reading.signal not in self._newest or reading.time >= self._newest[reading.signal].reading.time

    def status(self, model_id: str | None) -> FeedStatus:
        """`model_id` is that of the twin, or None where the twin does not exist."""
        now, troubles = time.monotonic(), self._misfits | self.inbox.troubles
        if self._broker and self._broker.problem:
            troubles["publishing"] = self._broker.problem
        # Power may be sent only when it changes, so it is the temperatures that must keep coming.
        watched = [
            name for name, meaning in self._meanings.items() if meaning.is_output
        ] or self.settings.signals
        last = max((self._taken_at[name] for name in watched if name in self._taken_at), default=None)
        state, problem = self._state(model_id is not None, troubles, last)
        return FeedStatus(
            twin=self.settings.twin,
            model=model_id,
            source=str(self._source.address),
            state=state,
            problem=problem,
            age=None if last is None else round(now - last, 3),
            waiting=len(self.inbox),
            last_skipped=self.inbox.last_skipped,
            **self.inbox.counts,
            signals={
                name: SignalStatus(
                    address=signal.topic or signal.node or "",
                    value=self._newest[name].value if name in self._newest else None,
                    age=round(now - self._taken_at[name], 3) if name in self._taken_at else None,
                )
                for name, signal in self.settings.signals.items()
            },
        )

    def _state(
        self, twin_exists: bool, troubles: dict[str, str], last: float | None
    ) -> tuple[FeedState, str | None]:
        if not self._source.connected:
            return ("down", self._source.problem) if self._source.problem else ("connecting", None)
        if not twin_exists:
            return "no_twin", f"There is no twin {self.settings.twin!r}. Create it, and the feed begins."
        if self._storage_failure or troubles:
            return "faulty", self._storage_failure or " ".join(about(*item) for item in troubles.items())
        if time.monotonic() - (self._began if last is None else last) > self.settings.stale_after:
            return "silent", f"No reading has been taken for more than {self.settings.stale_after:g} s."
        return ("waiting" if last is None else "live"), None
