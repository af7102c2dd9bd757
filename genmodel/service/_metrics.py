"""Prometheus metrics."""

import sqlite3
import time
from collections.abc import Sequence

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from genmodel.service._feeds._inbox import OUTCOMES
from genmodel.service._feeds._schemas import FeedStatus
from genmodel.service._storage._store import Store

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1.0, 5.0, 30.0)
_METHODS = ("GET", "POST", "DELETE")
_JOB_STATUSES = ("queued", "running", "succeeded", "failed")


class Metrics:
    def __init__(self) -> None:
        self._registry = own = CollectorRegistry()
        ProcessCollector(registry=own)
        route = ("method", "route")
        self.requests = Counter("genmodel_requests", "Requests answered.", (*route, "status"), registry=own)
        self.seconds = Histogram(
            "genmodel_request_seconds", "Time to answer.", route, buckets=_SECONDS, registry=own
        )
        self.observations = Counter("genmodel_observations", "Observations taken, each once.", registry=own)
        self._models = Gauge("genmodel_models", "Models stored.", registry=own)
        self._twins = Gauge("genmodel_twins", "Twins stored.", registry=own)
        self._jobs = Gauge("genmodel_jobs", "Training jobs stored.", ("status",), registry=own)

    def text(self, store: Store, alarms: Sequence[sqlite3.Row], feeds: Sequence[FeedStatus]) -> bytes:
        self._models.set(store.count("models"))
        self._twins.set(store.count("twins"))
        for status in _JOB_STATUSES:
            self._jobs.labels(status).set(store.count("jobs WHERE status = ?", status))
        return generate_latest(self._registry) + generate_latest(_OfTwins(alarms, feeds))


class _OfTwins(Collector):
    """Made anew at each request, so that a deleted twin or a cleared fault leaves no series behind."""

    def __init__(self, alarms: Sequence[sqlite3.Row], feeds: Sequence[FeedStatus]) -> None:
        self._alarms, self._feeds = alarms, feeds

    def collect(self) -> list[Metric]:
        disagrees = GaugeMetricFamily("genmodel_twin_disagrees", "1 while a twin disagrees.", labels=["twin"])
        fault = GaugeMetricFamily(
            "genmodel_twin_fault", "1 while a twin names a fault.", labels=["twin", "fault"]
        )
        for row in self._alarms:
            if row["disagrees"]:
                disagrees.add_metric([row["id"]], 1)
            if row["fault"]:
                fault.add_metric([row["id"], row["fault"]], 1)
        # One twin may have several feeds, even from one source, so each has its place in the file too.
        labels = ["feed", "twin"]
        up = GaugeMetricFamily("genmodel_feed_up", "1 while a feed is live, else 0.", labels=labels)
        state = GaugeMetricFamily("genmodel_feed_state", "1 for a feed's state.", labels=[*labels, "state"])
        age = GaugeMetricFamily("genmodel_feed_age_seconds", "Since a feed's last reading.", labels=labels)
        readings = CounterMetricFamily("genmodel_feed_readings", "By outcome.", labels=[*labels, "outcome"])
        for number, feed in enumerate(self._feeds, 1):
            own = [str(number), feed.twin]
            up.add_metric(own, feed.state == "live")
            state.add_metric([*own, feed.state], 1)
            if feed.age is not None:
                age.add_metric(own, feed.age)
            for outcome in OUTCOMES:
                readings.add_metric([*own, outcome], getattr(feed, outcome))
        return [disagrees, fault, up, state, age, readings]


class Timing:
    """Counts requests by their route's pattern, so that no client can add labels."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app, self._metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        began, status = time.perf_counter(), 500

        async def send_and_note(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            await self._app(scope, receive, send_and_note)
        finally:
            method = scope["method"] if scope["method"] in _METHODS else "other"
            route = getattr(scope.get("route"), "path", "other")
            self._metrics.requests.labels(method, route, status).inc()
            self._metrics.seconds.labels(method, route).observe(time.perf_counter() - began)
