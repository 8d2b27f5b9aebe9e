"""Running the pipeline in tests, on the corpus of `synthetic`."""

import io
import shutil
import subprocess
import sys
from contextlib import chdir, redirect_stdout
from pathlib import Path

import mixphone
from mixphone.cli import main
from mixphone.corpus.sets import read_set
from mixphone.problems import Problems

RECIPE = """\
languages:
  es: {g2p: es, words: words_es.txt}
  en: {g2p: en-gb, words: words_en.txt, guest: true}
data: {train: train.tsv, dev: dev.tsv, test: test.tsv}
"""
NO_TEST = RECIPE.replace(", test: test.tsv", "")  # half the jobs, where dev shows as much
NO_REPORT = ("--", "--omit-from", "report")  # which takes longer than all other closing jobs
# The jobs that follow any change to the hypotheses, but for the report.
CLOSING = {
    f"logs/{job}"
    for job in ("score", "score_switching", "export_model", "find_bad_utts", "collect_timings")
} | {"logs/sentences"}


def small_corpus(out, folder, recipe, utterances=96):
    shutil.copytree(out / "corpus", folder)
    lines = (folder / "train.tsv").read_text("utf-8").splitlines(keepends=True)
    (folder / "train.tsv").write_text("".join(lines[: 1 + utterances]), "utf-8")
    (folder / "recipe.yaml").write_text(recipe)
    return folder


def run(*command, cwd=None):
    command = [sys.executable, "-m", *map(str, command)]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)


def stamps(out):
    """Each job's log, as the file that it is: a job that runs again writes a new one."""
    return {
        str(p.relative_to(out)): (p.stat().st_ino, p.read_bytes())
        for p in out.glob("**/logs/*.json")
    }


def hypotheses(path):
    return {name: words for name, *words in map(str.split, path.read_text("utf-8").splitlines())}


def assert_the_api_agrees(out, corpus, set="test"):
    utterances = read_set([corpus / f"{set}.tsv"], Problems())
    found = mixphone.load(out / "model.mixphone").transcribe_utterances(
        [one.audio for one in utterances], speakers=[one.speaker for one in utterances]
    )
    expected = hypotheses(out / (out / "best.txt").read_text().strip() / f"decode/{set}/text")
    assert [one.text.split() for one in found] == [expected[one.id] for one in utterances]


def change_in_ctc_head(before, after):
    """The most that a weight differs between two combined recognisers."""
    old, new = (one.ctc.network.weights["heads.ctc.weight"] for one in (before, after))
    return abs(new - old).max()


def rerun(recipe, out, *options, cwd=None):
    """The jobs that ran. The command runs in this process, which has made its slow imports."""
    before = stamps(folder := Path(cwd or "", out))
    with chdir(cwd or "."), redirect_stdout(io.StringIO()) as said:
        status = main(list(map(str, ["run", recipe, "--out", out, *options])))
    assert status == 0 and ("--" in options or "report.html" in said.getvalue())
    return {
        log.removesuffix(".json") for log, text in stamps(folder).items() if before.get(log) != text
    }
