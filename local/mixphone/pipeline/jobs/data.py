"""Corpora and their utterances."""

import importlib
import json
import shutil
from dataclasses import asdict
from pathlib import Path

from mixphone.corpus.checks import check_share_left_out
from mixphone.corpus.sources import read_set
from mixphone.corpus.utterance import Utterance
from mixphone.files import write_text
from mixphone.lang import kneser_ney
from mixphone.lang.arpa_writer import write_arpa
from mixphone.lang.ngram import NGramModel
from mixphone.pipeline import layout
from mixphone.pipeline.job import Job


def prepare(
    job: Job,
    corpus: str,
    languages: list[str],
    split: dict[str, int] | None,
    folder: Path = layout.CORPUS,
) -> None:
    temporary = folder.with_name(f".{folder.name}")
    shutil.rmtree(temporary, ignore_errors=True)
    temporary.mkdir(parents=True)
    module = importlib.import_module(f"mixphone.corpus.prepare.{corpus}")
    module.prepare(temporary, languages, **({"split": split} if split else {}))
    # `corpus` may not import `lang`, so a corpus that has no language model asks for one.
    if order := getattr(module, "LM_ORDER", None):
        write_arpa(temporary / "lm.arpa", _estimate(temporary, order))
    temporary.replace(folder)


def read(job: Job, set: str, paths: list[Path], encoding: str | None, allow_commands: bool) -> None:
    found = read_set(paths, job.problems, encoding=encoding, allow_commands=allow_commands)
    job.problems.raise_errors()
    check_share_left_out(set, len(found), len(found), 1.0, job.problems)
    job.problems.raise_errors()
    write_text(layout.utterances(set), json.dumps([asdict(one) for one in found]))


def load_utterances(set: str) -> list[Utterance]:
    return [Utterance(**one) for one in json.loads(layout.utterances(set).read_bytes())]


def _estimate(folder: Path, order: int) -> NGramModel:
    """From a prepared corpus's `train/text` alone, over all the words of its lexicons."""

    def fields(pattern: str) -> list[list[str]]:
        paths = sorted(folder.glob(pattern))
        return [line.split() for path in paths for line in path.read_text("utf-8").splitlines()]

    sentences = [words for _, *words in fields("train/text")]
    return kneser_ney.estimate(sentences, [word for word, *_ in fields("lexicon_*.txt")], order)
