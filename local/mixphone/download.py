"""Fetching a file over a connection that may break."""

import os
import ssl
from pathlib import Path

RETRIES = 4  # after 1, 2, 3 and 4 seconds
_CERTIFICATE = (
    "the server's certificate is not trusted. Check this machine's date. If your network inspects "
    "traffic, set SSL_CERT_FILE to a PEM file of its certificate, which its administrator has. "
    "Then try again"
)


def download(url: str, path: Path) -> None:
    """Save `url` at `path`, or raise OSError. The caller checks the content."""
    import pooch  # slow to import

    path.unlink(missing_ok=True)  # or pooch would take it for the download
    # requests does not read the variable that Python and Hugging Face's client do.
    trusted = os.environ.get("SSL_CERT_FILE") or True
    get = pooch.HTTPDownloader(progressbar=True, chunk_size=1 << 16, timeout=60, verify=trusted)
    files = pooch.Pooch(path.parent, "", {path.name: None}, {path.name: url}, RETRIES)
    files.fetch(path.name, downloader=get)


def advice(error: BaseException | None, usual: str = "check the network and try again") -> str:
    """Return the next step after a failed download. Each client wraps the cause in its own."""
    while error and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    return _CERTIFICATE if error else usual
