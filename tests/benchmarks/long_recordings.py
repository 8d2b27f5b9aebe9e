"""Speech detection, diarisation and length, through the Python API.

usage: python tests/benchmarks/long_recordings.py WHAT MODEL ARGUMENT ...

music MODEL FILE ...          words a minute over the first minute of each file, by each segmenter
uncut MODEL SET [RECORDING ...]  error rates of a set's recordings: cut as in a recipe, and whole
clips MODEL SET               error rates of its clips one by one, by each segmenter
spliced MODEL COUNT SET ...   diarisation error on COUNT conversations of 2 to 5 of their speakers
length MODEL MINUTES SET ...  CPU time and peak memory of `--speakers auto` on such a conversation

A SET is a manifest or Kaldi folder. Settings were chosen on other speakers, or on other clips:
those of a speaker that is spliced here are the last hundred.
"""

import resource
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import kaldialign
import numpy as np
import soundfile

import mixphone
from mixphone.audio.recording import excerpt
from mixphone.audio.samples import map_utterances
from mixphone.audio.voice_activity import SEGMENTERS
from mixphone.corpus.sets import read_set
from mixphone.formats import render
from mixphone.problems import Problems

sys.path.insert(0, str(Path(__file__).parents[1]))
from splicing import RATE, conversation, errors, trimmed


def utterances(*sets):
    return read_set([Path(one).absolute() for one in sets], Problems())


def sounds(chosen):
    return dict(map_utterances(lambda _, samples: samples, chosen, RATE, Problems()))


def rates(pairs):
    """Characters are counted without spaces."""
    words = [[[w.partition("@")[0] for w in text.lower().split()] for text in two] for two in pairs]
    letters = [[list("".join(text)) for text in two] for two in words]
    counts = ([kaldialign.edit_distance(*two) for two in units] for units in (words, letters))
    shares = (sum(c["total"] for c in own) / sum(c["ref_len"] for c in own) for own in counts)
    return "WER {:.2%}, CER {:.2%}".format(*shares)


def speech(one):
    return trimmed(excerpt(one.audio, RATE, one.start, (one.end or 600) - one.start))


def voices(sets):
    own = defaultdict(list)
    for one in utterances(*sets):
        own[one.speaker].append(one)
    return {who: np.concatenate(list(map(speech, said[-100:]))) for who, said in own.items()}


def music(model, *files):
    minutes = {file: excerpt(file, RATE, 0, 60) for file in files}
    length = sum(map(len, minutes.values())) / RATE / 60
    for name in SEGMENTERS:
        counts = {
            f: len(model.transcribe(x, RATE, segmenter=name).words) for f, x in minutes.items()
        }
        print(f"{name}: {sum(counts.values()) / length:.2f} words a minute in {length:.1f} minutes")
        print({Path(file).name: count for file, count in counts.items() if count}, flush=True)


def uncut(model, data, *names):
    recordings, cut, whole = defaultdict(list), [], []
    for one in sorted(utterances(data), key=lambda one: one.start):
        if not names or Path(one.audio).stem in names:
            recordings[one.audio].append(one)
    for audio, own in recordings.items():
        clips, said = sounds(own), " ".join(one.text for one in own)
        found = model.transcribe_utterances(
            [*clips.values()], RATE, [u.known_speaker for u in clips]
        )
        cut.append((said, " ".join(one.text for one in found)))
        whole.append((said, model.transcribe(audio).text))
    print(f"cut: {rates(cut)}\nwhole: {rates(whole)}")


def clips(model, data):
    each = sounds(utterances(data)).items()
    for name in SEGMENTERS:
        print(
            name, rates((u.text, model.transcribe(x, RATE, segmenter=name).text) for u, x in each)
        )


def spliced(model, count, *sets):
    speakers, random, total, right = voices(sets), np.random.default_rng(0), np.zeros(4), 0
    for n in range(int(count)):
        chosen = random.choice(sorted(speakers), people := 2 + n % 4, replace=False)
        own = {who: np.roll(speakers[who], random.integers(len(speakers[who]))) for who in chosen}
        samples, truth = conversation(own, random, 25 * people)
        rttm = render(model.transcribe(samples, RATE, speakers="auto"), "rttm", Path("talk"))
        rows = map(str.split, rttm.splitlines())
        found = [(float(row[3]), float(row[3]) + float(row[4]), row[7]) for row in rows]
        total += (seconds := errors(truth, found))
        right += people == (heard := len({who for *_, who in found}))
        print(f"{heard} of {people} speakers: {seconds[:3].sum() / seconds[3]:.1%}", flush=True)
    parts = "missed {:.1%}, false {:.1%}, confused {:.1%}".format(*total / total[3])
    print(f"spliced: {total[:3].sum() / total[3]:.1%} ({parts}); {right} of {count} counts right")


def length(model, minutes, *sets):
    speakers, random = dict(list(voices(sets).items())[:4]), np.random.default_rng(0)
    model.transcribe(conversation(speakers, random, 20)[0], RATE, speakers="auto")  # loads all
    with tempfile.TemporaryDirectory() as folder:
        with soundfile.SoundFile(path := Path(folder, "talk.wav"), "w", RATE, 1) as file:
            while (left := int(minutes) * 60 * RATE - file.frames) > 0:
                own = {who: np.roll(x, random.integers(len(x))) for who, x in speakers.items()}
                file.write(conversation(own, random, 120)[0][:left])
        start = time.process_time()
        found = {one.speaker for one in model.transcribe(path, speakers="auto").segments}
    seconds, peak = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"{minutes} minutes: {seconds:.0f} s of CPU, {peak >> 10} MB, {len(found)} speakers")


if __name__ == "__main__":
    what = {one.__name__: one for one in (music, uncut, clips, spliced, length)}[sys.argv[1]]
    what(mixphone.load(sys.argv[2]), *sys.argv[3:])
