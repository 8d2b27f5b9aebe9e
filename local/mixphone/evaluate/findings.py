"""What `evaluate` prints, and the files that it writes."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd

from mixphone.evaluate.errors import ALL, COUNTS
from mixphone.evaluate.files import error_table
from mixphone.evaluate.models import NAMES, USES, Evaluation
from mixphone.evaluate.recordings import Aligned
from mixphone.evaluate.report.page import Tried, write_report
from mixphone.evaluate.results import by_group, comparisons
from mixphone.files import write_text
from mixphone.formats.manifest import distinct_stems
from mixphone.formats.tables import write_tsv
from mixphone.problems import InputError, Problems, counted

RESULTS, COMPARISONS, KNOWN = "results.tsv", "comparisons.tsv", "known-speech.tsv"
REPORT, PRIVATE_REPORT, DECODE = "report.html", "private-report.html", "decode"
CHANCE = 0.05  # a difference with a lower p is beyond chance
_COLUMNS = ["model", "speech", "by", "name", *COUNTS, "WER", "low", "high", "CER"]
_SHOWN = 40  # speakers or recordings in a table on the screen


def check_out(out: Path) -> None:
    """Only an earlier evaluation may be replaced, and not a run's files of the same names."""
    names = (RESULTS, COMPARISONS, KNOWN, REPORT, PRIVATE_REPORT, DECODE)
    header = "\t".join(_COLUMNS).encode()
    is_ours = (out / RESULTS).is_file() and (out / RESULTS).read_bytes().startswith(header)
    if not is_ours and (taken := [name for name in names if (out / name).exists()]):
        raise InputError(f"{out / taken[0]}: `evaluate` did not write it; choose another `--out`")


class Findings:
    """The tables of an evaluation."""

    def __init__(self, evaluation: Evaluation) -> None:
        self.evaluation, utterances = evaluation, evaluation.utterances
        self._aligned = {
            (model, speech): trial.aligned.only(names, model, speech)
            for speech, names in evaluation.sets.items()
            for model, trial in evaluation.trials.items()
        }
        recordings = _short_names({u.audio for u in utterances.values()}, evaluation.folder)
        self._groups = {
            "speaker": {name: who for name, u in utterances.items() if (who := u.known_speaker)},
            "recording": {name: recordings[u.audio] for name, u in utterances.items()},
        }
        tables = (table for aligned in self._aligned.values() for table in self._tables(aligned))
        self.results = pd.concat(tables, ignore_index=True)[_COLUMNS]
        self.comparisons = pd.concat(
            comparisons(scored).assign(measure=measure).drop(columns="language")
            for measure, *scored in zip(("WER", "CER"), *self._aligned.values(), strict=True)
        ).rename(columns={"set": "speech", "system": "model"})
        known = [
            (model, use, recordings[(u := utterances[name]).audio], name, u.start, u.end)
            for model, trial in evaluation.trials.items()
            for name, use in trial.known.items()
        ]
        columns = ["model", "use", "recording", "id", "start", "end"]
        self.known = pd.DataFrame(known, columns=columns)

    def _tables(self, aligned: Aligned) -> Iterator[pd.DataFrame]:
        labels = {"model": aligned.words.system, "speech": aligned.words.set}
        table = error_table(aligned).rename(columns={"language": "name", "error_rate": "WER"})
        yield table.assign(by="language", **labels)
        for by, groups in self._groups.items():
            if len(table := by_group(*aligned, groups)):
                yield table.assign(by=by, **labels)

    def text(self) -> str:
        """Return the tables and verdicts, with the figures that can be trusted last."""
        trials, sets = self.evaluation.trials, self.evaluation.sets
        parts = ["\n".join(f"{model}: {trial.path}" for model, trial in trials.items())]
        parts += (self._shown("all", by) for by in ("language", "speaker", "recording"))
        parts += ["\n".join(self._verdicts("all")), "\n".join(self._caveats(named=True))]
        if "new" in sets:
            left = counted(len(sets["new"]), "utterance")
            parts += [
                f"Without that speech, on the other {left}:\n{self._shown('new', 'language')}"
            ]
            parts += ["\n".join(self._verdicts("new"))]
        return "\n\n".join(filter(None, parts))

    def _rows(self, speech: str, by: str) -> pd.DataFrame:
        """Return one table, with the rows of two models next to each other."""
        rows = self.results[(self.results["speech"] == speech) & (self.results["by"] == by)]
        rows = rows.sort_values("name", kind="stable", key=lambda n: n.mask(n == ALL, ""))
        columns = ["name", *["model"] * (len(self.evaluation.trials) > 1), *_COLUMNS[4:]]
        kept = rows[columns] if by == "language" else rows[columns].drop(columns=["low", "high"])
        return kept.rename(columns={"name": by})

    def _shown(self, speech: str, by: str) -> str:
        if not len(rows := self._rows(speech, by)):
            return f"The transcripts name no {by}s."
        worst = rows.groupby(by)["WER"].max().fillna(0).nlargest(_SHOWN).index
        table: str = rows[rows[by].isin(worst)].to_string(index=False, na_rep="-")
        more = rows[by].nunique() - len(worst)
        return table + f"\n... and {more} more with a lower WER; {RESULTS} has all" * bool(more)

    def _verdicts(self, speech: str) -> Iterator[str]:
        for row in self.comparisons[self.comparisons["speech"] == speech].itertuples():
            verdict = "not significant: it could be chance"
            if row.p_value < CHANCE:
                verdict = (
                    f"significant: {row.model if row.difference < 0 else row.baseline} is better"
                )
            yield (
                f"{row.measure} of {row.model} minus that of {row.baseline}: {row.difference:+.2f} "
                f"({row.low:+.2f} to {row.high:+.2f}), p = {row.p_value:.2g}, {verdict}"
            )

    def _caveats(self, named: bool) -> Iterator[str]:
        """Say which speech the models know. Only if `named` are its recordings listed."""
        total, trials = len(self.evaluation.utterances), self.evaluation.trials
        for (model, trial), nth in zip(trials.items(), ("first", "second"), strict=False):
            who = f"The {nth} model" if len(trials) > 1 else "The model"
            if not trial.can_know:
                yield f"{who} is from an older mixphone, and cannot know its training speech."
            elif not trial.known:
                yield f"{who} has heard none of this speech before."
            for use, verb in USES.items():
                rows = self.known[(self.known["model"] == model) & (self.known["use"] == use)]
                if len(rows):
                    amount = f"{len(rows)} of these {counted(total, 'utterance')}"
                    yield f"{who} {verb} {amount}, which makes its figures too good."
                    yield from _listed(Counter(rows["recording"])) if named else ()
        if not all(trial.can_know for trial in trials.values()):
            yield "If an older model's training speech is here, its figures are too good."
        if len(self.known) and "new" not in self.evaluation.sets:
            yield "No other speech is left, so these figures say nothing of new speech."

    def write(self, out: Path, problems: Problems, threads: int = 1) -> None:
        """Write the tables, the hypotheses and the two reports, in place of any earlier ones."""
        trials = self.evaluation.trials
        write_tsv(out / RESULTS, self.results)
        write_tsv(out / KNOWN, self.known)
        write_tsv(out / COMPARISONS, self.comparisons)
        for model in NAMES:
            # `init` knows this path as a model's text.
            file = out / DECODE / model / "text"
            if model in trials:
                found = trials[model].recognised.items()
                lines = (" ".join([name, *(w.spelling for w in words)]) for name, words in found)
                write_text(file, "".join(f"{line}\n" for line in sorted(lines)))
            else:
                file.unlink(missing_ok=True)
        self._write_reports(out, problems, threads)

    def _write_reports(self, out: Path, problems: Problems, threads: int) -> None:
        evaluation, sets = self.evaluation, self.evaluation.sets
        names = {"model": "system", "speech": "set", "name": "language", "WER": "error_rate"}
        results = self.results[self.results["by"] == "language"].assign(parameters=None)
        results = results.rename(columns=names | {"CER": "character_error_rate"})
        fair = results[(results["set"] == list(sets)[-1]) & (results["language"] == ALL)]
        note = [*self._caveats(named=False), "“new” is the rest." * ("new" in sets)]
        paths = {model: trial.path for model, trial in evaluation.trials.items()}
        speakers, recordings = (self._rows("all", by) for by in ("speaker", "recording"))
        write_report(
            out / REPORT,
            out / PRIVATE_REPORT,
            title=evaluation.folder.resolve().name,
            note=" ".join(note),
            best=fair.sort_values("error_rate", kind="stable")["system"].iloc[0],
            results=results,
            scored=[aligned.words for aligned in self._aligned.values()],
            problems=list(problems),
            sections=[Tried(paths, speakers, recordings, self.known)],
            utterances={s: {u: evaluation.utterances[u] for u in sets[s]} for s in sets},
            threads=threads,
            trained=evaluation.vocabulary,
        )


def _short_names(recordings: set[str], corpus: Path) -> dict[str, str]:
    """Return each recording's path within the corpus, or else a name that tells it apart."""
    top = corpus.resolve() if corpus.is_dir() else corpus.resolve().parent
    inside = {r: Path(r).relative_to(top).as_posix() for r in recordings if top in Path(r).parents}
    return inside | distinct_stems(sorted(recordings - inside.keys()))


def _listed(recordings: Mapping[str, int]) -> Iterator[str]:
    for name, count in list(recordings.items())[:_SHOWN]:
        yield f"  {name}" + f" ({count} utterances)" * (count > 1)
    if len(recordings) > _SHOWN:
        yield f"  ... and {len(recordings) - _SHOWN} more recordings; {KNOWN} has all"
