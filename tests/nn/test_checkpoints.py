"""Transcribing with tiny checkpoints of random weights, and Whisper's guards by themselves."""

import json
from itertools import combinations_with_replacement, pairwise

import numpy as np
import pytest

import layouts
from encoders import torch, transformers, wav2vec2
from mixphone.audio.encoder import Encoder
from mixphone.cli import main
from mixphone.model.drafter import Drafter
from mixphone.nn import whisper
from mixphone.problems import InputError
from mixphone.recipe.checkpoints import with_baseline
from mixphone.recipe.effort import LEVELS, Amounts
from mixphone.recipe.file import RecipeFile

NOISE = np.random.default_rng(0).standard_normal(32000).astype(np.float32) / 10
SPECIAL = "endoftext startoftranscript en es translate transcribe nospeech notimestamps"


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    """Its files name code of their own, which raises if it is run."""
    folder = tmp_path_factory.mktemp("whisper")
    special = [f"<|{name}|>" for name in SPECIAL.split()]
    tokens = ["Ġa", "b", "Ã", "©", ".", *special]  # the third and fourth are the bytes of é
    vocabulary = {token: n for n, token in enumerate(tokens)}
    transformers.WhisperTokenizer(vocab=vocabulary, merges=[]).save_pretrained(folder)
    transformers.WhisperFeatureExtractor(feature_size=8).save_pretrained(folder)
    sizes = {"layers": 1, "ffn_dim": 8, "attention_heads": 1}
    config = transformers.WhisperConfig(
        **{f"{part}_{key}": size for part in ("encoder", "decoder") for key, size in sizes.items()},
        **dict.fromkeys(["pad_token_id", "bos_token_id", "eos_token_id"], 5),
        decoder_start_token_id=6,
        vocab_size=len(tokens),
        d_model=8,
        num_mel_bins=8,
    )
    model = transformers.WhisperForConditionalGeneration(config)
    with torch.no_grad():  # so that it says "a" for ever
        model.model.decoder.layer_norm.weight.zero_()
        model.model.decoder.layer_norm.bias.fill_(1)
        model.proj_out.weight[0] = 1
    model.save_pretrained(folder)
    (folder / "own.py").write_text("raise SystemExit")
    for file in (folder / "config.json", folder / "tokenizer_config.json"):
        code = {"AutoConfig": "own.A", "AutoTokenizer": ["own.B", None]}
        file.write_text(json.dumps(json.loads(file.read_bytes()) | {"auto_map": code}))
    return folder


def test_a_loop_is_cut_to_one_phrase_and_no_code_is_run(tiny):
    assert Drafter(tiny, ["es", "en"]).read([NOISE]) == ["a"]


@pytest.mark.parametrize(
    ("codes", "tokens"), [("es", [8]), ("spa qu", [8]), ("qu es", [7, 8]), ("", [7, 8])]
)
def test_a_language_with_no_token_may_have_borrowed_any(tiny, codes, tokens):
    assert sorted(whisper.Whisper(tiny, codes.split())._codes) == tokens


def test_words_go_to_the_sounds_that_they_attend_to_and_a_skipped_one_is_heard_again(tiny):
    def tokens(frames, language, length):
        said = (
            [(0, 10), (2, 30), (3, 50), (4, 90), (0, 200), (1, 260)] if length > 101 else [(1, 9)]
        )
        bumps = (np.exp(-abs(np.arange(1500.0) - frame) / 8)[None] for _, frame in said)
        return [whisper.Token(n, 0.9, bump) for (n, _), bump in zip(said, bumps, strict=True)]

    listen = whisper.Whisper(tiny, ["es"])
    listen._tokens = tokens
    texts = ["".join(piece.text for piece in pieces) for pieces in listen([NOISE] * 3)]
    assert texts == [" aé.", "b", " ab"]


def test_people_may_repeat_themselves_a_little():
    assert whisper.looping([9, *[1] * 23]) == whisper.looping([*range(20)] * 3) == 0
    assert whisper.looping([9, *[1, 2, 3] * 8]) == 21


def test_the_frames_are_shared_as_the_best_of_all_ways():
    scores = np.random.default_rng(0).standard_normal((4, 9))
    ways = ([0, *cuts, 9] for cuts in combinations_with_replacement(range(10), 3))
    best = max(
        ways, key=lambda way: sum(scores[n, a:b].sum() for n, (a, b) in enumerate(pairwise(way)))
    )
    assert whisper.shared(scores) == best


def ctc(folder, vocabulary, **settings):
    """A checkpoint that gives every frame the label 2."""
    config = transformers.AutoConfig.from_pretrained(wav2vec2(folder), vocab_size=3, **settings)
    model = transformers.Wav2Vec2ForCTC(config)
    model.lm_head.bias.data[2] = 20
    model.save_pretrained(folder)
    (folder / "vocab.json").write_text(json.dumps(vocabulary))
    return model


def test_a_ctc_checkpoint_writes_its_letters_for_a_sound_of_any_length(tmp_path):
    ctc(tmp_path, {"<pad>": 0, "|": 1, "A": 2})
    assert Drafter(tmp_path).read([NOISE, NOISE[:5]]) == ["a", "a"]
    (tmp_path / "vocab.json").write_text("{")
    with pytest.raises(InputError, match="the checkpoint cannot be read"):
        Drafter(tmp_path)
    (tmp_path / "vocab.json").unlink()
    with pytest.raises(InputError, match="a tokenizer's files"):
        Drafter(tmp_path)


def test_mms_takes_the_adapter_of_the_main_language(tmp_path):
    from safetensors.torch import save_file

    letters = {code: {"<pad>": 0, "|": 1, code[0]: 2} for code in ("eng", "mal")}
    model = ctc(tmp_path, letters, adapter_attn_dim=2, do_stable_layer_norm=True)
    own = {k: v for k, v in model.state_dict().items() if "adapter" in k or "lm_head" in k}
    save_file(own, tmp_path / "adapter.mal.safetensors")
    assert Drafter(tmp_path, ["ml", "en"]).read([NOISE]) == ["m"]
    with pytest.raises(InputError, match="--language`: eng, mal"):
        Drafter(tmp_path, ["qu"])


def test_init_starts_from_a_checkpoints_top_layers_and_remembers_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ctc(tmp_path / "corpus/.tuned", {"<pad>": 0, "|": 1, "A": 2})
    sounds = np.random.default_rng(0).uniform(-0.1, 0.1, (6, 8000))
    clips = [
        layouts.Clip(f"c{n}", "ABC"[n // 2], f"go {'a' * n}b", x) for n, x in enumerate(sounds)
    ]
    layouts.txt(tmp_path / "corpus", clips)

    def recipe(*flags, folder="corpus"):
        assert main(["init", folder, "--language", "en", *flags]) == 0
        return RecipeFile(tmp_path / folder / "recipe.yaml").recipe(tmp_path / folder)

    first = recipe("--checkpoint", "corpus/.tuned")
    assert first.encoder.layers == [2, 3] == list(Encoder.choose(first.baseline, None, None).layers)
    assert first.encoder.beside.name == "openai/whisper-small"
    (tmp_path / "corpus").rename(tmp_path / "moved")
    assert recipe(folder="moved").encoder.name == str(tmp_path / "moved/.tuned")
    assert recipe("--checkpoint", "none", folder="moved").baseline == "openai/whisper-small"
    assert not with_baseline(LEVELS["normal"].effort(Amounts(9), 2), ["ml"]).settings.get(
        "baseline"
    )
