"""Reading a published checkpoint without running any code of its own, and a CTC one's text."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import langcodes
import numpy as np
import torch
import transformers

from mixphone.audio.encoder import RATE
from mixphone.pretrained import hub
from mixphone.pretrained.text import Piece
from mixphone.problems import InputError, some

SAFELY: dict[str, Any] = {"trust_remote_code": False, "local_files_only": True}


def read(kind: Any, folder: Path) -> Any:
    """Return a checkpoint as one of the library's classes, with all of that class's weights."""
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    config = transformers.AutoConfig.from_pretrained(folder, **SAFELY)
    # A repository may not choose the code for its attention, nor name further files.
    for key in ("transformers_weights", "quantization_config"):
        vars(config).pop(key, None)
    model, found = kind.from_pretrained(
        folder,
        config=config,
        dtype=torch.float32,
        attn_implementation="eager",
        use_safetensors=any(path.suffix == ".safetensors" for path in hub.files_of(folder)),
        weights_only=True,
        output_loading_info=True,
        **SAFELY,
    )
    if missing := [key for key in found["missing_keys"] if "masked_spec" not in key]:
        raise ValueError(f"its weights lack {min(missing)}")
    return model.eval()


class Ctc:
    """A checkpoint with a letter for each frame, of which it takes the likeliest."""

    def __init__(self, name: str, folder: Path, languages: Sequence[str]) -> None:
        self._model = read(transformers.AutoModelForCTC, folder)
        self._extractor = transformers.AutoFeatureExtractor.from_pretrained(folder, **SAFELY)
        options = {}
        vocabulary = json.loads((folder / "vocab.json").read_bytes())
        if all(isinstance(letters, dict) for letters in vocabulary.values()):
            options["target_lang"] = adapter = _adapter(name, list(vocabulary), languages)
            revision = None if folder == Path(name) else folder.name
            hub.locate_recogniser(name, revision, [f"adapter.{adapter}.safetensors"])
            self._model.load_adapter(adapter, use_safetensors=True, local_files_only=True)
        tokeniser = transformers.Wav2Vec2CTCTokenizer.from_pretrained(folder, **options, **SAFELY)
        special, space = set(tokeniser.all_special_tokens), tokeniser.word_delimiter_token
        tokens = tokeniser.convert_ids_to_tokens(range(self._model.config.vocab_size))
        letters = [" " if t == space else "" if t in special else t for t in tokens]
        # An alphabet of capitals alone says nothing about case.
        self._letters = [t.lower() for t in letters] if "".join(letters).isupper() else letters

    def __call__(self, sounds: Sequence[np.ndarray]) -> list[list[Piece]]:
        return list(map(self._hear, sounds))

    @torch.inference_mode()
    def _hear(self, sound: np.ndarray) -> list[Piece]:
        sound = np.pad(sound, (0, max(RATE // 10 - len(sound), 0)))
        inputs = self._extractor(sound, sampling_rate=RATE, return_tensors="pt")
        chances, labels = (x.numpy() for x in self._model(**inputs).logits[0].softmax(1).max(1))
        starts, seconds = np.flatnonzero(np.diff(labels, prepend=-1)), len(sound) / RATE
        times = np.append(starts, len(labels)) * seconds / len(labels)
        peaks = np.maximum.reduceat(chances, starts)
        runs = zip(labels[starts], times[:-1], times[1:], peaks, strict=True)
        pieces = [
            Piece(self._letters[label], float(start), float(end), float(peak))
            for label, start, end, peak in runs
            if self._letters[label]
        ]
        return pieces and [Piece(" ", 0, 0, 1), *pieces]  # as Whisper's text starts with a space


def _adapter(name: str, adapters: list[str], languages: Sequence[str]) -> str:
    """Return which of MMS's adapters, each with letters of its own, is for the main language."""
    main = languages[0] if languages else ""
    code = langcodes.get(main).to_alpha3() if langcodes.tag_is_valid(main) else main
    if found := [adapter for adapter in adapters if adapter in (main, code) or len(adapters) == 1]:
        return found[0]
    near = [adapter for adapter in adapters if adapter.startswith(code[:2])] or adapters
    raise InputError(f"{name}: give one of its languages first with `--language`: {some(near)}")
