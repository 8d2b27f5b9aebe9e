"""Cutting long recordings into utterances: by their text files, or with no text in their pauses."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from pydantic import BaseModel

from mixphone import records
from mixphone.audio import voice_activity
from mixphone.audio.front_end import FRAME_LENGTH, FRAME_STEP, FrontEnd
from mixphone.audio.samples import map_utterances, native_rate
from mixphone.audio.store import Features, raw_cepstra, write_store
from mixphone.audio.voice_activity import SEGMENTERS, find_segmenter
from mixphone.corpus.leaks import (
    ADVICE,
    Sets,
    cuts_without_leaks,
    find_leaks,
    in_same_recordings,
    speakers_of,
)
from mixphone.corpus.sets import read_set, read_untranscribed
from mixphone.decode.hmm.aligner import locate_words
from mixphone.decode.text_chain import WordPlace, fit
from mixphone.files import write_text
from mixphone.formats.fields import identifier
from mixphone.formats.tables import write_tsv
from mixphone.formats.text import Uncut, UntimedTurn, percentages
from mixphone.gmm.model import AcousticModel
from mixphone.gmm.training_set import Speech, least_frames, pronunciation_arrays
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.model.written import Written, as_written, begins_sentence, sentences, written_words
from mixphone.parallel import ordered_map
from mixphone.problems import InputError, Problems, check_not_empty
from mixphone.progress import progress
from mixphone.recipe import schema
from mixphone.training.bootstrap import MINUTE, UntimedRecording, bootstrap
from mixphone.utterance import Utterance
from mixphone.workflow import layout
from mixphone.workflow.folder import Fingerprints
from mixphone.workflow.job import Job
from mixphone.workflow.jobs.data import save_untranscribed
from mixphone.workflow.jobs.features import load_front_end
from mixphone.workflow.jobs.language import load_lexicon, make_lexicon, transcripts

# In frames.
PAUSE = 10  # the least that parts two sentences
BREATH = 60  # the longest other sound that a sentence may hold
MARGIN = 30  # of quiet, on each side
LONGEST = 1500

POOR = 0.35  # a passage is left out if it fits less than this share as well as the usual one
NOT_FOUND, DOUBTFUL = "not found in the audio", "fits its audio poorly"
CLIPS = 300  # cut utterances, which are enough to start the cutter from
LEAST = 0.5  # a text with a smaller share of its words kept may be another recording's


class Passage(NamedTuple):
    """A stretch of a long text, which becomes an utterance unless it has a fault."""

    text: str
    words: int
    line: int  # from 1
    percentage: int  # how far into the text it begins
    speaker: str | None
    frames: tuple[int, int] = (0, 0)
    fault: str = ""  # why it is left out


def passages(
    lines: Sequence[UntimedTurn], written: Sequence[Written], places: Sequence[WordPlace | None]
) -> list[Passage]:
    """Part a whole text into passages, given where each of its words is in the recording."""
    placed, starts = iter(places), percentages([token.text for token in written])
    each = [list(islice(placed, len(token.words))) for token in written]
    found = [list(filter(None, parts)) if all(parts) else [] for parts in each]
    runs = [short for run in _runs(lines, written, found) for short in _shortened(run, found)]
    fits = {run: fit([p for n in run for p in found[n]]) for run in runs if found[run[0]]}
    least = POOR * max(np.median([*fits.values()] or [0]), 0)

    def passage(run: range) -> Passage:
        text, line = as_written(written[run.start : run.stop]), written[run[0]].line
        said = Passage(text, len(run), line + 1, starts[run[0]], lines[line].speaker)
        if run not in fits:
            return said._replace(fault=NOT_FOUND)
        first, last = found[run[0]][0], found[run[-1]][-1]
        start = first.frames[0] - min(first.quiet[0] // 2, MARGIN)
        end = last.frames[-1] + min(last.quiet[1] // 2, MARGIN)
        return said._replace(
            frames=(int(start), int(end)), fault=DOUBTFUL * bool(fits[run] < least)
        )

    return list(map(passage, runs))


def _runs(
    lines: Sequence[UntimedTurn], written: Sequence[Written], found: Sequence[Sequence[WordPlace]]
) -> Iterator[range]:
    """Yield runs of one speaker's words that follow one another, or that were all not found."""

    def breaks(n: int) -> bool:
        last, word = written[n - 1], written[n]
        if not (found[n - 1] and found[n]):
            return bool(found[n - 1] or found[n]) or last.line != word.line
        place, begins = found[n][0], begins_sentence(last, word)
        if lines[last.line].speaker != lines[word.line].speaker:
            return True
        if place.follows:
            return begins and place.quiet[0] >= PAUSE
        return begins or bool(place.frames[0] - found[n - 1][-1].frames[-1] > BREATH)

    bounds = [0, *filter(breaks, range(1, len(written))), len(written)]
    return (range(*pair) for pair in pairwise(bounds) if pair[1])


def _shortened(run: range, found: Sequence[Sequence[WordPlace]]) -> Iterator[range]:
    """Part a long run at its longest pause, with a leaning towards the middle."""
    if not (run[1:] and found[run[0]]) or (
        found[run[-1]][-1].frames[-1] - found[run[0]][0].frames[0] <= LONGEST
    ):
        yield run
        return
    cut = max(run[1:], key=lambda n: (found[n][0].quiet[0] + 1) * (n - run.start) * (run.stop - n))
    yield from _shortened(range(run.start, cut), found)
    yield from _shortened(range(cut, run.stop), found)


class Sources(BaseModel):
    """What the jobs that cut long recordings read of a recipe's sets."""

    data: dict[str, list[Path]]  # train, and any other set that has uncut recordings
    encoding: str | None
    allow_commands: bool
    speaker_labels: dict[str, bool] = {}

    @cached_property
    def sets(self) -> dict[str, list[Utterance]]:
        """The rows of each set. It is the set's own job that reports what is skipped."""
        problems, how = Problems(), self.model_dump(include={"encoding", "allow_commands"})
        sets = {name: read_set(self.data[name], problems, uncut=True, **how) for name in self.data}
        problems.raise_errors()
        return sets

    @cached_property
    def recordings(self) -> dict[str, dict[tuple[str, str], Uncut]]:
        """The rows that share each recording and text file, by their sets and ids."""
        shared: dict[object, dict[tuple[str, str], Uncut]] = {}
        for name, utterances in self.sets.items():
            for row in utterances:
                if isinstance(row, Uncut):
                    key = row.audio, row.start, row.end, row.text_file
                    shared.setdefault(key, {})[name, row.id] = row
        return {" ".join(min(rows)): rows for rows in shared.values()}

    @cached_property
    def whole(self) -> dict[str, Uncut]:
        """One row for each of those recordings."""
        return {name: rows[min(rows)] for name, rows in self.recordings.items()}

    @cached_property
    def clips(self) -> list[Utterance]:
        """An even sample of the training utterances that are cut already."""
        cut = [row for row in self.sets["train"] if not isinstance(row, Uncut)]
        return cut[:: len(cut) // CLIPS + 1]

    @cached_property
    def features(self) -> Features:
        return Features.load(layout.UNCUT_FEATURES)

    def frames(self, recording: str) -> np.ndarray:
        """Return a recording's features, which are empty if it could not be read."""
        store = self.features  # which holds it minute by minute
        spans = [span for name, span in store.spans.items() if name.rpartition(" ")[0] == recording]
        return store.matrix[min(spans)[0] : max(spans)[1]] if spans else store.matrix[:0]

    def lines(self, recording: str) -> list[UntimedTurn]:
        return replace(self.whole[recording], labels=self.speaker_labels).lines(self.encoding)


def features(job: Job, sources: Sources) -> None:
    """Write the recordings' MFCCs, normalised by the minute, since the speakers are not known."""
    whole = [replace(row, id=name) for name, row in sources.whole.items()]
    rate = 16000 if (native_rate([*whole, *sources.clips]) or 0) >= 16000 else 8000
    front_end = FrontEnd(rate, "utterance", speech_only=True)
    size, overlap = MINUTE * front_end.step, round((FRAME_LENGTH - FRAME_STEP) * rate)

    def minutes(samples: np.ndarray) -> dict[str, np.ndarray]:
        starts = range(0, len(samples), size)
        return {f" {start}": samples[start : start + size + overlap] for start in starts}

    long = raw_cepstra(whole, front_end, job.problems, job.threads, minutes, "uncut audio")
    clips = raw_cepstra(sources.clips, front_end, Problems(), job.threads, label="clips")
    write_store(layout.UNCUT_FEATURES, chain(long, clips), front_end)


def train(
    job: Job,
    sources: Sources,
    languages: dict[str, schema.Language],
    spelling: schema.Spelling | None,
    word_languages: Path | None,
) -> None:
    """Train the cutter, on a lexicon of its own, since training's must not know the other sets."""
    texts = list(sources.clips)
    for name, rows in sources.recordings.items():
        lines = sources.lines(name)
        texts += (row.with_text(lines) for row in rows.values())
    settings = (languages, spelling, word_languages, sources.encoding)
    lexicon = make_lexicon(texts, problems := Problems(), *settings)
    problems.raise_errors()
    tokeniser, store = Tokeniser(lexicon), sources.features
    readings = [_read(sources, name, tokeniser)[1] for name in sources.whole]
    if not (readings := [reading for reading in readings if len(reading.features)]):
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
            for passage in (passage for passage in found if row.holds(passage.percentage)):
                if passage.fault:
                    where = f"{row.text_file}:{passage.line}"
                    unmatched.append((set, where, passage.fault, passage.text))
                else:
                    cuts[set].append(vars(_utterance(row, passage)))
    write_tsv(layout.UNMATCHED, pd.DataFrame(unmatched, columns=["set", "where", "reason", "text"]))
    write_text(layout.CUTS, layout.without_root(json.dumps(cuts), layout.root()))


def _read(
    sources: Sources, name: str, tokeniser: Tokeniser
) -> tuple[list[Written], UntimedRecording]:
    text = "\n".join(line.said for line in sources.lines(name))
    written = written_words(text, tokeniser, sources.whole[name].language)
    indices = [list(map(tokeniser.lexicon.index, words)) for words in sentences(written)]
    return written, UntimedRecording(sources.frames(name), indices)


def _utterance(row: Uncut, passage: Passage) -> Utterance:
    start, end = (round(row.start + FRAME_STEP * frame, 3) for frame in passage.frames)
    name, where = f"{row.id}-{1000 * start:08.0f}", f"{row.text_file}:{passage.line}"
    # A name such as `INT` may be someone else's in another recording.
    speaker = identifier(f"{row.id}-{passage.speaker}") if passage.speaker else row.known_speaker
    return Utterance(
        name, row.audio, passage.text, speaker or name, start, end, row.language, where
    )


def _report(row: Uncut, found: list[Passage], problems: Problems) -> None:
    total, lost = sum(p.words for p in found), sum(p.words for p in found if p.fault)
    cause = f"{lost:,} of its {total:,} words do not match the audio, and are left out"
    if lost > (1 - LEAST) * total:
        advice = (
            "check that it goes with that recording, and that its words are pronounced well; "
            "if so, add three minutes of cut clips to train"
        )
        problems.warn(row.text_file, f"{cause}; its recording is {Path(row.audio).name}", advice)
    elif lost:
        problems.warn(row.text_file, cause, f"{layout.UNMATCHED.resolve()} lists the passages")


def read_untranscribed_set(
    job: Job,
    set: str,
    paths: list[Path],
    others: dict[str, list[Path]],
    held_out: list[str],
    encoding: str | None,
    allow_commands: bool,
) -> None:
    """Save a set with no text, for self-training, with its long recordings cut in their pauses.

    What the `others` hold is left out, and so are the speakers of the `held_out` ones among them.
    """
    problems, rate = job.problems, load_front_end().rate
    found = read_untranscribed(paths, problems, encoding, allow_commands)
    problems.raise_errors()
    read = partial(read_set, encoding=encoding, allow_commands=allow_commands, uncut=True)
    sets = {name: read(others[name], Problems()) for name in others}
    tests = {name: sets.pop(name) for name in held_out}
    rows = without_test_speakers(found, sets, tests, problems)
    content = Fingerprints(layout.STAMPS).of_audio
    leaks = find_leaks(rows, tests, content, job.threads)
    transcribed = list(in_same_recordings(rows, sets, content))

    cut = map_utterances(lambda u, x: list(pieces(u, x, rate)), rows, rate, problems, job.threads)
    kept = [piece for _, cuts in progress(cut, f"cut {set}", len(rows), "file") for piece in cuts]
    kept = cuts_without_leaks(kept, leaks, problems)
    kept = cuts_without_leaks(kept, transcribed, Problems())  # which training has with their text
    check_not_empty(set, len(found), len(kept), problems)
    problems.raise_errors()
    save_untranscribed(set, sorted(kept, key=lambda utterance: utterance.id))


def pieces(whole: Utterance, samples: np.ndarray, rate: int) -> Iterator[Utterance]:
    if len(samples) <= voice_activity.LONGEST * FRAME_STEP * rate:
        yield whole
        return
    for region in voice_activity.speech_of(find_segmenter(SEGMENTERS[0])([samples], rate)):
        start = whole.start + region.start / rate
        name, end = f"{whole.id}-{1000 * start:08.0f}", start + len(region.samples) / rate
        yield replace(whole, id=name, speaker=whole.known_speaker or name, start=start, end=end)


def without_test_speakers(
    rows: list[Utterance], training: Sets, tests: Sets, problems: Problems
) -> list[Utterance]:
    """Leave out the speakers whom only dev or test has, since they must stay new to the model."""
    new = speakers_of(*tests.values()) - speakers_of(*training.values())
    for row in (left_out := [row for row in rows if speakers_of([row]) & new]):
        problems.skip(row.where, f"{row.id} is by a held-out speaker", ADVICE)
    return sorted({*rows} - {*left_out}, key=lambda row: row.id)
