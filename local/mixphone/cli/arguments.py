"""The command's flags. Once released, each keeps its meaning."""

import argparse
from pathlib import Path

from mixphone import __version__
from mixphone.cli import commands, models, review, using
from mixphone.cli.flags import add_audio_flags, add_encoder_flag, add_speakers_flag, positive
from mixphone.formats import FORMATS
from mixphone.portability import platforms


def _format(text: str) -> str:
    return {"webvtt": "vtt", "elan": "eaf", "txt": "text"}.get(text.lower(), text.lower())


def _pair(text: str) -> tuple[str, Path]:
    language, _, path = text.partition("=")
    if not language or not path:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form es=lexicon.txt")
    return language, Path(path)


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="mixphone", description="Train a speech recogniser for people who mix languages."
    )
    top.add_argument("--version", action="version", version=f"mixphone {__version__}")
    sub = top.add_subparsers(required=True, metavar="COMMAND")
    usable = platforms.cores()

    run = sub.add_parser(
        "run",
        help="train a recipe, or a folder of recordings",
        epilog="Options after `--` go to Snakemake.",
    )
    check = sub.add_parser("check", help="list every problem with a recipe's input")
    for one in (run, check):
        one.add_argument("recipe", metavar="RECIPE", help="a YAML file, or a bundled recipe's name")
        one.add_argument("--root", metavar="DIR", help="the folder that its paths are relative to")
    run.add_argument("--out", metavar="DIR", help="default: exp/RECIPE, or FOLDER/exp")
    run.add_argument(
        "--only", metavar="SYSTEM", nargs="+", default=[], help="these systems and their ancestors"
    )
    run.add_argument(
        "--shards", metavar="N", type=positive, default=1, help="jobs a stage, on a cluster"
    )
    run.set_defaults(command=commands.run, snakemake=[])
    check.set_defaults(command=commands.check)

    init = sub.add_parser("init", help="write a recipe for a folder of recordings and transcripts")
    init.add_argument("folder", metavar="FOLDER", type=Path)
    for one in (init, run):
        one.add_argument(
            "--language",
            dest="languages",
            metavar="CODE",
            action="append",
            default=[],
            help="once for each language of a new folder, the main one first",
        )
        one.add_argument(
            "--effort",
            choices=["quick", "normal", "thorough"],
            help="trades time for errors, by what it writes in the recipe; by default normal",
        )
        one.add_argument(
            "--tier",
            dest="tiers",
            metavar="NAME",
            action="append",
            default=[],
            help="once for each ELAN or Praat tier that holds speech; * stands for any letters",
        )
        one.add_argument(
            "--allow-commands", action="store_true", help="run the shell commands in wav.scp"
        )
    init.add_argument(
        "--out", metavar="DIR", type=Path, help="where to write the recipe; by default in FOLDER"
    )
    init.set_defaults(command=commands.init)
    for one in (run, check, init):
        one.add_argument(
            "--cores", metavar="N", type=positive, default=usable or 1, help="default: all"
        )

    transcribe = sub.add_parser("transcribe", help="recognise recordings of any length")
    align = sub.add_parser("align", help="find the times of a known transcript's words and phones")
    adapt = sub.add_parser("adapt", help="fit a model to a speaker or room")
    update = sub.add_parser("update", help="add or remove words, or swap the language model")
    info = sub.add_parser("info", help="describe a model file")
    for one in (transcribe, align, adapt, update, info):
        one.add_argument("model", metavar="MODEL", type=Path)
    transcribe.add_argument(
        "audio", metavar="AUDIO", type=Path, nargs="+", help="recordings, or folders of them"
    )
    align.add_argument("audio", metavar="AUDIO", type=Path)
    align.add_argument("transcript", metavar="TRANSCRIPT_FILE", type=Path)
    for one, default in ((transcribe, "text"), (align, "textgrid")):
        one.add_argument(
            "--format", type=_format, choices=FORMATS, default=default, help=f"default: {default}"
        )
        one.add_argument(
            "--out",
            metavar="DIR",
            type=Path,
            help="write a file for each recording, not to standard output",
        )
        add_audio_flags(one)
    add_speakers_flag(transcribe)
    transcribe.add_argument(
        "--into",
        metavar="FILE.eaf",
        type=Path,
        help="fill the empty annotations of an ELAN file, in a copy under --out",
    )
    transcribe.add_argument(
        "--tier",
        dest="tiers",
        metavar="NAME",
        action="append",
        default=[],
        help="once for each tier of --into to fill",
    )
    for one in (transcribe, align, adapt):
        add_encoder_flag(one)
    adapt.add_argument(
        "data", metavar="DATA", type=Path, nargs="+", help="manifests or Kaldi folders"
    )
    update.add_argument(
        "--lexicon",
        dest="lexicons",
        metavar="LANG=FILE",
        type=_pair,
        action="append",
        default=[],
        help="pronunciations to add",
    )
    update.add_argument(
        "--words",
        metavar="FILE",
        type=Path,
        action="append",
        default=[],
        help="words to add, one a line",
    )
    update.add_argument(
        "--remove",
        metavar="FILE",
        type=Path,
        action="append",
        default=[],
        help="words to remove, such as names, one a line",
    )
    update.add_argument(
        "--keep",
        choices=["repeated", "pairs", "all"],
        help="which sequences of words in --text are stored; by default those that it repeats",
    )
    lm = update.add_mutually_exclusive_group()
    lm.add_argument("--arpa", metavar="FILE", type=Path, help="the new language model")
    lm.add_argument(
        "--text", metavar="FILE", type=Path, nargs="+", default=[], help="sentences for a new one"
    )
    for one in (adapt, update):
        one.add_argument("--out", metavar="NEW_MODEL", type=Path, required=True)
    transcribe.set_defaults(command=using.transcribe)
    align.set_defaults(command=using.align)
    adapt.set_defaults(command=models.adapt)
    update.set_defaults(command=models.update)
    info.set_defaults(command=models.info)

    review.add_command(sub)

    score = sub.add_parser("score", help="count errors in files of `utterance word word ...` lines")
    score.add_argument("reference", metavar="REF", type=Path)
    score.add_argument("hypothesis", metavar="HYP", type=Path)
    score.add_argument("--model", metavar="MODEL", type=Path, help="spell words as this model does")
    score.add_argument(
        "--language",
        dest="languages",
        metavar="CODE",
        action="append",
        default=[],
        help="once for each language of the text, the main one first",
    )
    score.set_defaults(command=commands.score)

    for one in (init, run, align, adapt, update, score):
        one.add_argument("--encoding", help="of text that is not Unicode, such as latin-1 or gbk")
    return top
