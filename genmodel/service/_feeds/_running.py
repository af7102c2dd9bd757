"""All feeds of a service, with their connections, from its start to its stop."""

import asyncio
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from typing import Any

from genmodel._errors import GenmodelError
from genmodel.service import _limits as limits
from genmodel.service._feeds._addresses import Address, Endpoint
from genmodel.service._feeds._feed import Feed
from genmodel.service._feeds._file import FeedSettings
from genmodel.service._feeds._inbox import Inbox
from genmodel.service._feeds._publisher import Publisher
from genmodel.service._feeds._schemas import FeedStatus
from genmodel.service._feeds._source import Source
from genmodel.service._refusals import log
from genmodel.service._twins._stored import Twins

_SECONDS_BETWEEN_ROUNDS = 0.1
# Readings of one moment come in separate messages. Waiting for them saves the twin going back in time.
_SECONDS_TO_GATHER = 0.1
_SECONDS_TO_FINISH = 3.0
# Feeds that begin in one turn of the event loop. More would keep requests waiting.
_FEEDS_A_TURN = 16


class Feeds:
    def __init__(self, wanted: Sequence[FeedSettings], twins: Twins) -> None:
        self._twins = twins
        self._sources: dict[Address, Any] = {}
        self._feeds: list[Feed] = []
        self._publishers: dict[Feed, Publisher] = {}
        self._busy: dict[Feed, asyncio.Task[None]] = {}
        for settings in wanted:
            inbox = Inbox(
                settings, min(limits.WAITING_READINGS // len(wanted), limits.WAITING_READINGS_OF_A_FEED)
            )
            source = self._source(settings.source)
            source.listen(inbox)
            broker = self._source(settings.broker) if settings.broker else None
            self._feeds.append(feed := Feed(inbox, source, broker, twins))
            if settings.publish and broker:
                self._publishers[feed] = Publisher(feed, settings.publish, twins, broker.publish)

    def _source(self, endpoint: Endpoint) -> Any:
        if endpoint.address not in self._sources:
            self._sources[endpoint.address] = _source_for(endpoint)
        return self._sources[endpoint.address]

    def statuses(self, twin: str | None = None) -> list[FeedStatus]:
        feeds = [feed for feed in self._feeds if twin in (None, feed.settings.twin)]
        models = self._twins.models() if feeds else {}
        return [feed.status(models.get(feed.settings.twin)) for feed in feeds]

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """On leaving, the readings that have arrived still reach their twins."""
        for source in self._sources.values():
            source.thread.start()
        rounds = asyncio.create_task(self._keep_delivering())
        try:
            yield
        finally:
            rounds.cancel()
            deadline = time.monotonic() + _SECONDS_TO_FINISH
            for source in self._sources.values():
                source.stopping.set()
            while (
                self._busy or any(len(feed.inbox) for feed in self._feeds)
            ) and time.monotonic() < deadline:
                await self._round(time.monotonic())
                await asyncio.sleep(_SECONDS_BETWEEN_ROUNDS)
            for task in self._busy.values():
                task.cancel()
            for source in self._sources.values():
                await asyncio.to_thread(source.thread.join, max(deadline - time.monotonic(), 0))

    async def _keep_delivering(self) -> None:
        while self._feeds:
            await self._round(time.monotonic() - _SECONDS_TO_GATHER)
            await asyncio.sleep(_SECONDS_BETWEEN_ROUNDS)

    async def _round(self, arrived_by: float) -> None:
        """Each feed has a task of its own, so that a twin which is busy holds up no other."""
        begun = 0
        for feed in self._feeds:
            publisher = self._publishers.get(feed)
            if feed not in self._busy and (feed.inbox.has(arrived_by) or (publisher and publisher.is_due())):
                self._busy[feed] = asyncio.create_task(self._serve(feed, publisher, arrived_by))
                begun += 1
                if begun % _FEEDS_A_TURN == 0:
                    await asyncio.sleep(0)

    async def _serve(self, feed: Feed, publisher: Publisher | None, arrived_by: float) -> None:
        try:
            await feed.deliver(arrived_by)
            if publisher:
                await publisher.publish()
        except Exception:
            log.exception("A fault in genmodel cost the twin %s some readings", feed.settings.twin)
        finally:
            del self._busy[feed]


def _source_for(endpoint: Endpoint) -> Source:
    try:
        if endpoint.address.is_mqtt:
            from genmodel.service._feeds._mqtt import MqttSource

            return MqttSource(endpoint)
        from genmodel.service._feeds._opcua import OpcUaSource

        return OpcUaSource(endpoint)
    except ImportError:
        extra = "mqtt" if endpoint.address.is_mqtt else "opcua"
        raise GenmodelError(
            f"{endpoint.address} needs genmodel's extra `{extra}`: in the project's folder, "
            f'pip install ".[{extra}]"'
        ) from None
