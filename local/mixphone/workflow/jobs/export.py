"""The job that saves the best system as one file, after it has learnt any sets of `finish_on`."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from mixphone import records
from mixphone.audio.fingerprints import KnownSpeech, joined
from mixphone.audio.store import Derived, in_a_row
from mixphone.decode.ctc.recogniser import Ctc
from mixphone.decode.hmm.recogniser import Gmm
from mixphone.decode.recogniser import Recogniser
from mixphone.gmm.ledger import Fate
from mixphone.gmm.training_set import Speech
from mixphone.kernels.beam_search import DecoderOptions
from mixphone.lang.lexicon.lexicon import Lexicon, Nonword
from mixphone.lang.lexicon.new_words import add_words
from mixphone.lang.text.inference import cased_words, usual_case
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.model.file import ModelFile
from mixphone.problems import Problems
from mixphone.recipe import schema, subsets
from mixphone.recipe.steps.languages import Lm
from mixphone.recipe.values import Section
from mixphone.training.finishing import finished
from mixphone.utterance import Utterance
from mixphone.workflow import layout, stored
from mixphone.workflow.context import open_ledger
from mixphone.workflow.job import Job
from mixphone.workflow.jobs.data import load_utterances
from mixphone.workflow.jobs.features import load_front_end
from mixphone.workflow.jobs.language import (
    Stated,
    load_lexicon,
    make_labeller,
    make_ngrams,
    read_text,
    transcripts,
)
from mixphone.workflow.jobs.sentences import load_sentences

SHARED = 0.05  # of a set's fingerprints; fewer may be of a jingle or a beep


class Finishing(Section):
    """The held-out sets to learn from, and how the recipe's n-grams are made."""

    sets: list[str]
    lm: schema.LanguageModel
    encoding: str | None
    own: dict[str, Lm]  # the systems that have n-grams of their own


def export_model(
    job: Job,
    note: str,
    settings: schema.Decode,
    heard: dict[str, list[str]],
    starts: dict[str, list[Path]],
    tests: dict[str, list[str]],
    score_by: dict[str, str],
    finishing: Finishing | None,
    systems: list[str],
    stated: Stated,
) -> None:
    """For each system, `heard` has the sets that it learnt from, `starts` the model files that it
    went on from, and `tests` what it decoded."""
    best, options = stored.load_best(), DecoderOptions(**settings.model_dump())
    weights, _, calibration = stored.load_tuning(best)
    parts = _with_timer(best, systems), stored.load_vocabulary(best), stored.load_ngrams(best)
    from_dev = weights, calibration, stored.load_dev_misfit(best)
    model = ModelFile(best, note, load_front_end(parts[0].encoder), *parts, options, *from_dev)

    earlier = {path: ModelFile.load(path).known_speech for path in starts[best]}
    for path in earlier:
        _warn_if_learnt(path, earlier[path], map(subsets.base, tests[best]), job.problems)
    sets = [*heard[best], *(finishing.sets if finishing else ())]
    known = KnownSpeech(
        joined([*map(_fingerprints, sets), *(old.train for old in earlier.values())]),
        _fingerprints("dev"),
        complete=all(old.complete for old in earlier.values()),
    )
    model = replace(model, sentences=load_sentences(), known_speech=known, score_by=score_by)
    text = chain(*map(load_utterances, ["train", *(finishing.sets if finishing else ())]))
    model = replace(model, stored_labeller=make_labeller(list(text), stated))
    (_finish(job, model, finishing) if finishing else model).save(layout.MODEL)


def _with_timer(best: str, systems: Sequence[str]) -> Recogniser:
    """Return the best system. A network knows no phones, so it takes another system's timer."""
    if not isinstance(recogniser := stored.load_system(best), Ctc):
        return recogniser
    timers = (other.timer for other in map(stored.load_system, systems) if isinstance(other, Gmm))
    fitting = (timer for timer in timers if timer and timer.encoder == recogniser.encoder)
    return replace(recogniser, timer=next(fitting, None))


def _fingerprints(set: str) -> np.ndarray:
    return records.load_array(layout.fingerprints(set))


def _warn_if_learnt(
    path: Path, known: KnownSpeech, sets: Iterable[str], problems: Problems
) -> None:
    for name in dict.fromkeys(sets):
        own = _fingerprints(name)
        if len(own) + len(known.train) - len(joined([own, known.train])) > SHARED * len(own):
            cause = f"it has learnt from speech of {name}, so the errors there are too low"
            problems.warn(path, cause, f"make {name} of speech that is new to that model")


def _finish(job: Job, model: ModelFile, finishing: Finishing) -> ModelFile:
    """Return the model once it has learnt the sets' words and speech. Dev's weights stay."""
    sets = {name: load_utterances(name) for name in ["train", *finishing.sets]}
    everything = list(chain(*sets.values()))
    lexicon = _with_words(load_lexicon(layout.VOCABULARY), everything, job.problems)
    # The rule that made the first n-grams has reported the faults of these files.
    sources = finishing.lm, lexicon, everything, Problems(), finishing.encoding
    if own := finishing.own.get(stored.load_diagnostics(model.name).words):
        lexicon, ngrams = own.words(read_text(*sources))
    else:
        ngrams, lexicon = make_ngrams(*sources) or (model.ngrams, lexicon)

    # Two sets may give one id to different speech, so each utterance is named with its set.
    places, words, speakers = {}, {}, dict[str, str]()
    for name in sets:
        features = stored.load_features(name, model.recogniser.encoder)
        said = transcripts(lexicon, usable := open_ledger(name).having(Fate.USED))
        for utterance in usable:
            key = f"{name}/{utterance.id}"
            places[key], words[key] = (features, utterance.id), said[utterance.id]
            speakers |= {key: utterance.speaker} if utterance.known_speaker else {}
    features = Derived(
        lambda key: places[key][0][places[key][1]],
        in_a_row({key: own.length(name) for key, (own, name) in places.items()}),
        lambda key: places[key][0].stored(places[key][1]),
    )
    new = {key for key in words if not key.startswith("train/")}
    speech = Speech(features, lexicon, words, speakers)
    recogniser = finished(model.recogniser, speech, new, job.threads)
    return replace(model, recogniser=recogniser, lexicon=lexicon, ngrams=ngrams)


def _with_words(lexicon: Lexicon, utterances: Sequence[Utterance], problems: Problems) -> Lexicon:
    """Add the words that the lexicon lacks, each with its usual capitals."""
    tokeniser, orthography = Tokeniser(lexicon), lexicon.orthography
    cased = list(cased_words([utterance.text for utterance in utterances], orthography))
    usual = {code: usual_case(cased, orthography, code) for code in lexicon.languages}
    said = (word for u in utterances for word in tokeniser(u.text, u.language))
    new = {w for w in said if w.language and not lexicon.index(w) and not isinstance(w, Nonword)}
    tokens = (f"{usual[code].get(spelling, spelling)}@{code}" for spelling, code in sorted(new))
    return add_words(lexicon, tokens, problems, "finish_on")
