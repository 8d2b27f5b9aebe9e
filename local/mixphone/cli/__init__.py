"""The `mixphone` command. Each subcommand imports what it needs only when it runs."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mixphone import __version__
from mixphone.cli import commands
from mixphone.problems import InputError


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above zero")
    return int(text)


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="mixphone", description="Train a speech recogniser for people who mix languages."
    )
    top.add_argument("--version", action="version", version=f"mixphone {__version__}")
    sub = top.add_subparsers(required=True, metavar="COMMAND")
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()

    run = sub.add_parser(
        "run", help="train, decode and score a recipe", epilog="Options after `--` go to Snakemake."
    )
    check = sub.add_parser("check", help="list every problem with a recipe's input")
    for one in (run, check):
        one.add_argument("recipe", metavar="RECIPE", help="a YAML file, or a bundled recipe's name")
        one.add_argument("--root", metavar="DIR", help="the folder that its paths are relative to")
        one.add_argument(
            "--cores", metavar="N", type=_positive, default=usable or 1, help="default: all"
        )
    run.add_argument("--out", metavar="DIR", help="default: exp/RECIPE")
    run.add_argument(
        "--only", metavar="SYSTEM", nargs="+", default=[], help="these systems and their ancestors"
    )
    run.set_defaults(command=commands.run, snakemake=[])
    check.set_defaults(command=commands.check)

    score = sub.add_parser("score", help="count errors in files of `utterance word word ...` lines")
    score.add_argument("reference", metavar="REF", type=Path)
    score.add_argument("hypothesis", metavar="HYP", type=Path)
    score.add_argument("--encoding", help="of files that are not Unicode, such as latin-1 or gbk")
    score.set_defaults(command=commands.score)

    info = sub.add_parser("info", help="describe a model file")
    info.add_argument("model", metavar="MODEL", type=Path)
    info.set_defaults(command=commands.info)
    return top


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for a terminal that lacks the letters
    own, passed = list(sys.argv[1:] if argv is None else argv), {}
    if own[:1] == ["run"] and "--" in own:
        own, passed = own[: own.index("--")], {"snakemake": own[own.index("--") + 1 :]}
    arguments: dict[str, Any] = vars(parser().parse_args(own)) | passed
    try:
        return int(arguments.pop("command")(**arguments))
    except (InputError, OSError) as error:
        print(error, file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
