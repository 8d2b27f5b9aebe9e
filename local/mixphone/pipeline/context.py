"""A step's context, read from the output folder."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from mixphone import records
from mixphone.acoustic.checkpoint import Journal, Turn
from mixphone.acoustic.ledger import Ledger
from mixphone.acoustic.pseudo_labels import Heard
from mixphone.acoustic.training_set import Speech
from mixphone.features.encoder import Encoder
from mixphone.features.store import Features
from mixphone.lang.lexicon import Lexicon
from mixphone.lang.sentences import Text
from mixphone.pipeline import eval_sets, layout, stored, subsets
from mixphone.pipeline.fingerprints import digest
from mixphone.pipeline.job import Job
from mixphone.pipeline.jobs.data import load_utterances
from mixphone.pipeline.jobs.language import load_lexicon, read_text
from mixphone.pipeline.lost_speech import refuse_early
from mixphone.pipeline.recipe import StepSettings
from mixphone.pipeline.speech import chosen_speech, open_ledger
from mixphone.problems import InputError
from mixphone.recognition.recogniser import DecodeInputs, Recogniser
from mixphone.scoring.tokens import Tokens
from mixphone.steps.base import Step
from mixphone.steps.context import Built, Dev


@dataclass
class StepContext:
    """`steps.context.Context` says what each member gives."""

    job: Job
    name: str
    step: Step
    settings: StepSettings
    # What the step asked for, which the job closes.
    ledger: Ledger | None = field(default=None, init=False)
    given: Speech | None = field(default=None, init=False)
    opened: Journal | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        self.threads, self.problems = self.job.threads, self.job.problems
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
        limit = (1.0, 1) if set else (settings.max_skipped, settings.format)
        refuse_early(self.job, self.name, ledger, *limit)
        speech = chosen_speech(self.name, self.step, ledger, encoder)
        if self.step.portion and ledger.set == "train":
            speech = self._with_portion(speech, self.step.portion)
        if set is None:
            self.ledger, self.given = ledger, speech
        return speech

    def _with_portion(self, speech: Speech, portion: dict[str, float]) -> Speech:
        words, every = speech.lexicon.words, speech.transcripts
        references = {name: [words[n] for n in own] for name, own in every.items()}
        if not (kept := subsets.with_portion(references, portion)):
            raise InputError(f"systems.{self.name}: `portion` leaves no training speech; raise it")
        transcripts = {name: every[name] for name in kept}
        return replace(speech, features=speech.features.only(kept), transcripts=transcripts)

    def features(self, set: str, encoder: Encoder | None) -> Features:
        return stored.load_features(set, encoder)

    def hypotheses(self, set: str) -> Heard:
        return eval_sets.load_words(str(self.step.source), set)

    def held_out(self, encoder: Encoder | None) -> Speech:
        return eval_sets.transcribed(encoder, self.lexicon, "dev")

    def journal(self) -> Journal:
        """What an earlier run left counts only if the step, its version and its inputs are the
        same. A step that was refused for `max_skipped` goes on when that is raised."""
        job, settings = self.job, self.settings
        dates = [Path(path).stat().st_mtime_ns for path in settings.inputs]
        shaping = settings.model_dump(exclude={"max_skipped", "format"})
        key = digest([job.code, self.step, shaping, dates])

        def shard_files(scatter: int) -> list[Path]:
            return [layout.shard("train", self.name, scatter, n) for n in range(job.shards)]

        self.opened = Journal(
            Journal.open(layout.journal(self.name), key),
            Turn(*job.part) if job.part else None,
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
        references = eval_sets.references(settings.dev)
        return Dev(search, stored.load_tuning(source).weights, references, tokens)

    def dev_inputs(self, recogniser: Recogniser, oracle: bool = False) -> DecodeInputs:
        return eval_sets.load_inputs(
            recogniser, self._dev.search.lexicon, self.settings.dev, oracle
        )

    def text(self) -> Text:
        known = load_lexicon(layout.VOCABULARY), load_utterances("train")
        return read_text(self.settings.lm, *known, self.problems, self.settings.encoding)
