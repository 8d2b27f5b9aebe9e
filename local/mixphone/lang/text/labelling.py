"""The language of each word of an utterance, from its spelling and its neighbours.

The words are emitted by a hidden Markov model. With L languages, its first L states are their
whole words, and the next L their stems with the main language's affixes. It learns from a text
with no tags, and believes those that the text has.
"""

import json
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import NamedTuple, Self

import numpy as np

from mixphone.lang.lexicon.lexicon import Word
from mixphone.lang.text.morphology import (
    RARE,
    Cuts,
    Morphology,
    evident_affixes,
    frequency,
    list_for,
)
from mixphone.lang.text.orthography import (
    PLAIN,
    Orthography,
    commonest_script,
    is_marker,
    script_of,
    script_parts,
    stem_among,
    usual_script,
)

FOLDS = 5  # a word is judged by the words of the other folds, or it would confirm itself
# Whether each round of EM remembers stems. Done too early, that would fix the first guesses.
ROUNDS, ROUNDS_WITHOUT_LIST = [False] + [True] * 2, [False] * 6 + [True] * 4
MOST_WORDS, MOST_UNSAID = 50_000, 2000  # to learn from: running words, and a lexicon's others
REACH = 4  # the neighbours on each side that count
MAIN = 0.8  # the main language's share of the words, before anything is learnt
STEADY = 5.0  # the weight of the states' shares against each row of counted moves, in words
TRUST = 1000.0  # the weight of a list's frequencies against the text's counts, in words
CONTEXT = 0.5  # scales the evidence of a word's neighbours, which grows as the root of its count
TAGS = 20.0  # the log odds that a word's untagged uses would gain, if nearly all were tagged
TEMPER = 0.8  # the power of a new word's chances, which treat its letters as independent
SUREST = 1e-3  # the least chance that a recognised spelling leaves a language
TINY = 1e-300


class Label(NamedTuple):
    """A word's language. The fields are as in `TimedWord`."""

    language: str
    probability: float | None  # None for a marker such as [noise]
    parts: tuple[tuple[str, str], ...] = ()


class Heard(NamedTuple):
    """What a recogniser adds to the spelling of its words, which may be wrong."""

    trust: np.ndarray  # for each word, the power of its chances by spelling and neighbours
    odds: np.ndarray  # the log odds that its sound gives each language, as (words, languages)


class _Text(NamedTuple):
    """Utterances laid end to end. Each member but the first has a row for each running word."""

    forms: list[str]  # sorted; the first is "", for a word whose spelling has nothing to decide
    form: np.ndarray
    is_first: np.ndarray  # in its utterance
    allowed: np.ndarray  # the states that its tag and its script leave open

    def by_form(self, values: np.ndarray) -> np.ndarray:
        return np.transpose([np.bincount(self.form, row, len(self.forms)) for row in values.T])


@dataclass(frozen=True)
class Labeller:
    """Labels words with their languages. `learn` makes one."""

    scripts: Mapping[str, str]  # by language, the main one first
    settled: Mapping[str, Sequence[str]]  # the only languages that a word may have
    morphology: Morphology
    counts: Mapping[str, Sequence[float]] = field(default_factory=dict)  # of each form's states
    totals: Sequence[float] = ()  # of the states
    moves: Sequence[Sequence[float]] = ()  # P(the next state | a state)
    orthography: Orthography = field(default_factory=Orthography)

    @property
    def languages(self) -> tuple[str, ...]:
        return tuple(self.scripts)

    @classmethod
    def learn(
        cls,
        sentences: Iterable[Sequence[Word]],
        codes: Sequence[str],
        orthography: Orthography = PLAIN,
        known: Iterable[Word] = (),
    ) -> Self:
        """Learn from utterances whose words have a tag, or "", as their language.

        The main language is the first of `codes`. The `known` words always keep their languages,
        and so does a word whose uses all have the same tag.
        """
        sentences, known = [list(words) for words in sentences], list(known)
        running = [Word(orthography.lower(*w), w.language) for words in sentences for w in words]
        said = Counter(word.spelling for word in set(running))
        scripts = _scripts([*known, *running], codes, orthography)
        shared = Counter(scripts.values())
        lists = [list_for(c, scripts[c]) if shared[scripts[c]] > 1 else "" for c in codes]
        blank = Morphology(lists, [{}] * len(codes), [[1.0] * 4] * len(codes), {}, {})
        labeller = cls(scripts, {}, blank, orthography=orthography)
        labeller = labeller.settling(w for w in running if said[w.spelling] == 1).settling(known)
        # Words that only a lexicon has show how its language is spelt.
        unsaid = [[word] for word in known if orthography.lower(*word) not in said]
        sample = sentences[:: len(running) // MOST_WORDS + 1]
        return labeller._learnt(sample, unsaid[:: len(unsaid) // MOST_UNSAID + 1])

    def label(
        self, words: Sequence[Word], *, apart: bool = False, heard: Heard | None = None
    ) -> list[Label]:
        """Label the words of one utterance, or each word `apart`. A word's own language, if it has
        one, is believed."""
        text, size = self._text([[word] for word in words] if apart else [words]), len(self.scripts)
        cuts = Cuts.of(text.forms, self.morphology.prefixes, self.morphology.lists)
        chances = self.morphology.chances(cuts)
        shares = _shares(np.sum(self.morphology.shapes, axis=1))
        new = _shares(_shares(cuts.by_word(_by_state(cuts, chances * shares))) ** TEMPER)
        counts = [self.counts.get(form, row) for form, row in zip(text.forms, new, strict=True)]
        emitted = self._emitted(text, np.array(counts), np.array(self.totals), _listed(cuts))
        before, after = _neighbours(text, emitted, np.array(self.moves), self.totals)
        states = _shares(before * emitted * after).reshape(-1, 2, size)
        languages = states.sum(axis=1)
        if heard:
            languages = _shares(languages.clip(SUREST) ** heard.trust[:, None] * np.exp(heard.odds))
        choices = (languages * text.allowed[:, :size]).argmax(axis=1).tolist()
        labels, ends = [], np.searchsorted(cuts.word, np.arange(len(text.forms) + 1))
        for n, (word, form, best) in enumerate(zip(words, text.form, choices, strict=True)):
            (whole, mixed), code = states[n], self.languages[best]
            ways = np.arange(ends[form] + 1, ends[form + 1])
            is_mixed = len(ways) and mixed[best] > whole[best]
            stem = cuts.place[ways[chances[ways, best].argmax()]] if is_mixed else None
            label = Label(
                code, round(float(languages[n, best]), 3), self._parts(word.spelling, code, stem)
            )
            labels.append(Label(word.language, None) if is_marker(word.spelling) else label)
        return labels

    def settling(self, words: Iterable[Word]) -> Self:
        """Return a labeller by which these words always have one of the given languages."""
        settled = dict[str, list[str]]()
        for word in set(words):
            if word.language in self.scripts:
                settled.setdefault(self.orthography.lower(*word), []).append(word.language)
        more = {form: sorted(set(settled[form])) for form in sorted(settled)}
        return replace(self, settled={**self.settled, **more})

    def without(self, is_word: Callable[[str], bool], is_part: Callable[[str], bool]) -> Self:
        """Return the labeller without some words, and without the parts that would spell them."""
        return replace(
            self,
            settled={form: codes for form, codes in self.settled.items() if not is_word(form)},
            counts={form: row for form, row in self.counts.items() if not is_word(form)},
            morphology=self.morphology.without(lambda text: is_word(text) or is_part(text)),
        )

    def to_json(self) -> str:
        record = {member.name: getattr(self, member.name) for member in fields(self)[:-1]}
        record["morphology"] = {
            m.name: getattr(self.morphology, m.name) for m in fields(Morphology)
        }
        rounded = json.loads(json.dumps(record), parse_float=lambda x: float(f"{float(x):.3g}"))
        return json.dumps(rounded, ensure_ascii=False, separators=(",", ":"))

    @classmethod
    def from_json(cls, text: str | bytes, orthography: Orthography) -> Self:
        """Read a stranger's text. It raises an exception unless the labeller is sound."""
        record = json.loads(text)
        parts = Morphology(**record.pop("morphology"))
        labeller = cls(**record, morphology=parts, orthography=orthography)
        size = len(labeller.scripts)
        rows = [labeller.totals, *labeller.moves, *labeller.counts.values()]
        tallies = (parts.prefixes, parts.endings, *parts.stems)
        numbers = np.r_[np.ravel(rows), np.ravel(parts.shapes), *([*t.values()] for t in tallies)]
        if not (
            np.shape(rows)[1:] == (len(labeller.moves),) == (2 * size,)
            and np.shape(parts.shapes) == (size, 4)
            and len(parts.stems) == len(parts.lists) == size
            and all(
                code in ("", own) for code, own in zip(parts.lists, labeller.scripts, strict=True)
            )
            and all(
                codes and {*codes} <= {*labeller.scripts} for codes in labeller.settled.values()
            )
            and all(isinstance(script, str) for script in labeller.scripts.values())
            and ((numbers >= 0) & (numbers < 1e18)).all()
        ):
            raise ValueError("its labeller of languages is not sound")
        return labeller

    def _text(self, sentences: Sequence[Sequence[Word]]) -> _Text:
        words = [word for sentence in sentences for word in sentence]
        read = {word: self._read(word) for word in set(words)}
        forms = sorted({"", *(form for form, _ in read.values())})
        numbers = {form: n for n, form in enumerate(forms)}
        return _Text(
            forms,
            np.array([numbers[read[word][0]] for word in words], int),
            np.array([n == 0 for sentence in sentences for n in range(len(sentence))], bool),
            np.tile(np.reshape([read[word][1] for word in words], (-1, len(self.scripts))), 2) > 0,
        )

    def _read(self, word: Word) -> tuple[str, list[bool]]:
        """Return the form to judge a word by, and which languages it may have."""
        # Beside Turkish, `Irmak` is `ırmak`, but the listed `Ich` is `ich`.
        lists = zip(self.languages, self.morphology.lists, strict=True)
        lowered = [(self.orthography.lower(word.spelling, code), own) for code, own in lists]
        whole, _ = max(lowered, key=lambda way: frequency(*way))
        pieces, place = self._by_script(whole)
        form = "" if is_marker(whole) else pieces[place]
        writers = [code for code, script in self.scripts.items() if script == script_of(form)]
        stated = (
            [word.language] if word.language in self.scripts else self.languages_of(word.spelling)
        )
        allowed = stated or writers or self.scripts
        return form if writers[1:] else "", [code in allowed for code in self.scripts]

    def _by_script(self, text: str) -> tuple[list[str], int]:
        """Cut a word where its script changes, and say which piece is its stem."""
        pieces = script_parts(text, self.scripts.values())
        return pieces, stem_among(pieces, self.scripts[self.languages[0]])

    def languages_of(self, spelling: str) -> list[str]:
        """Return the languages that a word is settled to have, if it is."""
        lower, settled = self.orthography.lower, self.settled
        return [code for code in self.scripts if code in settled.get(lower(spelling, code), ())]

    def _parts(self, text: str, code: str, stem: np.ndarray | None) -> tuple[tuple[str, str], ...]:
        """Cut a word where its script changes, or else around its `stem`, if that is given."""
        pieces, place = self._by_script(text)
        writers = {script: code for code, script in reversed([*self.scripts.items()])}
        parts = [(piece, writers.get(script_of(piece), code)) for piece in pieces]
        parts[place] = pieces[place], code
        if stem is not None and not pieces[1:]:
            (start, stop), main = stem, self.languages[0]
            parts = [(text[:start], main), (text[start:stop], code), (text[stop:], main)]
        parts = [part for part in parts if part[0]]
        return tuple(parts) if len({language for _, language in parts}) > 1 else ()

    def _emitted(
        self, text: _Text, counts: np.ndarray, totals: np.ndarray, listed: np.ndarray
    ) -> np.ndarray:
        """Return P(word | state) up to a factor, as (running words, states)."""
        is_whole = np.arange(len(totals)) < len(self.scripts)
        has_list = is_whole & np.tile(list(map(bool, self.morphology.lists)), 2)
        chances = _shares((counts + TRUST * listed) / (totals + TRUST * has_list + 1))
        chances[0] = is_whole
        return _shares((chances[text.form] + 1e-9 * is_whole) * text.allowed)

    def _learnt(self, sentences: list[list[Word]], further: list[list[Word]]) -> Self:
        """Run EM. A distinct word belongs to a state by its spelling, its tags and the neighbours
        of all its uses. The `further` words teach spelling alone."""
        text, size = self._text([*sentences, *further]), len(self.scripts)
        is_said = (np.arange(len(text.form)) < sum(map(len, sentences)))[:, None]
        uses = text.by_form(np.ones((len(text.form), 1))).clip(1)
        is_tagged = text.allowed.sum(axis=1, keepdims=True) == 2
        tags = text.by_form(text.allowed & is_tagged) / uses
        is_open = text.by_form(text.allowed) > 0
        lists = self.morphology.lists
        prefixes, endings = evident_affixes(dict.fromkeys(text.forms), lists)
        evident = replace(self.morphology, prefixes=prefixes, endings=endings)

        rows = [slice(n, None, FOLDS) for n in range(min(FOLDS, len(text.forms)))]
        folds = [Cuts.of(text.forms[own], prefixes, lists) for own in rows]
        listed, parts = np.zeros_like(tags), []
        for own, cuts in zip(rows, folds, strict=True):
            listed[own] = _listed(cuts)
            # At first, the main language has the words that are neither tagged nor a guest's.
            first, is_guest = tags[own, :size].copy(), listed[own].argmax(axis=1) > 0
            first[:, 0] += ~first.any(axis=1) & ~(is_guest & (listed[own].max(axis=1) > RARE))
            part = Morphology.counted(cuts, first[cuts.word] * (cuts.shape == 0)[:, None], lists)
            parts.append(replace(part, shapes=np.zeros((size, 4)).tolist()))

        guests = [(1 - MAIN) / max(size - 1, 1)] * (size - 1)
        shares, context, moves = np.array([MAIN, *guests]), np.zeros_like(tags), np.zeros((0, 0))
        has_lists = all(lists[1:]) or len(text.forms) == 1
        for remembers in ROUNDS if has_lists else ROUNDS_WITHOUT_LIST:
            owners, earlier = np.exp(context + TAGS * tags) * is_open, parts.copy()
            for n, (own, cuts) in enumerate(zip(rows, folds, strict=True)):
                others = Morphology.joined([evident, *earlier[:n], *earlier[n + 1 :]])
                ways = _by_state(cuts, shares * others.chances(cuts, remembers))
                ways = (ways + TINY * (cuts.shape == 0)[:, None]) * owners[own][cuts.word]
                ways /= cuts.by_word(ways).sum(axis=1)[cuts.word, None] + TINY
                owners[own] = cuts.by_word(ways)
                parts[n] = Morphology.counted(cuts, ways[:, :size] + ways[:, size:], lists)
            shares = _shares(owners[1:].sum(axis=0).reshape(2, -1).sum(axis=0) + 1)
            owners[0] = np.arange(2 * size) < size
            counts = text.by_form(_shares(owners[text.form] * text.allowed) * is_said)
            totals = counts.sum(axis=0) + 0.1 * (np.arange(2 * size) != size)
            emitted = self._emitted(text, counts, totals, listed)
            moves, evidence = _with_moves(text, emitted, totals, moves)
            context = CONTEXT * text.by_form(evidence) / np.sqrt(uses)
            context = (context - context.max(axis=1, keepdims=True)).clip(-100)
        seen = {
            form: row.tolist() for form, row in zip(text.forms, counts, strict=True) if row.any()
        }
        morphology = Morphology.joined([evident, *parts])
        return replace(
            self, morphology=morphology, counts=seen, totals=totals.tolist(), moves=moves.tolist()
        )


def _scripts(words: Collection[Word], codes: Sequence[str], spelt: Orthography) -> dict[str, str]:
    """Return each language's script: as stated, or else that of its tagged words, its usual one,
    or a common one that no other language has."""
    counts = Counter(filter(None, (script_of(word.spelling) for word in words)))
    common = [script for script, n in counts.most_common() if n > counts.total() / 100]
    found = {
        code: spelt.scripts.get(code)
        or commonest_script(word.spelling for word in words if word.language == code)
        or usual_script(code)
        for code in codes
    }
    for code in codes:
        if not found[code] or (code == codes[0] and common and found[code] not in common):
            free = [script for script in common if script not in found.values()]
            found[code] = [*free, *common, "Latin"][0]
    return found


def _shares(values: np.ndarray | Sequence[float]) -> np.ndarray:
    positive = np.add(values, TINY)
    return np.asarray(positive / positive.sum(axis=-1, keepdims=True))


def _by_state(cuts: Cuts, chances: np.ndarray) -> np.ndarray:
    """Spread (ways, languages) over (ways, states). The main language's words are never mixed."""
    is_mixed = (cuts.shape > 0)[:, None] & (np.arange(chances.shape[1]) > 0)
    return np.hstack([chances * ~is_mixed, chances * is_mixed])


def _listed(cuts: Cuts) -> np.ndarray:
    """Return the whole words' frequencies in the lists, as (words, states)."""
    whole = cuts.frequency[cuts.shape == 0]
    return np.hstack([whole, 0 * whole])


def _neighbours(
    text: _Text, emitted: np.ndarray, moves: np.ndarray, totals: np.ndarray | Sequence[float]
) -> tuple[np.ndarray, np.ndarray]:
    """Return P(state | the words before) and P(the words after | state), up to a factor.

    This is the forward-backward algorithm, cut off at REACH so that all words are done at once.
    """
    is_first, prior = text.is_first[:, None], _shares(totals)
    before, after = np.tile(prior, (len(emitted), 1)), np.ones_like(emitted)
    for _ in range(REACH):
        before = np.where(is_first, prior, np.roll(_shares(before * emitted) @ moves, 1, axis=0))
        after = np.roll(np.where(is_first, 1, _shares(after * emitted) @ moves.T), -1, axis=0)
    return before, after


def _with_moves(
    text: _Text, emitted: np.ndarray, totals: np.ndarray, moves: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Estimate the moves again, or first if they are empty. Return them, and the log odds that
    each word's neighbours give."""
    prior, goes_on = _shares(totals), ~text.is_first[1:]
    moves = moves if moves.size else np.tile(prior, (len(prior), 1))
    before, after = _neighbours(text, emitted, moves, totals)
    for _ in range(2):
        left, right = (before * emitted)[:-1][goes_on], (after * emitted)[1:][goes_on]
        chance = ((left @ moves) * right).sum(axis=1, keepdims=True) + TINY
        moves = _shares(moves * ((left / chance).T @ right) + STEADY * prior)
        before, after = _neighbours(text, emitted, moves, totals)
    return moves, np.log(_shares(before * after) + 1e-9) - np.log(prior + 1e-9)
