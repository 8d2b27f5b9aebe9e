"""The speech that a system learns from."""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence

from mixphone.acoustic.ledger import Ledger
from mixphone.acoustic.training_set import Speech, least_frames
from mixphone.acoustic.usage import Fate
from mixphone.features.augment import original
from mixphone.features.encoder import Encoder
from mixphone.features.mfcc import FRAME_STEP
from mixphone.pipeline import layout
from mixphone.pipeline.job import Log
from mixphone.pipeline.jobs.data import load_utterances
from mixphone.pipeline.jobs.language import load_lexicon, transcripts
from mixphone.pipeline.stored import load_features
from mixphone.pipeline.subsets import main_language
from mixphone.problems import InputError
from mixphone.steps.adapt import Adapt
from mixphone.steps.base import Step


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


def open_ledger(set: str) -> Ledger:
    lexicon, utterances = load_lexicon(layout.LEXICON), load_utterances(set)
    frames = {name: end - start for name, (start, end) in load_features(set, None).spans.items()}
    logs = (layout.log(f"{stage}_{set}") for stage in ("data", "features"))
    reading = [problem for log in logs if log.exists() for problem in Log.read(log).problems]
    words = transcripts(lexicon, utterances)
    return Ledger(set, utterances, lexicon, words, frames, reading).screened()


def close_ledger(ledger: Ledger, speech: Speech, failed: Sequence[str]) -> Ledger:
    """With what the step was not given, and what failed in its last alignment."""
    usable = {one.id for one in ledger.having(Fate.USED)}
    spared = usable - speech.transcripts.keys()
    return ledger.marking(spared, Fate.SPARED).marking(failed, Fate.UNALIGNED)


def chosen_speech(system: str, step: Step, ledger: Ledger, encoder: Encoder | None) -> Speech:
    lexicon, frames = ledger.lexicon, ledger.frames
    features = load_features(ledger.set, encoder)
    words = {one.id: ledger.transcripts[one.id] for one in ledger.having(Fate.USED)}
    languages = {u: main_language([lexicon.words[w] for w in own]) for u, own in words.items()}
    if isinstance(step, Adapt):
        quotas = dict.fromkeys(lexicon.languages, step.utterances or float("inf"))
        taken = sample(languages, dict.fromkeys(words, 1), quotas)
    else:
        minutes = {name: count * FRAME_STEP / 60 for name, count in frames.items()}
        if isinstance(step.minutes, float):
            taken = sample(dict.fromkeys(words, ""), minutes, {"": step.minutes})
        else:
            taken = sample(languages, minutes, step.minutes or {})
    if not taken:
        raise InputError(f"systems.{system}: `minutes` leaves no training speech; raise it")
    speakers = {one.id: one.speaker for one in ledger.utterances if one.known_speaker}
    chosen = {name: own for name, own in words.items() if name in taken}
    for copy in features.spans if step.augmented else ():
        if (name := original(copy)) in taken and frames[copy] >= least_frames(lexicon, words[name]):
            chosen[copy] = words[name]
            if name in speakers:  # a copy has another speaker
                speakers[copy] = speakers[name] + copy.removeprefix(name)
    return Speech(features.only(chosen), lexicon, dict(sorted(chosen.items())), speakers)
