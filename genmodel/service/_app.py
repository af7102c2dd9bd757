"""The application: routes, guards and the page, put together."""

import asyncio
import json
import re
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any, Literal

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.responses import PlainTextResponse
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from genmodel._version import __version__
from genmodel.service._choices import routes as choice_routes
from genmodel.service._drafts._routes import routes as draft_routes
from genmodel.service._feeds._file import FeedSettings
from genmodel.service._feeds._routes import routes as feed_routes
from genmodel.service._feeds._schemas import FeedHealth
from genmodel.service._jobs._routes import routes as job_routes
from genmodel.service._learning._routes import routes as learning_routes
from genmodel.service._metrics import MEDIA_TYPE, Timing
from genmodel.service._models._routes import routes as model_routes
from genmodel.service._plans._routes import routes as plan_routes
from genmodel.service._refusals import Refusal, answer_failures
from genmodel.service._state import ServiceState
from genmodel.service._storage._folder import RESTORE
from genmodel.service._storage._store import Store
from genmodel.service._twins._routes import routes as twin_routes
from genmodel.service._web._guard import TRUSTED, Guard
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
    feeds: list[FeedHealth] = Field(
        default=[], description="In the order of the feeds file; absent without one."
    )


_routes = APIRouter(tags=["Service"])


@_routes.head("/health", include_in_schema=False)
@_routes.get("/health", response_model_exclude_unset=True)
async def health(request: Request) -> Health:
    """Whether the service and its database answer, and the state of any feeds. Needs no token.

    A feed that is down leaves the status ok, because starting the service again would not bring it back.
    """
    state = state_of(request)
    state.store.rows("SELECT 1 FROM models LIMIT 1")
    if state.store.damage:
        raise Refusal("storage", f"The database is damaged ({state.store.damage}). {RESTORE}")
    if request.app.state.queue.done():
        raise Refusal("storage", "Training has stopped. See the server's log, and start the service again.")
    found = Health(status="ok", version=__version__)
    if feeds := state.feeds.statuses():
        named = request.scope[TRUSTED]
        found.feeds = [FeedHealth(twin=f.twin if named else None, state=f.state, age=f.age) for f in feeds]
    return found


@_routes.get("/metrics", response_class=PlainTextResponse)
async def metrics(request: Request) -> Response:
    """Counts and timings in Prometheus' text format."""
    state = state_of(request)
    feeds = state.feeds.statuses()
    text = await asyncio.to_thread(lambda: state.metrics.text(state.store, state.twins.alarms(), feeds))
    return Response(text, media_type=MEDIA_TYPE)


@_routes.get("/static/{name:path}", include_in_schema=False)
def static(name: str) -> Response:
    for path in _STATIC.rglob("*"):
        if path.relative_to(_STATIC).as_posix() == name and path.suffix in _MEDIA_TYPES:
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
    state: ServiceState = app.state.service
    await state.models.grade_anew()
    app.state.queue = queue = asyncio.create_task(state.jobs.work())
    async with state.feeds.running():
        yield
        queue.cancel()
    await asyncio.wait([queue])
    await state.store.drain()


class _App(FastAPI):
    def openapi(self) -> dict[str, Any]:
        # A schema that mirrors a class of the library ends in Json here, which means nothing to a client.
        document = json.loads(re.sub(r'(?<=\w)Json(?="|-Input"|-Output")', "", json.dumps(super().openapi())))
        document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        document["security"] = [{"token": []}, {}]
        return document


def create_app(store: Store, token: str | None = None, feeds: Sequence[FeedSettings] = ()) -> FastAPI:
    app = _App(
        title="genmodel",
        version=__version__,
        description=_DESCRIPTION,
        openapi_tags=[{"name": name} for name in ("Training", "Models", "Twins", "Plans", "Service")],
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        lifespan=_lifespan,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = state = ServiceState(store, feeds)
    # Routes are tried in this order, so the busiest come first.
    for routes in (
        twin_routes,
        model_routes,
        plan_routes,
        job_routes,
        draft_routes,
        choice_routes,
        learning_routes,
        feed_routes,
        _routes,
    ):
        app.include_router(routes)
    answer_failures(app)
    app.add_middleware(Guard, token=token)
    app.add_middleware(Timing, metrics=state.metrics)
    return app
