"""Training by CTC, on frames in which each letter has a planted mean."""

from dataclasses import replace

import numpy as np
import pytest

from mixphone.audio.encoder import Encoder
from mixphone.audio.store import Features
from mixphone.decode.ctc.search import NBest
from mixphone.decode.hmm.lattice import Weights
from mixphone.decode.recogniser import DecodeInput, Part, Search, pack, unpack
from mixphone.gmm.checkpoint import StepJournal
from mixphone.gmm.training_set import Speech
from mixphone.kernels.beam_search import DecoderOptions
from mixphone.lang.lexicon.lexicon import Alphabet, Word
from mixphone.lang.lm.kneser_ney import Text
from mixphone.problems import InputError
from mixphone.training.adapt import adapt_recogniser
from toys import make_lexicon

networks = pytest.importorskip("mixphone.training.networks", reason="it needs the neural extra")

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
SPEECH = Speech(FEATURES, LEXICON, SAID)


def trained(width=32, epochs=8, phones={}, **settings):  # noqa: B006
    trainer = networks.NetworkTrainer(SPEECH, **settings)
    ctc = trainer.new_ctc(Encoder("none", "", "", (1,)), width, 1, 0.05, epochs, phones)
    return ctc, [report.log_likelihood for report in trainer.reports]


@pytest.fixture(scope="module")
def ctc():
    ctc, fits = trained()
    assert ctc.alphabet == ALPHABET and fits[-1] > fits[0] / 5
    return ctc


def decoded(ctc, features):
    ((_, found),) = ctc.decoder(SEARCH)({"u": DecodeInput(features)})
    return found


@pytest.mark.parametrize("width", [28, 36])
def test_no_letter_takes_the_part_of_the_blank(width):
    assert trained(width, 3)[1][-1] > -0.12  # it stays at -0.2 if one does


def test_phones_are_learnt_beside_the_letters_and_stay_out_of_the_graph(monkeypatch):
    import torch

    def export(network, standardisation):
        frames = (FEATURES["u0"][:120:2] - standardisation.mean) * standardisation.scale
        heard = network.cpu()(torch.from_numpy(frames))["phone"].argmax(dim=1).numpy()
        assert (heard == unseen[:120:2]).mean() > 0.9
        return real(network, standardisation)

    phones = {name: np.repeat([0, 0, *labels, 0, 0], 10) for name, labels in LABELS.items()}
    unseen, real = phones.pop("u0"), networks.export
    monkeypatch.setattr(networks, "export", export)
    ctc, fits = trained(epochs=5, phones=phones)
    assert fits[-1] > -0.12 and list(ctc.network.architecture.heads) == ["ctc"]


def test_a_tone_mark_is_a_letter_of_its_own_and_a_note_has_none():
    assert "".join(ALPHABET.symbols[2:]) == "akpt\u0301"
    assert ALPHABET.sentence(LEXICON, [5, 2, 0, 3, 5]) == [5, 2, 6, 1, 3, 2, 4]


def test_an_utterance_needs_a_frame_for_each_letter_and_between_doubled_ones():
    lexicon = make_lexicon({"aab": ["a"]})
    features = Features.of({"fits": spoken([])[:8], "short": spoken([])[:7]})
    trainer = networks.NetworkTrainer(Speech(features, lexicon, {"fits": [1], "short": [1]}))
    trainer.new_ctc(None, 4, 1, 0, 1)
    assert trainer.failed == ["short"]
    with pytest.raises(InputError, match="no transcript's letters fit"):
        networks.NetworkTrainer(Speech(features, lexicon, {"short": [1]})).new_ctc(None, 4, 1, 0, 1)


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


def test_adaptation_learns_a_voice_whose_sounds_have_moved(ctc):
    moved = np.random.default_rng(1).normal(0, 0.35, (24, 24)).astype(np.float32) + np.eye(24)
    features = FEATURES.mapped(lambda x: (3 + (x - 3) @ moved).astype(np.float32))
    some = {name: SAID[name] for name in list(SAID)[:32]} | {"u0": [1] * 99}
    adapted, failed = adapt_recogniser(ctc, Speech(features, LEXICON, some))

    def right(model):
        words = (decoded(model, features[name]).words(Weights(10)) for name in list(SAID)[32:])
        found = ([LEXICON.index(word) for word in own] for own in words)
        return sum(own == said for own, said in zip(found, list(SAID.values())[32:], strict=True))

    assert right(adapted) >= 14 and right(ctc) <= 8 and failed == ["u0"]


def test_a_new_letter_changes_no_reading_until_it_is_learnt(ctc):
    grown = networks.with_letters(ctc, "sa")
    before, after = (one.log_posteriors(FEATURES["u0"]) for one in (ctc, grown))
    assert grown.alphabet.symbols == (*ALPHABET.symbols, "s")
    assert (before.argmax(axis=1) == after.argmax(axis=1)).all()


def test_a_warm_start_learns_a_new_letter_and_forgets_no_old_one(ctc):
    def read(ctc, name):
        path = ctc.log_posteriors(features[name]).argmax(axis=1)
        return ctc.alphabet.text(path[(np.diff(path, prepend=0) != 0) & (path > 0)])

    lexicon = make_lexicon({word.spelling: ["a"] for word in LEXICON.words[1:]} | {"sas": ["a"]})
    new = {f"new{n}": spoken([0, 2, 0]) for n in range(24)}
    for frames in new.values():
        frames[20:30] = frames[40:50] = 3 - MEANS[1]
    features = Features.of({name: FEATURES[name] for name in SAID} | new)
    said = SAID | {name: [len(lexicon.words) - 1] for name in new}
    after = networks.NetworkTrainer(Speech(features, lexicon, said)).warm_ctc(ctc, new, 6, 2, 0.5)
    assert read(after, "new0") == "sas" and read(after, "u0") == read(ctc, "u0")


def test_a_stored_network_that_does_not_fit_its_alphabet_is_refused(ctc):
    unpack(pack(ctc)).validate(LEXICON)
    with pytest.raises(ValueError, match="network"):
        replace(ctc, alphabet=Alphabet(ALPHABET.symbols[:-1])).validate(LEXICON)


def test_a_run_repeats_for_its_seed_on_one_or_two_threads_and_after_a_kill(tmp_path, monkeypatch):
    from mixphone.nn import trainer

    def graph(**settings):
        return trained(epochs=2, **settings)[0].network.onnx.tobytes()

    def only(wanted):
        def epoch(*arguments):
            if arguments[3] != wanted:
                raise KeyboardInterrupt
            return real(*arguments)

        monkeypatch.setattr(trainer, "_train_epoch", epoch)

    expected, real = graph(), trainer._train_epoch
    assert graph(seed=1) != expected
    only(0)
    with pytest.raises(KeyboardInterrupt):
        graph(journal=StepJournal(tmp_path), threads=2)
    only(1)
    assert graph(journal=StepJournal(tmp_path), threads=2) == expected
    assert [path.name for path in tmp_path.iterdir()] == ["2.npz"]


def test_a_stuck_network_starts_afresh(monkeypatch, capsys):
    def deaf(architecture, seed):
        network = Network(architecture, seed)
        network.entry.bias.data[::2] = 1e6  # which drowns the frames
        return network

    Network = networks.Network
    monkeypatch.setattr(networks, "Network", deaf)
    fits = trained(epochs=8)[1]
    assert "starts afresh" in capsys.readouterr().err and fits[2] < -0.25 and fits[-1] > -0.1


def test_it_learns_from_two_versions_of_speech_that_is_mixed_with_other_speech():
    ctc, _ = trained(epochs=4, mixing=0.6, consistency=0.2)
    path = ctc.log_posteriors(FEATURES["u0"]).argmax(axis=1)
    assert path[(np.diff(path, prepend=0) != 0) & (path > 0)].tolist() == LABELS["u0"]
