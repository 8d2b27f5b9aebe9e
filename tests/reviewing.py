"""A small review, with no recogniser: six segments in two languages, by two speakers."""

import csv
import threading
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import soundfile

from mixphone import Segment, TimedPhone, TimedWord, Transcript
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.model.file import ModelFile
from mixphone.review import folder
from mixphone.review.edits import EDIT
from mixphone.review.folder import ReviewFolder
from mixphone.review.journal import DRAFT, JournalLine
from mixphone.review.server import ReviewServer
from mixphone.review.session import Session
from mixphone.review.words import retyped

FIXTURES = Path(__file__).parent / "fixtures"
MODEL = FIXTURES / "format-3/model.mixphone"
SECONDS = 3.6  # of each repeat of the fixture's sentence, with its pause
_ROWS = (FIXTURES / "format-3/transcript.tsv").read_text("utf-8").splitlines()
SAID = "of course su madre tiene un sandwich"


@cache
def tokeniser():
    return Tokeniser(ModelFile.load(MODEL).lexicon)


def record(path, repeats=6):
    samples, rate = soundfile.read(FIXTURES / "synthetic.flac")
    padded = np.pad(samples, (0, round(SECONDS * rate) - len(samples)))
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, np.tile(padded, repeats), rate)
    return path


def transcript(repeats=6):
    """`madre` is doubtful in the third and fifth segments, and most so in the fifth."""

    def word(n, text, language, *times):
        start, end = (round(float(time) + n * SECONDS, 3) for time in times)
        confidence = {2: 0.4, 4: 0.1}.get(n % 6, 0.9) if text == "madre" else 0.9
        others = ("padre", "sandwich", "mi casa") if text == "madre" else ()
        phones = (TimedPhone(text[0], start, end),)
        return TimedWord(text, language, start, end, confidence, phones, alternatives=others)

    segments = (
        Segment(tuple(word(n, *row.split("\t")) for row in _ROWS), f"S{n % 2 + 1}")
        for n in range(repeats)
    )
    return Transcript(tuple(segments), repeats * SECONDS)


class Review:
    """One server's view of a folder."""

    def __init__(self, out, audio, repeats=6):
        self.folder = ReviewFolder(out)
        self.key = self.folder.key_of(audio)
        if not self.folder.audio(self.key).exists():
            folder.copy_audio(audio, self.folder.audio(self.key))
        self.folder.prepare(self.key, lambda: transcript(repeats), again=False)
        self.session = Session(self.folder, {self.key: audio}, tokeniser())

    def export(self, format="text"):
        return self.session.export(self.key, format)[1].decode()

    def entries(self):
        with self.folder.opened(self.key) as journal:
            return dict(journal.segments)

    def texts(self):
        return [entry.text for entry in self.entries().values()]

    def draft(self, text, *ids):
        """As a model's new words arrive from the background."""
        with self.folder.opened(self.key) as journal:
            old = [journal.segments[key] for key in ids]
            put = tuple(replace(one, words=retyped(one, text, tokeniser())) for one in old)
            journal.add(JournalLine(DRAFT, put))

    def corpus(self):
        """The text of each row of checked.tsv, by its segment's id."""
        self.folder.write_corpus()
        with (self.folder.path / "checked.tsv").open(encoding="utf-8", newline="") as file:
            return {
                int(row["id"][-5:]): row["text"] for row in csv.DictReader(file, delimiter="\t")
            }

    def edit(self, edit, id=0, **more):
        """The reason for a refusal, or the question that was asked, or None."""
        with self.folder.opened(self.key) as journal:
            was = journal.segments[id].text if id in journal.segments else ""
            body = {"edit": edit, "id": id, "was": was, "seen": journal.revision} | more
        return self.session.edit(self.key, EDIT.validate_python(body), 0).get("refusal")


@contextmanager
def serving(review):
    server = ReviewServer(review.session)
    (thread := threading.Thread(target=server.serve)).start()
    try:
        yield server
    finally:
        server.uvicorn.should_exit = True
        thread.join()
