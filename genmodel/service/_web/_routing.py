"""What all routes share: bodies of bounded size, strict JSON, downloads, and the service's state."""

import re
from collections.abc import AsyncGenerator, Callable, Coroutine
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute
from pydantic_core import from_json
from starlette.requests import ClientDisconnect

from genmodel._errors import did_you_mean
from genmodel.service import _limits as limits
from genmodel.service._refusals import ProblemJson, Refusal

if TYPE_CHECKING:
    from genmodel.service._state import ServiceState

# Routes that take a file instead of JSON, with the most bytes that each takes.
_FILE_BODIES = dict.fromkeys(("train", "draft", "upload_model", "read_log"), limits.UPLOAD_BYTES)


def router(tag: str) -> APIRouter:
    problem = {"model": ProblemJson, "description": "Refused, with the cause"}
    return APIRouter(prefix="/v1", tags=[tag], route_class=_Route, responses={"4XX": problem})


def state_of(request: Request) -> "ServiceState":
    return request.app.state.service


def json_response(content: bytes) -> Response:
    return Response(content, media_type="application/json")


def check_plain_body(request: Request, example: str) -> None:
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        raise Refusal("wrong_media_type", f"Send the file itself as the body: curl --data-binary @{example}")


async def check_fields(request: Request, known: tuple[str, ...]) -> None:
    for field in await request.form():
        if field not in known:
            hint = did_you_mean(field, known)
            raise Refusal("invalid", f"There is no field {field!r:.60}: only {', '.join(known)}.{hint}")


def download(content: bytes | str, name: str, suffix: str, media_type: str) -> Response:
    """An attachment. `name` is the user's text, of which only letters and digits reach the header."""
    stem = re.sub(r"[^\w-]+", "-", name).strip("-") or "model"
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", stem)
    disposition = f"attachment; filename=\"{plain}{suffix}\"; filename*=UTF-8''{quote(stem + suffix)}"
    return Response(content, media_type=media_type, headers={"Content-Disposition": disposition})


def file_of(media_type: str) -> dict[str, Any]:
    """Keywords that describe a route which answers with a file."""
    content = {media_type: {"schema": {"type": "string", "format": "binary"}}}
    return {"response_class": Response, "responses": {200: {"description": "The file", "content": content}}}


class _BoundedRequest(Request):
    most_bytes = limits.JSON_BYTES

    async def stream(self) -> AsyncGenerator[bytes, None]:
        self._check_length(int(self.headers.get("content-length", 0)))
        received = 0
        try:
            async for chunk in super().stream():
                received += len(chunk)
                self._check_length(received)
                yield chunk
        except ClientDisconnect:
            raise Refusal("malformed", "The connection closed before the whole body arrived.") from None

    def _check_length(self, length: int) -> None:
        if length > self.most_bytes:
            limit = f"{self.most_bytes / limits.MIB:g} MiB"
            raise Refusal("too_large", f"The body exceeds the limit of {limit}. Send less at a time.")

    async def json(self) -> Any:
        # Unlike the standard library's, this parser bounds the nesting and refuses broken Unicode.
        try:
            return from_json((await self.body()).removeprefix(b"\xef\xbb\xbf"))
        except ValueError as error:
            raise Refusal("malformed", f"The body is not JSON in UTF-8: {error}.") from None


def _check_query(request: Request, known: list[str]) -> None:
    """A misspelt `after` would otherwise answer with other rows than were meant."""
    for name in request.query_params:
        if name not in known:
            takes = f"only {', '.join(known)}" if known else "nor any other"
            hint = did_you_mean(name[:60], known)
            raise Refusal("invalid", f"This route takes no parameter {name!r:.60}, {takes}.{hint}")


class _Route(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        takes_json = self.body_field is not None and self.name not in _FILE_BODIES
        needs_body = any(body.field_info.is_required() for body in self.dependant.body_params)
        parameters = [parameter.alias for parameter in self.dependant.query_params]

        async def handle_within_limits(plain: Request) -> Response:
            request = _BoundedRequest(plain.scope, plain.receive)
            if request.scope["query_string"]:
                _check_query(request, parameters)
            request.most_bytes = _FILE_BODIES.get(self.name, limits.JSON_BYTES)
            media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
            if (
                takes_json
                and (needs_body or media_type or await request.body())
                and media_type != "application/json"
            ):
                remedy = "Send the body as JSON, with the header 'Content-Type: application/json'."
                raise Refusal("wrong_media_type", remedy)
            return await handle(request)

        return handle_within_limits
