"""An open vocabulary: pieces of the training words, which the decoder joins into any word."""

import io
from collections import Counter, defaultdict
from collections.abc import Container, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from math import log

from mixphone.lang.lexicon.entries import ranked
from mixphone.lang.lexicon.lexicon import JOINER, UNKNOWN_WORD, Lexicon, Word
from mixphone.lang.lm.kneser_ney import Text
from mixphone.lang.text.morphology import STEM
from mixphone.lang.text.orthography import is_marker, script_parts

ROUNDS = 4  # of aligning letters with phones
PRIOR = {0: -2.0, 1: 0.0}  # the log prior of a letter's number of phones; -3 for each further one
RARE_WAY = 0.2  # a pronunciation under this share of a piece's commonest is taken for a wrong cut

Said = tuple[str, tuple[int, ...]]  # a text and its phones


def align_letters(entries: Sequence[Said]) -> list[list[int]]:
    """Return, for each entry, how many phones come before each letter, and then their total.

    It is Viterbi EM on P(phones | letter), from the pairs that an even spread of the phones gives.
    """
    cuts = [
        [n * len(phones) // len(word) for n in range(len(word) + 1)] for word, phones in entries
    ]
    for _ in range(ROUNDS):
        counts = Counter(
            (letter, phones[before[n] : before[n + 1]])
            for (word, phones), before in zip(entries, cuts, strict=True)
            for n, letter in enumerate(word)
        )
        cuts = [_best_cuts(word, phones, counts) for word, phones in entries]
    return cuts


def _best_cuts(word: str, phones: tuple[int, ...], counts: Counter[Said]) -> list[int]:
    most = max(2, -(-len(phones) // len(word)))
    paths = {0: (0.0, [0])}  # the best score and cuts, by the number of phones used
    for letter in word:
        longer: dict[int, tuple[float, list[int]]] = {}
        for start, (score, cuts) in paths.items():
            for end in range(start, min(start + most, len(phones)) + 1):
                prior = PRIOR.get(end - start, -3.0 * (end - start - 1))
                total = score + log(counts[letter, phones[start:end]] + 0.1) + prior
                if end not in longer or total > longer[end][0]:
                    longer[end] = (total, [*cuts, end])
        paths = longer
    return paths[len(phones)][1]


def cut_into_pieces(text: Text, size: int, whole: int | None = None) -> Text:
    """Rewrite a text in about `size` different pieces, which are appended to its lexicon.

    A word that is said `whole` times is not cut, nor is a common word. One that begins with a
    common word is cut only there.
    """
    lexicon, counts = text.lexicon, Counter(word for line in text.sentences for word in line)
    words = sorted(counts.keys() - {UNKNOWN_WORD})
    entries = [(lexicon.words[w].spelling, lexicon.pronunciations[w][0].phones) for w in words]
    common = {lexicon.words[word] for listed in text.common for word in listed}
    stems = {w: _stem(lexicon.words[w], common, lexicon) for w in words}
    plain = [w for w in words if not (stems[w] or is_marker(lexicon.words[w].spelling))]
    edges = dict(zip(plain, _edges([lexicon.words[w].spelling for w in plain], size), strict=True))
    edges |= {word: [stem] for word, stem in stems.items() if stem}
    edges = {word: edges[word] for word in edges if not whole or counts[word] < whole}
    parts: dict[int, list[str]] = {}
    seen = defaultdict[str, Counter[Said]](Counter)  # each piece's languages and phones
    aligned = align_letters(entries)
    for word, (spelling, phones), before in zip(words, entries, aligned, strict=True):
        # A piece must say something, so silent letters stay with their neighbours.
        inner = {before[n]: n for n in edges.get(word, ()) if 0 < before[n] < len(phones)}
        cuts, parts[word] = [0, *inner.values(), len(spelling)], []
        for start, end in pairwise(cuts):
            parts[word].append(piece := JOINER * (start > 0) + spelling[start:end])
            seen[piece][lexicon.words[word].language, phones[before[start] : before[end]]] += 1

    ways = dict(zip(lexicon.words, lexicon.pronunciations, strict=True))
    pieces = {}
    for piece, said in seen.items():
        (language, _), most = said.most_common(1)[0]
        pieces[piece] = Word(piece, language)
        usual = {phones: n for (_, phones), n in said.items() if n >= RARE_WAY * most}
        if pieces[piece] not in common:
            ways[pieces[piece]] = ranked(usual)
    lexicon = replace(lexicon, words=tuple(ways), pronunciations=tuple(ways.values()))
    indices = {word: [lexicon.index(pieces[piece]) for piece in parts[word]] for word in parts}
    sentences = [[n for word in line for n in indices.get(word, [word])] for line in text.sentences]
    return text._replace(lexicon=lexicon, sentences=sentences, whole_lexicon=False)


def _stem(word: Word, common: Container[Word], lexicon: Lexicon) -> int:
    """Return the length of the longest common word that a word begins with, or 0."""
    spelling = word.spelling
    first = len(script_parts(spelling, set(lexicon.scripts.values()))[0])
    lengths = (first, *range(first - 1, STEM - 1, -1))
    return next((n for n in lengths if word._replace(spelling=spelling[:n]) in common), 0)


def _edges(spellings: list[str], size: int) -> list[list[int]]:
    """Return where SentencePiece's unigram model cuts each word. It sees each word once, so that it
    finds stems and endings, and does not just keep the commonest words."""
    import sentencepiece

    if not spellings:
        return []
    letters, model = len(set("".join(spellings))), io.BytesIO()
    sentencepiece.SentencePieceTrainer.train(
        sentence_iterator=iter(spellings),
        model_writer=model,
        vocab_size=max(size, letters + 4),
        hard_vocab_limit=False,
        character_coverage=1.0,
        normalization_rule_name="identity",
        num_threads=1,
        minloglevel=2,
    )
    processor = sentencepiece.SentencePieceProcessor(model_proto=model.getvalue())
    words = processor.encode(spellings, out_type=str)
    return [[end - 1 for end in accumulate(map(len, word))] for word in words]  # less the mark "▁"
