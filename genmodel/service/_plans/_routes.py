"""/v1/models/ID/plan and /v1/twins/ID/plan"""

import asyncio
import threading
from typing import Any

import numpy as np
from fastapi import Request, Response
from pydantic_core import to_json

from genmodel.model import Model, Twin
from genmodel.runs import ABSOLUTE_ZERO, Programme
from genmodel.service import _limits as limits
from genmodel.service._plans._schemas import PlanJson, PlanRequest, TwinPlanRequest
from genmodel.service._refusals import Refusal, check_size
from genmodel.service._web._routing import json_response, router, state_of

routes = router("Plans")
_GOALS = ("programme", "points", "target")
# A plan holds its thread for up to seconds, and twins need those threads too.
_places = threading.BoundedSemaphore(limits.PLANS_AT_ONCE)


@routes.post("/models/{model_id}/plan", response_model=PlanJson)
async def plan_run(request: Request, model_id: str, asked: PlanRequest) -> Response:
    """The inputs that make the temperature follow a goal, or come closest to it within the limits."""
    model = await state_of(request).models.get(model_id)
    return json_response(await asyncio.to_thread(_planned, model, asked))


@routes.post("/twins/{twin_id}/plan", response_model=PlanJson)
async def plan_from_twin(request: Request, twin_id: str, asked: TwinPlanRequest) -> Response:
    """A plan from the twin's present state. The twin is not changed, and goes on taking observations."""
    state = state_of(request)
    async with state.twins.held(twin_id) as loaded:
        model_id, saved, now = loaded.state().model, loaded.timeline.twin.dumps(), loaded.timeline.time
    model = await state.models.get(model_id)
    return json_response(
        await asyncio.to_thread(lambda: _planned(model, asked, Twin.loads(model, saved, quiet=True), now))
    )


def _planned(
    model: Model, asked: TwinPlanRequest, twin: Twin | None = None, now: float | None = None
) -> bytes:
    from genmodel.planning import plan

    if asked.time is not None:
        check_size(asked.time.size, limits.PLAN_SAMPLES, "samples", "Plan on a coarser `time`.")
    settings = {name: value for name, value in asked if name not in _GOALS}
    if not _places.acquire(blocking=False):
        raise Refusal("busy", "Other plans are being made. Wait for one to end.", {"Retry-After": "1"})
    try:
        found = plan(model, target=_goal(asked), **settings, twin=twin, quiet=True)
    finally:
        _places.release()
    return to_json({**found.to_dict(), "csv": found.to_csv(), "now": now})


def _goal(asked: TwinPlanRequest) -> Any:
    if asked.points is None:
        return asked.target if asked.programme is None else asked.programme
    goals = {}
    for name, pairs in asked.points.items():
        time, temperature = np.array(pairs).T
        if time[0] < 0 or (np.diff(time) <= 0).any():
            raise Refusal("invalid", f"points.{name}: the times must be 0 or more, and rise. Sort them.")
        if temperature.min() < ABSOLUTE_ZERO:
            raise Refusal("invalid", f"points.{name}: {temperature.min():g} is below absolute zero. Give °C.")
        goals[name] = Programme(points={name: (time, temperature)})
    return goals
