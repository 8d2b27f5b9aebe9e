"""What lets an open tab save again after `review` is stopped and started: a port and a secret.

The token in the address is still new at each start, since whoever takes the port of a stopped
server is sent the old one. It is derived from a secret that only the server and its pages know,
and that no request ever holds. `page/connection.js` derives it in the same way.
"""

import hashlib
import hmac
import json
import os
import secrets
from contextlib import suppress
from pathlib import Path

from mixphone.files import replacing
from mixphone.portability.platforms import cache_folder, is_private

_PORTS = 4  # that are remembered, since several servers may work in one folder


class Access:
    """It is kept in the user's cache, so that it does not travel with the review's folder."""

    def __init__(self, folder: Path) -> None:
        name = hashlib.sha256(os.fsencode(folder.resolve())).hexdigest()[:24]
        self._path = cache_folder("review") / f"{name}.json"
        self.secret, self.ports = secrets.token_hex(32), list[int]()
        with suppress(OSError, ValueError, KeyError, TypeError):  # a cache may be lost or damaged
            if is_private(self._path):
                stored = json.loads(self._path.read_bytes())
                self.secret, self.ports = str(stored["secret"]), list(map(int, stored["ports"]))

    def remember(self, port: int) -> None:
        """`ports` are in the order in which to try them."""
        self.ports = list(dict.fromkeys([port, *self.ports]))[:_PORTS]
        with replacing(self._path) as temporary:
            temporary.touch(0o600, exist_ok=False)
            temporary.write_text(json.dumps({"secret": self.secret, "ports": self.ports}), "ascii")

    def token(self, port: int, nonce: str) -> str:
        """The port is part of it, so a nonce that is relayed from another port is of no use."""
        return hmac.new(self.secret.encode(), f"{port} {nonce}".encode(), "sha256").hexdigest()[:48]
