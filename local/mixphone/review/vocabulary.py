"""The spelling and the words' languages of a folder, worked out from what people have written."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

from mixphone.corpus.folder import Folder, Reading
from mixphone.lang.lexicon.lexicon import NON_SPEECH, UNK, Lexicon, Word
from mixphone.lang.text.orthography import Orthography, usual_script
from mixphone.problems import Problems
from mixphone.review.journal import StoredSegment, StoredWord
from mixphone.review.settings import Settings
from mixphone.review.words import unpunctuated
from mixphone.utterance import Utterance

_UNDETERMINED = "und"  # the language of every word, until the user has chosen some


class Vocabulary(NamedTuple):
    """It stands in for a model's lexicon in the page, and is guessed as it is for training."""

    orthography: Orthography
    languages: Mapping[str, str] = {}  # by word, in lower case
    counts: Mapping[str, int] = {}
    stated: frozenset[str] = frozenset()  # the words whose languages the user has corrected

    @classmethod
    def before_any_text(cls, settings: Settings) -> "Vocabulary":
        scripts = {code: script for code in settings.languages if (script := usual_script(code))}
        return cls(Orthography(scripts=scripts)).corrected(settings)

    @classmethod
    def of(cls, texts: Sequence[str], home: Path, settings: Settings) -> "Vocabulary":
        """This is slow. `home` may hold lexicons and lists of words."""
        from mixphone.lang.text.inference import infer_orthography
        from mixphone.recipe.survey import find_languages, survey

        if not (texts and settings.languages):
            return cls.before_any_text(settings)
        folder = Folder(
            home, Reading(settings.encoding, settings.languages, confined=True), Problems()
        )
        languages = [replace(one, g2p=None) for one in find_languages(folder, settings.languages)]
        spelling = replace(infer_orthography(texts, settings.languages), **settings.spelling)
        sets = {"train": [Utterance("", "", text, "") for text in texts], "dev": []}
        found = survey(folder, languages, sets, spelling, settings.stated_languages)
        usual = cls.before_any_text(settings).orthography.scripts
        orthography = replace(found.orthography, scripts={**usual, **found.orthography.scripts})
        return cls(orthography, found.guesses, found.counts).corrected(settings)

    def corrected(self, settings: Settings) -> "Vocabulary":
        """Return a copy with what the user has stated."""
        orthography = replace(self.orthography, **settings.spelling)
        stated = {orthography.lower(w, code): code for w, code in settings.stated_languages.items()}
        guessed = {w: code for w, code in self.languages.items() if code in settings.languages}
        return Vocabulary(orthography, guessed | stated, self.counts, frozenset(stated))

    def relabelled(self, segment: StoredSegment) -> StoredSegment:
        """Give typed and corrected words the languages that they have now. A tag still wins."""

        def labelled(word: StoredWord) -> StoredWord:
            bare = self.orthography.lower(self.orthography.normalise(unpunctuated(word.text)))
            is_ours = not word.tagged and (word.confidence is None or bare in self.stated)
            language = self.languages.get(bare, word.language) if is_ours else word.language
            return word if language == word.language else replace(word, language=language)

        return replace(segment, words=tuple(map(labelled, segment.words)))

    def lexicon(self, codes: Sequence[str]) -> Lexicon:
        """Return a lexicon with no pronunciations, which is enough to read text."""
        words = (UNK, *map(Word._make, self.languages.items()))
        unspoken, languages = ((),) * len(words), tuple(codes or [_UNDETERMINED])
        return Lexicon(languages, NON_SPEECH, words, unspoken, orthography=self.orthography)

    def shown(self, settings: Settings) -> dict[str, Any]:
        """Return it as JSON, for the user to correct."""
        from mixphone.recipe.schema import Spelling  # slow to import

        words = sorted(self.languages, key=lambda word: (-self.counts.get(word, 0), word))
        return {
            "spelling": asdict(self.orthography),
            "stated": list(settings.spelling),
            "help": {name: field.description for name, field in Spelling.model_fields.items()},
            "words": [
                {
                    "word": word,
                    "language": self.languages[word],
                    "count": self.counts.get(word, 0),
                    "stated": word in self.stated,
                }
                for word in words
            ],
        }
