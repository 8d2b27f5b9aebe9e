"""Keeping paths and speakers' names out of the page that is passed on."""

import base64
import html
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import regex
import wordfreq
from markupsafe import Markup

from mixphone.evaluate.report.plots import data_uri
from mixphone.formats.text_files import without_accents as fold
from mixphone.problems import Problem
from mixphone.utterance import Utterance

# Any other word of a file's name may be a person's, even one whom the corpus does not list.
_IMPERSONAL = frozenset(
    """
    audio ch chapter checked clip clips corpus data day dev file interview lexicon list manifest
    metadata more part rec recording sample seg segment segments sentence session speaker spk
    story take test text track train transcript transcripts utt utterance voice words zoom
    aac aif aiff amr arpa csv eaf flac grid gz json jsonl mkv mov mp mpg ods ogg opus scp sph srt
    tsv txt vtt wav webm wma xls xlsx ctc mono sat tri
    """.split()  # noqa: SIM905
)
# A capital starts a word, as in RosaQuispe.
_WORD = regex.compile(
    r"(?:\p{Lu}\p{M}*)?(?:\p{Ll}\p{M}*)+|(?:\p{L}\p{M}*(?<!\p{Ll}\p{M}*))+(?!\p{Ll})"
)
_HASH = regex.compile(r"[0-9a-f-]{16,}")  # as Common Voice has for a speaker
_ROOT = r"(?<![\w./\\]|https?:)(?:(?:[A-Za-z]:|~\w*)[\\/]|file:/|\\\\|/+(?=[^\s/]))"
# Names may hold spaces. So the folders reach to the last slash before another path, and the
# file's name to the clause's last extension, or failing that to the clause's end.
_PATH = regex.compile(
    rf"{_ROOT}(?:(?:(?!\s['\"(`]?{_ROOT}).)*[\\/])?"
    r"(?P<file>(?:(?![:;] ).)*\.[A-Za-z]\w{1,7}(?![\w.\[-])(?::\d+)?|(?:(?![:;] ).)*)"
)
_SVG = data_uri("image/svg+xml", b"")
_SVG_TEXT = regex.compile(r"(?<=>)[^<>]+(?=</text>)")
_FUNCTION_WORDS, _ENGLISH_WORDS = 200, 20_000  # how many of the commonest English words these are
_PLACES = 10  # how many are given for each kind of problem
_QUOTING = regex.compile(r"[:;] |[(\[`'\"]")  # what follows these in a message may quote anything


class ProblemKind(NamedTuple):
    """The input problems that have one remedy."""

    severity: str
    advice: str
    total: int
    examples: list[tuple[str, str]]  # the place and the cause


def by_kind(problems: Sequence[Problem]) -> list[ProblemKind]:
    kinds = defaultdict(list)
    for problem in sorted(problems, key=lambda problem: problem.severity):
        kinds[problem.severity, problem.advice].append((problem.where, problem.cause))
    return [ProblemKind(*kind, len(examples), examples) for kind, examples in kinds.items()]


class Anonymiser:
    """Numbers the speakers, from the one with the most utterances, and hides their names.

    `public` has words that stay even where a speaker's label holds them, such as language codes.
    """

    def __init__(self, utterances: Sequence[Utterance], public: Iterable[str] = ()) -> None:
        counts = Counter(filter(None, (utterance.known_speaker for utterance in utterances)))
        self.numbers = {name: n for n, (name, _) in enumerate(counts.most_common(), 1)}
        self._public = _IMPERSONAL | set(map(fold, public))
        self._names: dict[str, set[int]] = {}
        for label, number in self.numbers.items():
            for name in self._names_in(label):
                self._names.setdefault(name, set()).add(number)
        files = {text for utterance in utterances for text in (utterance.id, utterance.audio)}
        self._in_files = set(map(fold, {word for text in files for word in _WORD.findall(text)}))

    def __call__(self, value: object) -> object:
        """Hide what is private in a value. As Jinja's `finalize`, this sees all that is shown."""
        text = str(value)
        if isinstance(value, Markup):  # a macro's output, whose values have passed already
            return value
        if text.startswith(_SVG):
            plot = base64.b64decode(text.removeprefix(_SVG)).decode()
            return data_uri("image/svg+xml", _SVG_TEXT.sub(self._plot_label, plot).encode())
        return value if text.startswith("data:image/") else self.text(text)

    def text(self, text: str) -> str:
        """Cut each absolute path down to its `file`, and put a number for each speaker's name."""
        text = _PATH.sub(lambda path: self.file(path["file"]), text)
        return str(_WORD.sub(lambda word: self._speaker(word[0]) or word[0], text))

    def file(self, path: str) -> str:
        """Return a file's name, with no folder and no word that could be a person's name."""
        name = regex.split(r"[\\/]", path)[-1]
        for label in sorted((label for label in self.numbers if label in name), key=len)[::-1]:
            if len(label) > 2:  # a shorter one may well be a mere number in the file's name
                whole = rf"(?<![^\W_]){regex.escape(label)}(?![^\W_])"
                name = regex.sub(whole, f"[speaker {self.numbers[label]}]", name)

        def masked(word: str) -> str:
            is_plain = word.lower() in _IMPERSONAL or (len(word) == 1 and word.isascii())
            return word if is_plain else self._speaker(word) or "…"

        return str(_WORD.sub(lambda word: masked(word[0]), name))

    def may_be_name(self, token: str) -> bool:
        """Tell whether a transcript's token holds a speaker's name, or a word of a file's name."""
        return any(
            self._speaker(word) or (_is_long(word) and fold(word) in self._in_files)
            for word in _WORD.findall(token)
        )

    def outline(self, kind: ProblemKind) -> ProblemKind:
        """Keep the first places of a problem. A cause may quote anything, so few are kept."""
        examples = dict.fromkeys(
            (self.file(where), self._fault_of_file(cause))
            for where, cause in kind.examples[:_PLACES]
            if _PATH.match(where)
        )
        # Where advice has several sentences, the first ones describe a speaker or a word.
        advice = self.text(kind.advice).rpartition(". ")[2]
        return kind._replace(advice=advice, examples=list(examples))

    def _fault_of_file(self, cause: str) -> str:
        """Cut a cause such as `ID: PATH: no such file` to the file's name and mixphone's words."""
        if not (path := _PATH.search(cause)) or not cause.startswith(": ", path.end()):
            return ""
        fault = _QUOTING.split(cause[path.end() + 2 :])[0].strip()
        return f"{self.file(path['file'])}: {fault}"

    def _plot_label(self, label: regex.Match[str]) -> str:
        """Put a bare number for a name, since the plot has only the room that the name took."""
        return html.escape(self.text(html.unescape(label[0])).replace("[speaker ", "["))

    def _names_in(self, label: str) -> list[str]:
        """Return the names in a label: `Juan_de_la_Cruz` has two, and a lone `Li` or `Will` one."""
        words = [] if _HASH.fullmatch(label) else _WORD.findall(label)
        words = [word for word in words if fold(word) not in self._public and len(word) > 1]
        return [
            fold(word)
            for word in words
            if word == label or (_is_long(word) and fold(word) not in _english(_FUNCTION_WORDS))
        ] or [fold(word) for word in words if word.istitle()]

    def _speaker(self, word: str) -> str:
        """Return what stands for a word that is a name, with or without an ending, or else ""."""
        plain = fold(word)
        if plain in self._public or (word.islower() and plain in _english(_FUNCTION_WORDS)):
            return ""
        parts = [plain]
        if plain not in _english(_ENGLISH_WORDS):  # or Tran would be found in `transcript`
            spans = ((a, b) for a in range(len(plain)) for b in range(len(plain), a, -1))
            parts += (plain[a:b] for a, b in spans if _is_long(plain[a:b], 4 if a else 3))
        numbers = next((self._names[part] for part in parts if part in self._names), None)
        if not numbers:
            return ""
        return f"[speaker {min(numbers)}]" if len(numbers) == 1 else "[a speaker]"


def _is_long(word: str, letters: int = 3) -> bool:
    """Tell whether a word is too long to match by chance. A Chinese character counts as two."""
    return sum(1 + (unicodedata.east_asian_width(letter) == "W") for letter in word) >= letters


@cache
def _english(count: int) -> frozenset[str]:
    return frozenset(wordfreq.top_n_list("en", count, "small"))
