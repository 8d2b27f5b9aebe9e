"""wordfreq's lists of how common words are, in some forty languages."""

from collections.abc import Iterator, Mapping
from functools import cache, cached_property

# Languages whose list has another code. Bosnian, Croatian, Montenegrin and Serbian share one.
_LISTS = {"bs": "sh", "hr": "sh", "sr": "sh", "no": "nb", "zlm": "ms"}


class WordFrequencies(Mapping[str, float]):
    """One language's words, commonest first. It is empty if the language has no list.

    The list spells words in wordfreq's normal form: case-folded, with no vowel points, and with
    Serbian in Latin letters. A word is looked up by that form, so any spelling of it is found.
    """

    def __init__(self, code: str, size: str = "best") -> None:
        import langcodes
        import wordfreq

        try:
            language = langcodes.get(code).prefer_macrolanguage().language or ""
        except ValueError:
            language = ""
        # Not wordfreq's nearest match, which for Quechua is Spanish.
        self._list, self._size = _LISTS.get(language, language), size
        self.language = language if self._list in wordfreq.available_languages(size) else None
        self.normal_form = cache(self._normal_form)

    def __getitem__(self, word: str) -> float:
        return self._frequencies[self.normal_form(word)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._frequencies)

    def __len__(self) -> int:
        return len(self._frequencies)

    @cached_property
    def _frequencies(self) -> dict[str, float]:
        import wordfreq

        return wordfreq.get_frequency_dict(self._list, self._size) if self.language else {}

    def _normal_form(self, word: str) -> str:
        from wordfreq.preprocess import preprocess_text

        if not self.language:
            return word
        return preprocess_text(word.replace("’", "'"), self.language)  # type: ignore[arg-type]
