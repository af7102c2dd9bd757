"""Every failure becomes `{"code": ..., "detail": ...}`: a word for programs, and a sentence for people."""

import logging
import sqlite3
from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import quote

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, RedirectResponse
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from genmodel._errors import GenmodelError

log = logging.getLogger("genmodel.service")

STATUS_OF = {
    "malformed": 400,
    "unauthorized": 401,
    "foreign_site": 403,
    "not_found": 404,
    "wrong_method": 405,
    "conflict": 409,
    "too_late": 409,
    "full": 409,
    "too_large": 413,
    "wrong_media_type": 415,
    "invalid": 422,
    "busy": 429,
    "internal": 500,
    "storage": 503,
}
# The names by which a body's schema tells its two forms apart; they are no part of the user's JSON.
ONE, MANY = "<one>", "<many>"
_LONGEST_DETAIL = 2_000
_PROBLEMS_NAMED = 3


class ProblemJson(BaseModel):
    code: str = Field(description="For programs: invalid, not_found, conflict, too_late, too_large, busy…")
    detail: str = Field(description="For people: the place, the cause and the remedy.")


class Refusal(HTTPException):
    """A request that is not carried out, with the cause and the remedy."""

    def __init__(self, code: str, detail: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(STATUS_OF[code], detail, dict(headers or {}))
        self.code = code

    def response(self) -> JSONResponse:
        detail = self.detail[:_LONGEST_DETAIL].encode(errors="replace").decode()
        return JSONResponse({"code": self.code, "detail": detail}, self.status_code, self.headers)


def not_found(kind: str, name: str) -> Refusal:
    return Refusal("not_found", f"There is no {kind} {name!r:.80}. GET /v1/{kind}s lists them.")


def temporary_folder_failed(error: OSError) -> Refusal:
    log.error("The temporary folder failed: %s", error)
    cause = f"The server's temporary folder failed ({error.strerror or error})."
    return Refusal("storage", f"{cause} Make room there, or set TMPDIR, then try again.")


def check_size(size: int, limit: int, what: str, remedy: str = "Split the request.") -> None:
    if size > limit:
        raise Refusal("too_large", f"{size:,} {what} exceed the limit of {limit:,}. {remedy}")


def answer_failures(app: FastAPI) -> None:
    async def answer(request: Request, error: Exception) -> Response:
        path = request.scope["path"]
        if type(error) is HTTPException and error.status_code == 404 and path.endswith("/"):
            return _without_trailing_slash(path, request.scope["query_string"].decode("latin-1"))
        return _as_refusal(request, error).response()

    for kind in (HTTPException, RequestValidationError, GenmodelError, sqlite3.Error, OSError, Exception):
        app.add_exception_handler(kind, answer)


def _without_trailing_slash(path: str, query: str) -> Response:
    """A relative address keeps the scheme, the host and the prefix that a proxy shows to the client."""
    stem = path.rstrip("/")
    target = "../" * (len(path) - len(stem)) + quote(stem.rpartition("/")[2], safe=":")
    return RedirectResponse(f"{target}?{query}" if query else target)


def _as_refusal(request: Request, error: Exception) -> Refusal:
    match error:
        case Refusal():
            return error
        case GenmodelError():
            return Refusal("invalid", str(error))
        case RequestValidationError():
            return Refusal("invalid", _in_words(error.errors()))
        case HTTPException(status_code=404):
            return Refusal("not_found", f"There is no route {request.scope['path']!r:.80}. /docs lists them.")
        case HTTPException(status_code=405):
            detail = f"This route does not take {request.method}. /docs lists the methods."
            return Refusal("wrong_method", detail, error.headers)
        case HTTPException(__cause__=OSError() as failure):
            # Large files wait in the temporary folder, and FastAPI blames the body when that fails.
            return temporary_folder_failed(failure)
        case HTTPException():
            return Refusal("malformed", f"The request cannot be read: {error.detail}")
        case sqlite3.IntegrityError():
            return Refusal("conflict", "Another request changed or deleted this at the same time. Try again.")
        case sqlite3.Error() | OSError():
            log.error("The data folder failed: %s", error)
            cause = getattr(error, "strerror", None) or error
            return Refusal("storage", f"The data folder failed ({cause}). Check its disk, then try again.")
    return Refusal("internal", "A fault in genmodel stopped this request. The server's log has the details.")


def _in_words(problems: Sequence[Mapping[str, Any]]) -> str:
    said = [_problem_in_words(problem) for problem in problems[:_PROBLEMS_NAMED]]
    if len(problems) > len(said):
        said.append(f"There are {len(problems) - len(said):,} more.")
    return " ".join(said)


def _problem_in_words(problem: Mapping[str, Any]) -> str:
    source, *path = (part for part in problem["loc"] if part not in (ONE, MANY))
    place = "".join(f"[{part}]" if isinstance(part, int) else f".{part:.60}" for part in path).lstrip(".")
    place = place or f"The {source}"
    given = problem.get("input")
    match problem["type"]:
        case "missing":
            return f"{place} is missing."
        case "model_type" | "model_attributes_type" | "dict_type":
            return f"{place} must be a JSON object."
    message = problem["msg"].removeprefix("Value error, ").removeprefix("Input ")
    shown = f" is {given!r:.40}" if isinstance(given, str | float | int) else ""
    return f"{place}{shown}: {message[0].lower()}{message[1:]}{'' if message.endswith(('.', '?')) else '.'}"
