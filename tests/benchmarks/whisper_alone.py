"""Whisper's own transcription beside a finished neural recipe's, on a sample of the test set.

usage: python tests/benchmarks/whisper_alone.py OUT CLIPS LANGUAGE ...

Of the LANGUAGEs, where `auto` lets Whisper choose, the best on CLIPS / 5 of dev is used. Both sides
are normalised by the recipe's tokeniser, after Whisper's digits are written out in English and its
Han is simplified, which needs `pip install opencc`. Speed is on one core, a clip at a time, in the
same precision, with loading left out.
"""

import os
import re
import sys
import time

os.environ["OPENBLAS_NUM_THREADS"] = "1"
import kaldialign
import torch
import transformers
from num2words import num2words
from opencc import OpenCC

import mixphone
from mixphone import processor, records
from mixphone.corpus.audio import map_utterances
from mixphone.features.encoder import Encoder
from mixphone.lang.tokeniser import Tokeniser
from mixphone.pipeline import layout
from mixphone.pipeline.jobs.data import load_utterances
from mixphone.pipeline.jobs.language import load_lexicon
from mixphone.problems import Problems

RATE = 16000


def distance(reference, hypothesis):
    return (
        kaldialign.edit_distance(reference, hypothesis)["total"] if reference else len(hypothesis)
    )


def error_rates(pairs, space=""):
    """Of words and of characters, in pairs of a reference and a hypothesis."""
    letters = [[list(space.join(side)) for side in pair] for pair in pairs]
    return [
        sum(distance(*pair) for pair in each) / sum(len(said) for said, _ in each)
        for each in (pairs, letters)
    ]


def sample(name, count):
    every = load_utterances(name)
    chosen = [every[len(every) * n // count] for n in range(count)] if count < len(every) else every
    return list(map_utterances(lambda _, samples: samples, chosen, RATE, Problems()))


def whisper(name):
    transformers.logging.set_verbosity_error()
    torch.set_num_threads(1)
    kind = torch.bfloat16 if processor.HALF else torch.float32
    reader = transformers.WhisperProcessor.from_pretrained(name)
    model = transformers.WhisperForConditionalGeneration.from_pretrained(name, dtype=kind)
    encoded, simplified = {}, OpenCC("t2s").convert

    @torch.inference_mode()
    def transcribe(sound, language):
        if (key := sound.tobytes()) not in encoded:  # once for all the languages
            mel = reader(sound, sampling_rate=RATE, return_tensors="pt").input_features.to(kind)
            encoded[key] = model.get_encoder()(mel)
        most = 10 + 12 * len(sound) // RATE  # or one repeating loop would outweigh all else
        how = {"language": None if language == "auto" else language, "task": "transcribe"}
        tokens = model.generate(encoder_outputs=encoded[key], max_new_tokens=most, **how)[0]
        text = simplified(reader.decode(tokens, skip_special_tokens=True))
        return re.sub(r"\d+", lambda digits: " ".join(["", *map(num2words, digits[0]), ""]), text)

    return transcribe


def main(out, clips, *languages):
    os.chdir(out)
    tokeniser = Tokeniser(load_lexicon(layout.VOCABULARY))
    theirs, ours = whisper(records.load(layout.ENCODER, Encoder).name), mixphone.load(layout.MODEL)

    def words(text):
        return [word.spelling.lower() for word in tokeniser(text)]

    def judge(label, batch, transcribe):
        start = time.process_time()
        pairs = [(words(one.text), words(transcribe(sound))) for one, sound in batch]
        speed = sum(len(sound) for _, sound in batch) / RATE / (time.process_time() - start)
        wrong, misspelt = error_rates(pairs)
        print(f"{label}: words {wrong:.1%}, characters {misspelt:.1%}, {speed:.2f} times real time")
        print("   ", *(" ".join(pair[1]) + " |" for pair in pairs[:8]), flush=True)
        return wrong, misspelt

    def with_language(language):
        return judge(f"dev, {language}", dev, lambda sound: theirs(sound, language))

    dev, test = sample("dev", int(clips) // 5), sample("test", int(clips))
    best = min(languages, key=with_language) if len(languages) > 1 else languages[0]
    judge(f"test, Whisper with {best}", test, lambda sound: theirs(sound, best))
    ours.transcribe(test[0][1], RATE)
    judge("test, ours", test, lambda sound: ours.transcribe(sound, RATE).text)


if __name__ == "__main__":
    main(*sys.argv[1:])
