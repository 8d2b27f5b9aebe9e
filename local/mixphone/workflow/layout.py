"""Where each stage's files are, under the output folder. Rules and jobs both read it here."""

import glob
import json
import os
from pathlib import Path

CORPUS = Path("corpus")
UNCUT_FEATURES = Path("data/cutting/features.npy")
CUTTER = Path("data/cutting/model.npz")
CUTTER_LEXICON = Path("data/cutting/lexicon.json")
CUTS = Path("data/cutting/utterances.json")
FRONT_END = Path("features/front_end/settings.json")
ENCODER = Path("features/front_end/encoder.npz")
ENCODED = Path("features/encoded")
LEXICON = Path("lang/lexicon.json")
VOCABULARY = Path("lang/vocabulary.json")  # the lexicon, with the language model's further words
NGRAMS = Path("lang/ngrams.npz")
SENTENCES = Path("lang/sentences.json")
RESULTS = Path("results.tsv")
COMPARISONS = Path("comparisons.tsv")
SWITCHING = Path("switching.tsv")
TIMINGS = Path("timings.tsv")
SUSPECTS = Path("suspects.tsv")
UNMATCHED = Path("unmatched.tsv")
BASELINE = Path("baseline.json")  # a published checkpoint's text for some of dev
BEST = Path("best.txt")
MODEL = Path("model.mixphone")
EARLIER = Path("earlier-models")
REPORT = Path("report.html")  # safe to share
PRIVATE_REPORT = Path("private-report.html")  # with audio, transcripts, names and paths
REFUSAL = Path("logs/refused")  # a job stopped for bad input, and said why
RUNS = Path("logs/runs")
ROOT = Path("logs/root.txt")  # where the corpus was in the last run
OWNER = Path("logs/owner.txt")  # the recipe and the corpus that this folder is for
LOCK = Path(".snakemake/mixphone.lock")
STAMPS = Path(".snakemake/mixphone.stamps.json")  # the checksums of the user's files
OUTPUTS = Path(".snakemake/mixphone.outputs.json")  # the dates and checksums of the outputs
METADATA = Path(".snakemake/metadata")  # Snakemake's record of what each output was made with
PART = "+"  # in the name of a log, before each number of a sharded stage's job
_UNDER_ROOT = r'"\u0000/'


def root(out: Path = Path()) -> Path:
    return Path(json.loads((out / ROOT).read_bytes()))


def without_root(text: str, root: Path) -> str:
    """Take the corpus's folder out of the paths in JSON text, so that moving it reruns nothing."""
    return text.replace(_prefix(root), _UNDER_ROOT)


def with_root(text: str, out: Path = Path()) -> str:
    return text.replace(_UNDER_ROOT, _prefix(root(out))) if _UNDER_ROOT in text else text


def _prefix(root: Path) -> str:
    return json.dumps(f"{root}{os.sep}")[:-1]


def arguments(checksum: str) -> Path:
    """A job's arguments, or a run's, which are passed in a file so that no shell reads them."""
    return Path(f".snakemake/mixphone.arguments/{checksum[:24]}.json")


def utterances(set: str) -> Path:
    return Path(f"data/{set}.json")


def recordings(set: str) -> Path:
    """The utterances without their text, so that a corrected transcript leaves features alone."""
    return Path(f"data/audio/{set}.json")


def leaks(set: str) -> Path:
    """Where the set holds held-out speech, as last worked out."""
    return Path(f"data/leaks/{set}.json")


def features(set: str) -> Path:
    return Path(f"features/{set}.npy")


def fingerprints(set: str) -> Path:
    return features(set).with_suffix(".fingerprints.npy")


def encoded(set: str) -> Path:
    return ENCODED / f"{set}.json"


def system(system: str) -> Path:
    return Path(f"{system}/system.npz")


def diagnostics(system: str) -> Path:
    return Path(f"{system}/findings.npz")


def passes(system: str) -> Path:
    return Path(f"{system}/passes.tsv")


BUILT = (system, diagnostics, passes)


def left_out(system: str) -> Path:
    return Path(f"{system}/left_out.tsv")


def units(system: str) -> Path:
    return Path(f"{system}/units.npz")


def mapping(system: str) -> Path:
    return Path(f"{system}/mapping.tsv")


def homophones(system: str) -> Path:
    return Path(f"{system}/homophones.txt")


def vocabulary(folder: str) -> Path:
    return Path(folder, VOCABULARY.name)


def ngrams(folder: str) -> Path:
    return Path(folder, NGRAMS.name)


def graph(system: str) -> Path:
    return Path(f"{system}/graph.npz")


def lattices(system: str, set: str) -> Path:
    return Path(f"{system}/decode/{set}/lattices.npz")


def weights(system: str) -> Path:
    return Path(f"{system}/weights.json")


def text(system: str, set: str) -> Path:
    return Path(f"{system}/decode/{set}/text")


def words(system: str, set: str) -> Path:
    return Path(f"{system}/decode/{set}/words.json")


def journal(system: str) -> Path:
    return Path(f"{system}/journal")


def log(stage: str, system: str = "", *part: object) -> Path:
    """A job's time, memory and the problems that it met."""
    return Path(system, "logs", PART.join(map(str, [stage, *part])) + ".json")


def messages(stage: str, system: str = "", *part: object) -> Path:
    """All that a job printed. It is the rule's `log`, which Snakemake keeps after a failure."""
    return log(stage, system, *part).with_suffix(".log")


def shard(stage: str, system: str, *part: object) -> Path:
    """What one job of a sharded stage leaves for the job that joins the shards."""
    return log(stage, system, *part).with_suffix(".npz")


def logs_of_parts(log: Path, shards: int) -> list[Path]:
    found = log.parent.glob(f"{glob.escape(log.stem)}{PART}*.json") if shards > 1 else ()
    return sorted(found, key=lambda path: list(map(int, path.stem.split(PART)[1:])))
