"""The speech that a system learns from."""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence

from mixphone import limits
from mixphone.acoustic.em import Trainer
from mixphone.acoustic.speech import Speech, least_frames
from mixphone.corpus.checks import check_share_left_out
from mixphone.corpus.utterance import Utterance
from mixphone.features.augment import original
from mixphone.features.mfcc import FRAME_STEP
from mixphone.lang.lexicon import Lexicon
from mixphone.pipeline import layout, recipe
from mixphone.pipeline.job import Job
from mixphone.pipeline.jobs.data import load_utterances
from mixphone.pipeline.jobs.language import load_lexicon, transcripts
from mixphone.pipeline.stored import load_features
from mixphone.pipeline.views import main_language
from mixphone.problems import InputError, Problems
from mixphone.recognition.system import System


def trainable(
    set: str,
    utterances: Sequence[Utterance],
    frames: Mapping[str, int],
    lexicon: Lexicon,
    max_skipped: float,
    problems: Problems,
) -> dict[str, list[int]]:
    """The transcripts of the utterances whose audio was read and is long enough for them."""
    words, kept = transcripts(lexicon, utterances), {}
    for one in (one for one in utterances if one.id in frames):
        if frames[one.id] * FRAME_STEP > limits.UTTERANCE:
            problems.skip(
                one.where,
                f"{one.id} lasts more than {limits.UTTERANCE // 60} minutes",
                "give it in segments; `mixphone align` can find the times of its lines",
            )
        elif frames[one.id] >= (least := least_frames(lexicon, words[one.id])):
            kept[one.id] = words[one.id]
        else:
            problems.skip(
                one.where,
                f"{one.id} has {frames[one.id]} frames, and its transcript needs at least {least}",
                "check the utterance's times and its transcript",
            )
    check_share_left_out(set, len(utterances), len(kept), max_skipped, problems)
    return kept


def sample(
    languages: Mapping[str, str], sizes: Mapping[str, float], quotas: Mapping[str, float]
) -> set[str]:
    """Utterances in the order of a hash, until their sizes reach their language's quota, so that
    a larger sample holds every smaller one."""
    taken, used = set(), Counter[str]()
    for name in sorted(languages, key=lambda name: hashlib.sha256(name.encode()).digest()):
        if used[languages[name]] < quotas.get(languages[name], float("inf")):
            taken.add(name)
            used.update({languages[name]: sizes[name]})
    return taken


def make_trainer(
    job: Job, system: str, step: recipe.AnyStep, max_skipped: float, source: System | None
) -> Trainer:
    """On the features that `source` hears."""
    set, lexicon = recipe.speech(step), load_lexicon(layout.LEXICON)
    features, utterances = (
        load_features(set, source.encoder if source else None),
        load_utterances(set),
    )
    frames = {name: end - start for name, (start, end) in features.spans.items()}
    words = trainable(set, utterances, frames, lexicon, max_skipped, job.problems)
    job.problems.raise_errors()

    languages = {u: main_language([lexicon.words[w] for w in said]) for u, said in words.items()}
    if isinstance(step, recipe.Adapt):
        quotas = dict.fromkeys(lexicon.languages, step.utterances or float("inf"))
        taken = sample(languages, dict.fromkeys(words, 1), quotas)
    else:
        minutes = {name: count * FRAME_STEP / 60 for name, count in frames.items()}
        taken = sample(languages, minutes, step.minutes or {})
    if not taken:
        raise InputError(f"systems.{system}: `minutes` leaves no training speech; raise it")
    speakers = {one.id: one.speaker for one in utterances if one.known_speaker}
    said = {name: own for name, own in words.items() if name in taken}
    for copy in features.spans if step.augmented else ():
        if (name := original(copy)) in taken and frames[copy] >= least_frames(lexicon, words[name]):
            said[copy] = words[name]
            if name in speakers:  # a copy has another voice
                speakers[copy] = speakers[name] + copy.removeprefix(name)
    speech = Speech(features.only(said), lexicon, dict(sorted(said.items())), speakers)
    settings = step.model_dump(
        include={"variance_floor", "smoothing", "per_state"}, exclude_none=True
    )
    beam = source.beam(step.beam) if source else step.beam
    return Trainer(speech, step.method, beam, threads=job.threads, label=system, **settings)
