"""Whisper alone, and then fine-tuned, on a sample of a finished recipe's test set, beside its best
system.

usage: python tests/benchmarks/whisper_tuned.py OUT CLIPS LANGUAGE MINUTES

All of its weights learn the training transcripts by cross-entropy and AdamW, for so many minutes
of one core. It departs from the usual way only in that clips are not padded to 30 s, so it gets
through several times as many. LANGUAGE is the nearest that Whisper knows.
"""

import itertools
import os
import random
import sys
import time

os.environ["OPENBLAS_NUM_THREADS"] = "1"
import kaldialign
import numpy as np
import torch
import transformers
from torch.nn import functional
from transformers.modeling_outputs import BaseModelOutput

from mixphone.audio.encoder import DEFAULT, STEP, WINDOW
from mixphone.audio.samples import map_utterances
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.problems import Problems
from mixphone.workflow import layout, stored
from mixphone.workflow.jobs.data import load_utterances
from mixphone.workflow.jobs.language import load_lexicon

RATE, LEARNING_RATE, BATCH = 16000, 3e-5, 4


class Whisper:
    def __init__(self, language):
        self.how = {"language": language, "task": "transcribe"}
        self.reader = transformers.WhisperProcessor.from_pretrained(DEFAULT, **self.how)
        self.model = transformers.WhisperForConditionalGeneration.from_pretrained(DEFAULT)

    def encoded(self, sounds, padded):
        size = STEP * (WINDOW if padded else min(max(map(len, sounds)) // STEP + 25, WINDOW))
        mel = self.reader.feature_extractor(sounds, sampling_rate=RATE, max_length=size)
        encoder, x = self.model.get_encoder(), torch.tensor(np.array(mel.input_features))
        x = functional.gelu(encoder.conv2(functional.gelu(encoder.conv1(x)))).transpose(1, 2)
        x = x + encoder.embed_positions.weight[: x.shape[1]]
        for layer in encoder.layers:
            x = layer(x, None)
        return BaseModelOutput(encoder.layer_norm(x))

    def tokens(self, text):
        """Without the first, which the model supplies."""
        return self.reader.tokenizer(text).input_ids[1 : self.model.max_target_positions]

    def tune(self, batches, seconds):
        optimiser = torch.optim.AdamW(self.model.train().parameters(), fused=True)
        start, losses = time.process_time(), []
        for batch in itertools.cycle(batches):
            if (done := (time.process_time() - start) / seconds) >= 1:
                break
            each = [torch.tensor(self.tokens(one.text)) for one, _ in batch]
            labels = torch.nn.utils.rnn.pad_sequence(each, True, -100)
            encoded = self.encoded([sound for _, sound in batch], padded=False)
            loss = self.model(encoder_outputs=encoded, labels=labels).loss
            loss.backward()
            torch.nn.utils.clip_grad_norm_(self.model.parameters(), 1)
            optimiser.param_groups[0]["lr"] = LEARNING_RATE * min(0.1 + done / 0.05, 1 - done)
            optimiser.step()
            optimiser.zero_grad()
            losses.append(loss.item())
        first, last = np.mean(losses[:10]), np.mean(losses[-10:])
        print(f"{BATCH * len(losses)} clips; the loss went from {first:.2f} to {last:.2f}")

    @torch.inference_mode()
    def transcribe(self, sounds, pace, padded):
        most = min(int(pace * max(map(len, sounds))) + 10, 440)  # or a loop would outweigh all else
        encoded = self.encoded(sounds, padded)
        found = self.model.eval().generate(encoder_outputs=encoded, max_new_tokens=most, **self.how)
        return self.reader.batch_decode(found, skip_special_tokens=True)


def sample(name, count=np.inf):
    every = load_utterances(name)
    chosen = [every[len(every) * n // count] for n in range(count)] if count < len(every) else every
    return list(map_utterances(lambda _, samples: samples, chosen, RATE, Problems()))


def error_rate(pairs):
    errors = (kaldialign.edit_distance(a, b)["total"] if a else len(b) for a, b in pairs)
    return sum(errors) / sum(len(said) for said, _ in pairs)


def by_length(clips):
    ordered = sorted(clips, key=lambda clip: len(clip[1]))
    return [ordered[n : n + BATCH] for n in range(0, len(ordered), BATCH)]


def main(out, clips, language, minutes):
    os.chdir(out)
    transformers.logging.set_verbosity_error()
    tokeniser, whisper = Tokeniser(load_lexicon(layout.VOCABULARY)), Whisper(language)
    train, test = sample("train"), by_length(sample("test", int(clips)))
    pace = np.quantile([len(whisper.tokens(one.text)) / len(sound) for one, sound in train], 0.99)
    ours = stored.load_words(layout.BEST.read_text().strip(), "test")

    def words(text):
        return [word.spelling.lower() for word in tokeniser(text)]

    def judge(label, transcribe):
        pairs = [
            (words(one.text), words(text))
            for batch in test
            for (one, _), text in zip(batch, transcribe(batch), strict=True)
        ]
        letters = [[list(" ".join(side)) for side in pair] for pair in pairs]
        print(f"{label}: WER {error_rate(pairs):.1%}, CER {error_rate(letters):.1%}", flush=True)

    def by_whisper(padded):
        return lambda batch: whisper.transcribe([sound for _, sound in batch], pace, padded)

    judge("ours", lambda batch: [" ".join(w.spelling for w, _ in ours[one.id]) for one, _ in batch])
    judge("alone", by_whisper(padded=True))
    random.Random(0).shuffle(batches := by_length(train))
    whisper.tune(batches, 60 * float(minutes))
    judge("fine-tuned", by_whisper(padded=False))


if __name__ == "__main__":
    main(*sys.argv[1:])
