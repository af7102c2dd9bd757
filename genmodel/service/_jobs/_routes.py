"""/v1/jobs"""

import asyncio
from pathlib import Path
from typing import Annotated, Any

from fastapi import File, Form, Request, Response, UploadFile
from pydantic_core import from_json

from genmodel.service._jobs._queue import Work
from genmodel.service._jobs._schemas import FormName, Job, JobList, MapName, MethodName
from genmodel.service._jobs._uploads import find_table, unpack
from genmodel.service._refusals import Refusal
from genmodel.service._web._routing import check_fields, router, state_of

routes = router("Training")
READING_HELP = 'Reading options as JSON, such as {"temperature": "T2"} or {"inputs": ["heater", "fan"]}.'
_FIELDS = ("files", "name", "table", "map", "form", "method", "seed", "reading")


@routes.post("/jobs", status_code=202)
async def train(
    request: Request,
    response: Response,
    files: Annotated[
        list[UploadFile],
        File(description="The run table and the logs, or logs alone, or zip or tar archives."),
    ],
    name: Annotated[str, Form(max_length=100, description="Of the model.")] = "",
    table: Annotated[str, Form(max_length=1000, description="The run table, if it is not plain which.")] = "",
    map: Annotated[MapName, Form()] = "auto",
    form: Annotated[
        FormName | None, Form(description='By default "auto", or "lag" if a map is named.')
    ] = None,
    method: Annotated[MethodName | None, Form(description="How a lag chain identifies each run.")] = None,
    seed: Annotated[int, Form(ge=0, lt=2**53)] = 0,
    reading: Annotated[str, Form(max_length=10_000, description=READING_HELP)] = "",
) -> Job:
    """Upload a campaign and train a model from it in the background. Poll the job for its progress."""
    await check_fields(request, _FIELDS)
    options = await asyncio.to_thread(reading_options, reading)
    uploads = [(file.filename or "", file.file) for file in files]
    settings = {"map": map, "seed": seed, "reading": options}
    settings |= {name: value for name, value in {"form": form, "method": method}.items() if value}

    def lay_out(folder: Path) -> Work:
        found = find_table(
            folder, unpack(uploads, folder), table, or_logs=bool({"inputs", "outputs"} & {*options})
        )
        first = found if isinstance(found, str) else found[0]
        return Work(name.strip() or _name_after(first), {**settings, "table": found})

    job = await state_of(request).jobs.submit(lay_out)
    response.headers["Location"] = f"/v1/jobs/{job.id}"
    return job


def _name_after(table: str) -> str:
    path = Path(table)
    return (path.parent.name if path.stem.lower() == "runs" else path.stem)[:100] or "Model"


def reading_options(text: str) -> dict[str, Any]:
    from genmodel.reading import check_reading_options

    try:
        options = from_json(text or "{}", allow_inf_nan=False)
    except ValueError:
        options = None
    if not isinstance(options, dict):
        raise Refusal("invalid", 'reading must be a JSON object, such as {"temperature": "T2"}.')
    if "confine_to" in options:
        raise Refusal("invalid", "reading.confine_to cannot be set: an upload is kept to its own files.")
    check_reading_options(options)
    return options


@routes.get("/jobs")
async def list_jobs(request: Request, twin: str | None = None) -> JobList:
    """All jobs, or those that learn from one twin, the newest first."""
    return JobList(jobs=[job for job in state_of(request).jobs.list() if twin in (None, job.twin)])


@routes.get("/jobs/{job_id}")
async def read_job(request: Request, job_id: str) -> Job:
    """A job's progress, and in the end its model or the reason why there is none."""
    return state_of(request).jobs.get(job_id)


@routes.delete("/jobs/{job_id}", status_code=204)
async def delete_job(request: Request, job_id: str) -> None:
    """Stop a job if it has not ended, and forget it. A model that it trained stays."""
    await state_of(request).jobs.delete(job_id)
