"""Where each stage's files are, under the output folder. Rules and jobs both read it here."""

from pathlib import Path

CORPUS = Path("corpus")
FRONT_END = Path("features/front_end/settings.json")
LEXICON = Path("lang/lexicon.json")
VOCABULARY = Path("lang/vocabulary.json")  # the lexicon, with the language model's further words
NGRAMS = Path("lang/ngrams.npz")
RESULTS = Path("results.tsv")
COMPARISONS = Path("comparisons.tsv")
SWITCHING = Path("switching.tsv")
TIMINGS = Path("timings.tsv")
SUSPECTS = Path("suspects.tsv")
BEST = Path("best.txt")
MODEL = Path("model.mixphone")
REPORT = Path("report.html")
CONFIG = Path(".snakemake/mixphone.json")  # what `mixphone run` tells the Snakefile
SNAKEMAKE_LOG = Path("logs/snakemake.log")
REFUSAL = Path("logs/refusal.txt")  # why a job stopped, if it was for bad input


def utterances(set: str) -> Path:
    return Path(f"data/{set}.json")


def features(set: str) -> Path:
    return Path(f"features/{set}.npy")


def system(system: str) -> Path:
    return Path(f"{system}/system.npz")


def findings(system: str) -> Path:
    return Path(f"{system}/findings.npz")


def passes(system: str) -> Path:
    return Path(f"{system}/passes.tsv")


BUILT = (system, findings, passes)


def units(system: str) -> Path:
    return Path(f"{system}/units.npz")


def mapping(system: str) -> Path:
    return Path(f"{system}/mapping.tsv")


def vocabulary(folder: str) -> Path:
    return Path(folder, VOCABULARY.name)


def ngrams(folder: str) -> Path:
    return Path(folder, NGRAMS.name)


def graph(system: str) -> Path:
    return Path(f"{system}/graph.npz")


def lattices(system: str, set: str) -> Path:
    return Path(f"{system}/decode/{set}/lattices.npz")


def detected(system: str, set: str) -> Path:
    return Path(f"{system}/decode/{set}/detected.npy")


def weights(system: str) -> Path:
    return Path(f"{system}/weights.json")


def text(system: str, set: str) -> Path:
    return Path(f"{system}/decode/{set}/text")


def words(system: str, set: str) -> Path:
    return Path(f"{system}/decode/{set}/words.json")


def log(stage: str, system: str = "") -> Path:
    """A job's time, memory and the problems that it met."""
    return Path(system, "logs", f"{stage}.json")
