"""Graphs and lattices."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from mixphone import records
from mixphone.acoustic.em import Trainer
from mixphone.acoustic.speech import Speech
from mixphone.features.store import Features
from mixphone.files import replacing
from mixphone.kernels.beam_search import Limits
from mixphone.pipeline import layout, recipe, views
from mixphone.pipeline.job import Job
from mixphone.pipeline.stored import load_ngrams, load_system, load_vocabulary
from mixphone.pipeline.testing import load_clips, references
from mixphone.problems import InputError
from mixphone.progress import progress
from mixphone.recognition.engine import Clip, Decoded, Engine
from mixphone.search.graph import Graph, build_graph
from mixphone.search.lattice import save_lattices


def graph(job: Job, system: str) -> None:
    words = load_vocabulary(system), load_ngrams(system)
    records.save(layout.graph(system), build_graph(load_system(system).acoustic.tree, *words))


def load_engine(job: Job, system: str, settings: recipe.Decode) -> Engine:
    words = load_vocabulary(system), load_ngrams(system)
    limits, built = Limits(**settings.model_dump()), records.load(layout.graph(system), Graph)
    return Engine(load_system(system), *words, limits, built, job.threads)


def decode(
    job: Job, system: str, set: str, settings: recipe.Decode, adapt: recipe.Adapt | None
) -> None:
    engine = load_engine(job, system, settings)
    if not (clips := load_clips(engine.system, engine.lexicon, set)):
        raise InputError(f"{set}: no utterance is in this language; change {system}'s `target`")
    results = _by_speaker(engine, clips, set, adapt) if adapt else engine.decode(clips)
    found = dict(progress(results, f"{system} decode_{set}", len(clips), "utt"))
    for name in (name for name in found if not found[name].finished):
        job.problems.warn(
            f"{set}: {name}",
            f"{system} found no path to the end of a sentence, and kept the best partial one",
            "check whether the recording is cut short, or raise `decode.beam`",
        )
    with replacing(layout.detected(system, set)) as temporary:
        np.save(temporary, np.concatenate([one.detected for one in found.values()]))
    save_lattices(layout.lattices(system, set), {name: one.lattice for name, one in found.items()})


def _by_speaker(
    engine: Engine, clips: dict[str, Clip], view: str, step: recipe.Adapt
) -> Iterator[tuple[str, Decoded]]:
    """Each speaker's clips, after adapting to that speaker's utterances outside the view."""
    system, lexicon, whole = engine.system, engine.lexicon, views.base(view)
    said, spoken = references(whole), defaultdict[str | None, dict[str, Clip]](dict)
    for name, clip in load_clips(system, lexicon, whole).items():
        spoken[clip.speaker][name] = clip
    if list(spoken) == [None]:
        raise InputError(f"{whole}: `to: speaker` needs speakers; name them in the set's data")
    for speaker, own in spoken.items():
        rest, adapted = [name for name in own if name not in clips][: step.utterances], engine
        if speaker and rest:
            features = Features.of({name: own[name].features for name in rest})
            words = {name: list(map(lexicon.index, said[name])) for name in rest}
            speech = Speech(features, lexicon, words, dict.fromkeys(rest, speaker))
            trainer = Trainer(speech, step.method, step.beam, label=f"{whole}: {speaker}")
            adapted = engine.using(system.adapted(trainer, step.prior, step.iterations))
        yield from adapted.decode({name: clips[name] for name in own if name in clips})
