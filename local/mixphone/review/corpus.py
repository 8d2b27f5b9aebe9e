"""The checked segments, as a manifest."""

import csv
import io

from mixphone.review.journal import Journal

HEADER = "id\taudio\tstart\tend\tspeaker\ttext\n"


def rows(key: str, audio: str, journal: Journal) -> str:
    table = csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n")
    for one in journal.in_order():
        if one.checked and one.words:
            # The model's "speaker 1" is someone else in each recording.
            anonymous = one.speaker and one.speaker in journal.labels
            speaker = f"{key}-{one.speaker}" if anonymous else one.speaker
            cells = map(_inert, (speaker, one.corpus_text))
            table.writerow([f"{key}-{one.id:05}", audio, one.start, one.end, *cells])
    return text.getvalue()


def _inert(cell: str) -> str:
    """A spreadsheet would compute it but for the space, which the manifest's reader drops."""
    return f" {cell}" if cell.startswith(tuple("=+-@")) else cell
