"""The subcommands that describe a model or make a changed copy. Each returns the exit status."""

import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

from mixphone import records
from mixphone.cli.outputs import refuse_to_overwrite
from mixphone.problems import InputError, Problems

if TYPE_CHECKING:
    from mixphone.lang.lm.ngram import Keep


def info(model: Path) -> int:
    from mixphone.model.disclosure import disclosures
    from mixphone.model.file import ModelFile, stored_name

    loaded = ModelFile.load(model)
    lexicon, recogniser, front_end = loaded.lexicon, loaded.recogniser, loaded.front_end
    features = f"MFCCs at {front_end.rate} Hz, normalised by {front_end.normalise}"
    if encoder := recogniser.encoder:
        layers = ", ".join(map(str, encoder.layers))
        features = f"{stored_name(encoder.name)}, pretrained; layers {layers}"
    facts = {
        "format": loaded.format,
        "system": loaded.name,
        "note": loaded.note.strip(),
        "languages": ", ".join(lexicon.languages),
        "front end": features,
        **({"revision": encoder.revision, "checksum": encoder.checksum} if encoder else {}),
        "parts": ", ".join(
            dict.fromkeys(name.partition(".")[0] for name in records.to_arrays(recogniser))
        ),
        "words": len(lexicon.words) - 1,
        "phones": len(lexicon.phones),
        **recogniser.sizes,
        "parameters": recogniser.parameters,
        "n-grams": ", ".join(str(len(grams.words)) for grams in loaded.ngrams.orders),
        **loaded.weights._asdict(),
    }
    print(*(f"{name:<14}{value}" for name, value in facts.items() if value != ""), sep="\n")
    sections = {"What the file reveals": disclosures(loaded), "Credits": lexicon.credits}
    for heading, paragraphs in sections.items():
        if paragraphs:
            print(f"\n{heading}:", *map(_bullet, paragraphs), sep="\n")
    return 0


def _bullet(paragraph: str) -> str:
    """Paths and addresses are not broken, so that they can be copied."""
    lines = textwrap.wrap(paragraph, 96, break_long_words=False, break_on_hyphens=False)
    return "- " + "\n  ".join(lines)


def adapt(
    model: Path, data: list[Path], out: Path, encoding: str | None, encoder: str | None
) -> int:
    from mixphone.corpus.sets import read_set
    from mixphone.model.file import ModelFile
    from mixphone.training.adapt import adapt, check_adaptable

    refuse_to_overwrite(out)
    problems = Problems()
    utterances = read_set([path.absolute() for path in data], problems, encoding=encoding)
    problems.raise_errors()
    check_adaptable(loaded := ModelFile.load(model), model)
    loaded = loaded.with_encoder(model, encoder)
    adapt(loaded, utterances, problems, loaded.front_end.encoder).save(out)
    return _finish(out, problems)


def update(
    model: Path,
    lexicons: list[tuple[str, Path]],
    words: list[Path],
    arpa: Path | None,
    text: list[Path],
    keep: "Keep | None",
    remove: list[Path],
    out: Path,
    encoding: str | None,
) -> int:
    from mixphone.lang.lm.sentences import KEEP
    from mixphone.model.file import ModelFile
    from mixphone.model.update import update

    if keep and not text:
        raise InputError("--keep applies to a new language model; give its sentences with --text")
    if not (lexicons or words or remove or arpa or text):
        raise InputError("nothing to change; give --lexicon, --words, --remove, --arpa or --text")
    if len(dict(lexicons)) < len(lexicons):
        raise InputError("--lexicon names a language twice; join its files into one")
    refuse_to_overwrite(out)
    problems = Problems()
    updated = update(
        ModelFile.load(model),
        lexicons=dict(lexicons),
        words=words,
        arpa=arpa,
        text=text,
        keep=keep or KEEP,
        remove=remove,
        problems=problems,
        encoding=encoding,
    )
    problems.raise_errors()
    updated.save(out)
    return _finish(out, problems)


def _finish(out: Path, problems: Problems) -> int:
    if listed := problems.render():
        print(listed, file=sys.stderr)
    print(out)
    return 0
