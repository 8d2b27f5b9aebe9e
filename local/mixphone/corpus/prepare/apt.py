"""Debian packages through the machine's own apt sources, with no root and nothing installed."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from mixphone.files import replacing

# Read after the machine's settings. Its update hooks are cleared because they change the system.
SETTINGS = """\
Dir::State::Lists "{folder}/lists";
Dir::Cache "{folder}/cache";
Acquire::Languages "none";
Acquire::Retries "1";
Acquire::http::Timeout "20";
#clear APT::Update::Pre-Invoke;
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
"""


def download(targets: Mapping[str, Path]) -> None:
    """Save each named package at its path. Raises OSError with apt's complaint."""
    with tempfile.TemporaryDirectory(prefix="mixphone-apt-") as name:
        folder = Path(name)
        for needed in ("lists/partial", "cache/archives/partial"):
            (folder / needed).mkdir(parents=True)
        settings = folder / "apt.conf"
        settings.write_text(SETTINGS.format(folder=folder))
        # One broken source fails the update, though the others' lists arrive.
        with suppress(OSError):
            _run("apt-get", "-c", settings, "update")
        _run("apt-get", "-c", settings, "download", *targets, folder=folder)
        saved = {path.name.partition("_")[0]: path for path in folder.glob("*.deb")}
        for package, target in targets.items():
            if package not in saved:
                raise OSError(f"apt-get saved no file for {package}")
            with replacing(target) as temporary:
                shutil.copyfile(saved[package], temporary)


def as_tar(package: Path) -> bytes:
    """The package's files as a tar archive, whatever its compression."""
    return _run("dpkg-deb", "--fsys-tarfile", package)


def _run(program: str, *arguments: str | Path, folder: Path | None = None) -> bytes:
    if not shutil.which(program):
        raise OSError(f"{program} is not installed")
    done = subprocess.run(
        [program, *arguments],
        cwd=folder,
        env=os.environ | {"LC_ALL": "C"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
    )
    if done.returncode:
        complaint = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise OSError(f"{program} failed: {complaint}")
    return done.stdout
