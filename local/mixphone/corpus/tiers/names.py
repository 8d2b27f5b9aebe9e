"""What a tier's name says of its role, its language and its speaker."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from mixphone.corpus.importers.names import base_code
from mixphone.corpus.tiers.tier import Tier

SPEECH, WORDS, PHONETIC = "a transcription", "words", "a phonetic transcription"
# Without accents. The first that fits serves, so `phrase-gls` is no transcription.
_ROLES = {
    "gestures": r"gest(ure|o|e|ik)[sn]?|gest|жест\w*|gaze|mirada|regard|blick|hands?|posture",
    "a translation": r"transla\w*|transl|trad(u\w*)?|ubersetz\w*|uebersetz\w*|vertal\w*|перевод\w*"
    r"|terjemah\w*|arti|free|libre|livre|literal|meaning|significado|翻译|翻譯|译文",
    "glosses": r"glos+(es?|as?|en|ing)?|gls|глосс\w*|lemmas?|lemas?|[ux]pos|pos|msa|feats|deprel",
    "parts of words": r"morph\w*|morf(o|os|em\w*)?|морф\w*|syll\w*|silabas?|silben?|phones?"
    r"|fonos?|tones?|tonos?|tobi|punct",
    "notes": r"notes?|notas?|notiz(en)?|comm?ent\w*|komm?ent\w*|remar(k|que)s?|observa\w*|catatan"
    r"|(an|be)merkung(en)?|коммент\w*|примечан\w*|заметк\w*|keterangan|misc|todo|备注",
    "labels": r"refs?|reference|segnum|title|titulo|titre|topics?|confidence|noises?|ruidos?"
    r"|bruits?|events?|background",
    PHONETIC: r"(ph|f)onem[ea]s?|ipa|afi|api|fonipa|x?sampa|phon|(ph|f)on(e[tm]|ol)(\w*i[ckqs]\w*)?"
    r"|translit\w*|фонет\w*|мфа",
    WORDS: r"words?|wd|wrd|palabras?|palavras?|mots?|wort(er)?|kata|слов[ао]|tokens?",
    SPEECH: r"trans[ck]ri\w*|trs|utt(erance)?s?|sentences?|phrases?|frases?|oracion(es)?|te?xt"
    r"|text(os?|e|s)|teks|tx|ort|orth|orth?o(gra\w*)?|speech|spch|ipus?|enunciados?|enonces?"
    r"|habla|fala|parole|satz|ausserung(en)?|kalimat|ujaran|tuturan|vernacular|baseline"
    r"|текст|транскри\w*|расшифровка|предложени\w|реплик\w|речь|орфограф\w*|转写|轉寫",
}
# Toolbox's and DoReCo's markers. In capitals they may be someone's initials.
_MARKERS = {
    "a translation": r"f[tn][a-z]?|tf|lit",
    "glosses": r"g[elnr]|ps|rx",
    "parts of words": r"mb|mr|ph|mau|kan",
    "notes": r"nt|cm|com|obs",
    "labels": r"id|lang(uages?)?|langue|lengua|idioma|sprache|язык",
}
# The languages that translations are usually in.
TRANSLATED_INTO = {
    "en": r"eng?|engl(ish|isch)|ingles|anglais|inggris|англ\w*",
    "es": r"es|spa|esp|span(ish|isch)|espa(n|nh|gn)ol|castellano|испанск\w*",
    "fr": r"fr[ae]?|french|franc(ais|es)|franzosisch|французск\w*",
    "pt": r"pt|por|portug(uese?|ais|iesisch)",
    "de": r"deu?|ger(man)?|deutsch|aleman|allemand|alemao|немецк\w*",
    "ru": r"rus?|russ(ian|isch|e|o)|ruso|рус|русск\w*",
    "id": r"ind|indo(nesian?)?|malay|melayu",
    "zh": r"zho?|cmn|chinese|mandarin|中文|汉语",
    "nl": r"nld?|dutch|nederlands",
    "it": r"ita|italiano?",
    "ar": r"ara|arab(ic|e)",
    "hi": r"hin|hindi",
    "tpi": r"tpi|pisin",
    "sw": r"sw[ah]|(ki)?swahili",
}
_PERSON = re.compile(
    r"speakers?|spkr?|participante?|interview(er|ee)|consultant|informante?|narrat(or|eur)|child"
    r"|hablante|falante|entrevistad(ora?|[oa])|narradora?|locut(eur|rice|ora?)|enquet(eur|rice)"
    r"|sprecher(in)?|pe(nutur|mbicara)|говорящ\w*|диктор|информант"
)
_FILLER = re.compile(r"default|tier|trans|main|silences|segments?|line|lt|unknown")


@lru_cache(maxsize=1024)
def role(name: str) -> str:
    """What a tier or a linguistic type of this name holds, or "" if the name does not say."""
    written = re.findall(r"[^\W\d_]+", name.partition("@")[0])  # tx@Rosa
    markers = [word for word in written if not word.isupper()]
    # Parts too, as in FreeTranslation.
    words = written + [part for word in written for part in re.findall("[A-Z][a-z]+", word)]
    for kinds, own in ((_MARKERS, markers), (_ROLES, words)):
        for kind, pattern in kinds.items():
            if any(re.fullmatch(pattern, _plain(word)) for word in own):
                return kind
    return ""


def declared_language(tier: Tier, languages: Sequence[str]) -> str:
    """The language that its name or else its file gives it, as `base_code` has it; or ""."""
    words = _words(tier.name.partition("@")[0])
    named = (_language(word, languages) for word in reversed(words))
    code = next(filter(None, named), base_code(tier.language))
    return "" if code in ("und", "mul", "mis", "zxx") else code


def is_person(tier: Tier) -> bool:
    """Whether its name says that the tier is someone's."""
    named = any(map(_PERSON.fullmatch, _words(tier.name))) or tier.name == tier.participant
    return named or bool(re.fullmatch(r"[A-D]|(?i:sp?)[ _-]?\d+", tier.name))


def owner(tier: Tier) -> str:
    """Whose the file says that it is, or ""."""
    return tier.participant or tier.name.partition("@")[2] or tier.name * is_person(tier)


def speaker(tier: Tier, languages: Sequence[str]) -> str:
    def is_role(word: str) -> bool:
        plain = _plain(word).rstrip("0123456789")
        return bool(role(word) or _FILLER.fullmatch(plain) or _language(plain, languages))

    rest = (word for word in re.findall(r"[^\W_]+", tier.name) if not is_role(word))
    return tier.participant or tier.name.partition("@")[2] or "_".join(rest)


def _language(word: str, languages: Sequence[str]) -> str:
    if len(word) in (2, 3) and base_code(word) in languages:
        return base_code(word)
    return next((code for code, names in TRANSLATED_INTO.items() if re.fullmatch(names, word)), "")


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", _plain(name))


def _plain(name: str) -> str:
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", name.casefold()))
