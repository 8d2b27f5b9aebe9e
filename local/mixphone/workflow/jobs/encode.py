"""The pretrained encoder, and its features for each set."""

import json

from mixphone import records
from mixphone.audio.augment import changes
from mixphone.audio.encoder import Encoder
from mixphone.audio.store import encode_all
from mixphone.files import write_text
from mixphone.recipe import schema
from mixphone.workflow import layout
from mixphone.workflow.fingerprints import digest
from mixphone.workflow.job import Job
from mixphone.workflow.jobs.data import load_recordings
from mixphone.workflow.jobs.features import load_front_end, own_recordings


def choose(job: Job, settings: schema.Encoder) -> None:
    records.save(layout.ENCODER, Encoder.choose(settings.name, settings.revision, settings.layers))


def encode(job: Job, set: str, augment: schema.Augment) -> None:
    stage, utterances, files = f"encode_{set}", load_recordings(set), dict[str, str]()
    if job.shards > 1 and not job.part:
        for n in range(job.shards):
            files |= json.loads(layout.shard(stage, "", n).read_bytes())
    else:
        from mixphone.nn.encoder import VERSION, Transformer

        encoder = records.load(layout.ENCODER, Encoder)
        folder = layout.ENCODED / digest([encoder.checksum, encoder.layers, VERSION])[:12]
        own = own_recordings(job, utterances) if job.part else utterances
        run, copies = (
            Transformer(encoder.folder(), encoder.layers, encoder.checksum),
            changes(augment.speed, augment.noise),
        )
        files |= encode_all(folder, own, load_front_end().rate, run, job.threads, copies, stage)
    index = layout.shard(stage, "", *job.part) if job.part else layout.encoded(set)
    write_text(index, json.dumps(files))
