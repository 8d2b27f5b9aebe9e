"""The text of `mixphone info`: what a model is, and what its file reveals of the corpus."""

import textwrap
from collections.abc import Iterator

import numpy as np

from mixphone import records
from mixphone.audio.fingerprints import KnownSpeech
from mixphone.lang.lexicon.lexicon import JOINER
from mixphone.lang.lm.ngram import BOUNDARIES, NGramModel
from mixphone.model.file import ModelFile
from mixphone.problems import counted

_ESTIMATE_AGAIN = (
    "To keep only repeated ones, train with `lm: {order: 3, keep: repeated}`, or give the "
    "transcripts to `mixphone update --text`."
)
_SEQUENCES = {
    "repeated": "Each occurs at least twice in the text that it learnt from.",
    "pairs": "Pairs that its text has only once are among them, and chaining them can give back "
    f"parts of sentences. Each longer sequence occurs at least twice. {_ESTIMATE_AGAIN}",
    "all": "Some may occur only once in the text that it learnt from, as in any model of formats "
    f"1 to 3, and chaining those can give back whole sentences. {_ESTIMATE_AGAIN}",
}


def describe(model: ModelFile) -> str:
    lines = [f"{name:<14}{value}" for name, value in _facts(model).items() if value != ""]
    revealed = [*_of_words(model), _of_sequences(model.ngrams), _of_voices(model)]
    revealed += [_of_fingerprints(model.known_speech), _of_names(model)]
    sections = {"What the file reveals": revealed, "Credits": model.lexicon.credits}
    # Paths and addresses are not broken, so that they can be copied.
    bullet = textwrap.TextWrapper(98, "- ", "  ", break_long_words=False, break_on_hyphens=False)
    for heading, paragraphs in sections.items():
        if paragraphs:
            lines += [f"\n{heading}:", *map(bullet.fill, paragraphs)]
    return "\n".join(lines)


def _facts(model: ModelFile) -> dict[str, object]:
    lexicon, recogniser, front_end = model.lexicon, model.recogniser, model.front_end
    features = {"front end": f"MFCCs at {front_end.rate} Hz, normalised by {front_end.normalise}"}
    if encoder := recogniser.encoder:
        for prefix, part in zip(("", "second "), encoder.parts, strict=False):
            features[f"{prefix}front end"] = f"{part.name}, pretrained; {part.reading}"
            features |= {f"{prefix}revision": part.revision, f"{prefix}checksum": part.checksum}
    members = (name.removeprefix("hmm.") for name in records.to_arrays(recogniser))
    parts = dict.fromkeys(name.partition(".")[0] for name in members)
    return {
        "format": model.format,
        "system": model.name,
        "note": model.note.strip(),
        "languages": ", ".join(lexicon.languages),
        **features,
        "parts": ", ".join(parts),
        "words": len(lexicon.words) - 1,
        "phones": len(lexicon.phones),
        **recogniser.sizes,
        "parameters": recogniser.parameters,
        "n-grams": ", ".join(str(len(grams.words)) for grams in model.ngrams.orders),
        "sentences": "with marks and capitals" if model.sentences else "",
        **model.weights._asdict(),
    }


def _of_words(model: ModelFile) -> Iterator[str]:
    lexicon = model.lexicon
    yield (
        f"It lists {counted(len(lexicon.words) - 1, 'word')}, and tells roughly how common each "
        "is. Any names of people and places in the transcripts are among them. "
        "`mixphone update --remove` removes words."
    )
    if (
        model.stored_labeller
        and lexicon.languages[1:]
        and model.stored_labeller.counts.keys() - {""}
    ):
        yield "It counts how often its training text has each word and stem in each language."
    known = {lexicon.orthography.lower(*word) for word in lexicon.words}
    if further := sum(word.spelling not in known for word in lexicon.word_languages):
        yield (
            f"It gives the language of {counted(further, 'further word')}, which may come from "
            "the transcripts of dev and test."
        )


def _of_sequences(ngrams: NGramModel) -> str:
    is_word = np.arange(len(ngrams.vocabulary)) >= len(BOUNDARIES)
    starts_word = is_word & ~np.array([token.startswith(JOINER) for token in ngrams.vocabulary])
    lengths = np.concatenate(
        [is_word[rows[:, 0]] + starts_word[rows[:, 1:]].sum(axis=1) for rows, *_ in ngrams.orders]
    )
    if not (count := int((lengths > 1).sum())):
        return "It holds no sequences of words."
    amount = f"{counted(count, 'sequence')} of up to {lengths.max()} words"
    return f"It holds {amount}. {_SEQUENCES[ngrams.keep]}"


def _of_voices(model: ModelFile) -> str:
    text = (
        "It holds no audio and no list of speakers. Its weights were learnt from the speakers' "
        "voices, so someone who has a recording may be able to tell whether it was trained on."
    )
    members = records.to_arrays(model.recogniser)
    if count := sum(len(members[name]) for name in members if name.endswith("sat.transforms")):
        amount = counted(count, "transform")
        text += (
            f" It also holds {amount} of training voices. They have no names, but each could be "
            "matched with a recording of its speaker."
        )
    return text


def _of_fingerprints(known: KnownSpeech) -> str:
    if not (count := len(known.train) + len(known.dev)) and not known.complete:
        return (
            "It holds no fingerprints of its training speech, as it was trained before models kept "
            "them. So `mixphone evaluate` cannot tell whether it was trained on a recording."
        )
    which = "its training and dev speech" if known.complete else "only the speech it was adapted to"
    return (
        f"It holds {counted(count, 'fingerprint')} of {which}, in no order. They have no text, "
        "names or paths, and cannot be played. With them, `mixphone evaluate` tells anyone who has "
        "a recording whether it is part of that speech."
    )


def _of_names(model: ModelFile) -> str:
    encoder = model.recogniser.encoder
    texts = "the system's name and the recipe's note" if model.note else "the system's name"
    if encoder and (folders := ", ".join(p.name for p in encoder.parts if not p.revision)):
        return f"It holds {texts}, shown above, and names its encoder's folder: {folders}"
    return f"It holds {texts}, shown above, and otherwise no path of a file or folder."
