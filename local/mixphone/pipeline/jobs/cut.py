"""Cutting long recordings into utterances, by aligning their text files."""

import json
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from mixphone import records
from mixphone.acoustic.model import AcousticModel
from mixphone.acoustic.training_set import Speech, least_frames, pronunciation_arrays
from mixphone.corpus.audio import map_utterances, native_rate
from mixphone.corpus.fields import identifier
from mixphone.corpus.uncut import Uncut
from mixphone.corpus.utterance import Utterance
from mixphone.features.extraction import Raw, raw_cepstra, write_store
from mixphone.features.mfcc import FRAME_LENGTH, FRAME_STEP, FrontEnd
from mixphone.files import write_text
from mixphone.lang.tokeniser import Tokeniser
from mixphone.parallel import ordered_map
from mixphone.pipeline import layout, recipe
from mixphone.pipeline.cuts import Passage, passages
from mixphone.pipeline.job import Job
from mixphone.pipeline.jobs.language import load_lexicon, make_lexicon, transcripts
from mixphone.pipeline.uncut_sets import Sources
from mixphone.problems import InputError, Problems
from mixphone.progress import progress
from mixphone.scoring.tables import write_tsv
from mixphone.search.aligner import locate_words
from mixphone.search.bootstrap import MINUTE, Reading, bootstrap
from mixphone.transcription.spelling import Written, sentences, written_words

LEAST = 0.5  # a text with a smaller share of its words kept may be another recording's


def features(job: Job, sources: Sources) -> None:
    """A recording is normalised a minute at a time, since its speakers are not known."""
    names: dict[Utterance, str] = {one: name for name, one in sources.whole.items()}
    rate = 16000 if (native_rate([*names, *sources.clips]) or 0) >= 16000 else 8000
    front_end = FrontEnd(rate, "utterance", speech_only=True)
    size, overlap = MINUTE * front_end.step, round((FRAME_LENGTH - FRAME_STEP) * rate)

    def minutes(one: Utterance, samples: np.ndarray) -> list[Raw]:
        starts = {f"{names[one]} {start}": start for start in range(0, len(samples), size)}
        parts = {name: samples[start : start + size + overlap] for name, start in starts.items()}
        return [Raw(name, name, front_end.cepstra(own)) for name, own in parts.items()]

    read = map_utterances(minutes, [*names], rate, job.problems, job.threads)
    long = (raw for _, own in progress(read, "uncut features", len(names), "file") for raw in own)
    clips = raw_cepstra(sources.clips, front_end, Problems(), job.threads, label="clips")
    write_store(layout.UNCUT_FEATURES, chain(long, clips), front_end)


def train(
    job: Job,
    sources: Sources,
    languages: dict[str, recipe.Language],
    spelling: recipe.Spelling | None,
    format: int,
    word_languages: Path | None,
) -> None:
    """The cutter has a lexicon of its own, since training's must not know the other sets."""
    texts = [*sources.clips, *(one for own in sources.recordings.values() for one in own.values())]
    settings = (languages, spelling, format, word_languages, sources.encoding)
    lexicon = make_lexicon(texts, problems := Problems(), *settings)
    problems.raise_errors()
    tokeniser, store = Tokeniser(lexicon), sources.features
    readings = [_read(sources, name, tokeniser)[1] for name in sources.whole]
    if not (readings := [one for one in readings if len(one.features)]):
        raise InputError("no uncut recording could be read; `mixphone check` says why")
    clips = {
        name: words
        for name, words in transcripts(lexicon, sources.clips).items()
        if name in store.spans and least_frames(lexicon, words) <= store.length(name) <= MINUTE
    }
    records.save(layout.CUTTER, bootstrap(readings, Speech(store, lexicon, clips), job.threads))
    write_text(layout.CUTTER_LEXICON, lexicon.to_json())


def cut(job: Job, sources: Sources) -> None:
    model, lexicon = records.load(layout.CUTTER, AcousticModel), load_lexicon(layout.CUTTER_LEXICON)
    tokeniser, arrays = Tokeniser(lexicon), pronunciation_arrays(lexicon)

    def aligned(name: str) -> tuple[str, list[Passage]]:
        written, reading = _read(sources, name, tokeniser)
        return name, passages(sources.lines(name), written, locate_words(model, arrays, *reading))

    cuts, unmatched = {set: list[dict]() for set in sources.sets}, []
    each = ordered_map(aligned, sources.whole, job.threads)
    for name, found in progress(each, "cut", len(sources.whole), "file"):
        _report(sources.whole[name], found, job.problems)
        for (set, _), row in sources.recordings[name].items():
            for one in (one for one in found if row.holds(one.percentage)):
                if one.fault:
                    unmatched.append((set, f"{row.text_file}:{one.line}", one.fault, one.text))
                else:
                    cuts[set].append(vars(_utterance(row, one)))
    write_tsv(layout.UNMATCHED, pd.DataFrame(unmatched, columns=["set", "where", "reason", "text"]))
    write_text(layout.CUTS, layout.without_root(json.dumps(cuts), layout.root()))


def _read(sources: Sources, name: str, tokeniser: Tokeniser) -> tuple[list[Written], Reading]:
    text = "\n".join(line.said for line in sources.lines(name))
    written = written_words(text, tokeniser, sources.whole[name].language)
    indices = [list(map(tokeniser.lexicon.index, one)) for one in sentences(written)]
    return written, Reading(sources.frames(name), indices)


def _utterance(row: Uncut, one: Passage) -> Utterance:
    """A name such as `INT` may be someone else's in another recording."""
    start, end = (round(row.start + FRAME_STEP * frame, 3) for frame in one.frames)
    name, where = f"{row.id}-{1000 * start:08.0f}", f"{row.text_file}:{one.line}"
    speaker = identifier(f"{row.id}-{one.speaker}") if one.speaker else row.known_speaker
    return Utterance(name, row.audio, one.text, speaker or name, start, end, row.language, where)


def _report(row: Uncut, found: list[Passage], problems: Problems) -> None:
    total, lost = sum(one.words for one in found), sum(one.words for one in found if one.fault)
    cause = f"{lost:,} of its {total:,} words do not match the audio, and are left out"
    if lost > (1 - LEAST) * total:
        advice = (
            "check that it goes with that recording, and that its words are pronounced well; "
            "if so, add three minutes of cut clips to train"
        )
        problems.warn(row.text_file, f"{cause}; its recording is {Path(row.audio).name}", advice)
    elif lost:
        problems.warn(row.text_file, cause, f"{layout.UNMATCHED.resolve()} lists the passages")
