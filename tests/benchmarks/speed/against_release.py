"""`init` and `run`, beside those of the release b30b829."""

import shutil
import subprocess
from pathlib import Path

import yaml
from runs import Row, compared, heard_by, kept, run, said_in, sample, watched

from mixphone.recipe.effort import COMBINED, CTC, LEVELS, SMALL, TANDEM

RELEASE, OURS = "b30b829", "ours"
ROOT = Path(__file__).parents[3]
LANGUAGES = {"killkan": ("qu", "es"), "mlenspeech": ("ml", "en")}
EFFORT = {OURS: ["--effort", "quick"], RELEASE: []}  # these read the same layers of whisper-small
# `quick` alone makes more errors than the release. So the model that is timed in use gains a
# stronger network, and the run that is timed gains a tandem system and the full frame rate.
UNSCORED = {name: keys | {"scored": False} for name, keys in (TANDEM | {"ctc": CTC}).items()}
CHANGES = {
    "killkan": {"systems": {"ctc": LEVELS["thorough"].systems["ctc"]}},
    "mlenspeech": {"encoder": SMALL.keys, "systems": UNSCORED | COMBINED},
}


def code(options, side):
    """The checkout to import from, or None for this one."""
    if side == OURS:
        return None
    if not (folder := options.work / side).exists():
        folder.mkdir()
        archive = subprocess.check_output(["git", "archive", side], cwd=ROOT)
        subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
        weights = "local/mixphone/pretrained/weights"
        shutil.copytree(ROOT / weights, folder / weights)
    return folder


def out(options, side, corpus):
    return options.work / f"{side}-{corpus}" / "out"


@kept
def trained(options, side, corpus):
    """The CPU seconds of `init` and `run` on one core.

    `killkan` is trained only for its model, so most of its test set is left out.
    """
    made, own = out(options, side, corpus), code(options, side)
    thinned = {"test": 20} if corpus == "killkan" else {}
    folder = sample(options.corpora / corpus, made.parent, options.every, **thinned)
    languages = [word for language in LANGUAGES[corpus] for word in ("--language", language)]
    init = watched(["-m", "mixphone", "init", folder, *languages, *EFFORT[side], "--cores", 1], own)
    recipe = yaml.safe_load((path := folder / "recipe.yaml").read_bytes())
    if side == OURS:
        path.write_text(yaml.safe_dump(recipe | CHANGES[corpus], sort_keys=False))
    seconds, _ = run(path, made, code=own)
    return init[-1, 1] + seconds["all"]


def rows(options):
    seconds, texts = [], []
    for side in OURS, RELEASE:
        trained(options, side, "killkan")  # which compiles the kernels
        seconds.append(trained(options, side, "mlenspeech"))
        made = out(options, side, "mlenspeech")
        said = said_in(made.parent / "test")
        found = heard_by(made, (made / "best.txt").read_text("utf-8").strip(), "test")
        texts.append([found.get(name, "") for name in said])
    note = compared([[text] for text in said.values()], *texts)
    yield Row(f"`init` and `run` on `mlenspeech`, against {RELEASE}", *seconds, 2, note)
