"""What a step's job gives the step, read from the output folder, and the limit on lost speech."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import Field

from mixphone import records
from mixphone.audio import fingerprints
from mixphone.audio.augment import original
from mixphone.audio.encoder import RATE, Encoder
from mixphone.audio.front_end import FRAME_STEP
from mixphone.audio.samples import map_utterances
from mixphone.audio.store import Features
from mixphone.decode.recogniser import DecodeInputs, Recogniser
from mixphone.evaluate.errors import Tokens
from mixphone.formats.tables import write_tsv
from mixphone.gmm.checkpoint import JobTurn, StepJournal
from mixphone.gmm.ledger import Fate, Ledger
from mixphone.gmm.training_set import Speech, least_frames
from mixphone.lang.lexicon.lexicon import Lexicon
from mixphone.lang.lm.kneser_ney import Text
from mixphone.problems import InputError, Problems, check_not_empty
from mixphone.recipe import subsets
from mixphone.recipe.schema import Decode, LanguageModel
from mixphone.recipe.steps.base import Step
from mixphone.recipe.steps.context import Built, Dev
from mixphone.recipe.steps.gmm import Adapt
from mixphone.recipe.values import Section
from mixphone.training.pseudo_labels import Heard
from mixphone.workflow import layout, stored
from mixphone.workflow.folder import digest
from mixphone.workflow.job import Job, Log
from mixphone.workflow.jobs.data import load_recordings, load_utterances
from mixphone.workflow.jobs.features import load_front_end, save_graph
from mixphone.workflow.jobs.language import load_lexicon, read_text, transcripts


class StepSettings(Section):
    """What a step's job is told of the rest of the recipe: only what that step depends on."""

    version: str = ""
    inputs: list[str] = Field(default=[])  # its files under the output folder
    shares: bool = False
    max_skipped: float = 1.0
    allow_unaligned: bool = True
    guests: list[str] = Field(default=[])
    dev: str = "dev"
    score_by: dict[str, str] = Field(default={})
    decode: Decode = Field(default_factory=lambda: Decode.model_validate({}))
    lm: LanguageModel = Field(default_factory=lambda: LanguageModel.model_validate({"order": 3}))
    encoding: str | None = None


@dataclass
class StepContext:
    """The `Context` of recipe/steps/context.py, which says what each member gives."""

    job: Job
    name: str
    step: Step
    settings: StepSettings
    # What the step asked for, which its job closes.
    ledger: Ledger | None = field(default=None, init=False)
    given: Speech | None = field(default=None, init=False)
    opened: StepJournal | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        self.threads, self.team, self.problems = self.job.threads, self.job.team, self.job.problems
        self.guests: Sequence[str] = self.settings.guests

    @cached_property
    def lexicon(self) -> Lexicon:
        return load_lexicon(layout.LEXICON)

    @property
    def encoder(self) -> Encoder:
        return records.load(layout.ENCODER, Encoder)

    @cached_property
    def unit(self) -> np.ndarray | None:
        return stored.load_units(self.name).unit if self.settings.shares else None

    def built(self, system: str | None) -> Built:
        return stored.load_built(str(system), self.lexicon)

    def speech(self, encoder: Encoder | None = None, set: str | None = None) -> Speech:
        ledger, settings = open_ledger(set or self.step.speech), self.settings
        limit = (1.0, True) if set else (settings.max_skipped, settings.allow_unaligned)
        judge(ledger, *limit, verdict := Problems())
        if verdict.count("error"):  # then refuse before the training, which can only lose more
            settle(self.job, self.name, ledger, *limit)
        speech = chosen_speech(self.name, self.step, ledger, encoder)
        if self.step.portion and ledger.set == "train":
            speech = self._with_portion(speech, self.step.portion)
        if set is None:
            self.ledger, self.given = ledger, speech
        return speech

    def _with_portion(self, speech: Speech, portion: dict[str, float]) -> Speech:
        words, every = speech.lexicon.words, speech.transcripts
        references = {name: [words[n] for n in indices] for name, indices in every.items()}
        if not (kept := subsets.with_portion(references, portion)):
            raise InputError(f"systems.{self.name}: `portion` leaves no training speech; raise it")
        transcripts = {name: every[name] for name in kept}
        return replace(speech, features=speech.features.only(kept), transcripts=transcripts)

    def features(self, set: str, encoder: Encoder | None) -> Features:
        return stored.load_features(set, encoder)

    def audio(self, set: str) -> Iterator[tuple[str, np.ndarray]]:
        read = map_utterances(lambda _, samples: samples, load_recordings(set), RATE, Problems())
        return ((utterance.id, samples) for utterance, samples in read)

    def unheard(self, known: fingerprints.KnownSpeech) -> set[str]:
        # Only the very same samples count. Speech that was cut or coded anew is just learnt again.
        learnt, rate = set(map(bytes, known.train)), load_front_end().rate

        def is_new(_: object, samples: np.ndarray) -> bool:
            return not learnt.issuperset(map(bytes, fingerprints.take(samples, rate)))

        judged = map_utterances(is_new, load_recordings("train"), rate, Problems(), self.threads)
        return {utterance.id for utterance, new in judged if new}

    def add_encoder(self, graph: bytes, like: Encoder | None = None) -> Encoder:
        save_graph(encoder := (like or self.encoder).tuned(graph), graph)
        return encoder

    def hypotheses(self, set: str) -> Heard:
        return stored.load_words(str(self.step.source), set)

    def held_out(self, encoder: Encoder | None) -> Speech:
        return stored.transcribed(encoder, self.lexicon, "dev")

    def journal(self) -> StepJournal:
        if self.team.rank:  # the leader keeps the record
            return StepJournal()
        # What an earlier run left counts only if the step, its version and its inputs are the same.
        # The limits are left out, so that a step that they refused goes on when they are raised.
        job, settings = self.job, self.settings
        dates = [Path(path).stat().st_mtime_ns for path in settings.inputs]
        shaping = settings.model_dump(exclude={"max_skipped", "allow_unaligned"})

        def shard_files(scatter: int) -> list[Path]:
            return [layout.shard("train", self.name, scatter, n) for n in range(job.shards)]

        self.opened = StepJournal(
            StepJournal.open(layout.journal(self.name), digest([self.step, shaping, dates])),
            JobTurn(*job.part) if job.part else None,
            shard_files if job.shards > 1 else None,
        )
        return self.opened

    def dev(self) -> Dev:
        return self._dev

    @cached_property
    def _dev(self) -> Dev:
        source, settings = str(self.step.source), self.settings
        search = stored.load_search(source, settings.decode, self.threads)
        tokens = Tokens(settings.score_by, self.lexicon.orthography)
        references = stored.references(settings.dev)
        return Dev(search, stored.load_tuning(source).weights, references, tokens)

    def dev_inputs(self, recogniser: Recogniser, oracle: bool = False) -> DecodeInputs:
        return stored.load_inputs(recogniser, self._dev.search.lexicon, self.settings.dev, oracle)

    def text(self) -> Text:
        known = load_lexicon(layout.VOCABULARY), load_utterances("train")
        return read_text(self.settings.lm, *known, self.problems, self.settings.encoding)


def chosen_speech(system: str, step: Step, ledger: Ledger, encoder: Encoder | None) -> Speech:
    """Return the usable speech that a step's `minutes`, `utterances` and `augmented` choose."""
    lexicon, frames = ledger.lexicon, ledger.frames
    features = stored.load_features(ledger.set, encoder)
    words = {u.id: ledger.transcripts[u.id] for u in ledger.having(Fate.USED)}
    languages = {u: subsets.main_language([lexicon.words[n] for n in words[u]]) for u in words}
    minutes = {name: count * FRAME_STEP / 60 for name, count in frames.items()}
    if isinstance(step, Adapt):
        quotas = dict.fromkeys(lexicon.languages, step.utterances or float("inf"))
        taken = sample(languages, dict.fromkeys(words, 1), quotas)
    elif isinstance(step.minutes, float):
        taken = sample(dict.fromkeys(words, ""), minutes, {"": step.minutes})
    else:
        taken = sample(languages, minutes, step.minutes or {})
    if not taken:
        raise InputError(f"systems.{system}: `minutes` leaves no training speech; raise it")
    speakers = {u.id: u.speaker for u in ledger.utterances if u.known_speaker}
    chosen = {name: words[name] for name in taken}
    for copy in features.spans if step.augmented else ():
        if (name := original(copy)) in taken and frames[copy] >= least_frames(lexicon, words[name]):
            chosen[copy] = words[name]
            if name in speakers:  # a copy has another speaker
                speakers[copy] = speakers[name] + copy.removeprefix(name)
    return Speech(features.only(chosen), lexicon, dict(sorted(chosen.items())), speakers)


def sample(
    languages: Mapping[str, str], sizes: Mapping[str, float], quotas: Mapping[str, float]
) -> set[str]:
    """Take utterances until their sizes reach their language's quota.

    They are taken in the order of a hash, so a larger sample holds every smaller one.
    """
    taken, used = set(), Counter[str]()
    for name in sorted(languages, key=lambda name: hashlib.sha256(name.encode()).digest()):
        if used[languages[name]] < quotas.get(languages[name], float("inf")):
            taken.add(name)
            used.update({languages[name]: sizes[name]})
    return taken


def open_ledger(set: str) -> Ledger:
    """Return the account of a set's utterances, with those that cannot be trained on marked."""
    lexicon, utterances = load_lexicon(layout.LEXICON), load_utterances(set)
    spans = stored.load_features(set, None).spans
    frames = {name: end - start for name, (start, end) in spans.items()}
    logs = (layout.log(f"{stage}_{set}") for stage in ("data", "features"))
    reading = [problem for log in logs if log.exists() for problem in Log.read(log).problems]
    words = transcripts(lexicon, utterances)
    return Ledger(set, utterances, lexicon, words, frames, reading).screened()


def close_ledger(ledger: Ledger, speech: Speech, failed: Sequence[str]) -> Ledger:
    """Also mark what the step was not given, and what failed in its last alignment."""
    spared = {u.id for u in ledger.having(Fate.USED)} - speech.transcripts.keys()
    return ledger.marking(spared, Fate.SPARED).marking(failed, Fate.UNALIGNED)


def judge(
    ledger: Ledger, max_skipped: float, allow_unaligned: bool, problems: Problems, system: str = ""
) -> None:
    """Add an error if more than `max_skipped` of the set is lost.

    With `allow_unaligned` it is a warning, unless unusable audio alone exceeds the limit.
    """
    usage, total = ledger.counts, len(ledger.utterances)
    unusable = usage.count(Fate.UNREADABLE, Fate.LONG, Fate.SHORT)
    where = f"systems.{system}, set {usage.set}" if system else f"set {usage.set}"
    if unusable == total:
        check_not_empty(usage.set, total, 0, problems)
    elif excess := usage.excess(max_skipped):
        advice = "mend the skipped utterances, or raise `max_skipped` in the recipe"
        if system:
            advice += f"; {layout.left_out(system).resolve()} lists them"
        if allow_unaligned and unusable / total <= max_skipped:
            problems.warn(where, f"{excess}; `allow_unaligned` lets training go on", advice)
        else:
            problems.error(where, excess, advice)


def settle(
    job: Job, system: str, ledger: Ledger, max_skipped: float, allow_unaligned: bool
) -> None:
    """Write the list of what a system left out, and refuse the system if that is too much."""
    # The list is no rule's output, since Snakemake would remove it after a refusal.
    listing, columns = (
        layout.left_out(system).resolve(),
        ["utterance", "where", "reason", "details"],
    )
    write_tsv(listing, pd.DataFrame(ledger.left_out(), columns=columns))
    ledger.report(job.problems)
    judge(ledger, max_skipped, allow_unaligned, job.problems, system)
    if job.problems.count("error"):  # `mixphone check` cannot list what fails to align
        raise InputError(job.problems.render(3, rest=f"{listing} lists them all"))
