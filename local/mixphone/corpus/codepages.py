"""Recognising a legacy code page, in the few cases that leave no doubt.

Statistical detectors always answer, and on lexicons and short files they often answer wrongly.
"""

import re

# The letters beyond ASCII of each language that a code page serves.
_ALPHABETS = {
    "cp1252": ["áéíóúüñ¿¡ºª", "àâçéèêëîïôùûüœ", "äöüßé", "áàâãçéêíóôõúüºª", "àèéìòóù", "åäæöøé"],
    "cp1250": ["ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž"],
    "cp1254": ["âçğıîöşûü"],
    "cp1257": ["āčēģīķļņšūž", "ąčęėįšųūž", "äöõüšž"],
}
_PUNCTUATION = "‘’“”„«»–—…€£°\xa0"
_COMMONEST_HAN = frozenset("的一是不了在人有我他这个们中来上大为和国地到以说时要就出会可也你对好")


def certain_code_page(data: bytes) -> str | None:
    if _is_western(data):
        return "cp1252"
    return "gbk" if _is_chinese(data) else None


def _is_western(data: bytes) -> bool:
    """Whether it spells a Western language, and no other language in another code page."""
    # Other scripts come in runs; accents stand among ASCII letters.
    if re.search(rb"[\xc0-\xff]{3}|(?<![A-Za-z])[\xb0-\xff]{2}(?![A-Za-z])", data):
        return False
    high = bytes(byte for byte in set(data) if byte > 127)
    readings = set()
    for code_page, alphabets in _ALPHABETS.items():
        reading = high.decode(code_page, "replace")
        letters = set(reading.lower()) - set(_PUNCTUATION)
        if any(letters <= set(alphabet) for alphabet in alphabets):
            readings.add(reading)
    # Punctuation alone proves nothing: those bytes are accented letters on old Macs.
    return readings == {high.decode("cp1252", "replace")} and max(high) >= 0xC0


def _is_chinese(data: bytes) -> bool:
    """Other scripts can pass as GBK too, but then the commonest characters are rare."""
    try:
        wide = [char for char in data.decode("gbk") if not char.isascii()]
    except UnicodeDecodeError:
        return False
    common = [char for char in wide if char in _COMMONEST_HAN]
    return len(set(common)) >= 5 and len(common) >= len(wide) / 8
