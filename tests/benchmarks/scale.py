"""Time and memory of every step on ten times the speech, made by changing its speed and volume.

usage: python tests/benchmarks/scale.py ROOT WORK [EVERY]

ROOT is the folder of `killkan`, of which one in EVERY utterances is taken. Models have one size in
both runs, and few passes. The encoder is a tiny random one. Linux only.
"""

import shutil
import sys
from pathlib import Path

import soundfile
import yaml
from speed.runs import RATE, clips, run, sample

from mixphone.audio.augment import at_speed

sys.path.append(str(Path(__file__).parents[1]))
import encoders

SPEEDS = (0.88, 0.91, 0.94, 0.97, 1.015, 1.03, 1.06, 1.09, 1.12)
RECIPE = """
languages: {qu: {lexicon: lexicon_qu.txt}, es: {lexicon: lexicon_es.txt, guest: true}}
data: {train: [train], dev: few/dev}
lm: {arpa: lm.arpa}
encoder: {name: ./encoder}
systems:
  mono:      {step: mono, iterations: 4, gaussians: 600}
  clustered: {step: cluster, from: mono, iterations: 1}
  tri:       &tri {step: tree, from: mono, share: kl, iterations: 4, states: 400, gaussians: 2000}
  tied:      {step: tie, from: tri, iterations: 1, per_phone: 16}
  merged:    {step: merge, from: tri, iterations: 1}
  recovered: {step: recover, from: merged, iterations: 1}
  adapted:   {step: adapt, from: tri, to: set, set: train, iterations: 1}
  mmi:       {step: mmi, from: tri, iterations: 1}
  lda:       {<<: *tri, step: lda, share: ipa, iterations: 2}
  sat:       {<<: *tri, step: sat, from: tri, share: ipa, iterations: 2}
  balanced:  {step: balance, from: tri}
  boosted:   {step: boost, from: tri, alpha: 1}
  pieces:    {step: lm, from: tri, pieces: 500}
  tandem:    {<<: *tri, step: tandem, share: ipa, iterations: 2}
  hybrid:    {step: hybrid, from: tandem, hidden: 32, epochs: [1]}
  ctc:       {step: ctc, epochs: 1, width: 32, blocks: 1}
"""


def copies(work):
    rows = ["id\taudio\ttext"]
    for one, samples in clips(work / "train", 1):
        for n, speed in enumerate(SPEEDS):
            path = work / "train" / f"{n}-{one.id}.wav"
            soundfile.write(path, at_speed(samples, RATE, speed) * (0.2 + 0.08 * n), RATE)
            rows.append(f"{path.stem}\t{path}\t{one.text}")
    (work / "copies.tsv").write_text("\n".join(rows), "utf-8")
    return "copies.tsv"


def measured(work, name, train):
    recipe = yaml.safe_load(RECIPE)
    recipe["data"]["train"] = train
    for system, keys in recipe["systems"].items():
        keys["scored"] = system == "tri"
    (path := work / f"{name}.yaml").write_text(yaml.safe_dump(recipe, sort_keys=False))
    return run(path, work / name)


def main(root, work, every=1):
    sample(sample(root, work, every), work / "few", 10)
    for path in [*root.glob("lexicon_*.txt"), root / "lm.arpa"]:
        shutil.copyfile(path, work / path.name)
    encoders.whisper(work / "encoder")
    measured(work, "compiled", ["few/train"])
    small, _ = measured(work, "small", ["train"])
    large, megabytes = measured(work, "large", ["train", copies(work)])
    print("| Job | Seconds | At ten times the speech | Ratio | MB |\n" + "|---" * 5 + "|")
    for key in sorted(large, key=large.get, reverse=True):
        if key != "all" and large[key] > 2:
            cells = f"{small[key]:.1f} | {large[key]:.1f} | {large[key] / small[key]:.1f}"
            print(f"| {' '.join(key).strip()} | {cells} | {megabytes[key]:.0f} |")


if __name__ == "__main__":
    main(*(Path(one).resolve() for one in sys.argv[1:3]), *map(int, sys.argv[3:]))
