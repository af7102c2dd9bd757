"""Prometheus metrics."""

import time

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, generate_latest
from starlette.types import ASGIApp, Message, Receive, Scope, Send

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

    def text(self, store: Store) -> bytes:
        self._models.set(store.count("models"))
        self._twins.set(store.count("twins"))
        for status in _JOB_STATUSES:
            self._jobs.labels(status).set(store.count("jobs WHERE status = ?", status))
        return generate_latest(self._registry)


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
