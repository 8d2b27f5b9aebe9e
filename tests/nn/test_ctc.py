"""Training by CTC, on frames in which each letter has a planted mean."""

from dataclasses import replace

import numpy as np
import pytest

from mixphone.audio.encoder import Encoder
from mixphone.audio.store import Features
from mixphone.decode.ctc.n_best import NBest
from mixphone.decode.ctc.network import shapes
from mixphone.decode.ctc.recogniser import Ctc
from mixphone.decode.hmm.lattice import Weights
from mixphone.decode.recogniser import DecodeInput, Part, Search, pack, unpack
from mixphone.gmm.checkpoint import Journal
from mixphone.gmm.em import Trainer
from mixphone.gmm.training_set import Speech
from mixphone.kernels.beam_search import DecoderOptions
from mixphone.lang.lexicon.alphabet import Alphabet
from mixphone.lang.lexicon.lexicon import Word
from mixphone.lang.lm.sentences import Text
from mixphone.nn import ctc_training as training
from mixphone.nn import letter_training
from mixphone.nn.layers import chain
from toys import make_lexicon

LEXICON = make_lexicon({word: ["a"] for word in ("pata", "Tá", "kap", "atka", "[noise]")})
ALPHABET = Alphabet.of(LEXICON, range(6))
RANDOM = np.random.default_rng(0)
MEANS = RANDOM.normal(size=(len(ALPHABET.symbols), 24)).astype(np.float32)
SAID = {f"u{n}": RANDOM.integers(1, 5, 3).tolist() for n in range(48)}
LABELS = {name: ALPHABET.sentence(LEXICON, words) for name, words in SAID.items()}
SEARCH = Search(
    LEXICON, Text(LEXICON, [*SAID.values()]).ngrams(2), DecoderOptions(14, 1, 1, 1, 1), 0.01
)


def spoken(labels):
    """Each label lasts 0.1 s, after 0.2 s of silence."""
    means = MEANS[np.repeat([0, 0, *labels, 0, 0], 10)]
    return 3 + means + RANDOM.normal(0, 0.3, means.shape).astype(np.float32)


FEATURES = Features.of({name: spoken(own) for name, own in LABELS.items()})
STANDARD = np.full(24, 3, np.float32), np.full(24, 0.8, np.float32)
EXAMPLES = [training.Example(FEATURES, *one) for one in LABELS.items()]
VOICES = np.array([FEATURES[name].mean(axis=0) for name in LABELS])
COURSE = training.CtcCourse(EXAMPLES, *STANDARD, VOICES, shapes(24, 32, 1, len(MEANS)), 0.05, 8)


@pytest.fixture(scope="module")
def ctc():
    learner = Journal().repeat(training.Learner, COURSE.start, COURSE.epoch, COURSE.epochs)
    assert learner.history[-1, 0] > learner.history[0, 0] / 5
    return Ctc(ALPHABET, COURSE.finished(learner), Encoder("none", "", "", (1,)))


def decoded(ctc, features):
    ((_, found),) = ctc.decoder(SEARCH)({"u": DecodeInput(features)})
    return found


@pytest.mark.parametrize("width", [28, 36])
def test_no_letter_takes_the_part_of_the_blank(width):
    course = replace(COURSE, shapes=shapes(24, width, 1, len(MEANS)), epochs=3)
    learner = Journal().repeat(training.Learner, course.start, course.epoch, course.epochs)
    assert learner.history[-1, 0] > -0.12  # it stays at -0.2 if one does


def test_phones_are_learnt_beside_the_letters_and_stay_out_of_the_network():
    examples = [e._replace(phones=np.repeat([0, 0, *e.labels, 0, 0], 10)) for e in EXAMPLES[1:]]
    course = replace(COURSE, examples=[EXAMPLES[0], *examples], phones=len(MEANS), epochs=5)
    learner = Journal().repeat(training.Learner, course.start, course.epoch, course.epochs)
    network, head = course.finished(learner), course._head(learner.weights)
    assert [one.shape for one in network] == COURSE.shapes and learner.history[-1, 0] > -0.12
    below = chain(*network.layers(network)[:3])(FEATURES["u1"][:120:2].reshape(-1, 48))[0]
    heard = (below @ head[:-1] + head[-1]).reshape(-1, len(MEANS)).argmax(axis=1)
    assert (heard == examples[0].phones[:120:2]).mean() > 0.9


def test_a_tone_mark_is_a_letter_of_its_own_and_a_note_has_none():
    assert "".join(ALPHABET.symbols[2:]) == "akpt\u0301"
    assert ALPHABET.sentence(LEXICON, [5, 2, 0, 3, 5]) == [5, 2, 6, 1, 3, 2, 4]
    assert letter_training.least_frames([2, 2, 3]) == 4


def test_known_words_keep_their_spelling_and_new_ones_are_spelt(ctc):
    found = decoded(ctc, spoken([5, 2, 6, 1, 3, 2, 4, 2, 5, 2, 6, 1, 4, 2, 5, 2]))
    words = found.best(Weights(10))
    assert [one.word for one in words] == [Word(w, "xx") for w in ("Tá", "kapatá", "pata")]
    edges = [time for one in words for time in (one.start, one.end)]
    assert edges == sorted(edges) == pytest.approx([0.2, 0.5, 0.6, 1.3, 1.4, 1.8], abs=0.15)
    assert all(0 < one.posterior <= 1 for one in words)
    assert NBest.unpack(NBest.pack({"u": found}), LEXICON, 0.01)["u"].best(Weights(10)) == words


@pytest.mark.parametrize("frames", [0, 1, 3, 15])
def test_little_or_no_sound_has_no_words(ctc, frames):
    assert decoded(ctc, spoken([])[:frames]).best(Weights(14)) == []


def test_alignment_spans_parts_and_places_a_word_with_no_letters(ctc):
    def part(start, features):
        return Part(start, features, np.ones(len(features), bool))

    parts = [part(0, spoken(LABELS["u0"])), part(400, spoken([4, 4, 1, 3, 2, 4]))]
    words = ctc.force_align(parts, [SAID["u0"], [0, 3]], SEARCH)
    assert [one.word for one in words] == [LEXICON.words[n] for n in (*SAID["u0"], 0, 3)]
    assert 4.1 < words[-2].start < words[-1].start == pytest.approx(4.5, abs=0.1)
    assert ctc.force_align([part(0, spoken([])[:8])], [[1, 1]], SEARCH) == [None, None]


def test_a_wrong_transcript_is_a_suspect(ctc):
    wrong = Speech(FEATURES, LEXICON, SAID | {"u7": [2]})
    assert [one.utterance for one in ctc.bad_utterances(wrong, 2)] == ["u7"]


def test_a_finished_network_resumes_under_another_standardisation(ctc):
    course = replace(COURSE, mean=COURSE.mean - 1, scale=2 * COURSE.scale)
    for again, was in zip(course.finished(course.resume(ctc.network)), ctc.network, strict=True):
        np.testing.assert_allclose(again, was, atol=1e-4)


def test_adaptation_learns_a_voice_whose_sounds_have_moved(ctc):
    moved = np.random.default_rng(1).normal(0, 0.35, (24, 24)).astype(np.float32) + np.eye(24)
    features = FEATURES.mapped(lambda x: (3 + (x - 3) @ moved).astype(np.float32))
    some = {name: SAID[name] for name in list(SAID)[:32]} | {"u0": [1] * 99}
    adapted = ctc.adapted(trainer := Trainer(Speech(features, LEXICON, some)))

    def right(model):
        words = (decoded(model, features[name]).words(Weights(10)) for name in list(SAID)[32:])
        found = ([LEXICON.index(word) for word in own] for own in words)
        return sum(own == said for own, said in zip(found, list(SAID.values())[32:], strict=True))

    assert right(adapted) >= 14 and right(ctc) <= 8 and trainer.failed == ["u0"]


def test_a_stored_network_that_does_not_fit_its_alphabet_is_refused(ctc):
    unpack(pack(ctc)).validate(LEXICON)
    with pytest.raises(ValueError, match="network"):
        replace(ctc, alphabet=Alphabet(ALPHABET.symbols[:-1])).validate(LEXICON)


def test_threads_and_resumption_change_nothing(tmp_path):
    def trained(journal, threads, epochs):
        course = replace(COURSE, threads=threads)
        return journal.repeat(training.Learner, course.start, course.epoch, epochs)

    first = trained(Journal(tmp_path), 2, 1)
    resumed = trained(Journal(tmp_path), 2, 2)
    np.testing.assert_equal(resumed.history[0], first.history[0])  # with its seconds
    np.testing.assert_equal(resumed.weights, trained(Journal(), 1, 2).weights)
    assert [path.name for path in tmp_path.iterdir()] == ["2.npz"]
