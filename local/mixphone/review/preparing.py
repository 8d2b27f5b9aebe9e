"""Giving a recording its transcript."""

from collections.abc import Callable

from mixphone.review.again import transcribed_again
from mixphone.review.entries import from_transcript
from mixphone.review.folder import Folder
from mixphone.review.journal import Change, Journal
from mixphone.transcript import Transcript


def prepare(folder: Folder, key: str, transcribe: Callable[[], Transcript], again: bool) -> None:
    """A recording that has a journal is not transcribed, unless `again` says so."""
    if not (path := folder.journal(key)).exists():
        transcript = transcribe()
        with folder.locked():
            if not path.exists():  # another server may have been quicker
                Journal.create(path, from_transcript(transcript), transcript.duration)
        return
    with folder.opened(key) as journal:  # a damaged one is refused here
        unsettled = not all(one.settled for one in journal.entries.values())
    if again and unsettled:
        transcript = transcribe()
        with folder.opened(key) as journal:
            if changed := transcribed_again(journal.in_order(), transcript):
                journal.add(Change("new transcription", tuple(changed)))
