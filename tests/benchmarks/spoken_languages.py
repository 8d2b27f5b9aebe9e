"""How well a model finds the guest languages in a Kaldi folder of speech, and what the boost gains.

    python tests/benchmarks/spoken_languages.py MODEL FOLDER [--tags TREEBANK] [--frames OUT]
                                                [--controls none even oracle] [--every N]

With Killkan's TREEBANK, its makers' tags are the truth. Otherwise the truth is the model's own
reading of the transcripts, which suits languages of different scripts. OUT is an output folder
that holds the encoder's frames of this set. Words are paired by the scorer's alignment.
"""

import argparse
import contextlib
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np
from killkan_tags import read_tags
from text_languages import figures

from mixphone.audio.store import temporary_features
from mixphone.corpus.sets import read_set
from mixphone.decode.combined import Combined
from mixphone.decode.ctc.detector import MOST_ODDS
from mixphone.decode.hypotheses import labels_of
from mixphone.decode.recogniser import DecodeInput
from mixphone.evaluate.errors import Scored, align, error_rates
from mixphone.evaluate.results import comparisons
from mixphone.lang.lexicon.lexicon import Word
from mixphone.lang.text.labelling import Label
from mixphone.lang.text.tokeniser import split_words
from mixphone.model.file import ModelFile
from mixphone.problems import Problems
from mixphone.training.detector import frame_languages, letters_with_languages
from mixphone.workflow.jobs.features import load_features


def truth_of(model, utterances, treebank, set):
    """Return each utterance's words with their true labels. An untagged word has None."""
    if not treebank:
        said = {u.id: split_words(u.text, model.lexicon.orthography) for u in utterances}
        return {n: list(zip(w, model.labeller.label(w), strict=True)) for n, w in said.items()}

    def label(word, tag, cut):
        parts = ((word[:cut], "es"), (word[cut:], "qu")) if tag == "mixed" else ()
        return None if tag in ("", "other") else Label("qu" if tag == "qu" else "es", 1, parts)

    tags = read_tags(treebank)[set]
    return {u.id: [(Word(t.word, ""), label(*t)) for t in tags[u.id]] for u in utterances}


class Told:
    """A detector that boosts as the real one does, by the log odds that it was last told."""

    def __init__(self, detector):
        self.boost, self.odds = detector.boost, None

    def log_odds(self, features, logprobs):
        return self.odds(logprobs)


def decoded(model, kind, features, truth):
    """Yield each utterance's name and best words, with the kind of boost that is named."""
    ctc = model.recogniser.ctc if isinstance(model.recogniser, Combined) else model.recogniser
    recogniser, size, main = (
        model.recogniser,
        len(model.lexicon.languages),
        model.labeller.languages[0],
    )
    told = Told(ctc.detector) if kind in ("even", "oracle") else None
    if kind != "model":
        changed = replace(ctc, detector=told)
        recogniser = changed if recogniser is ctc else replace(recogniser, ctc=changed)

    def oracle(logprobs):
        words, labels = ([pair[n] or Label(main, 1) for pair in truth[name]] for n in (0, 1))
        letters = letters_with_languages(ctc, model.lexicon, words, labels)
        return (
            MOST_ODDS * (frame_languages(logprobs, *letters)[:, None] == np.arange(size)) * guests
        )

    guests, decode = np.arange(size) > 0, recogniser.decoder(model.search)
    if told:  # an even boost has a quarter of the full strength, in every frame
        told.odds = oracle if kind == "oracle" else lambda x: np.full((len(x), size), MOST_ODDS / 4)
    for name in truth:
        for _, found in decode(
            {name: DecodeInput(features[name])} if name in features.spans else {}
        ):
            yield name, found.best(model.weights)


def judge(model, kind, features, truth):
    main, lower = model.labeller.languages[0], model.lexicon.orthography.lower
    pairs, alignments = {"": [], " without sound": []}, {}
    for name, best in decoded(model, kind, features, truth):
        said = [Word(lower(*w), label.language if label else main) for w, label in truth[name]]
        for way in reversed(pairs):
            labels = labels_of([d._replace(sound=()) if way else d for d in best], model.labeller)
            heard = [Word(lower(*d.word), x.language) for d, x in zip(best, labels, strict=True)]
            alignments[name] = align(said, heard)
            true, found = iter(truth[name]), iter(labels)
            each = [(r and next(true), h and next(found)) for r, h in alignments[name]]
            pairs[way] += [(t and t[1], f) for t, f in each if not t or t[1]]
    for way in pairs if kind == "model" else [""]:
        print(f"{kind}{way}, all words:", figures(pairs[way], main))
        print(f"{kind}{way}, paired only:", figures(list(filter(all, pairs[way])), main))
    return Scored(kind, "", alignments)


def main(arguments):
    model = ModelFile.open(arguments.model)
    utterances = read_set([arguments.folder], Problems())[:: arguments.every]
    truth = truth_of(model, utterances, arguments.tags, set := arguments.folder.name)
    if arguments.tags:
        labels = (model.labeller.label([word for word, _ in words]) for words in truth.values())
        pairs = zip((label for _, label in chain(*truth.values())), chain(*labels), strict=True)
        print("reference text:", figures([pair for pair in pairs if pair[0]], "qu"))
    with contextlib.ExitStack() as stack:
        if arguments.frames:
            stack.enter_context(contextlib.chdir(arguments.frames))
            features = load_features(set, model.recogniser.encoder)
        else:
            made = temporary_features(utterances, model.front_end, Problems(), 1)
            features = stack.enter_context(made)
        kinds = [*arguments.controls, "model"]
        scored = [judge(model, kind, features, truth) for kind in kinds]
    for one in scored:
        print(one.system, {code: round(wer, 2) for code, wer in error_rates(one).items()})
    for code in ("all", *model.lexicon.languages) if scored[1:] else ():
        print(comparisons(scored, code).iloc[:, [1, 2, 3, 6, 9]].to_string(header=code == "all"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tags", type=Path)
    parser.add_argument("--frames", type=Path)
    parser.add_argument("--controls", nargs="+", default=[], choices=["none", "even", "oracle"])
    parser.add_argument("--every", type=int, default=1)
    main(parser.parse_args())
