"""/v1/twins"""

import asyncio
from typing import Annotated

from fastapi import Query, Request, Response
from pydantic_core import to_json

from genmodel.service import _limits as limits
from genmodel.service._jobs._routes import READING_HELP, reading_options
from genmodel.service._models._calculations import curve_of, samples_of
from genmodel.service._refusals import check_size
from genmodel.service._twins._schemas import (
    ArrivalJson,
    ArrivalRequest,
    ForecastJson,
    ForecastRequest,
    HistoryJson,
    Log,
    MoveRequest,
    Observations,
    Receipt,
    TwinList,
    TwinRequest,
    TwinState,
)
from genmodel.service._twins._timeline import Timeline
from genmodel.service._web._routing import check_plain_body, json_response, router, state_of

routes = router("Twins")
_LOG_FILE = {
    "required": True,
    "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
}
_Time = Annotated[float | None, Query(allow_inf_nan=False)]


@routes.post("/twins/{twin_id}/observations")
async def observe(request: Request, twin_id: str, body: Observations) -> Receipt:
    """Advance the twin by one observation or a batch, which is taken whole or not at all.

    A repeated observation counts once. A late one is put in its place, unless it is too far behind.
    """
    given = body.root if isinstance(body.root, list) else [body.root]
    return await state_of(request).twins.observe(
        twin_id, lambda names: [names.entry(x.time, x.measured, x.changes()) for x in given], len(given)
    )


@routes.post("/twins", status_code=201, responses={200: {"model": TwinState, "description": "It existed"}})
async def create_twin(request: Request, response: Response, asked: TwinRequest) -> TwinState:
    """Start a twin of a model. Its clock begins with its first observation."""
    twin_id, is_new = await state_of(request).twins.create(asked)
    response.status_code = 201 if is_new else 200
    response.headers["Location"] = f"/v1/twins/{twin_id}"
    return await read_twin(request, twin_id)


@routes.get("/twins")
def list_twins(request: Request, model: str | None = None) -> TwinList:
    """All twins, or those of one model, the newest first."""
    return TwinList(twins=state_of(request).twins.list(model))


@routes.get("/twins/{twin_id}")
async def read_twin(request: Request, twin_id: str) -> TwinState:
    """The twin's state at its newest observation."""
    async with state_of(request).twins.held(twin_id) as loaded:
        return loaded.state()


@routes.delete("/twins/{twin_id}", status_code=204)
async def delete_twin(request: Request, twin_id: str) -> None:
    """Delete a twin and its history."""
    await state_of(request).twins.delete(twin_id)


@routes.post("/twins/{twin_id}/model")
async def move_twin(request: Request, twin_id: str, asked: MoveRequest) -> TwinState:
    """Move the twin to another model with the same signals and conditions. It keeps its history."""
    await state_of(request).twins.move(twin_id, asked.model)
    return await read_twin(request, twin_id)


@routes.post("/models/{model_id}/observations", response_model=Log, openapi_extra={"requestBody": _LOG_FILE})
async def read_log(
    request: Request,
    model_id: str,
    name: Annotated[str, Query(max_length=200, description="The file's name.")] = "log",
    reading: Annotated[str, Query(max_length=10_000, description=READING_HELP)] = "",
) -> Response:
    """Read the body, a log, as observations to replay into a twin of this model. Nothing is stored."""
    state = state_of(request)
    model_file, options = state.models.file(model_id), await asyncio.to_thread(reading_options, reading)
    check_plain_body(request, "log.csv")
    return json_response(await state.logs.read(await request.body(), name, model_file, options))


@routes.get("/twins/{twin_id}/history")
def read_history(
    request: Request,
    twin_id: str,
    after: _Time = None,
    before: _Time = None,
    limit: Annotated[int, Query(ge=1, le=limits.BATCH_OBSERVATIONS)] = 1_000,
) -> HistoryJson:
    """Observations with the twin's estimates: the newest ones, or, with `after`, the next after that time."""
    return state_of(request).twins.history(twin_id, after, before, limit)


@routes.post("/twins/{twin_id}/forecast", response_model=ForecastJson)
async def forecast(request: Request, twin_id: str, asked: ForecastRequest) -> Response:
    """The coming temperature with its 90 % band. The twin is not changed."""
    check_size(samples_of(asked.time_from_now, asked.at), limits.FORECAST_SAMPLES, "samples")
    async with state_of(request).twins.held(twin_id) as loaded:
        return json_response(await asyncio.to_thread(_forecast, loaded.timeline, asked))


def _forecast(timeline: Timeline, asked: ForecastRequest) -> bytes:
    run = timeline.twin.forecast(asked.time_from_now.reshape(-1), asked.at)
    return to_json({"now": timeline.time, **curve_of(run)})


@routes.post("/twins/{twin_id}/time-to")
async def time_to(request: Request, twin_id: str, asked: ArrivalRequest) -> ArrivalJson:
    """When the object will reach a temperature, if the conditions are held. The twin is not changed."""
    async with state_of(request).twins.held(twin_id) as loaded:
        timeline = loaded.timeline
        found = await asyncio.to_thread(
            timeline.twin.time_to, asked.temperature, asked.at, output=asked.output
        )
        return ArrivalJson(
            now=timeline.time, expected=found.expected, earliest=found.earliest, latest=found.latest
        )
