"""What a tier's name, text and times say of whether it holds speech, and of whose it is."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import islice, pairwise

import numpy as np
import regex

from mixphone.corpus.languages import TRANSLATED_INTO, WordFrequencies, base_code
from mixphone.formats import marks
from mixphone.formats.annotations import Tier
from mixphone.formats.text_files import without_accents

SPEECH, WORDS, PHONETIC = "a transcription", "words", "a phonetic transcription"
# The words, without accents, that show what a tier holds. The first role that fits is taken, so
# `phrase-gls` is no transcription.
_ROLES = {
    "gestures": r"gest(ure|o|e|ik)[sn]?|gest|жест\w*|gaze|mirada|regard|blick|hands?|posture",
    "a translation": r"transla\w*|transl|trad(u\w*)?|ubersetz\w*|uebersetz\w*|vertal\w*|перевод\w*"
    r"|terjemah\w*|arti|free|libre|livre|literal|meaning|significado|翻译|翻譯|译文",
    "glosses": r"glos+(es?|as?|en|ing)?|gls|глосс\w*|lemmas?|lemas?|[ux]pos|pos|msa|feats|deprel",
    "parts of words": r"morph\w*|morf(o|os|em\w*)?|морф\w*|syll\w*|silabas?|silben?|phones?"
    r"|letters|fonos?|tones?|tonos?|tobi|punct",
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
_PERSON = re.compile(
    r"speakers?|spkr?|participante?|interview(er|ee)|consultant|informante?|narrat(or|eur)|child"
    r"|hablante|falante|entrevistad(ora?|[oa])|narradora?|locut(eur|rice|ora?)|enquet(eur|rice)"
    r"|sprecher(in)?|pe(nutur|mbicara)|говорящ\w*|диктор|информант"
)
_FILLER = re.compile(r"default|tier|trans|main|silences|segments?|line|lt|unknown")
_SPOKEN_ROLES = (PHONETIC, WORDS, "", SPEECH)  # the roles that speech may have, the likeliest last
_WIDELY_USED = ("en", "es", "fr", "pt", "de", "ru", "id", "it", "nl", "tr", "ar", "fa", "hi")
_COMMON = 10_000  # words of a language by which its text is recognised
_SAMPLE = 500  # annotations, the most from which a text's language is judged
_ENOUGH = 20  # annotations, for a tier to be judged apart from its namesakes in other files
_PHASES = 8  # the most labels, such as a gesture's phases, that follow as closely as words do


@dataclass(eq=False)
class TierText:
    """The annotations of a tier or of all its namesakes, and what they show."""

    texts: list[str]
    languages: Sequence[str]  # the corpus's, the main one first

    @cached_property
    def language(self) -> str | None:
        """The text's language; "" if that has no word list, and None if there is too little."""
        text = " ".join(self.texts[:: len(self.texts) // _SAMPLE + 1])
        if 2 * len(regex.findall(r"\p{Han}", text)) > len(regex.findall(r"\p{L}", text)):
            return next((code for code in self.languages if code in ("ja", "yue")), "zh")
        found = regex.findall(r"[\p{L}\p{M}]{3,}", text)  # shorter ones are in every list
        words = {word.casefold(): word for word in found}.values()
        if len(words) < 3:
            return None
        share = {}
        for code in (*self.languages, *_WIDELY_USED):
            listed, commonest = _common_words(code)
            share[code] = sum(listed.normal_form(word) in commonest for word in words) / len(words)
        # Related languages share many words, so those that were named get the benefit of the doubt.
        best = max(share, key=lambda code: share[code] * (1.2 if code in self.languages else 1))
        # The more words a text has, the more of them are rare.
        if share[best] >= (0.65 if len(words) < 200 else 0.55):
            return best
        return "" if len(words) > 7 else None

    @cached_property
    def is_numbering(self) -> bool:
        """Whether the texts are like 12 or story.012, and not words with numbers for tones."""
        numbered = [re.sub(r"\d+", "", text) for text in self.texts if re.search(r"\d", text)]
        if len(numbered) <= 0.8 * len(self.texts):
            return False
        bare = not any(map(str.isalpha, "".join(numbered)))
        padded = all(re.fullmatch(r"\S*\d{3}\S*", text) for text in self.texts)
        few_stems = len(set(numbered)) <= len(set(self.texts)) / 6
        return bare or padded or (few_stems and self._are_short())

    @cached_property
    def is_labels(self) -> bool:
        """Whether a few short values are used again and again."""
        return len(set(self.texts)) <= min(len(self.texts) / 3, 20) and self._are_short()

    def _are_short(self) -> bool:
        return sum(len(text.split()) for text in self.texts) <= 2.5 * len(self.texts)


@cache
def _common_words(code: str) -> tuple[WordFrequencies, frozenset[str]]:
    listed = WordFrequencies(code, "small")
    return listed, frozenset(islice(listed, _COMMON))


class TierEvidence:
    """All that is known of one tier, apart from the other tiers of its file."""

    def __init__(self, tier: Tier, namesakes: TierText, is_ours: bool) -> None:
        self.tier, self.languages = tier, namesakes.languages
        self.is_ours = is_ours  # mixphone wrote it as speech, or aligned it
        enough = len(tier.spans) >= _ENOUGH
        self.text = TierText(tier.texts, self.languages) if enough else namesakes
        named, typed = _role(tier.name), _role(tier.type)
        # People reuse a type for all their tiers, and one for notes may be called "text".
        self.role = named or (typed if typed != SPEECH or not tier.ancestors else "")
        if is_ours and self.role not in _SPOKEN_ROLES:  # a speaker may be called Hand
            self.role = ""
        self._role_reason = f"its {'name' if named else 'linguistic type'} marks {self.role}"
        self.is_named_speech = named == SPEECH or bool(tier.is_speech)

    @cached_property
    def ruled_out(self) -> str:
        """Why it cannot be speech, or ""."""
        if self.is_ours:
            return ""
        if self.tier.is_speech is False:
            return "its type is that of an annotation or a description"
        if self.role not in _SPOKEN_ROLES:
            return self._role_reason
        if self.text.is_numbering:
            return "it only numbers things"
        short = sum(len(text) <= 3 for text in self.tier.texts) > 0.9 * len(self.tier.spans)
        return "it holds single phones" if short and _median_length(self.tier) < 0.13 else ""

    @cached_property
    def unlikely(self) -> str:
        """Why it is speech only if no other tier is, or ""."""
        tier = self.tier
        if self.is_ours:
            return ""
        if tier.controlled:
            return "its values come from a controlled vocabulary"
        if self.declared not in ("", *self.languages) and self.declared in TRANSLATED_INTO:
            return f"it is marked as {self.declared}, which no --language names"
        if self.is_named_speech or self.declared in self.languages[:1]:
            return ""
        # A listener's "mm" and a small vocabulary repeat too.
        words = self.role == WORDS or (is_word_by_word(tier) and len(set(tier.texts)) > _PHASES)
        if self.text.is_labels and not (words or _is_person(tier)):
            return "it holds a few labels, again and again"
        if self.languages and self.text.language not in (None, "", *self.languages):
            return f"its text looks like {self.text.language}, which no --language names"
        # The headings of a recording's parts have less than a character a second.
        is_slow = sum(map(len, tier.texts)) < np.diff(_times(tier)).sum()
        return "it has too little text for its time" if is_slow else ""

    @property
    def likely(self) -> str:
        """Why it should be speech, or ""."""
        if self.is_ours:
            return "mixphone timed its words"
        if self.role:
            return self._role_reason
        if self.declared in self.languages:
            return f"it is marked as {self.declared}"
        return "it is a speaker's" if owner(self.tier) else ""

    @cached_property
    def declared(self) -> str:
        """The language that its name or else its file gives it, as `base_code` has it, or ""."""
        words = _words(self.tier.name.partition("@")[0])
        named = (_language(word, self.languages) for word in reversed(words))
        code = next(filter(None, named), base_code(self.tier.language))
        # The text may say otherwise, since "de" may be someone's initials.
        belied = code in _WIDELY_USED and self.text.language not in (None, code)
        return "" if belied or code in ("und", "mul", "mis", "zxx") else code

    @cached_property
    def merits(self) -> dict[str, int]:
        """Scores by kind of evidence. Of two tiers for the same speech, the transcription leads."""
        main = next(iter(self.languages), None)
        is_other = self.declared in (*self.languages[1:], *TRANSLATED_INTO)
        return {
            "name": _SPOKEN_ROLES.index(self.role),
            "language code": 1 if self.declared == main else -is_other,
            # Pure text in the main language is no merit, since speech may be mixed.
            "text": -(self.text.language not in (None, "", main)),
        }


def owner(tier: Tier) -> str:
    """Return whose tier the file says that it is, or ""."""
    return tier.participant or tier.name.partition("@")[2] or tier.name * _is_person(tier)


def ours(tiers: Sequence[Tier]) -> set[Tier]:
    """Return the tiers of segments that have mixphone's tiers of words, and phones or languages."""
    names = {tier.name for tier in tiers}
    pairs = marks.segments_and_words(tiers)
    return {
        tier
        for tier, words in pairs
        if any(words.name.replace("words", kind, 1) in names for kind in ("phones", "languages"))
    }


def speaker(tier: Tier, languages: Sequence[str], is_ours: bool = False) -> str:
    """Return the tier's participant, or else the words of its name that may be a person's."""
    if is_ours and not tier.participant and _role(tier.name) != SPEECH:
        return re.sub(r"^segments(@|$)", "", tier.name)

    def is_role(word: str) -> bool:
        plain = without_accents(word).rstrip("0123456789")
        return bool(_role(word) or _FILLER.fullmatch(plain) or _language(plain, languages))

    rest = (word for word in re.findall(r"[^\W_]+", tier.name) if not is_role(word))
    return tier.participant or tier.name.partition("@")[2] or "_".join(rest)


@lru_cache(maxsize=1024)
def _role(name: str) -> str:
    """Return what a tier or a linguistic type of this name holds; "" if the name does not say."""
    if name.startswith("%"):  # one of CHAT's dependent tiers
        return "notes"
    written = re.findall(r"[^\W\d_]+", name.partition("@")[0])  # tx@Rosa
    markers = [word for word in written if not word.isupper()]
    # Parts too, as in FreeTranslation.
    words = written + [part for word in written for part in re.findall("[A-Z][a-z]+", word)]
    for roles, candidates in ((_MARKERS, markers), (_ROLES, words)):
        for role, pattern in roles.items():
            if any(re.fullmatch(pattern, without_accents(word)) for word in candidates):
                return role
    return ""


def _is_person(tier: Tier) -> bool:
    """Whether a tier's name says that it is someone's."""
    named = any(map(_PERSON.fullmatch, _words(tier.name))) or tier.name == tier.participant
    return named or bool(re.fullmatch(r"[A-D]|(?i:sp?)[ _-]?\d+", tier.name))


def _language(word: str, languages: Sequence[str]) -> str:
    if len(word) in (2, 3) and base_code(word) in languages:
        return base_code(word)
    return next((code for code, names in TRANSLATED_INTO.items() if re.fullmatch(names, word)), "")


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", without_accents(name))


def are_alike(tier: Tier, other: Tier) -> bool:
    """Whether two tiers spell the same speech, however each cuts it up."""
    letters = (regex.sub(r"\P{L}", "", "".join(t.texts).casefold()) for t in (tier, other))
    first, second = (Counter(text[n : n + 3] for n in range(len(text))) for text in letters)
    return (first & second).total() > 0.85 * min(first.total(), second.total())


def is_aside(tier: Tier, other: Tier) -> bool:
    """Whether a tier is far shorter than another and in other words, as remarks are."""
    words, known = (set(regex.findall(r"\w+", " ".join(t.texts).casefold())) for t in (tier, other))
    return len(tier.spans) < len(other.spans) / 4 and len(words & known) < len(words) / 5


def cover_same_speech(tier: Tier, other: Tier) -> bool:
    """Whether one tier follows the other, as a translation does and a second speaker does not."""
    if tier.is_speech and other.is_speech and tier.participant != other.participant:
        return False
    if other.name in tier.ancestors or tier.name in other.ancestors:
        return True
    few, many = sorted((tier, other), key=lambda tier: len(tier.spans))
    coarse, fine = _times(few), _times(many)
    # Two people may talk at once, but do not start and stop together.
    same, close = 0, 0.95 if "" != owner(tier) != owner(other) != "" else 0.8
    for start, end in coarse:
        union = np.maximum(end, fine[:, 1]) - np.minimum(start, fine[:, 0])
        same += (_overlaps(start, end, fine) > close * union).any()
    # A listener's "mm" also lies within another's speech, but does not fill it.
    finer = len(fine) > 1.2 * len(coarse) and _is_of_words(many)
    nested = finer and overlap(many, few) > 0.8 and overlap(few, many) > 0.5
    return bool(same > 0.6 * len(coarse) or nested)


def overlap(tier: Tier, other: Tier) -> float:
    """Return the share of a tier's time that the other tier also annotates."""
    times, others = _times(tier), _times(other)
    shared = sum(_overlaps(start, end, others).sum() for start, end in times)
    return float(shared / max(np.diff(times).sum(), 1e-6))


def is_word_by_word(tier: Tier) -> bool:
    """Whether it has single words that follow closely, unlike a list said one word at a time."""
    close = sum(b.start - a.end < 0.05 for a, b in pairwise(tier.spans))
    return _is_of_words(tier) and close >= len(tier.spans) / 3


def _is_of_words(tier: Tier) -> bool:
    single = sum(len(text.split()) == 1 for text in tier.texts) > 0.9 * len(tier.spans)
    return single and _median_length(tier) < 1  # longer ones are phrases of an unspaced script


def _times(tier: Tier) -> np.ndarray:
    """Return the start and end of each span that has both, in seconds: (spans, 2)."""
    times = np.array([span[:2] for span in tier.spans], float).reshape(-1, 2)
    return times[np.isfinite(times).all(axis=1)]


def _median_length(tier: Tier) -> float:
    return float(np.median(lengths)) if len(lengths := np.diff(_times(tier))) else np.inf


def _overlaps(start: float, end: float, others: np.ndarray) -> np.ndarray:
    return np.maximum(np.minimum(end, others[:, 1]) - np.maximum(start, others[:, 0]), 0)
