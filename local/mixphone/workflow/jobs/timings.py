"""The table of each job's time and memory."""

from pathlib import Path

import pandas as pd

from mixphone.formats.tsv import write_tsv
from mixphone.workflow import layout
from mixphone.workflow.job import Job, Log


def collect_timings(job: Job, logs: list[Path]) -> None:
    rows = (vars(Log.read(path)) for path in logs)
    timings = pd.DataFrame(rows, columns=["system", "stage", "seconds", "peak_mb"])
    write_tsv(layout.TIMINGS, timings.replace({"system": {"": "shared"}}))
