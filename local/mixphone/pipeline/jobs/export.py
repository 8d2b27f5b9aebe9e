"""What a user takes from the best system: its model file, and the transcripts that it doubts."""

import pandas as pd

from mixphone.acoustic.bad_utterances import Suspect
from mixphone.kernels.beam_search import DecoderOptions
from mixphone.pipeline import layout, recipe, stored
from mixphone.pipeline.job import Job
from mixphone.pipeline.jobs.features import load_front_end
from mixphone.pipeline.speech import chosen_speech, open_ledger
from mixphone.recognition.model_file import ModelFile
from mixphone.recognition.recogniser import Aligner
from mixphone.scoring.tables import write_tsv
from mixphone.steps.base import Step


def export_model(job: Job, note: str, settings: recipe.Decode) -> None:
    best, options = stored.load_best(), DecoderOptions(**settings.model_dump())
    weights, _, calibration = stored.load_tuning(best)
    parts = stored.load_system(best), stored.load_vocabulary(best), stored.load_ngrams(best)
    from_dev = weights, calibration, stored.load_dev_misfit(best)
    ModelFile(best, note, load_front_end(), *parts, options, *from_dev).save(layout.MODEL)


def find_bad_utts(job: Job, minutes: dict[str, dict[str, float] | float | None]) -> None:
    """Among those that the best system learnt from. It takes one that can align."""
    found, recogniser = [], stored.load_system(best := stored.load_best())
    if isinstance(recogniser, Aligner):
        step = Step.model_validate({"step": "", "minutes": minutes[best]})
        speech = chosen_speech(best, step, open_ledger("train"), recogniser.encoder)
        found = recogniser.bad_utterances(speech, job.threads)
    write_tsv(layout.SUSPECTS, pd.DataFrame(found, columns=list(Suspect._fields)))
