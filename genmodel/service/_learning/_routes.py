"""/v1/twins/ID/learn"""

import asyncio
import io
import json
import math
from pathlib import Path
from typing import Annotated

from fastapi import Request, Response
from pydantic import Field

from genmodel.service import _limits as limits
from genmodel.service._jobs._queue import Work
from genmodel.service._jobs._schemas import Job
from genmodel.service._jobs._uploads import unpack
from genmodel.service._refusals import Refusal
from genmodel.service._web._routing import router, state_of
from genmodel.service._web._values import Body, Number, example

routes = router("Training")


class LearnRequest(Body):
    model_config = example(name="Reactor, learnt in service")

    name: str = Field("", max_length=100, description="Of the new model.")
    after: Number | None = Field(
        None, description="Use only later observations; by default, since it began to disagree."
    )
    test_share: Annotated[
        Number, Field(description="The latest share of the readings, 0.1 to 0.5, to compare on.")
    ] = 0.25
    seed: int = Field(0, ge=0, lt=2**53)


@routes.post("/twins/{twin_id}/learn", status_code=202)
async def learn(request: Request, response: Response, twin_id: str, asked: LearnRequest | None = None) -> Job:
    """Train a new model from the twin's history in the background, and compare it with the twin's own.

    The finished job holds the `comparison`. The twin stays with its model until it is moved.
    """
    state, asked = state_of(request), asked or LearnRequest.model_validate({})
    if not 0.1 <= asked.test_share <= 0.5:
        raise Refusal("invalid", f"test_share is {asked.test_share:g}. Give 0.1 to 0.5.")
    async with state.twins.held(twin_id) as twin:
        created, model_id, past = twin.summary.created, twin.summary.model, await asyncio.to_thread(twin.past)
    model_file, summary = state.models.file(model_id), state.models.summary(model_id)
    after = -math.inf if asked.after is None else asked.after
    readings = sum(bool(entry.readings) for entry in past.entries if entry.time > after)
    if readings < limits.FEWEST_READINGS_TO_LEARN:
        raise Refusal(
            "conflict",
            f"The twin has {readings} readings{'' if asked.after is None else ' after that time'}, and "
            f"learning needs {limits.FEWEST_READINGS_TO_LEARN}. "
            "Let it run longer, through some changes of power.",
        )
    # A model that is older than the twin was learnt from a namesake, on another clock.
    source = summary.learnt_from if summary.created >= created else None
    seen = source.end if source and source.twin == twin_id else None

    def lay_out(folder: Path) -> Work:
        files = {"history.json": json.dumps(past), "model.json": model_file}
        unpack([(name, io.BytesIO(text.encode())) for name, text in files.items()], folder)
        arguments = {
            "twin": twin_id,
            "model_id": model_id,
            "seen_until": seen,
            **asked.model_dump(exclude={"name"}),
        }
        return Work(asked.name.strip() or f"Learnt from {twin_id}", arguments, "learn")

    job = await state.jobs.submit(lay_out)
    response.headers["Location"] = f"/v1/jobs/{job.id}"
    return job
