"""Tiny encoders with random weights, saved as Hugging Face saves real ones."""

import pytest

torch = pytest.importorskip("torch", reason="pretrained encoders need the neural extra")
transformers = pytest.importorskip("transformers", reason="it comes with the neural extra")


def whisper(folder, seed=0, width=48):
    sizes = {"encoder_layers": 2, "decoder_layers": 1, "encoder_ffn_dim": 8, "decoder_ffn_dim": 8}
    heads = {"encoder_attention_heads": 2, "decoder_attention_heads": 2, "max_target_positions": 4}
    tokens = dict.fromkeys(["pad_token_id", "bos_token_id", "eos_token_id"], 0)
    torch.manual_seed(seed)
    model = transformers.WhisperModel(
        transformers.WhisperConfig(
            vocab_size=4,
            d_model=width,
            num_mel_bins=24,
            decoder_start_token_id=0,
            **sizes,
            **heads,
            **tokens,
        )
    )
    with torch.no_grad():  # so that the sound, and not the position, makes the features
        model.encoder.conv1.weight *= 5
        model.encoder.conv2.weight *= 5
        model.encoder.embed_positions.weight *= 0.001
    model.half().save_pretrained(folder)
    transformers.WhisperFeatureExtractor(feature_size=24).save_pretrained(folder)
    return folder


def wav2vec2(folder, kind="Wav2Vec2", stable=False, width=16):
    config = getattr(transformers, f"{kind}Config")(
        hidden_size=width,
        num_hidden_layers=3,
        num_attention_heads=2,
        intermediate_size=width,
        conv_dim=[8] * 7,
        do_stable_layer_norm=stable,
        feat_extract_norm="layer" if stable else "group",
    )
    torch.manual_seed(0)
    getattr(transformers, f"{kind}ForCTC")(config).save_pretrained(folder)
    transformers.Wav2Vec2FeatureExtractor().save_pretrained(folder)
    return folder


def w2v_bert(folder):
    config = transformers.Wav2Vec2BertConfig(
        hidden_size=16, num_hidden_layers=3, num_attention_heads=2, intermediate_size=16
    )
    config.initializer_range = 0.3  # so that attention depends on the frames and their distances
    torch.manual_seed(0)
    transformers.Wav2Vec2BertModel(config).save_pretrained(folder)
    transformers.SeamlessM4TFeatureExtractor().save_pretrained(folder)
    return folder
