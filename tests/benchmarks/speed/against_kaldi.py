"""MFCCs, training and decoding of `killkan`, beside Kaldi's stock steps, in CPU seconds."""

import os
import resource
import shutil
import subprocess
import sys
from itertools import product

import yaml
from kaldialign import edit_distance
from runs import SETS, Row, compared, heard_by, kept, run, said_in, sample, watched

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


def corpus(options):
    root, data = options.corpora / "killkan", options.work / "killkan"
    if not (data / "lm.arpa").exists():
        sample(root, data, options.every)
        for path in [*root.glob("lexicon_*.txt"), root / "lm.arpa"]:
            (data / path.name).write_bytes(path.read_bytes())
    return data


@kept
def our_triphones(options):
    """The seconds of each step, and the test set's hypotheses."""
    data, recipe = corpus(options), yaml.safe_load(bundled()["killkan"].read_text("utf-8"))
    del recipe["prepare"]
    recipe["systems"]["mono"]["scored"] = False
    (data / "recipe.yaml").write_text(yaml.safe_dump(recipe, sort_keys=False))
    shutil.rmtree(compiled := options.work / "compiled", ignore_errors=True)
    watched(["-m", "mixphone", "run", "synthetic", "--out", compiled, "--cores", 1])
    own, _ = run(data / "recipe.yaml", data / "ours", "--only", "tri")
    seconds = {
        "features": sum(own["", f"features_{name}"] for name in SETS),
        "train": own["mono", "train"] + own["tri", "train"],
        "decode": own["tri", "decode_test"],
    }
    return seconds, heard_by(data / "ours", "tri", "test")


@kept
def kaldis_triphones(options):
    """The same, under the weights that suit the test set best."""
    root, data = options.kaldi, corpus(options)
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

    def heard(weights):
        shell(BEST_PATH.format(*weights))
        return dict(line.partition(" ")[::2] for line in (data / "found").read_text().splitlines())

    def errors(found):
        pairs = ((text.split(), found.get(u, "").split()) for u, text in said.items())
        return sum(edit_distance(*pair)["total"] for pair in pairs)

    shell(f"ln -sfn '{root}'/egs/wsj/s5/{{steps,utils}} .")
    seconds, said = {name: shell(script) for name, script in STEPS.items()}, said_in(data / "test")
    return seconds, min(map(heard, product((11, 14, 17, 20), (0, 1))), key=errors)


def rows(options):
    if not options.kaldi:
        return
    seconds, found = zip(our_triphones(options), kaldis_triphones(options), strict=True)
    said = said_in(corpus(options) / "test")
    texts = ([side.get(name, "") for name in said] for side in found)
    note = compared([[text] for text in said.values()], *texts)
    for step, name, *more in [
        ("decode", "Decoding `killkan` with `tri`, with lattices", 12, note),
        ("train", "Training `mono` and `tri`"),
        ("features", "MFCCs from WAV"),
    ]:
        yield Row(f"{name}, against Kaldi", *(side[step] for side in seconds), *more)
