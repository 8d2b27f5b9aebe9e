"""The names that people give to a manifest's columns."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

# Without case, accents, spaces or punctuation. Of several in a manifest, the earliest here serves.
_NAMES = {
    "id": "uttid utteranceid utt id segmentid key uid",
    "audio": "audio audiofilepath audiopath audiofile audiofilename wav wavpath wavfile "
    "wavfilename path filepath file filename recording clip archivo arquivo fichier datei "
    "berkas grabacion gravacao enregistrement aufnahme rekaman фаил аудио",
    "text": "text transcript transcription sentence words wrd txt normalizedtext texto texte teks "
    "transcripcion transcricao transkription transkripsi текст транскрипция",
    "text_file": "textfile",
    "text_part": "textpart",
    "speaker": "speaker speakerid spk spkid clientid speakername hablante falante locutor "
    "locuteur sprecher penutur диктор говорящии",
    "language": "language lang locale languagecode langid",
    "start": "start starttime begin begintime offset onset tmin inicio debut anfang mulai начало",
    "end": "end endtime stop stoptime tmax fin fim ende selesai конец",
    "duration": "duration dur duracion duracao duree dauer durasi длительность",
    "set": "split set subset partition",  # which only `init` heeds
}
_TIMES = ("start", "end", "duration")


@lru_cache(maxsize=64)
def find_columns(header: Sequence[str]) -> dict[str, list[int]]:
    """The positions of each field's columns, best first. Milliseconds give `start_ms` and so on."""
    keys = [re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", cell).lower()) for cell in header]
    patterns = {field: names.split() for field, names in _NAMES.items()}
    for field in _TIMES:
        patterns[f"{field}_ms"] = [f"{name}(ms|msec|milliseconds)" for name in patterns[field]]
        patterns[field] = [f"{name}(s|secs?|seconds)?" for name in patterns[field]]
    # Beside a start, "offset" is the end of a sound and not the place in a file.
    if "offset" in keys and {"onset", "start"} & set(keys):
        keys[keys.index("offset")] = "stop"
    columns = {
        field: [i for name in names for i, key in enumerate(keys) if re.fullmatch(name, key)]
        for field, names in patterns.items()
    }
    return {field: found for field, found in columns.items() if found}
