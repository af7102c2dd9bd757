"""Asking a running service, with the standard library alone."""

import json
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, urlencode, urlsplit

from genmodel._errors import GenmodelError

if TYPE_CHECKING:
    from genmodel.model import Model

_SECONDS_TO_ANSWER = 180
_CONNECTIONS = {"http": HTTPConnection, "https": HTTPSConnection}


class _Refused(GenmodelError):
    def __init__(self, code: str, detail: str) -> None:
        super().__init__(detail)
        self.code = code


def content_of(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise GenmodelError(f"{path}: cannot be read ({error.strerror}). Check its name.") from None


class Service:
    """It follows no redirect and uses no proxy, so the token goes to the given address alone."""

    def __init__(self, address: str, token: str | None) -> None:
        self.address = address.rstrip("/")
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        if token and not (token.isascii() and token.isprintable()):
            raise GenmodelError("GENMODEL_TOKEN holds a line break or is not ASCII. Set it anew.")

    def ask(self, method: str, path: str, body: Any = None) -> Any:
        """The answer's JSON. Bytes are sent as they are, and any other `body` as JSON."""
        headers = dict(self._headers)
        if body is not None and not isinstance(body, bytes):
            body, headers["Content-Type"] = json.dumps(body).encode(), "application/json"
        try:
            parts = urlsplit(self.address)
            connection = _CONNECTIONS[parts.scheme](parts.netloc, timeout=_SECONDS_TO_ANSWER)
        except (KeyError, ValueError, HTTPException):
            raise GenmodelError("--url is no address. Write it like http://127.0.0.1:8000.") from None
        try:
            connection.request(method, f"{parts.path}/v1/{path}", body, headers)
            response = connection.getresponse()
            answer = json.loads(response.read())
            if response.status >= 300:
                raise _Refused(answer["code"], answer["detail"])
            return answer
        except _Refused as refusal:
            if refusal.code == "unauthorized":
                raise GenmodelError(f"{self.address} needs its token. Set GENMODEL_TOKEN to it.") from None
            raise
        except (OSError, HTTPException, ValueError, LookupError, TypeError) as error:
            raise GenmodelError(
                f"No service answers at {self.address} ({getattr(error, 'strerror', None) or error}). "
                "Start one with `genmodel serve`, or give its --url."
            ) from None
        finally:
            connection.close()

    def twin(self, twin_id: str) -> dict[str, Any] | None:
        try:
            return self.ask("GET", f"twins/{quote(twin_id, safe='')}")
        except _Refused as refusal:
            if refusal.code != "not_found":
                raise
            return None

    def model_id(self, file_or_id: str) -> str:
        """A file is stored first."""
        if file_or_id in (model["id"] for model in self.ask("GET", "models")["models"]):
            return file_or_id
        path = Path(file_or_id)
        return self.ask("POST", f"models?{urlencode({'name': path.stem[:100]})}", content_of(path))["id"]

    def model(self, model_id: str) -> "Model":
        from genmodel.model import loads

        return loads(json.dumps(self.ask("GET", f"models/{model_id}/file")))

    def read_log(self, model_id: str, name: str, content: bytes, reading: dict[str, Any]) -> dict[str, Any]:
        query = urlencode({"name": name[-200:], "reading": json.dumps(reading)}, errors="replace")
        return self.ask("POST", f"models/{model_id}/observations?{query}", content)

    def observe(self, twin_id: str, rows: list[dict[str, Any]]) -> dict[str, Any]:
        try:
            return self.ask("POST", f"twins/{quote(twin_id, safe='')}/observations", rows)
        except _Refused as refusal:
            if refusal.code not in ("conflict", "too_late"):
                raise
            raise GenmodelError(
                f"{refusal} To play this log after the twin's history, give --append."
            ) from None
