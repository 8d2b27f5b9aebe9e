"""What a user takes from the best system: its model file, and the transcripts that it doubts."""

import pandas as pd

from mixphone.decode.recogniser import Aligner
from mixphone.formats.tsv import write_tsv
from mixphone.gmm.bad_utterances import Suspect
from mixphone.kernels.beam_search import DecoderOptions
from mixphone.model.file import ModelFile
from mixphone.recipe import schema
from mixphone.recipe.steps.base import Step
from mixphone.workflow import layout, stored
from mixphone.workflow.context import chosen_speech, open_ledger
from mixphone.workflow.job import Job
from mixphone.workflow.jobs.features import load_front_end


def export_model(job: Job, note: str, settings: schema.Decode) -> None:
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
