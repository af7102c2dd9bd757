"""Who may ask: the token, or, without one, only programs and pages of this machine."""

import hmac
import ipaddress
from functools import lru_cache
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from genmodel.service._refusals import Refusal

# The key of a request's scope that says whether it may see data, which matters on the public paths.
TRUSTED = "genmodel.trusted"
# These hold no data, and a browser must load them before its user can type the token.
_PUBLIC = ("/", "/docs", "/openapi.json", "/health")
_POLICY = (
    "default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = [
    (b"content-security-policy", _POLICY.encode()),
    (b"x-content-type-options", b"nosniff"),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"cache-control", b"no-cache"),
]


def is_loopback(host: str) -> bool:
    """Judged by its spelling alone, because whoever owns a name can point it anywhere."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Guard:
    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app, self._token = app, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", ()), *_HEADERS]
            await send(message)

        refusal = self._refusal(scope)
        await (self._app if refusal is None else refusal.response())(scope, receive, send_with_headers)

    def _refusal(self, scope: Scope) -> Refusal | None:
        headers = Headers(scope=scope)
        public = scope["path"] in _PUBLIC or scope["path"].startswith("/static/")
        if self._token is not None:
            # A browser never adds a bearer token by itself, so the token also keeps other sites out.
            refusal = _without_token(headers, self._token)
        elif refusal := _under_another_name(headers):
            return refusal
        else:
            refusal = _from_another_site(headers)
        scope[TRUSTED] = refusal is None
        return None if public else refusal


def _without_token(headers: Headers, token: str) -> Refusal | None:
    scheme, _, given = headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer" and hmac.compare_digest(given.strip().encode(), token.encode()):
        return None
    cause = "The token is wrong." if given else "This service needs its token."
    remedy = "Send the one it was started with, as 'Authorization: Bearer TOKEN'."
    return Refusal("unauthorized", f"{cause} {remedy}", {"WWW-Authenticate": "Bearer"})


@lru_cache(64)
def _names_loopback(host_and_port: str) -> bool:
    try:
        return is_loopback(urlsplit(f"//{host_and_port}").hostname or "")
    except ValueError:
        return False


def _under_another_name(headers: Headers) -> Refusal | None:
    """A site that points its own name at 127.0.0.1 passes for the same origin, but still sends that name."""
    host = headers.get("host", "")
    if _names_loopback(host):
        return None
    return Refusal(
        "foreign_site",
        f"The service was called as {host!r:.80}. Call it as 127.0.0.1 or localhost, or give it a token.",
    )


def _from_another_site(headers: Headers) -> Refusal | None:
    own, site = f"http://{headers['host']}".lower(), headers.get("sec-fetch-site", "none")
    if headers.get("origin", own).lower() == own and site in ("none", "same-origin"):
        return None
    return Refusal("foreign_site", "Pages of other sites may not use this service. Open its own page at /.")
