"""/v1/drafts and /v1/run-table"""

import asyncio
import json
from pathlib import Path, PurePosixPath
from typing import Annotated, Any

from fastapi import File, Form, Request, Response, UploadFile
from pydantic_core import from_json

from genmodel.service._drafts._schemas import Draft, RunTableRequest
from genmodel.service._jobs._routes import READING_HELP, reading_options
from genmodel.service._jobs._uploads import NO_TABLES, WORKBOOKS, find_table, unpack
from genmodel.service._refusals import Refusal
from genmodel.service._web._routing import check_fields, download, file_of, json_response, router, state_of

routes = router("Training")
_LOGS_HELP = 'To read only some logs again, each with its own options: {"a.csv": {"temperature": "T2"}}.'


@routes.post("/drafts", response_model=Draft)
async def draft(
    request: Request,
    files: Annotated[list[UploadFile], File(description="Logs, with or without a run table, or archives.")],
    table: Annotated[str, Form(max_length=1000, description="The run table, if it is not plain which.")] = "",
    reading: Annotated[str, Form(max_length=10_000, description=READING_HELP)] = "",
    logs: Annotated[str, Form(max_length=1_000_000, description=_LOGS_HELP)] = "",
    without_table: Annotated[bool, Form(description="Take no file for the run table.")] = False,
) -> Response:
    """Say what each log holds and how it is read, with its row of a run table. Nothing is stored.

    A log that cannot be read is no refusal: it comes with a question.
    """
    await check_fields(request, ("files", "table", "reading", "logs", "without_table"))
    shared, own = await asyncio.to_thread(lambda: (reading_options(reading), _own_options(logs)))
    uploads = [(file.filename or "", file.file) for file in files]

    def lay_out(folder: Path) -> dict[str, Any]:
        names = unpack(uploads, folder)
        for name in own.keys() - set(names):
            raise Refusal("invalid", f"logs names {name!r:.200}, which is no file of the upload.")
        try:
            found = None if own or without_table else find_table(folder, names, table)
        except Refusal:
            if table:
                raise
            found = None
        is_sure = bool(table or (found and not _may_be_a_log(str(found), names)))
        arguments = {"files": names, "table": found, "is_sure": is_sure, "reading": shared, "own": own}
        return arguments | {"archive": uploads[0][0] if len(uploads) == 1 < len(names) else ""}

    return json_response(await state_of(request).logs.run("draft", lay_out, "The upload"))


def _may_be_a_log(guess: str, names: list[str]) -> bool:
    """The only file of data, or the only workbook, is taken for the run table for want of another."""
    path = PurePosixPath(guess.lower())
    data = [name for name in names if PurePosixPath(name).suffix.lower() not in NO_TABLES]
    return path.stem != "runs" and (len(data) == 1 or path.suffix in WORKBOOKS)


def _own_options(text: str) -> dict[str, dict[str, Any]]:
    try:
        given = from_json(text or "{}", allow_inf_nan=False)
    except ValueError:
        given = None
    if not isinstance(given, dict) or not all(isinstance(options, dict) for options in given.values()):
        raise Refusal("invalid", 'logs must be a JSON object, such as {"a.csv": {"temperature": "T2"}}.')
    return {name: reading_options(json.dumps(options)) for name, options in given.items()}


@routes.post("/run-table", **file_of("text/csv"))
def write_run_table(asked: RunTableRequest) -> Response:
    """Rows as a runs.csv, in which no text is a spreadsheet's formula."""
    from genmodel.reading import runs_csv

    return download(runs_csv(asked.rows), "runs", ".csv", "text/csv")
