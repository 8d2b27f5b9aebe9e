"""The `review` and `export` commands."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mixphone.cli.output import check_folder, list_decisions, list_problems
from mixphone.files import says_full
from mixphone.portability import platforms
from mixphone.problems import InputError, Problems, counted
from mixphone.transcript import Transcript

if TYPE_CHECKING:
    from mixphone.corpus.folder import Found, Reading
    from mixphone.review.server import ReviewServer


def review(model: Path, audio: list[str] | None, port: int, no_browser: bool, **flags: Any) -> int:
    """Review a folder, or else recordings that a model transcribes."""

    def given(*names: str) -> dict[str, Any]:
        return {name: value for name in names if (value := flags.pop(name))}

    if audio:
        if others := given("languages", "checkpoint"):
            advice = "leave it out, or give one folder and no model"
            raise InputError(f"{_flag(others)} does not go with a MODEL; {advice}")
        if model.is_dir():
            raise InputError(f"{model}: not a model; to review a folder, give only that folder")
        flags |= {
            "out": flags["out"] or Path("review"),
            "segmenter": flags["segmenter"] or "silero",
        }
        return _review_with_model(model, audio, port=port, no_browser=no_browser, **flags)
    if not model.is_dir():
        raise InputError(
            f"{model}: not a folder; give one of recordings, or a model and recordings"
        )
    if others := given("out", "again", "track", "encoder"):
        raise InputError(f"{_flag(others)} goes only with `review MODEL AUDIO`; leave it out")
    return _review_folder(model, given(*flags), port, no_browser)


def _flag(given: dict[str, Any]) -> str:
    return "--" + next(iter(given)).removesuffix("s")


def _review_folder(home: Path, choices: dict[str, Any], port: int, no_browser: bool) -> int:
    from mixphone.review.background import Background
    from mixphone.review.recordings import RecordingsFolder
    from mixphone.review.server import ReviewServer
    from mixphone.review.session import FolderSession
    from mixphone.review.settings import Settings

    folder = RecordingsFolder(home)
    if "checkpoint" in choices and (place := Path(choices["checkpoint"]).resolve()).is_dir():
        is_inside = place.is_relative_to(folder.home)
        choices["checkpoint"] = (place.relative_to(folder.home) if is_inside else place).as_posix()
    settings = Settings.read(folder.path).changed(choices)
    folder.scan()
    list_problems(folder.problems)
    if not folder.recordings:
        raise InputError(f"{home}: it holds no recordings; put audio or video files in it")
    session = FolderSession(Background(folder, settings))
    with session.working(), (server := ReviewServer(session, port)).socket:
        amount = counted(len(folder.recordings), "recording")
        _serve(server, f"{amount}. The work is kept in {folder.path}.", no_browser)
    return 0


def export(folder: Path, format: str, out: Path) -> int:
    from mixphone.review import export as exporting
    from mixphone.review.recordings import RecordingsFolder

    reviewed = RecordingsFolder(folder)
    check_folder(out)
    if not reviewed.path.is_dir():
        command = f"mixphone review {platforms.quote(str(folder))}"
        raise InputError(f"{folder}: nothing has been reviewed in it; begin with `{command}`")
    every, problems = exporting.of_folder(reviewed)
    list_decisions(problems)
    written = []
    for one in every:
        try:
            with _reported():
                print(exporting.write(one, format, out))
                written.append(one)
        except OSError as error:  # such as a file that another program holds open
            if says_full(str(error)) or isinstance(error, BrokenPipeError):
                raise
            advice = "make sure that you may write there, and run this again"
            cause = str(error.strerror).lower()
            print(f"{out / one.name(format)}: {cause}; {advice}", file=sys.stderr)
    segments = [segment for one in written for segment in one.segments]
    checked = f"{sum(s.checked for s in segments)} of {counted(len(segments), 'segment')} checked"
    print(f"{counted(len(written), 'transcript')}, with {checked}.", file=sys.stderr)
    return 0 if len(written) == len(reviewed.recordings) else 2


def _serve(server: "ReviewServer", summary: str, no_browser: bool) -> None:
    print(f"{summary} Ctrl+C stops. Open:", file=sys.stderr)
    with suppress(KeyboardInterrupt):
        print(server.address, flush=True)
        if not no_browser and platforms.has_screen() and sys.stdout.isatty():
            _browse(server.address)
        server.serve()


def _review_with_model(
    model: Path,
    audio: list[str],
    out: Path,
    again: bool,
    encoder: str | None,
    port: int,
    no_browser: bool,
    speakers: int | str | None,
    tiers: list[str],
    encoding: str | None,
    **how: Any,
) -> int:
    from mixphone.audio.stream import FeatureStream
    from mixphone.corpus.folder import AUDIO, Reading
    from mixphone.lang.text.tokeniser import Tokeniser
    from mixphone.model.file import ModelFile
    from mixphone.model.model import Model
    from mixphone.review.folder import CORPUS, ReviewFolder, copy_audio
    from mixphone.review.server import ReviewServer
    from mixphone.review.session import Session
    from mixphone.review.transcripts import Given, aligned_segments

    loaded = cache(partial(Model, model, encoder))  # only if something is to be transcribed
    aligner = cache(lambda: ModelFile.open(model, encoder))

    def transcribe(path: Path) -> Transcript:
        print(f"transcribing {path}", file=sys.stderr)
        return loaded().transcribe(path, speakers=speakers, **how)

    def listed(argument: Path) -> dict[Path, Sequence["Found"]]:
        is_recording = argument.suffix.lower() in AUDIO and argument.is_file()
        if is_recording and folder.journal(folder.key_of(argument, how["track"])).exists():
            return {argument: []}  # whatever has become of its transcript
        return with_transcripts(argument, reading)

    def prepare(path: Path, found: Sequence["Found"]) -> None:
        if (key := folder.key_of(path, how["track"])) in recordings:
            raise InputError(f"{path}: it is the same as {recordings[key]}; give it once")
        if not folder.audio(key).exists():
            copy_audio(path, folder.audio(key), how["track"])
        if folder.journal(key).exists():
            if not again:
                print(f"opening {path} as it was left", file=sys.stderr)
        elif found:
            source = found[0].file or found[0].utterance.where
            print(f"opening {path} with its transcript, {source}", file=sys.stderr)
            stream = FeatureStream(path, None, aligner().front_end, **how)
            duration = folder.duration(key)
            given = Given.read(found, encoding)
            folder.begin(
                key, aligned_segments(given, aligner(), stream, duration, tokeniser), duration
            )
        folder.prepare(key, partial(transcribe, path), again)
        recordings[key] = path

    folder, recordings = ReviewFolder(out), dict[str, Path]()
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: it is not a folder; choose another `--out`")
    if (out / CORPUS).exists() and not folder.keys():
        raise InputError(f"{out / CORPUS}: `review` would write over it; choose another `--out`")
    tokeniser = Tokeniser(ModelFile.load(model).lexicon)
    reading = Reading(encoding, tokeniser.lexicon.languages, tiers, goes_on=True, ignored=out)
    # The server comes first, so that a port in use is not found an hour later.
    server = ReviewServer(Session(folder, recordings, tokeniser), port)
    with server.socket:
        for argument in map(Path, platforms.expand(audio)):
            with _reported():
                for path, found in listed(argument).items():
                    with _reported():
                        prepare(path, found)
        if not recordings:
            return 2
        folder.write_corpus()
        _serve(server, f"Checked segments go to {out / CORPUS}.", no_browser)
    return 0


def with_transcripts(argument: Path, reading: "Reading") -> dict[Path, Sequence["Found"]]:
    """Return the recordings that a folder, a transcript or a recording stands for, each with what
    is transcribed of it. A model's text counts only in a transcript that is given by name."""
    from mixphone.corpus.finding import TRANSCRIPTS
    from mixphone.corpus.folder import AUDIO
    from mixphone.corpus.reading import read_speech

    is_transcript = argument.name.lower().endswith(TRANSCRIPTS) and not argument.is_dir()
    if not (is_transcript or argument.is_dir() or argument.suffix.lower() in AUDIO):
        return {argument: []}  # a recording in some rare format
    reading = reading._replace(may_be_empty=True, lists_untranscribed=False)
    speech = read_speech(argument, reading, problems := Problems())
    if is_transcript and not speech.found:  # it may be a model's, which is then the draft
        reading = reading._replace(may_be_empty=False, unchecked=True)
        speech = read_speech(argument, reading, problems := Problems())
    list_decisions(speech.decisions)
    list_problems(problems)
    found = {Path(audio): entries for audio, entries in speech.by_recording().items()}
    if not (found or speech.untranscribed):
        raise InputError(f"{argument}: it holds no recordings; give audio or video files")
    return dict(sorted(({path: [] for path in speech.untranscribed} | found).items()))


@contextmanager
def _reported() -> Iterator[None]:
    """One bad file does not cost the others."""
    try:
        yield
    except InputError as error:
        print(error, file=sys.stderr)


def _browse(address: str) -> None:
    import threading
    import webbrowser

    threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()  # some block
