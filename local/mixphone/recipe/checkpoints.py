"""What `init` writes of published checkpoints: one to start from, and one to compare with."""

import os
from collections.abc import Sequence
from pathlib import Path

from mixphone.audio.encoder import DEPTH, TOP, layers_at
from mixphone.model.drafter import whisper_knows
from mixphone.nn import require_torch
from mixphone.pretrained import hub
from mixphone.problems import InputError
from mixphone.recipe.effort import SMALL, W2V_BERT, Effort, Encoders, Level

NONE = "none"  # in place of a checkpoint, it takes back the one that an earlier scan was given
SMALL_SIZE = 12 * 768**2  # the layers of whisper-small, times the square of their width
# How much more a layer costs than one of Whisper's. wav2vec 2.0's convolutions are counted in.
DEARER = {"whisper": 1, "wav2vec2-bert": 1.7}


def starting_from(name: str | None, level: Level, home: Path) -> Level:
    """Return the level with the user's checkpoint as its encoder: a folder at that path from
    `home`, or else a name, which is downloaded now. If time allows, one of another family is read
    beside it."""
    if not name or name == NONE:
        return level
    require_torch(f"{name}: training on a checkpoint")
    if not ((is_folder := os.path.isdir(home / name)) or hub.is_name(name)):
        raise InputError(f"{name}: no such folder; correct `--checkpoint`, or give it as {NONE}")
    folder = hub.locate(str(home / name) if is_folder else name)
    config, depth = hub.config_of(name, folder), hub.depth_of(name, folder)
    family, writes = config["model_type"], hub.writes_text(config)
    layers = layers_at(TOP if writes else [DEPTH], depth)
    size = layers[-1] * (config.get("d_model") or config.get("hidden_size", 0)) ** 2
    cost = SMALL.cost * DEARER.get(family, 1.5) * size / SMALL_SIZE
    own = Encoders({"name": name, "layers": layers}, cost, 0, baseline=name * writes)
    both = [own.beside(W2V_BERT if family == "whisper" else SMALL)]
    return level._replace(encoders=[*both * ("beside" in level.encoders[0].keys), own])


def with_baseline(effort: Effort, languages: Sequence[str]) -> Effort:
    """Have the run score the user's checkpoint, or else its own Whisper if that knows the
    languages."""
    assert effort.encoder
    name = effort.encoder.keys["name"]
    is_known = name.startswith("openai/whisper") and whisper_knows(languages)
    if not (baseline := effort.encoder.baseline or name * is_known):
        return effort
    return effort._replace(settings={**effort.settings, "baseline": baseline})
