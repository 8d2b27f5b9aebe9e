"""Tables of errors, and the system that has the fewest on dev."""

import pandas as pd

from mixphone.files import write_text
from mixphone.pipeline import layout
from mixphone.pipeline.eval_sets import load_words, references, score_all
from mixphone.pipeline.job import Job
from mixphone.pipeline.jobs.language import load_lexicon
from mixphone.pipeline.stored import load_best, load_system
from mixphone.pipeline.switching import switching
from mixphone.scoring.extra import EXTRA, extra_figures
from mixphone.scoring.results import ALL, comparisons, results_table
from mixphone.scoring.tables import read_tsv, write_tsv
from mixphone.scoring.tokens import Tokens

Tests = dict[str, list[str]]  # each system's sets


def score(job: Job, tests: Tests, score_by: dict[str, str]) -> None:
    sets = {
        name: references(name) for name in dict.fromkeys(n for own in tests.values() for n in own)
    }
    scored = score_all(tests, score_by)
    results = results_table(scored, {system: load_system(system).parameters for system in tests})
    tokens = Tokens.of(load_lexicon(layout.VOCABULARY), score_by)
    trained = {w.spelling for words in references("train").values() for w in tokens.words(words)}
    more = [
        (system, name, ALL, *extra_figures(sets[name], load_words(system, name), trained, tokens))
        for system, own in tests.items()
        for name in own
    ]
    columns = ["system", "set", "language", *EXTRA]
    write_tsv(layout.RESULTS, results.merge(pd.DataFrame(more, columns=columns), how="left"))


def compare_systems(job: Job, tests: Tests, score_by: dict[str, str], guests: list[str]) -> None:
    scored = score_all(tests, score_by)
    languages = [ALL, *(load_lexicon(layout.VOCABULARY).languages if guests else ())]
    write_tsv(layout.COMPARISONS, pd.concat(comparisons(scored, code) for code in languages))


def score_switching(job: Job, tests: Tests, score_by: dict[str, str], guests: list[str]) -> None:
    systems = map(load_system, [load_best(), *reversed(tests)])
    scored = score_all(tests, score_by) if guests else []
    write_tsv(layout.SWITCHING, switching(systems, load_lexicon(layout.VOCABULARY), scored, guests))


def select_best(job: Job, dev: str, oracles: list[str]) -> None:
    results = read_tsv(layout.RESULTS)
    overall = results[(results["set"] == dev) & (results["language"] == ALL)].set_index("system")
    errors = overall.drop(oracles, errors="ignore")[["sub", "del", "ins"]].sum(axis=1)
    write_text(layout.BEST, f"{errors.idxmin()}\n")
