"""/v1/models"""

import asyncio
from typing import Annotated

from fastapi import Query, Request, Response

from genmodel.export import fmu_bytes
from genmodel.report import report_html
from genmodel.service._models import _calculations as calculations
from genmodel.service._models._schemas import (
    ModelDetail,
    ModelList,
    ModelSummary,
    PredictionJson,
    PredictRequest,
    RulesJson,
    RunList,
    SimulateRequest,
    SimulationJson,
)
from genmodel.service._refusals import Refusal
from genmodel.service._web._routing import (
    check_plain_body,
    download,
    file_of,
    json_response,
    router,
    state_of,
)

routes = router("Models")
# So few points take less time than handing them to a thread.
_POINTS_WITHOUT_THREAD = 4
_MODEL_FILE = {"required": True, "content": {"application/json": {"schema": {"type": "object"}}}}


@routes.get("/models")
async def list_models(request: Request) -> ModelList:
    """All models, the newest first."""
    return ModelList(models=state_of(request).models.list())


@routes.post("/models", status_code=201, openapi_extra={"requestBody": _MODEL_FILE})
async def upload_model(
    request: Request, response: Response, name: Annotated[str, Query(max_length=100)] = ""
) -> ModelSummary:
    """Store a model. The body is the file that `genmodel train` or `Model.save` wrote."""
    check_plain_body(request, "model.json")
    models = state_of(request).models
    model_id = await models.add(await request.body(), name.strip() or "Model")
    response.headers["Location"] = f"/v1/models/{model_id}"
    return models.summary(model_id)


@routes.get("/models/{model_id}")
async def read_model(request: Request, model_id: str) -> ModelDetail:
    """A model's conditions with their trained ranges, its accuracy, and the verdict in words."""
    models = state_of(request).models
    return await asyncio.to_thread(
        calculations.describe, await models.get(model_id), models.summary(model_id)
    )


@routes.delete("/models/{model_id}", status_code=204)
async def delete_model(request: Request, model_id: str, with_twins: bool = False) -> None:
    """Delete a model. One that has twins is kept, unless `with_twins` asks to delete those too."""
    state = state_of(request)
    state.models.summary(model_id)
    twins = [twin.id for twin in state.twins.list(model_id)]
    if twins and not with_twins:
        raise Refusal(
            "conflict",
            f"The model has twins ({len(twins):,}, such as {twins[0]!r}). "
            "Delete them first, or add ?with_twins=true.",
        )
    await asyncio.gather(*map(state.twins.delete, twins))
    await state.models.delete(model_id)


@routes.post("/models/{model_id}/predict", response_model=PredictionJson)
async def predict(request: Request, model_id: str, asked: PredictRequest) -> Response:
    """K, T, τ and n of K·exp(−τs)/(Ts + 1)^n at one operating point, or at a batch of them."""
    model = await state_of(request).models.get(model_id)
    if calculations.points_of(asked) <= _POINTS_WITHOUT_THREAD:
        return json_response(calculations.predict(model, asked))
    return json_response(await asyncio.to_thread(calculations.predict, model, asked))


@routes.post("/models/{model_id}/simulate", response_model=SimulationJson)
async def simulate(request: Request, model_id: str, asked: SimulateRequest) -> Response:
    """The temperature over time with its 90 % band, for one scenario or a batch of them."""
    model = await state_of(request).models.get(model_id)
    return json_response(await asyncio.to_thread(calculations.simulate, model, asked))


@routes.get("/models/{model_id}/runs")
async def read_runs(request: Request, model_id: str) -> RunList:
    """The runs that the model was trained on, each with its own K, T, τ and n and a sketch of its curve."""
    model = await state_of(request).models.get(model_id)
    return await asyncio.to_thread(RunList.model_validate, model.training, from_attributes=True)


@routes.get("/models/{model_id}/rules")
async def read_rules(request: Request, model_id: str) -> RulesJson:
    """The model's fuzzy rules in words; of a model without any, a summary in the same form."""
    model = await state_of(request).models.get(model_id)
    return await asyncio.to_thread(lambda: RulesJson.model_validate(model.rules().to_dict()))


@routes.get("/models/{model_id}/file", **file_of("application/json"))
def download_model(request: Request, model_id: str) -> Response:
    """The model's file, for `genmodel.load` and the commands."""
    models = state_of(request).models
    return download(models.file(model_id), models.summary(model_id).name, ".json", "application/json")


@routes.get("/models/{model_id}/report", **file_of("text/html"))
async def download_report(request: Request, model_id: str) -> Response:
    """The training report: one HTML file."""
    models = state_of(request).models
    model, name = await models.get(model_id), models.summary(model_id).name
    return download(await asyncio.to_thread(report_html, model, title=name), name, ".html", "text/html")


@routes.get("/models/{model_id}/fmu", **file_of("application/zip"))
async def download_fmu(request: Request, model_id: str) -> Response:
    """An FMI 2.0 co-simulation FMU, with a binary for the server's system where that has a C compiler."""
    models = state_of(request).models
    model, name = await models.get(model_id), models.summary(model_id).name
    return download(
        await asyncio.to_thread(fmu_bytes, model, name=name, quiet=True), name, ".fmu", "application/zip"
    )
