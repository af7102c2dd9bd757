"""A twin's estimate, forecast and alarms, sent to a broker.

Nothing is retained, so that no subscriber can take an old estimate for the present one. Instead the alarms
are repeated, and their absence means that the service is down.
"""

import asyncio
import math
import sqlite3
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from pydantic_core import to_json

from genmodel._errors import GenmodelError
from genmodel.service._feeds._feed import Feed
from genmodel.service._feeds._file import Publishing, published_topics
from genmodel.service._models._calculations import curve_of
from genmodel.service._refusals import Refusal
from genmodel.service._twins._schemas import TwinState
from genmodel.service._twins._stored import Twins


class Publisher:
    def __init__(
        self, feed: Feed, wanted: Publishing, twins: Twins, send: Callable[[str, bytes], None]
    ) -> None:
        self._feed, self._wanted, self._twins, self._send = feed, wanted, twins, send
        self._topics = published_topics(wanted)
        self._alarms: list[str] | None = None
        self._alarms_at = self._estimate_at = -math.inf
        self._estimated: tuple[Any, ...] | None = None

    def is_due(self) -> bool:
        return time.monotonic() - self._alarms_at >= self._wanted.every

    async def publish(self) -> None:
        """The alarms when they change or are due; the rest when it is due and the twin has moved on."""
        now, due, state = time.monotonic(), self.is_due(), None
        self._alarms_at = now if due else self._alarms_at
        with suppress(Refusal, GenmodelError, sqlite3.Error):
            async with self._twins.held(self._feed.settings.twin) as twin:
                state = twin.state()
                news = state.time is not None and (state.model, state.time) != self._estimated
                if news and now - self._estimate_at >= self._wanted.every:
                    self._estimated, self._estimate_at = (state.model, state.time), now
                    self._send(self._topics["estimate"], to_json(state))
                    if self._wanted.forecast:
                        curve = await asyncio.to_thread(
                            lambda: curve_of(twin.timeline.twin.forecast(self._wanted.forecast))
                        )
                        self._send(self._topics["forecast"], to_json({"now": state.time, **curve}))
        alarms = self._alarms_of(state)
        if due or alarms["alarms"] != self._alarms:
            self._alarms = alarms["alarms"]
            self._send(self._topics["alarms"], to_json(alarms))

    def _alarms_of(self, state: TwinState | None) -> dict[str, Any]:
        feed = self._feed.status(state.model if state else None)
        raised = {
            "feed": feed.state not in ("live", "waiting", "connecting"),
            "disagrees": state and state.disagrees,
            "fault": state and state.fault,
        }
        return {
            "twin": feed.twin,
            "time": state and state.time,
            "alarms": [name for name, is_raised in raised.items() if is_raised],
            "feed": feed.state,
            "fault": state and state.fault,
            "warnings": [*filter(None, [feed.problem]), *(state.warnings if state else ())],
        }
