"""Search graphs, each set's lattices, the weights that dev chooses, and the best hypotheses."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from mixphone import records
from mixphone.audio.store import Features
from mixphone.decode.hmm.lattice import Weights
from mixphone.decode.hmm.recogniser import Gmm
from mixphone.decode.hypotheses import Hypotheses, chances_of_fitting, evidence, misfit
from mixphone.decode.recogniser import DecodeInputs, Recogniser, Search
from mixphone.evaluate.errors import Tokens
from mixphone.evaluate.tuning import calibrate, choose_weights, rightness
from mixphone.files import write_text
from mixphone.gmm.em import Trainer
from mixphone.gmm.training_set import Speech
from mixphone.problems import InputError
from mixphone.progress import progress
from mixphone.recipe import schema, subsets
from mixphone.recipe.steps.gmm import Adapt
from mixphone.training.gmm import adapt_gmm
from mixphone.workflow import layout, stored
from mixphone.workflow.job import Job, share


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
    """Write a set's lattices. With `by_speaker`, a speaker's utterances stay in one shard."""
    stage, recogniser = f"decode_{set}", stored.load_system(system)
    if job.shards > 1 and not job.part:
        found = dict[str, Hypotheses]()
        for n in range(job.shards):
            found |= stored.load_hypotheses(system, layout.shard(stage, system, n))
    else:
        search = stored.load_search(system, settings, job.threads)
        if not (inputs := stored.load_inputs(recogniser, search.lexicon, set, oracle)):
            raise InputError(f"{set}: no utterance is in this language; change {system}'s `target`")
        if job.part:
            groups = {name: inputs[name].speaker if by_speaker else name for name in inputs}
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
    """Decode each speaker's inputs, after adapting to their utterances outside the subset."""
    assert isinstance(recogniser, Gmm)  # as the step's `takes` requires
    lexicon, whole = search.lexicon, subsets.base(subset)
    transcripts, spoken = stored.references(whole), defaultdict[str | None, list[str]](list)
    for name, utterance in (every := stored.load_inputs(recogniser, lexicon, whole)).items():
        spoken[utterance.speaker].append(name)
    if list(spoken) == [None]:
        raise InputError(f"{whole}: `to: speaker` needs speakers; name them in the set's data")
    for speaker, names in spoken.items():
        rest = [name for name in names if name not in inputs][: step.utterances]
        adapted: Recogniser = recogniser
        if speaker and rest and any(name in inputs for name in names):
            features = Features.of({name: every[name].features for name in rest})
            words = {name: list(map(lexicon.index, transcripts[name])) for name in rest}
            speech = Speech(features, lexicon, words, dict.fromkeys(rest, speaker))
            beam = recogniser.beam(step.beam)
            trainer = Trainer(speech, step.method, beam, label=f"{whole}: {speaker}")
            adapted = adapt_gmm(recogniser, trainer, step.prior, step.iterations)
        yield from adapted.decoder(search)({name: inputs[name] for name in names if name in inputs})


def tune_weights(
    job: Job, system: str, set: str, score_by: dict[str, str], lm_weight: float
) -> None:
    """Choose the language model's weight and the word penalty, and calibrate confidences."""
    found, transcripts = (
        stored.load_hypotheses(system, layout.lattices(system, set)),
        stored.references(set),
    )
    tokens = Tokens(score_by, stored.load_vocabulary(system).orthography)
    chosen, errors = choose_weights(found, transcripts, tokens, Weights(lm_weight))
    words, right = [], []
    for name, hypotheses in found.items():
        words += (best := hypotheses.best(chosen))
        right += rightness(tokens.words(transcripts[name]), tokens.words([w.word for w in best]))
    tuning = stored.Tuning(chosen, errors, calibrate(evidence(words), np.array(right, bool)))
    tuning.save(system, misfit(hypotheses.fit for hypotheses in found.values()))


def best_path(job: Job, system: str, set: str) -> None:
    """Write the best words under the weights that dev chose, with their confidences."""
    lexicon, tuning = stored.load_vocabulary(system), stored.load_tuning(system)
    found, lines, rows = stored.load_hypotheses(system, layout.lattices(system, set)), [], {}
    dev_misfit = stored.load_dev_misfit(system) or np.inf
    chances = chances_of_fitting([hypotheses.fit for hypotheses in found.values()], dev_misfit)
    fitting = dict(zip(found, chances, strict=True))
    for name in stored.references(set):
        best = found[name].best(tuning.weights) if name in found else []
        words = [timed.word for timed in best]
        labels = (lexicon.label(n) if (n := lexicon.index(w)) else w.spelling for w in words)
        lines.append(" ".join([name, *labels]) + "\n")
        confidences = (tuning.calibration.confidences(best) * fitting.get(name, 1)).round(4)
        rows[name] = [(*word, p) for word, p in zip(words, confidences.tolist(), strict=True)]
    write_text(layout.words(system, set), json.dumps(rows))
    write_text(layout.text(system, set), "".join(lines))
