"""Transcribing with a Whisper checkpoint, with guards against its loops and its inventions.

Whisper hears 30 s at a time, at the same cost however little of that is speech. So stretches of
speech are joined into such windows, and its attention tells which stretch each token is of.
"""

import copy
import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import regex
import torch
import transformers
from langcodes.data_dicts import MACROLANGUAGES
from scipy.ndimage import median_filter

from mixphone.audio.encoder import FRAME_RATE, RATE, STEP, WINDOW
from mixphone.corpus.languages import base_code
from mixphone.nn.checkpoint import SAFELY, read
from mixphone.pretrained import hub
from mixphone.pretrained.text import Piece

ENGLISH_ONLY = 51864  # tokens in the checkpoints that take no language
TOKEN_RATE = 30  # the most in a second; some scripts take three tokens for a letter
LOOP_TIMES, LOOP_TOKENS = 4, 24  # a loop says the same so many times, in at least so many tokens
GAP = 10  # frames of silence between two stretches
OTHER_LANGUAGE = 3.0  # the log odds by which a stretch must differ from its window's language
WORTH_RETRYING = 1.5  # seconds; in a shorter stretch that got no words, Whisper would invent some
NO_SPEECH, UNSURE = 0.6, -1.0  # its makers' limits for that token, and for the mean log chance
_BROKEN = "\N{REPLACEMENT CHARACTER}"
_NEW_WORD = regex.compile(r"\s|(?=\w)[\p{lb=ID}\p{lb=SA}]")  # or a letter of an unspaced script


class Token(NamedTuple):
    number: int
    chance: float
    attention: np.ndarray  # (heads, frames)


class Whisper:
    """`languages` are those that may be spoken, the main one first."""

    def __init__(self, folder: Path, languages: Sequence[str]) -> None:
        self._model = read(transformers.WhisperForConditionalGeneration, folder)
        self._extractor = transformers.WhisperFeatureExtractor.from_pretrained(folder)
        self._tokeniser = transformers.WhisperTokenizer.from_pretrained(folder, **SAFELY)
        config, file = self._model.config, folder / hub.GENERATION
        settings = config.to_dict() | (json.loads(file.read_bytes()) if file.exists() else {})
        # Only the decoder's attention is read, so the encoder's can be of the quicker kind.
        quick = copy.deepcopy(config)
        quick._attn_implementation = "sdpa"
        for layer in self._model.model.encoder.layers:
            layer.self_attn.config = quick
        self._numbers = numbers = self._tokeniser.get_vocab()
        self._start, self._end = numbers["<|startoftranscript|>"], numbers["<|endoftext|>"]
        self._barred = [n for n in settings.get("suppress_tokens") or [] if n < self._end]
        layers, heads = config.decoder_layers, config.decoder_attention_heads
        upper = [(layer, head) for layer in range(layers // 2, layers) for head in range(heads)]
        named = settings.get("alignment_heads") or []  # a distilled one may name its teacher's
        self._heads = named if named and max(named)[0] < layers else upper
        known = {
            base_code(token[2:-2]): number
            for token, number in numbers.items()
            if self._start < number < numbers["<|translate|>"] and config.vocab_size != ENGLISH_ONLY
        }
        # A fine-tune for a language that Whisper has no token for has borrowed another's.
        meant = [known.get(base_code(c)) or known.get(_wider(c), 0) for c in languages]
        self._codes = {n: code for n, code in zip(meant, languages, strict=True) if n}
        if not any(meant[:1]):
            self._codes = {number: "" if languages else code for code, number in known.items()}

    @torch.inference_mode()
    def __call__(self, sounds: Sequence[np.ndarray]) -> list[list[Piece]]:
        heard = self._hear(dict(enumerate(sounds)))
        # Whisper may skip a sentence, stop early, or fall into a loop.
        if any(heard.values()):
            missed = (n for n in heard if not heard[n] and len(sounds[n]) > WORTH_RETRYING * RATE)
            heard |= self._hear({n: sounds[n] for n in missed})
        return [heard[n] for n in range(len(sounds))]

    def _hear(self, sounds: Mapping[int, np.ndarray], language: int = 0) -> dict[int, list[Piece]]:
        heard = dict[int, list[Piece]]()
        for spans in windows(sounds):
            samples = np.zeros(WINDOW * STEP, np.float32)
            for n, span in spans.items():
                samples[span.start * STEP :][: len(sounds[n])] = sounds[n]
            bands = self._extractor(samples, sampling_rate=RATE, return_tensors="pt").input_features
            frames = self._model.model.encoder(bands).last_hidden_state
            spoken = dict.fromkeys(spans, language) if language else self._languages(frames, spans)
            if len(languages := set(spoken.values())) == 1:
                heard |= self._pieces(frames, spans, *languages)
                continue
            # Told of one language, Whisper drops or translates the sentences in another.
            for one in languages:
                heard |= self._hear({n: sounds[n] for n in spans if spoken[n] == one}, one)
        return heard

    def _languages(self, frames: torch.Tensor, spans: Mapping[int, slice]) -> dict[int, int]:
        """Return the token of each stretch's language, or 0 if the checkpoint takes none."""
        if len(numbers := list(self._codes)) < 2:
            return dict.fromkeys(spans, numbers[0] if numbers else 0)

        def scores(part: torch.Tensor) -> np.ndarray:
            state = self._model.model.decoder(torch.tensor([[self._start]]), None, part)[0]
            return (self._model.proj_out.weight[numbers] @ state[0, 0]).numpy()

        usual = scores(frames).argmax()
        lead = OTHER_LANGUAGE * (np.arange(len(numbers)) == usual)
        return {n: numbers[(scores(frames[:, span]) + lead).argmax()] for n, span in spans.items()}

    def _pieces(
        self, frames: torch.Tensor, spans: Mapping[int, slice], language: int
    ) -> dict[int, list[Piece]]:
        names, heard = list(spans), {n: list[Piece]() for n in spans}
        tokens = self._tokens(frames, language, length := spans[names[-1]].stop)
        if not tokens:
            return heard
        bounds, peaks = aligned(np.stack([token.attention[:, :length] for token in tokens], axis=1))
        cuts, code = [span.stop + GAP / 2 for span in spans.values()], self._codes.get(language, "")
        place = 0
        for word in self._words([token.number for token in tokens]):
            # A word's first token may still attend to the end of the stretch before.
            lettered = [last for text, _, last in word if any(map(str.isalnum, text))]
            place = max([place, *(np.searchsorted(cuts, peaks[n - 1]) for n in lettered[-1:])])
            for text, first, last in word:
                start, end = (bounds[[first, last]] - spans[names[place]].start) / FRAME_RATE
                chance = min(token.chance for token in tokens[first:last])
                heard[names[place]].append(Piece(text, float(start), float(end), chance, code))
        return heard

    def _words(self, numbers: list[int]) -> list[list[tuple[str, int, int]]]:
        """Return each word's pieces, as their text and the bounds of their tokens."""
        words, first = list[list[tuple[str, int, int]]](), 0
        for last in range(1, len(numbers) + 1):
            text = self._tokeniser.decode(numbers[first:last])
            if not text.endswith(_BROKEN):  # a letter's bytes may span several tokens
                words += [[]] * bool(_NEW_WORD.match(text) or not words)
                words[-1].append((text.replace(_BROKEN, ""), first, last))
                first = last
        return words

    def _tokens(self, frames: torch.Tensor, language: int, length: int) -> list[Token]:
        """Write the likeliest token at each step, until the end or a loop."""
        given = [self._start, *([language, self._numbers["<|transcribe|>"]] if language else [])]
        given.append(self._numbers["<|notimestamps|>"])
        room = self._model.config.max_target_positions - len(given)
        cache = transformers.EncoderDecoderCache(*(transformers.DynamicCache() for _ in range(2)))
        tokens = list[Token]()
        while len(tokens) < min(room, TOKEN_RATE * length / FRAME_RATE):
            step = self._model.model.decoder(
                torch.tensor([given]), None, frames, cache, use_cache=True, output_attentions=True
            )
            if not tokens:  # the token for no speech comes just before the last of the prompt
                silent = self._model.proj_out(step.last_hidden_state[0, 0]).softmax(0)[
                    given[-1] - 1
                ]
            scores = self._model.proj_out(step.last_hidden_state[0, -1])[: self._end + 1]
            scores[self._barred] = -torch.inf
            chance, number = scores.softmax(0).max(0)
            if number == self._end:
                break
            rows = [step.cross_attentions[layer][0, head, -1] for layer, head in self._heads]
            tokens.append(Token(int(number), float(chance), torch.stack(rows).numpy()))
            if repeated := looping([token.number for token in tokens]):
                del tokens[-repeated:]
                break
            given = [int(number)]
        is_unsure = sum(np.log(token.chance) - UNSURE for token in tokens) < 0
        return [] if is_unsure and silent > NO_SPEECH else tokens


def _wider(code: str) -> str:
    """Return the macrolanguage that a language belongs to, such as Norwegian for Bokmål."""
    return MACROLANGUAGES.get(base_code(code), "")


def windows(sounds: Mapping[int, np.ndarray]) -> Iterator[dict[int, slice]]:
    """Yield, for each window, the frames in it of as many sounds as fit."""
    spans, start = dict[int, slice](), 0
    for n, sound in sounds.items():
        frames = len(sound) // STEP + 1
        if start + frames > WINDOW:
            yield spans
            spans, start = {}, 0
        spans[n] = slice(start, start + frames)
        start += frames + GAP
    if spans:
        yield spans


def looping(tokens: Sequence[int]) -> int:
    """Return how many of the last tokens only repeat a phrase in a loop, or else 0."""
    for period in range(1, len(tokens) // LOOP_TIMES + 1):
        times = max(LOOP_TIMES, -(-LOOP_TOKENS // period))
        if list(tokens[-period * times :]) == list(tokens[-period:]) * times:
            return period * (times - 1)
    return 0


def aligned(attention: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Share the frames among the tokens in order, by attention shaped (heads, tokens, frames).

    Returns the tokens' bounds (tokens + 1), and the frame that each attends to most within its own.
    """
    weights = attention / (attention.sum(axis=2, keepdims=True) + 1e-20)
    scores = (weights - weights.mean(axis=1, keepdims=True)) / (weights.std(axis=1)[:, None] + 1e-9)
    bounds = shared(median_filter(scores, (1, 1, 7)).mean(axis=0))
    rows = zip(np.pad(weights.mean(axis=0), ((0, 0), (0, 1))), bounds, bounds[1:], strict=False)
    return np.array(bounds), np.array([a + row[a : b + 1].argmax() for row, a, b in rows])


def shared(scores: np.ndarray) -> list[int]:
    """Return the bounds of the runs of frames, one for each token in order, that have the highest
    sum of `scores` (tokens, frames). A run may be empty."""
    sums = np.pad(scores.cumsum(axis=1), ((0, 0), (1, 0)))
    # best[t] is the highest score of the tokens so far, if they end before frame t.
    best, gains = np.where(np.arange(sums.shape[1]), -np.inf, 0), []
    for row in sums:
        gains.append(best - row)
        best = np.maximum.accumulate(gains[-1]) + row
    bounds = [scores.shape[1]]
    for gain in reversed(gains):
        bounds.insert(0, int(gain[: bounds[0] + 1].argmax()))
    return bounds
