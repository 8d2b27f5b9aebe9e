"""The `review` command."""

import sys
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

from mixphone.portability import platforms
from mixphone.problems import InputError
from mixphone.transcript import Transcript


def review(
    model: Path,
    audio: list[str],
    out: Path,
    again: bool,
    encoder: str | None,
    port: int,
    no_browser: bool,
    **how: Any,
) -> int:
    from mixphone.lang.text.tokeniser import Tokeniser
    from mixphone.model.file import ModelFile
    from mixphone.model.model import Model
    from mixphone.review.folder import CORPUS, ReviewFolder, copy_audio
    from mixphone.review.server import ReviewServer, Session

    loaded = cache(partial(Model, model, encoder))  # only if something is to be transcribed

    def transcribe(path: Path) -> Transcript:
        print(f"transcribing {path}", file=sys.stderr)
        return loaded().transcribe(path, **how)

    folder, recordings = ReviewFolder(out), dict[str, Path]()
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: it is not a folder; choose another `--out`")
    if (out / CORPUS).exists() and not folder.keys():
        raise InputError(f"{out / CORPUS}: `review` would write over it; choose another `--out`")
    session = Session(folder, recordings, Tokeniser(ModelFile.load(model).lexicon))
    server = ReviewServer(session, port)  # first, so that a port in use is not found an hour later
    with server.socket:
        for path in map(Path, platforms.expand(audio)):
            try:
                if (key := folder.key_of(path, how["track"])) in recordings:
                    raise InputError(f"{path}: it is the same as {recordings[key]}; give it once")
                if not folder.audio(key).exists():
                    copy_audio(path, folder.audio(key), how["track"])
                if folder.journal(key).exists() and not again:
                    print(f"opening {path} as it was left", file=sys.stderr)
                folder.prepare(key, partial(transcribe, path), again)
                recordings[key] = path
            except InputError as error:  # one bad file does not cost the others
                print(error, file=sys.stderr)
        if not recordings:
            return 2
        folder.write_corpus()
        print(f"Checked segments go to {out / CORPUS}. Ctrl+C stops. Open:", file=sys.stderr)
        with suppress(KeyboardInterrupt):
            print(server.address, flush=True)
            if not no_browser and platforms.has_screen() and sys.stdout.isatty():
                _browse(server.address)
            server.serve()
    return 0


def _browse(address: str) -> None:
    import threading
    import webbrowser

    threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()  # some block
