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
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

import uvicorn
from pydantic import BaseModel, Field, ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.types import Receive, Scope, Send

from mixphone.files import replacing
from mixphone.formats import BINARY, FORMATS, file_content, file_name
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.portability.platforms import cache_folder, is_private
from mixphone.problems import InputError
from mixphone.review import folder
from mixphone.review.edits import EDIT, Edit, Refusal
from mixphone.review.folder import CORPUS, ReviewFolder
from mixphone.review.journal import Journal, StoredSegment
from mixphone.transcript import Segment, Transcript

# What the page can read and change. Results are ready to be sent as JSON.

_SHOWN = ("text", "language", "start", "end", "confidence", "joined", "alternatives", "tagged")


class Session:
    """One run of `mixphone review`. `recordings` has the file that was given for each key."""

    def __init__(
        self, folder: ReviewFolder, recordings: Mapping[str, Path], tokeniser: Tokeniser
    ) -> None:
        self.folder, self.recordings, self.tokeniser = folder, recordings, tokeniser
        self._inherited: dict[str, int] = {}  # each journal's revision when this session found it

    def overview(self) -> dict[str, Any]:
        names = Counter(path.name for path in self.recordings.values())
        recordings = [
            {
                "key": key,
                "name": path.name if names[path.name] == 1 else str(path),
                "finished": self.folder.is_finished(key),
            }
            for key, path in self.recordings.items()
        ]
        return {
            "recordings": recordings,
            "languages": self.tokeniser.lexicon.languages,
            "formats": FORMATS,
            "corpus": str(self.folder.path / CORPUS),
        }

    def segments(self, key: str, since: int) -> dict[str, Any]:
        """Return what has changed in a recording since the revision that the page has."""
        with self.folder.opened(key) as journal:
            inherited = self._inherited.setdefault(key, journal.revision)
            return _changes(journal, since) | {"inherited": inherited}

    def edit(self, key: str, edit: Edit, since: int) -> dict[str, Any]:
        """Make an edit or refuse it, and return the outcome with all changes since a revision."""
        outcome: dict[str, Any]
        with self.folder.opened(key) as journal:
            self._inherited.setdefault(key, journal.revision)
            since = min(since, journal.revision)  # the page may have known another journal
            try:
                step = edit.make(journal, self.tokeniser)
                outcome = {"action": step.action, "made": list(step.after)}
            except Refusal as refusal:
                outcome = {"refusal": str(refusal), "answers": refusal.answers}
            outcome |= _changes(journal, since)
        try:
            self.folder.write_corpus()
        except OSError as error:  # Windows refuses while a spreadsheet has it open
            outcome["warning"] = f"The edit is saved, but {CORPUS} is behind: {error.strerror}."
        return outcome

    def export(self, key: str, format: str) -> tuple[str, bytes]:
        """Return a file's name and content, marked as unchecked while it has a model's words."""
        with self.folder.opened(key) as journal:
            stored, audio = journal.in_order(), self.recordings[key]
        unchecked = any(s.words and not (s.checked or s.given) for s in stored)
        # An export keeps the boundaries that a person saw, which lie outside the words.
        segments = tuple(
            Segment(tuple(w.timed() for w in s.words), s.speaker or None, span=(s.start, s.end))
            for s in stored
        )
        transcript = Transcript(segments, journal.duration)
        content = file_content(transcript, format, audio, unchecked=unchecked)
        return file_name(audio.stem, format, unchecked), content


def _changes(journal: Journal, since: int) -> dict[str, Any]:
    changed = [key for key, revision in journal.changed.items() if revision > since]
    return {
        "revision": journal.revision,
        "duration": journal.duration,
        "put": [_shown(journal.segments[key]) for key in changed if key in journal.segments],
        "drop": [key for key in changed if key not in journal.segments],
        "joined": {key: journal.joined_to[key] for key in changed if key in journal.joined_to},
    }


def _shown(segment: StoredSegment) -> dict[str, Any]:
    words = [{name: getattr(word, name) for name in _SHOWN} for word in segment.words]
    return vars(segment) | {"text": segment.text, "words": words}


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


def _application(session: Session, token: str, secret: str) -> Starlette:
    """Return the routes. A request names a recording by its key, and never by a path."""

    def page(request: Request) -> Response:
        if not (file := _PAGE.get(request.path_params.get("name", "index.html"))):
            raise HTTPException(404)
        return Response(file.read_bytes(), media_type=_TYPES.get(file.suffix))

    def asked(request: Request) -> tuple[str, _Query]:
        if (key := request.path_params["key"]) not in session.recordings:
            raise HTTPException(404)
        return key, _Query.model_validate(dict(request.query_params))

    def read(request: Request) -> Response:
        key, query = asked(request)
        audio = session.folder.audio(key)
        match request.path_params["what"]:
            case "segments":
                return _json(session.segments(key, query.since))
            case "sound":
                return Response(folder.wav(audio, query.start, query.end), media_type="audio/wav")
            case "peaks" if query.start < query.end:
                return _json(folder.peaks(audio, query.start, query.end, query.columns))
            case "export" if query.format in FORMATS:
                name, content = session.export(key, query.format)
                saved_as = f"attachment; filename*=UTF-8''{quote(name, errors='replace')}"
                kind = "application/octet-stream" if query.format in BINARY else "text/plain"
                return Response(content, headers={"Content-Disposition": saved_as}, media_type=kind)
        raise HTTPException(404)

    async def edit(request: Request) -> Response:
        key, query = asked(request)
        wanted = EDIT.validate_json(await request.body())
        return _json(await run_in_threadpool(session.edit, key, wanted, query.since))

    def malformed(request: Request, error: Exception) -> Response:
        return PlainTextResponse("The request is malformed.", 400)

    def failed(request: Request, error: Exception) -> Response:
        return PlainTextResponse(str(error).encode(errors="replace"), 500)

    routes = [
        Route("/", page),
        Route("/secret", lambda request: PlainTextResponse(secret)),
        Route("/session", lambda request: _json(session.overview())),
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


def _json(content: object) -> Response:
    """Reply in ASCII, since a file's name may hold bytes that UTF-8 cannot encode."""
    return Response(json.dumps(content, separators=(",", ":")), media_type="application/json")
