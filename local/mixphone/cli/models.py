"""The subcommands that describe a model or make a changed copy. Each returns the exit status."""

import sys
from pathlib import Path

from mixphone.cli.outputs import refuse_to_overwrite
from mixphone.problems import InputError, Problems


def info(model: Path) -> int:
    from mixphone.recognition.model_file import ModelFile

    loaded = ModelFile.load(model)
    lexicon, recogniser, front_end = loaded.lexicon, loaded.recogniser, loaded.front_end
    features = f"MFCCs at {front_end.rate} Hz, normalised by {front_end.normalise}"
    if encoder := recogniser.encoder:
        features = f"{encoder.name}, pretrained; layers {', '.join(map(str, encoder.layers))}"
    facts = {
        "format": loaded.format,
        "system": loaded.name,
        "note": loaded.note.strip(),
        "languages": ", ".join(lexicon.languages),
        "front end": features,
        **({"revision": encoder.revision, "checksum": encoder.checksum} if encoder else {}),
        "parts": ", ".join(
            dict.fromkeys(name.partition(".")[0] for name in recogniser.to_arrays())
        ),
        "words": len(lexicon.words) - 1,
        "phones": len(lexicon.phones),
        **recogniser.sizes,
        "parameters": recogniser.parameters,
        "n-grams": ", ".join(str(len(grams.words)) for grams in loaded.ngrams.orders),
        **loaded.weights._asdict(),
    }
    print(*(f"{name:<14}{value}" for name, value in facts.items() if value != ""), sep="\n")
    return 0


def adapt(
    model: Path, data: list[Path], out: Path, encoding: str | None, encoder: str | None
) -> int:
    from mixphone.corpus.sources import read_set
    from mixphone.recognition.model_file import ModelFile
    from mixphone.recognition.recogniser import Adaptable
    from mixphone.transcription.adapt import adapt
    from mixphone.transcription.feature_stream import open_encoder

    refuse_to_overwrite(out)
    problems = Problems()
    utterances = read_set([path.absolute() for path in data], problems, encoding=encoding)
    problems.raise_errors()
    if not isinstance((loaded := ModelFile.load(model)).recogniser, Adaptable):
        raise InputError(
            f"{model}: `adapt` moves Gaussians, and this model decodes without them; add the "
            "speech to the recipe's `train`, or adapt the model from `mixphone run --only tandem`"
        )
    encode = open_encoder(loaded.recogniser, encoder, model)
    adapt(loaded, utterances, problems, encode).save(out)
    return _finish(out, problems)


def update(
    model: Path,
    lexicons: list[tuple[str, Path]],
    words: list[Path],
    arpa: Path | None,
    text: list[Path],
    out: Path,
    encoding: str | None,
) -> int:
    from mixphone.recognition.model_file import ModelFile
    from mixphone.transcription.update import update

    if not (lexicons or words or arpa or text):
        raise InputError("nothing to change; give --lexicon, --words, --arpa or --text")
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
