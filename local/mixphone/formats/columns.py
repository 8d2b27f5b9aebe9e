"""The names that people and programs give the columns of a table of utterances."""

import re
from functools import lru_cache

from mixphone.formats.text_files import without_accents

# The names of each field's column, without case, accents, spaces or punctuation. If a manifest
# has several for one field, the earliest here is used.
_NAMES = {
    "id": "uttid utteranceid utt id segmentid key uid",
    "audio": "audio audiofilepath audiopath audiofile audiofilename wav wavpath wavfile "
    "wavfilename path filepath file filename recording clip archivo arquivo fichier datei "
    "berkas grabacion gravacao enregistrement aufnahme rekaman фаил аудио",
    "text": "text transcript transcription sentence words wrd txt normalizedtext texto texte teks "
    "transcripcion transcricao transkription transkripsi текст транскрипция transcripts "
    "transcriptions sentences textnormalized textoriginal rawtext rawtranscription",
    "text_file": "textfile",
    "text_part": "textpart",
    "speaker": "speaker speakerid spk spkid clientid speakername hablante falante locutor "
    "locuteur sprecher penutur диктор говорящии",
    "language": "language lang locale languagecode langid",
    "start": "start starttime begin begintime offset onset tmin inicio debut anfang mulai начало",
    "end": "end endtime stop stoptime tmax fin fim ende selesai конец",
    "duration": "duration dur duracion duracao duree dauer durasi длительность",
    "set": "split splitname datasplit datasetsplit set partition subset usage dataset fold "
    "conjunto particion выборка",
}


@lru_cache(maxsize=64)
def find_columns(header: tuple[str, ...]) -> dict[str, list[int]]:
    """Return the places of each field's columns, best first. Milliseconds give `start_ms`, say."""
    keys = [re.sub(r"[\W_]", "", without_accents(cell)) for cell in header]
    patterns = {field: names.split() for field, names in _NAMES.items()}
    for field in ("start", "end", "duration"):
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
