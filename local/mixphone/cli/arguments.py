"""The commands and their flags. Once released, each keeps its meaning.

A command's arguments reach the function of the same name as keywords, and that returns the exit
status. Each imports what it needs when it runs, so that `mixphone --help` does not wait for numba.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mixphone.cli import (
    aligning,
    models,
    reviewing,
    scoring,
    searching,
    switches,
    training,
    transcribing,
)
from mixphone.formats import FORMATS
from mixphone.portability import platforms
from mixphone.version import __version__

_REPEATED: dict[str, Any] = {"action": "append", "default": []}


class _Command:
    """A subcommand, with a method for each flag that several of them take."""

    def __init__(self, subparsers: Any, function: Callable[..., int], summary: str) -> None:
        self.parser = subparsers.add_parser(function.__name__, help=summary, description=summary)
        self.parser.set_defaults(command=function)

    def add(self, name: str, metavar: str | None, help: str, **options: Any) -> None:
        self.parser.add_argument(name, metavar=metavar, help=help, **options)

    def path(self, name: str, metavar: str, help: str, **options: Any) -> None:
        self.add(name, metavar, help, type=Path, **options)

    def switch(self, name: str, help: str) -> None:
        self.parser.add_argument(name, help=help, action="store_true")

    def cores(self) -> None:
        help = "the most processor cores to use (default: all)"
        self.add("--cores", "N", help, type=_positive, default=platforms.cores() or 1)

    def encoding(self) -> None:
        self.add("--encoding", "NAME", "the encoding of text that is not Unicode, such as gbk")

    def languages(self) -> None:
        help = "a language's code; give it once for each language, the main one first"
        self.add("--language", "CODE", help, dest="languages", **_REPEATED)

    def tiers(self) -> None:
        help = "a tier that holds speech; repeat it, or use * for any letters"
        self.add("--tier", "NAME", help, dest="tiers", **_REPEATED)

    def root(self) -> None:
        self.add("--root", "DIR", "the corpus's folder, which the recipe's paths start from")

    def corpus(self) -> None:
        """Add the flags that say how to make a recipe from a folder."""
        self.languages()
        help = "how long to train, for fewer errors (default: as before, or normal)"
        self.add("--effort", None, help, choices=["quick", "normal", "thorough"])
        help = "train on this Whisper or CTC checkpoint's name or folder, such as a fine-tune for "
        self.add("--checkpoint", "NAME", help + "a related language (default: as before, or none)")
        self.tiers()
        self.switch("--allow-commands", "run the shell commands that a Kaldi wav.scp holds")
        self.encoding()

    def model(self) -> None:
        self.path("model", "MODEL", "a model file, such as exp/recipe/model.mixphone")

    def encoder(self) -> None:
        help = "for a model of format 4 or older, a copy of the pretrained encoder that it names"
        self.add("--encoder", "DIR", help)

    def audio(self) -> None:
        self.add("--track", "N", "the sound track to read, counted from 1", type=_positive)
        help = "find speech by a trained detector (the default), or by loudness"
        self.add("--segmenter", None, help, choices=["silero", "energy"], default="silero")
        self.encoder()

    def speakers(self) -> None:
        help = "say who speaks: count the voices, take N of them, or take one for each channel"
        self.add("--speakers", "auto|N|channels", help, type=_speakers)

    def output(self, format: str) -> None:
        help = f"the transcript's format (default: {format})"
        self.add("--format", None, help, type=_format, choices=FORMATS, default=format)
        self.path("--out", "DIR", "write a file for each recording here, not to standard output")

    def new_model(self) -> None:
        self.path("--out", "NEW_MODEL", "the file to write; it must not exist yet", required=True)
        self.encoding()


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="mixphone",
        description="Train and use a speech recogniser for people who mix languages.",
        epilog="`mixphone COMMAND --help` describes a command's options.",
    )
    top.add_argument("--version", action="version", version=f"mixphone {__version__}")
    subparsers = top.add_subparsers(required=True, metavar="COMMAND")
    for declare in (_training, _transcribing, _studying, _models):
        declare(subparsers)
    return top


def _training(subparsers: Any) -> None:
    init = _Command(subparsers, training.init, "write a recipe for a folder of transcribed speech")
    init.path("folder", "FOLDER", "the folder of recordings and their transcripts")
    init.corpus()
    init.path("--out", "DIR", "the folder to write the recipe in (default: FOLDER)")
    init.cores()

    check = _Command(subparsers, training.check, "list every problem with a recipe's input")
    check.add("recipe", "RECIPE", "a YAML file, or a bundled recipe's name")
    check.root()
    check.cores()

    run = _Command(subparsers, training.run, "train a recipe, or a folder of recordings")
    run.parser.epilog = "Options after `--` go to Snakemake."
    run.parser.set_defaults(snakemake=[])
    run.add("recipe", "RECIPE", "a YAML file, a bundled recipe's name, or a folder of recordings")
    run.root()
    run.add("--out", "DIR", "where the model and the results go (default: exp/RECIPE, FOLDER/exp)")
    run.add("--only", "SYSTEM", "build only these systems and their sources", nargs="+", default=[])
    run.add("--shards", "N", "on a cluster, the jobs to cut a pass into", type=_positive, default=1)
    run.cores()
    run.corpus()


def _transcribing(subparsers: Any) -> None:
    transcribe = _Command(subparsers, transcribing.transcribe, "recognise recordings of any length")
    help = "a model file, or a Whisper or CTC checkpoint's name or folder; with none, Whisper "
    help += "writes a draft if it knows each --language, and otherwise segments are left empty"
    transcribe.path("model", "[MODEL]", help)
    help = "recordings, or folders of them"
    audio = transcribe.parser.add_argument(
        "audio", metavar="AUDIO", help=help, type=Path, nargs="+"
    )
    audio.required = False  # with no model, the first recording is taken for `model`
    transcribe.languages()
    transcribe.output("text")
    transcribe.speakers()
    transcribe.path("--into", "FILE.eaf", "fill an ELAN file's empty annotations, in a copy")
    help = "a tier of --into to fill; give it once for each"
    transcribe.add("--tier", "NAME", help, dest="tiers", **_REPEATED)
    transcribe.audio()
    transcribe.cores()
    help = "share the recordings among so many jobs of Snakemake, which gets the options after `--`"
    transcribe.add("--shards", "N", help, type=_positive)
    transcribe.parser.set_defaults(snakemake=[])

    page = _Command(subparsers, reviewing.review, "transcribe in a browser, while a model learns")
    page.path("model", "FOLDER|MODEL", "a folder of recordings; or a model file, followed by AUDIO")
    help = "with a MODEL, the recordings, transcripts or folders to correct its transcripts of"
    # With nargs="*", a flag could not come before it.
    page.parser.add_argument("audio", metavar="[AUDIO]", help=help, nargs="+").required = False
    page.languages()
    help = "a Whisper or CTC checkpoint for the first drafts, or `none` (default: Whisper, if apt)"
    page.add("--checkpoint", "NAME|DIR", help)
    page.path("--out", "DIR", "with a MODEL, the folder for the corrections (default: review)")
    page.switch("--again", "with a MODEL, transcribe again what nobody has corrected or checked")
    page.tiers()
    page.encoding()
    page.speakers()
    page.audio()
    page.add("--port", "N", "the page's port (default: as before, or any)", type=int, default=0)
    page.switch("--no-browser", "print the page's address, and do not open a browser")
    page.parser.set_defaults(segmenter=None)  # so that a folder keeps its earlier choice

    export = _Command(subparsers, reviewing.export, "write the transcripts of a reviewed folder")
    export.path("folder", "FOLDER", "a folder that `review` has worked in")
    help = "the transcripts' format (default: eaf)"
    export.add("--format", None, help, type=_format, choices=FORMATS, default="eaf")
    export.path("--out", "DIR", "write a file for each recording here", required=True)

    align = _Command(subparsers, aligning.align, "time the words and phones of transcripts")
    align.model()
    align.path("audio", "AUDIO|FOLDER", "a recording, or a folder of recordings and transcripts")
    help = "the recording's transcript, in any form that `init` reads"
    # With nargs="?", a flag could not come before it.
    given = align.parser.add_argument(
        "transcript", metavar="[TRANSCRIPT_FILE]", help=help, type=Path
    )
    given.required = False
    help = "the format to write (default: an ELAN or JSON file's own, and otherwise textgrid)"
    align.add("--format", None, help, type=_format, choices=FORMATS)
    align.path("--out", "DIR", "write a file for each recording here, not to standard output")
    align.tiers()
    align.encoding()
    align.audio()
    align.cores()

    score = _Command(subparsers, scoring.score, "count one transcript's errors against another")
    score.path("reference", "REF", "the right words: a transcript in any form, or a folder of them")
    score.path("hypothesis", "HYP", "the recognised words, in the same form or another")
    score.path("--model", "MODEL", "read words with this model's spelling and languages")
    score.languages()
    score.tiers()
    score.encoding()

    evaluate = _Command(subparsers, scoring.evaluate, "count a model's errors, or compare two")
    evaluate.model()
    evaluate.path("second", "MODEL2", "another model, to compare with the first", nargs="?")
    evaluate.path("folder", "FOLDER", "transcribed speech, in any form that `init` reads")
    help = "the folder for the reports and tables (default: exp/evaluation)"
    evaluate.path("--out", "DIR", help, default="exp/evaluation")
    evaluate.tiers()
    evaluate.switch("--allow-commands", "run the shell commands that a Kaldi wav.scp holds")
    evaluate.encoding()
    evaluate.encoder()
    evaluate.cores()

    find = _Command(subparsers, searching.search, "find words in recordings by their sound")
    find.model()
    find.path("folder", "FOLDER", "the recordings, which need no transcripts")
    find.add("words", "WORD", "a word, a stem such as wasi-, or a phrase in quotes", nargs="+")
    help = "how to print the hits (default: text)"
    find.add("--format", None, help, type=_format, choices=["text", "csv"], default="text")
    help = "the most hits to list for each word (default: the likely ones, and 20 more)"
    find.add("--hits", "N", help, type=_positive)
    find.path("--out", "DIR", "write a page here, in which the hits can be played")
    find.audio()
    find.cores()


def _studying(subparsers: Any) -> None:
    count = _Command(subparsers, switches.switches, "count switches of language, and play them")
    count.path("folder", "FOLDER", "transcripts in any form that `init` reads, or recordings")
    help = "tell languages by this model, and transcribe the recordings that have no transcript"
    count.path("--model", "MODEL", help)
    count.languages()
    count.path("--out", "DIR", "the folder for the page and tables (default: exp/switches/FOLDER)")
    count.tiers()
    count.encoding()
    count.speakers()
    count.audio()
    count.cores()


def _models(subparsers: Any) -> None:
    adapt = _Command(subparsers, models.adapt, "fit a model to a speaker or a room")
    adapt.model()
    adapt.path("data", "DATA", "transcribed speech, in any form that `init` reads", nargs="+")
    adapt.tiers()
    adapt.new_model()
    adapt.encoder()

    update = _Command(subparsers, models.update, "add or remove words, or swap the language model")
    update.model()
    help = "add this file's pronunciations, which are in the model's phones"
    update.add("--lexicon", "LANG=FILE", help, dest="lexicons", type=_lexicon, **_REPEATED)
    update.path("--words", "FILE", "add these words, one on each line", **_REPEATED)
    update.path("--remove", "FILE", "remove these words, such as names, one a line", **_REPEATED)
    update.path("--arpa", "FILE", "replace the language model with this one")
    update.path("--text", "FILE", "estimate a new one from these sentences", nargs="+", default=[])
    help = "which sequences of words in --text are stored (default: repeated)"
    update.add("--keep", None, help, choices=["repeated", "pairs", "all"])
    update.new_model()
    update.encoder()

    _Command(subparsers, models.info, "describe a model file, and say what it reveals").model()


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above zero")
    return int(text)


def _speakers(text: str) -> int | str:
    if text.isdecimal():
        return _positive(text)
    if text.lower() not in ("auto", "channels"):
        raise argparse.ArgumentTypeError(f"{text!r} is not auto, channels or a number")
    return text.lower()


def _format(text: str) -> str:
    others = {"webvtt": "vtt", "elan": "eaf", "txt": "text", "cha": "chat", "word": "docx"}
    return others.get(text.lower(), text.lower())


def _lexicon(text: str) -> tuple[str, Path]:
    language, _, path = text.partition("=")
    if not language or not path:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form es=lexicon.txt")
    return language, Path(path)
