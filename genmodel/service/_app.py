"""The application: routes, guards and the page, put together."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any, Literal

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.responses import PlainTextResponse
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from genmodel._version import __version__
from genmodel.service._jobs._routes import routes as job_routes
from genmodel.service._metrics import MEDIA_TYPE, Timing
from genmodel.service._models._routes import routes as model_routes
from genmodel.service._refusals import Refusal, answer_failures
from genmodel.service._state import State
from genmodel.service._storage._store import Store
from genmodel.service._twins._routes import routes as twin_routes
from genmodel.service._web._guard import Guard
from genmodel.service._web._routing import state_of

_STATIC = Path(__file__).parent / "static"
# Windows' registry may call a script plain text, which browsers then refuse to run.
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_DESCRIPTION = (
    "Train models of heating from measured runs, simulate with them, and run them as live twins. Times are "
    "in s and temperatures in °C; power keeps the unit of the runs. Every refusal is JSON with a `code` "
    "and a `detail`. Where the service has a token, send it as `Authorization: Bearer TOKEN`."
)


class Health(BaseModel):
    status: Literal["ok"]
    version: str


_routes = APIRouter(tags=["Service"])


@_routes.head("/health", include_in_schema=False)
@_routes.get("/health")
async def health(request: Request) -> Health:
    """Whether the service and its database answer. Needs no token."""
    state_of(request).store.rows("SELECT 1 FROM models LIMIT 1")
    if request.app.state.trainer.done():
        raise Refusal("storage", "Training has stopped. See the server's log, and start the service again.")
    return Health(status="ok", version=__version__)


@_routes.get("/metrics", response_class=PlainTextResponse)
def metrics(request: Request) -> Response:
    """Counts and timings in Prometheus' text format."""
    state = state_of(request)
    return Response(state.metrics.text(state.store), media_type=MEDIA_TYPE)


@_routes.get("/static/{name}", include_in_schema=False)
def static(name: str) -> Response:
    for path in _STATIC.iterdir():
        if path.name == name and path.suffix in _MEDIA_TYPES:
            return Response(path.read_bytes(), media_type=_MEDIA_TYPES[path.suffix])
    raise HTTPException(404)


@_routes.head("/", include_in_schema=False)
@_routes.get("/", include_in_schema=False)
def page() -> Response:
    return static("index.html")


@_routes.get("/docs", include_in_schema=False)
def docs() -> Response:
    """FastAPI's own viewers load from the internet."""
    return static("docs.html")


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    app.state.trainer = trainer = asyncio.create_task(app.state.service.jobs.work())
    yield
    trainer.cancel()
    await asyncio.wait([trainer])
    await app.state.service.store.drain()


class _App(FastAPI):
    def openapi(self) -> dict[str, Any]:
        document = super().openapi()
        document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        document["security"] = [{"token": []}, {}]
        return document


def create_app(store: Store, token: str | None = None) -> FastAPI:
    app = _App(
        title="genmodel",
        version=__version__,
        description=_DESCRIPTION,
        openapi_tags=[{"name": name} for name in ("Training", "Models", "Twins", "Service")],
        docs_url=None,
        redoc_url=None,
        lifespan=_lifespan,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = state = State(store)
    # Routes are tried in this order, so the busiest come first.
    for routes in (twin_routes, model_routes, job_routes, _routes):
        app.include_router(routes)
    answer_failures(app)
    app.add_middleware(Guard, token=token)
    app.add_middleware(Timing, metrics=state.metrics)
    return app
