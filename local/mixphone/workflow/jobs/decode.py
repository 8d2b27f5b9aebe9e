"""Search graphs, and each set's hypotheses."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from mixphone import records
from mixphone.audio.store import Features
from mixphone.decode.hmm.recogniser import Gmm
from mixphone.decode.hypotheses import Hypotheses
from mixphone.decode.recogniser import DecodeInputs, Recogniser, Search
from mixphone.gmm.em import Trainer
from mixphone.gmm.training_set import Speech
from mixphone.problems import InputError
from mixphone.progress import progress
from mixphone.recipe import schema, subsets
from mixphone.recipe.steps.gmm import Adapt
from mixphone.training.gmm import adapt_gmm
from mixphone.workflow import layout, stored
from mixphone.workflow.job import Job, share
from mixphone.workflow.stored import load_inputs, references


def make_graph(job: Job, system: str) -> None:
    words = stored.load_vocabulary(system), stored.load_ngrams(system)
    records.save_arrays(layout.graph(system), stored.load_system(system).graph(*words))


def decode(
    job: Job,
    system: str,
    set: str,
    settings: schema.Decode,
    adapt: Adapt | None,
    oracle: bool,
    by_speaker: bool,
) -> None:
    """With `by_speaker`, each speaker's utterances must stay in one shard."""
    stage, recogniser = f"decode_{set}", stored.load_system(system)
    if job.shards > 1 and not job.part:
        paths = (layout.shard(stage, system, n) for n in range(job.shards))
        found = {
            u: one for path in paths for u, one in stored.load_hypotheses(system, path).items()
        }
    else:
        search = stored.load_search(system, settings, job.threads)
        if not (inputs := load_inputs(recogniser, search.lexicon, set, oracle)):
            raise InputError(f"{set}: no utterance is in this language; change {system}'s `target`")
        if job.part:
            groups = {name: one.speaker if by_speaker else name for name, one in inputs.items()}
            inputs = DecodeInputs(share(groups, job.part[0], job.shards), inputs.__getitem__)
        if adapt:
            results = _adapting(recogniser, search, inputs, set, adapt)
        else:
            results = recogniser.decoder(search)(inputs)
        found = dict(progress(results, f"{system} {stage}", len(inputs), "utt"))
        _warn_of_unfinished(job, system, set, found)
    path = layout.shard(stage, system, *job.part) if job.part else layout.lattices(system, set)
    records.save_arrays(path, recogniser.hypotheses.pack(dict(sorted(found.items()))))


def _warn_of_unfinished(job: Job, system: str, set: str, found: Mapping[str, Hypotheses]) -> None:
    for name in (name for name in found if not found[name].finished):
        job.problems.warn(
            f"{set}: {name}",
            f"{system} found no path to the end of a sentence, and kept the best partial one",
            "check whether the recording is cut short, or raise `decode.beam`",
        )


def _adapting(
    recogniser: Recogniser, search: Search, inputs: DecodeInputs, subset: str, step: Adapt
) -> Iterator[tuple[str, Hypotheses]]:
    """Each speaker's inputs, after adapting to that speaker's utterances outside the subset."""
    assert isinstance(recogniser, Gmm)  # as the step's `takes` requires
    lexicon, whole = search.lexicon, subsets.base(subset)
    transcripts, spoken = references(whole), defaultdict[str | None, list[str]](list)
    for name, one in (every := load_inputs(recogniser, lexicon, whole)).items():
        spoken[one.speaker].append(name)
    if list(spoken) == [None]:
        raise InputError(f"{whole}: `to: speaker` needs speakers; name them in the set's data")
    for speaker, own in spoken.items():
        rest = [name for name in own if name not in inputs][: step.utterances]
        adapted: Recogniser = recogniser
        if speaker and rest and any(name in inputs for name in own):
            features = Features.of({name: every[name].features for name in rest})
            words = {name: list(map(lexicon.index, transcripts[name])) for name in rest}
            speech = Speech(features, lexicon, words, dict.fromkeys(rest, speaker))
            beam = recogniser.beam(step.beam)
            trainer = Trainer(speech, step.method, beam, label=f"{whole}: {speaker}")
            adapted = adapt_gmm(recogniser, trainer, step.prior, step.iterations)
        yield from adapted.decoder(search)({name: inputs[name] for name in own if name in inputs})
