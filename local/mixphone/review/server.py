"""An HTTP server for one person on this computer.

Other programs and other web pages can reach a loopback port too. So every path begins with a
secret token, a Host that is not ours is refused (DNS rebinding), and so is another page's Origin.
The token is no cookie, since browsers send a cookie to every port.
"""

import secrets
import sys
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any
from urllib.parse import parse_qsl, unquote

from pydantic import ValidationError

from mixphone.problems import InputError
from mixphone.review.access import Access
from mixphone.review.site import Reply, Site

LOOPBACK = "127.0.0.1"
_LARGEST = 1 << 20  # bytes, of a request's body
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self'; connect-src 'self'; media-src blob:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'; require-trusted-types-for 'script'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_FORBIDDEN = Reply(b"Open the address that `mixphone review` printed.", status=HTTPStatus.FORBIDDEN)


class Server(ThreadingTCPServer):
    """Not `HTTPServer`, which asks the network for its own name."""

    daemon_threads = True
    request_queue_size = 64  # a browser asks for all the page's modules at once
    allow_reuse_address = sys.platform != "win32"  # where it would share a port that is in use

    def __init__(self, site: Site, port: int = 0) -> None:
        """With no port, it takes one that the folder had before if it can, for the open tabs."""
        access = Access(site.folder.path)
        for wanted in [port] if port else [*access.ports, 0]:
            try:
                super().__init__((LOOPBACK, wanted), _Handler)
                break
            except (OSError, OverflowError) as error:
                if wanted == port:
                    advice = "choose another, or leave it out"
                    raise InputError(f"--port {port}: {error}; {advice}") from None
        access.remember(port := self.server_address[1])
        self.site, self.secret, self.nonce = site, access.secret, secrets.token_hex(16)
        self.token = access.token(port, self.nonce)
        self.hosts = (f"{LOOPBACK}:{port}", f"localhost:{port}")
        self.address = f"http://{self.hosts[0]}/{self.token}/"


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 60

    def handle(self) -> None:
        with suppress(ConnectionError):  # the page has moved on
            super().handle()

    def do_GET(self) -> None:
        try:
            reply = self._reply()
        except ValidationError:
            reply = Reply(b"The request is malformed.", status=HTTPStatus.BAD_REQUEST)
        except (InputError, OSError) as error:
            message = str(error).encode(errors="replace")
            reply = Reply(message, status=HTTPStatus.INTERNAL_SERVER_ERROR)
        self.send_response(reply.status)
        kind = reply.type + "; charset=utf-8" * reply.type.startswith("text/")
        own = {"Content-Type": kind, "Content-Length": str(len(reply.body))}
        for name, value in {**_HEADERS, **own, **reply.headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(reply.body)

    do_POST = do_GET

    def log_message(self, format: str, *args: Any) -> None:
        """Nothing, since each line would hold the token."""

    def _reply(self) -> Reply:
        length = self.headers.get("Content-Length", "0")
        if not length.isdecimal() or len(length) > 9 or int(length) > _LARGEST:
            return Reply(b"The request is too long.", status=HTTPStatus.REQUEST_ENTITY_TOO_LARGE)
        body = self.rfile.read(int(length))  # if it were left, the reply might be lost
        path, _, query = self.path.partition("?")
        token, *parts = map(unquote, path.removeprefix("/").split("/"))
        host = self.headers.get("Host")
        is_ours = host in self.server.hosts and self.headers.get("Origin") in (
            None,
            f"http://{host}",
        )
        if not is_ours:
            return _FORBIDDEN
        if not (parts and secrets.compare_digest(token.encode(), self.server.token.encode())):
            return _FORBIDDEN._replace(headers={"Mixphone-Nonce": self.server.nonce})
        if parts == ["secret"]:
            return Reply(self.server.secret.encode())
        if self.command == "POST":
            return self.server.site.post(parts, dict(parse_qsl(query)), body)
        return self.server.site.get(parts, dict(parse_qsl(query)))
