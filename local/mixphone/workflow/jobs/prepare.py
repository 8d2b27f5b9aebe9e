"""Corpora that make themselves."""

import importlib
import shutil
from pathlib import Path

from mixphone.lang.lm import kneser_ney
from mixphone.lang.lm.arpa import write_arpa
from mixphone.lang.lm.ngram import NGramModel
from mixphone.portability.platforms import rename
from mixphone.workflow import layout
from mixphone.workflow.job import Job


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
    module = importlib.import_module(f"mixphone.prepare.{corpus}")
    module.prepare(temporary, languages, **({"split": split} if split else {}))
    # `corpus` may not import `lang`, so a corpus that has no language model asks for one.
    if order := getattr(module, "LM_ORDER", None):
        write_arpa(temporary / "lm.arpa", _estimate(temporary, order))
    rename(temporary, folder)


def _estimate(folder: Path, order: int) -> NGramModel:
    """From a prepared corpus's `train/text` alone, over all the words of its lexicons."""

    def fields(pattern: str) -> list[list[str]]:
        paths = sorted(folder.glob(pattern))
        return [line.split() for path in paths for line in path.read_text("utf-8").splitlines()]

    sentences = [words for _, *words in fields("train/text")]
    return kneser_ney.estimate(sentences, [word for word, *_ in fields("lexicon_*.txt")], order)
