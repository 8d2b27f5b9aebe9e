"""MFCCs, training and decoding of `killkan`, beside Kaldi's stock steps."""

import os
import resource
import subprocess
import sys
from functools import cache
from itertools import product

import yaml
from kaldialign import edit_distance
from runs import SETS, run, sample, watched, wer

from mixphone.recipe.file import bundled

STEPS = {
    "prepare": """
        utils/prepare_lang.sh dict '<UNK>' lang_tmp lang
        arpa2fst --disambig-symbol=#0 --read-symbol-table=lang/words.txt lm.arpa lang/G.fst
        for x in train dev test; do utils/utt2spk_to_spk2utt.pl $x/utt2spk > $x/spk2utt; done""",
    "features": """
        for x in train dev test; do
            steps/make_mfcc.sh --nj 1 $x; steps/compute_cmvn_stats.sh $x
        done""",
    "train": """
        steps/train_mono.sh --nj 1 train lang mono
        steps/align_si.sh --nj 1 train lang mono aligned
        steps/train_deltas.sh 1500 15000 train lang aligned tri""",
    "graph": "utils/mkgraph.sh lang tri tri/graph",
    "decode": "steps/decode.sh --nj 1 --skip-scoring true tri/graph test tri/test",
}
BEST_PATH = """lattice-scale --inv-acoustic-scale={} 'ark:gunzip -c tri/test/lat.1.gz|' ark:- |
    lattice-add-penalty --word-ins-penalty={} ark:- ark:- | lattice-best-path ark:- ark,t:- |
    utils/int2sym.pl -f 2- lang/words.txt > found"""


@cache
def ours(root, work, every):
    """The sample, the run's folder, and its seconds."""
    data, recipe = sample(root, work / "killkan", every), bundled()["killkan"].read_text("utf-8")
    for path in [*root.glob("lexicon_*.txt"), root / "lm.arpa"]:
        (data / path.name).write_bytes(path.read_bytes())
    recipe = yaml.safe_load(recipe)
    del recipe["prepare"]
    recipe["systems"]["mono"]["scored"] = False
    (data / "recipe.yaml").write_text(yaml.safe_dump(recipe, sort_keys=False))
    watched(["-m", "mixphone", "run", "synthetic", "--out", work / "compiled", "--cores", 1])
    return data, data / "ours", run(data / "recipe.yaml", data / "ours", "--only", "tri")[0]


def kaldi(root, data):
    """The seconds of each step, and the test WER under the weights that suit the test set best."""
    lexicons = ((p.stem[-2:], p.read_text("utf-8").splitlines()) for p in data.glob("lexicon_*"))
    entries = {
        (word, *(f"{language}-{phone}" for phone in phones))
        for language, lines in lexicons
        for word, *phones in map(str.split, lines)
    }
    files = {
        "path.sh": [],
        "conf/mfcc.conf": ["--use-energy=false"],
        "dict/lexicon.txt": ["<UNK> SIL", *map(" ".join, sorted(entries))],
        "dict/nonsilence_phones.txt": sorted({phone for one in entries for phone in one[1:]}),
        "dict/silence_phones.txt": ["SIL"],
        "dict/optional_silence.txt": ["SIL"],
    }
    for name, lines in files.items():
        (data / name).parent.mkdir(exist_ok=True)
        (data / name).write_text("".join(f"{line}\n" for line in lines), "utf-8")
    path = os.pathsep.join(map(str, [*root.glob("src/*bin"), data / "utils", os.environ["PATH"]]))

    def shell(script):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        env = os.environ | {"PATH": path, "LC_ALL": "C"}
        subprocess.run(["bash", "-ec", script], cwd=data, env=env, stdout=sys.stderr, check=True)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

    def words(name):
        lines = map(str.split, (data / name).read_text("utf-8").splitlines())
        return {line[0]: line[1:] for line in lines}

    def errors(weights):
        shell(BEST_PATH.format(*weights))
        said, found = words("test/text"), words("found")
        wrong = sum(edit_distance(said[u], found.get(u, []))["total"] for u in said)
        return 100 * wrong / sum(map(len, said.values()))

    shell(f"ln -sfn '{root}'/egs/wsj/s5/{{steps,utils}} .")
    seconds = {name: shell(script) for name, script in STEPS.items()}
    return seconds, min(map(errors, product((11, 14, 17, 20), (0, 1))))


def rows(options):
    data, out, own = ours(options.killkan, options.work, options.every)
    theirs, their_wer = kaldi(options.kaldi, data)
    decoding, errors = own["tri", "decode_test"], (wer(out, "tri"), their_wer)
    yield "Decoding `killkan` with `tri`, against Kaldi", decoding, theirs["decode"], *errors
    training = own["mono", "train"] + own["tri", "train"]
    yield "Training `mono` and `tri`, against Kaldi", training, theirs["train"]
    features = sum(own["", f"features_{name}"] for name in SETS)
    yield "MFCCs from WAV, against Kaldi", features, theirs["features"]
