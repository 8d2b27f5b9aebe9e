"""An estimated model holds no sequence of words that its text has only once."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from chaining import chained
from mixphone.lang.lexicon.building import build_lexicon
from mixphone.lang.lexicon.entries import LanguageFiles
from mixphone.lang.lm.kneser_ney import estimate
from mixphone.lang.lm.ngram import NGramModel, with_rare_words
from mixphone.lang.text.orthography import Orthography
from mixphone.problems import Problems
from mixphone.recipe.schema import LanguageModel
from mixphone.utterance import Utterance
from mixphone.workflow.jobs.language import make_ngrams


def stored(model):
    """Its n-grams of two tokens or more."""
    rows = (row for grams in model.orders[1:] for row in grams.words)
    return {tuple(model.vocabulary[n] for n in row) for row in rows}


def model_of(rows, unspaced=(), **settings):
    """What a recipe estimates from these transcripts, each with its speaker or None."""
    training = [Utterance(str(n), "", text, who or str(n)) for n, (text, who) in enumerate(rows)]
    spelling = Orthography(unspaced=unspaced)
    lexicon = build_lexicon([LanguageFiles("qaa")], training, Problems(), orthography=spelling)
    lm = LanguageModel.model_validate({"order": 3}).model_copy(update=settings)
    return make_ngrams(lm, lexicon, training, Problems(), None)[0]


@pytest.mark.parametrize(("keep", "longest_single"), [("repeated", 1), ("pairs", 2), ("all", 9)])
@given(st.lists(st.lists(st.sampled_from("abcd"), max_size=6), max_size=12), st.integers(1, 5))
def test_exactly_the_allowed_sequences_are_stored(keep, longest_single, sentences, order):
    padded = [("<s>", *sentence, "</s>") for sentence in sentences]
    counts = Counter(
        s[i : i + n] for s in padded for n in range(2, order + 1) for i in range(len(s) - n + 1)
    )
    allowed = {gram for gram, count in counts.items() if count > 1 or len(gram) <= longest_single}
    assert stored(estimate(sentences, list("abcd"), order, keep=keep)) == allowed


def test_nothing_in_the_model_tells_who_did_what():
    """The texts differ only in sequences that each has once."""
    common = [("and then it rained", "a"), ("and then it rained", "b"), ("so it rained", "a")]
    first = model_of([("and then rosa stole it", "a"), ("so juan paid", "b"), *common])
    second = model_of([*common, ("so rosa paid", "b"), ("and then juan stole it", "a")])
    assert first.vocabulary == second.vocabulary and ("then", "it", "rained") in stored(first)
    np.testing.assert_equal((first.orders, first.seen), (second.orders, second.seen))


def test_chaining_gives_back_sentences_only_if_all_sequences_are_kept():
    words = np.random.default_rng(0).zipf(1.2, (80, 6)) % 500
    lines = [" ".join(f"w{n}" for n in row) for row in words]
    sentences, rows = {tuple(line.split()) for line in lines}, [(line, None) for line in lines]
    assert len(chained(model_of(rows, keep="all")) & sentences) > 40
    assert not chained(model_of(rows)) & sentences


@pytest.mark.parametrize(
    ("speakers", "is_kept"),
    [
        (["rosa", "rosa"], False),
        (["rosa", "Rosa"], False),
        ([None, None], False),
        (["rosa", None], False),
        (["rosa", "sp0.9-rosa", "rev1-sp1.1-rosa"], False),
        (["rosa", "juan"], True),
    ],
)
def test_a_copy_of_a_clip_is_no_repetition(speakers, is_kept):
    model = model_of([("she hid the money", speaker) for speaker in speakers])
    assert bool(stored(model)) == is_kept


def test_a_text_file_that_copies_the_transcripts_is_no_repetition(tmp_path):
    (text := tmp_path / "text").write_text("She hid the money.\ngood day\ngood day\n", "utf-8")
    model = model_of([("she hid the money", "rosa")], text=[text, text])
    assert {word for gram in stored(model) for word in gram} == {"<s>", "good", "day", "</s>"}


def test_each_character_of_an_unspaced_script_is_a_word():
    model = model_of([("我们借了钱", "a"), ("我们回家", "a")], unspaced=["Han"])
    assert stored(model) == {("<s>", "我"), ("我", "们"), ("<s>", "我", "们")}


def test_pieces_are_joined_inside_a_word_but_not_across_words():
    sentences = [["wa", "‿si", "‿kuna", "ri", "‿ni"], ["ru", "‿na", "‿kuna", "ri", "‿n"]]
    model = estimate(sentences, [p for pieces in sentences for p in pieces], 4, keep="repeated")
    across = {gram for gram in stored(model) if not all(p.startswith("‿") for p in gram[1:])}
    assert across == {("‿kuna", "ri")} and ("wa", "‿si", "‿kuna") in stored(model)
    for history in (row for grams in model.orders for row in grams.words.tolist()):
        chances = [model.logprob(history, word) for word in range(len(model.vocabulary))]
        assert np.exp(chances).sum() == pytest.approx(1, 1e-5)


def test_the_words_of_the_text_are_known_though_no_bigram_has_them(tmp_path):
    """The search over letters learns from them how new words are spelt."""
    model = estimate([["a", "b"]], ["a", "b", "listed"], 3, keep="repeated")
    with_rare_words(model, ["added"]).save(tmp_path / "lm.npz")
    loaded = NGramModel.load(tmp_path / "lm.npz")
    assert [loaded.vocabulary[n] for n in loaded.text_words] == ["<s>", "</s>", "a", "b"]
    assert loaded.keep == "repeated"
