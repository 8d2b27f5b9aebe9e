"""The web server of the review page, for one person on this computer.

Other programs and other web pages can reach a loopback port too. So every path begins with a
token, a Host that is not ours is refused (DNS rebinding), and so is another page's Origin. The
token is no cookie, since browsers send a cookie to every port.

The token is new at each start, since whoever takes the port of a stopped server is sent the old
one. So that an open tab can save again after a restart, the token is derived from a public nonce
and from a secret that no request ever holds. `page/connection.js` derives it in the same way.
"""

import hashlib
import hmac
import json
import os
import secrets
import socket
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

import uvicorn
from pydantic import BaseModel, Field, TypeAdapter, ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.types import Receive, Scope, Send

from mixphone.corpus.languages import languages_named
from mixphone.files import replacing
from mixphone.formats import BINARY, FORMATS
from mixphone.portability.platforms import cache_folder, is_private
from mixphone.problems import InputError
from mixphone.review import folder
from mixphone.review.across import REQUEST
from mixphone.review.edits import EDIT
from mixphone.review.session import FolderSession, Session

_LOOPBACK = "127.0.0.1"
_LARGEST_BODY = 1 << 20  # bytes
_PORTS = 4  # that are remembered, since several servers may work in one folder
_FORBIDDEN = "Open the address that `mixphone review` printed."
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self'; connect-src 'self'; media-src blob:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'; require-trusted-types-for 'script'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_PAGE = {file.name: file for file in Path(__file__).with_name("page").iterdir()}
# Python's own table comes from the registry on Windows, which may call a script plain text.
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}


class ReviewServer:
    """It takes its port at once, and answers once `serve` is called.

    With no `port`, it takes one that the folder had before if it can, for the sake of open tabs.
    """

    def __init__(self, session: Session, port: int = 0) -> None:
        # These are kept in the user's cache, so that they do not travel with the review's folder.
        name = hashlib.sha256(os.fsencode(session.folder.path.resolve())).hexdigest()[:24]
        self.secret, ports = _recall(memory := cache_folder("review") / f"{name}.json")
        self.socket = _listen([port] if port else [*ports, 0])
        self.port = self.socket.getsockname()[1]
        _remember(memory, self.secret, list(dict.fromkeys([self.port, *ports]))[:_PORTS])
        self.nonce = secrets.token_hex(16)
        # The port is signed too, so a nonce that is relayed from another port is of no use.
        signed = f"{self.port} {self.nonce}".encode()
        self.token = hmac.new(self.secret.encode(), signed, "sha256").hexdigest()[:48]
        self.address = f"http://{_LOOPBACK}:{self.port}/{self.token}/"
        self._application = _application(session, self.token, self.secret)
        config = uvicorn.Config(
            self._guard,
            interface="asgi3",
            ws="none",
            lifespan="off",
            headers=list(_HEADERS.items()),
            log_config=None,
            log_level="error",
            access_log=False,  # each line would hold the token
            timeout_graceful_shutdown=5,
        )
        self.uvicorn = uvicorn.Server(config)

    def serve(self) -> None:
        """Answer requests until Ctrl+C, which is raised once those under way are answered."""
        self.uvicorn.run([self.socket])

    async def _guard(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(scope=scope)
        host, origin = headers.get("Host"), headers.get("Origin")
        is_our_host = host in (f"{_LOOPBACK}:{self.port}", f"localhost:{self.port}")
        prefix = f"/{self.token}/".encode()
        if not is_our_host or origin not in (None, f"http://{host}"):
            await PlainTextResponse(_FORBIDDEN, 403)(scope, receive, send)
        elif not secrets.compare_digest(scope["raw_path"][: len(prefix)], prefix):
            refusal = PlainTextResponse(_FORBIDDEN, 403, {"Mixphone-Nonce": self.nonce})
            await refusal(scope, receive, send)
        else:
            await self._application(scope, receive, send)


def _listen(ports: Sequence[int]) -> socket.socket:
    """Listen on the first of these ports that is free. 0 stands for any."""
    for port in ports:
        try:
            listener = socket.create_server((_LOOPBACK, port))
        except (OSError, OverflowError) as error:
            cause = str(error)
        else:
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or replies wait 40 ms
            return listener
    raise InputError(f"--port {port}: {cause}; choose another, or leave it out")


def _recall(path: Path) -> tuple[str, list[int]]:
    """Return the stored secret and ports, unless they are lost or others can read them."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        if is_private(path):
            stored = json.loads(path.read_bytes())
            return str(stored["secret"]), list(map(int, stored["ports"]))
    return secrets.token_hex(32), []


def _remember(path: Path, secret: str, ports: list[int]) -> None:
    with replacing(path) as temporary:
        temporary.touch(0o600, exist_ok=False)
        temporary.write_text(json.dumps({"secret": secret, "ports": ports}), "ascii")


class _Query(BaseModel):
    since: int = 0  # the revision that the page has
    start: float = Field(0, ge=0, le=1e7)  # seconds
    end: float = Field(0, ge=0, le=1e7)
    columns: int = Field(1, ge=1, le=20_000)  # of the waveform
    format: str = "text"
    at: float | None = Field(None, ge=0, le=1e7)  # the second at which the user is
    name: str = Field("", max_length=100)  # the start of a language's


_CHANGES = TypeAdapter(dict[str, Any])


def _application(session: Session, token: str, secret: str) -> Starlette:
    """Return the routes. A request names a recording by its key, and never by a path."""

    def page(request: Request) -> Response:
        if not (file := _PAGE.get(request.path_params.get("name", "index.html"))):
            raise HTTPException(404)
        return Response(file.read_bytes(), media_type=_TYPES.get(file.suffix))

    def asked(request: Request) -> tuple[str, _Query]:
        if not session.has(key := request.path_params["key"]):
            raise HTTPException(404)
        return key, _query(request)

    def read(request: Request) -> Response:
        key, query = asked(request)
        audio = session.folder.audio(key)
        match request.path_params["what"]:
            case "segments":
                return _json(session.segments(key, query.since, query.at))
            case "sound":
                return Response(folder.wav(audio, query.start, query.end), media_type="audio/wav")
            case "peaks" if query.start < query.end:
                return _json(folder.peaks(audio, query.start, query.end, query.columns))
            case "export" if query.format in FORMATS:
                kind = "application/octet-stream" if query.format in BINARY else "text/plain"
                return _download(*session.export(key, query.format), kind)
        raise HTTPException(404)

    async def edit(request: Request) -> Response:
        key, query = asked(request)
        wanted = EDIT.validate_json(await request.body())
        return _json(await run_in_threadpool(session.edit, key, wanted, query.since))

    async def across(request: Request) -> Response:
        question = REQUEST.validate_json(await request.body())
        return _json(await run_in_threadpool(session.across.answer, question, session.tokeniser))

    def malformed(request: Request, error: Exception) -> Response:
        return PlainTextResponse("The request is malformed.", 400)

    def failed(request: Request, error: Exception) -> Response:
        return PlainTextResponse(str(error).encode(errors="replace"), 500)

    routes = [
        Route("/", page),
        Route("/secret", lambda request: PlainTextResponse(secret)),
        Route("/session", lambda request: _json(session.overview())),
        Route("/across", across, methods=["POST"]),
        *(_routes_of_a_folder(session) if isinstance(session, FolderSession) else []),
        Route("/{name}", page),
        Route("/{key}/segments", edit, methods=["POST"]),
        Route("/{key}/{what}", read),
    ]
    handlers = {ValidationError: malformed, ClientDisconnect: malformed}
    return Starlette(
        routes=[Mount(f"/{token}", routes=routes)],
        exception_handlers={**handlers, InputError: failed, OSError: failed},
        max_body_size=_LARGEST_BODY,
    )


def _routes_of_a_folder(session: FolderSession) -> list[Route]:
    def export(request: Request) -> Response:
        if (format := _query(request).format) not in FORMATS:
            raise HTTPException(404)
        return _download(*session.archive(format), "application/zip")

    def model(request: Request) -> Response:
        if not (path := session.background.learner.model):
            raise HTTPException(404, "There is no model yet. Check a few minutes of speech first.")
        return FileResponse(session.folder.inside(path), filename="model.mixphone")

    async def change(request: Request) -> Response:
        changes = _CHANGES.validate_json(await request.body())
        return _json(await run_in_threadpool(session.change, changes))

    async def by_sound(request: Request) -> Response:
        question = REQUEST.validate_json(await request.body())
        return _json(await run_in_threadpool(session.find_sound, question.text))

    return [
        Route("/by-sound", by_sound, methods=["POST"]),
        Route("/languages", lambda request: _json(languages_named(_query(request).name))),
        Route("/settings", lambda request: _json(session.settings())),
        Route("/settings", change, methods=["POST"]),
        Route("/export", export),
        Route("/model", model),
    ]


def _query(request: Request) -> _Query:
    return _Query.model_validate(dict(request.query_params))


def _download(name: str, content: bytes, kind: str) -> Response:
    saved_as = f"attachment; filename*=UTF-8''{quote(name, errors='replace')}"
    return Response(content, headers={"Content-Disposition": saved_as}, media_type=kind)


def _json(content: object) -> Response:
    """Reply in ASCII, since a file's name may hold bytes that UTF-8 cannot encode."""
    return Response(json.dumps(content, separators=(",", ":")), media_type="application/json")
