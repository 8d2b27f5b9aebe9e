"""The commands that describe a model or change one: `info`, `adapt` and `update`."""

from pathlib import Path
from typing import Any

from mixphone.cli.output import as_files, list_decisions, list_problems, refuse_to_overwrite
from mixphone.problems import InputError, Problems


def info(model: Path) -> int:
    from mixphone.model.description import describe
    from mixphone.model.file import ModelFile

    print(describe(ModelFile.load(model)))
    return 0


def adapt(
    model: Path,
    data: list[Path],
    out: Path,
    encoding: str | None,
    encoder: str | None,
    tiers: list[str],
) -> int:
    from mixphone.corpus.reading import Reading
    from mixphone.model.file import ModelFile
    from mixphone.training.adapt import adapt, check_adaptable, read_utterances

    refuse_to_overwrite(out)
    check_adaptable(loaded := ModelFile.load(model), model)
    loaded, problems = loaded.with_encoder(model, encoder), Problems()
    reading = Reading(encoding, loaded.lexicon.languages, tiers)
    with as_files(*data) as files:
        utterances, decisions = read_utterances(files, reading, loaded, problems)
    list_decisions(decisions)
    adapt(loaded, utterances, problems).save(out)
    list_problems(problems)
    print(out)
    return 0


def update(model: Path, out: Path, encoding: str | None, encoder: str | None, **asked: Any) -> int:
    """`asked` are the fields of `Changes`."""
    from mixphone.migration import MODEL_FORMAT
    from mixphone.model.file import ModelFile
    from mixphone.model.update import Changes, update

    refuse_to_overwrite(out)
    loaded, problems = ModelFile.load(model), Problems()
    if not any(asked.values()) and loaded.format == MODEL_FORMAT:  # an older one is converted
        raise InputError("nothing to change; give --lexicon, --words, --remove, --arpa or --text")
    updated = update(loaded.with_encoder(model, encoder), Changes(**asked), problems, encoding)
    problems.raise_errors()
    updated.save(out)
    list_problems(problems)
    print(out)
    return 0
