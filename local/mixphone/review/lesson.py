"""One round of learning: train a model on the checked speech, judge it, and perhaps adopt it.

    python -m mixphone.review.lesson HOME < MATERIAL

A fifth of the new speech is held out as dev, on which the new model meets the one in use. The saved
model then learns that too, so no checked speech is spent on judging.
"""

import csv
import hashlib
import io
import json
import sys
import traceback
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import soundfile
from rapidfuzz.distance import Levenshtein

from mixphone import progress
from mixphone.audio.encoder import RATE, Encoder
from mixphone.corpus.folder import DATA, Folder, Reading
from mixphone.corpus.sets import read_set
from mixphone.corpus.split import Sets
from mixphone.evaluate.errors import Tokens
from mixphone.files import no_room, replacing, says_full, write_text
from mixphone.formats.tables import read_tsv
from mixphone.lang.text.inference import infer_orthography
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.lang.text.word_languages import format_guesses
from mixphone.nn import has_torch
from mixphone.portability import platforms, processes
from mixphone.problems import InputError, Problems
from mixphone.recipe.effort import LEVELS, REGULARISED, SCARCE, WITHOUT, Amounts, Effort
from mixphone.recipe.first_recipe import GUESSES, first_recipe
from mixphone.recipe.steps.networks import WARM_EPOCHS
from mixphone.recipe.survey import find_languages, survey
from mixphone.review.folder import ReviewFolder
from mixphone.review.journal import Journal
from mixphone.review.learning import LEAST, History, Material, Verdict, due_at, model_file
from mixphone.review.redrafting import Redrafter, clip
from mixphone.utterance import Utterance
from mixphone.workflow import folder, layout
from mixphone.workflow.jobs.language import load_lexicon
from mixphone.workflow.project import Project

JUDGED, MOST_JUDGED = 0.2, 300  # dev's share of the new speech, and its most seconds
AFRESH = 3  # with so many times more new speech than learnt, a network starts from nothing
AMPLE = 180  # seconds of new speech; less has more epochs, as each has few updates
SETTINGS = {"finish_on": ["dev"], "allow_leaks": True, "max_skipped": 1}


def teach(home: Path, material: Material) -> None:
    """Give a lesson, or resume the last. Its outcome is the history's next version."""
    history = History.read(home)
    in_use, number = history.model(home), len(history.models) + 1
    for path in {*home.glob("model-*.mixphone"), home / folder.USUAL / layout.MODEL} - {in_use}:
        path.unlink(missing_ok=True)
    rows = read_set([material.table], Problems())
    sets = {name: [u for u in rows if u.id in ids] for name, ids in history.unfinished.items()}
    learnt = history.learnt if in_use else {}
    if not (sets and all(sets.values())) or material.seconds >= due_at(history.seconds):
        sets, history.seconds = divided(rows, learnt), material.seconds
    history.unfinished = {name: {u.id for u in sets[name]} for name in sets if all(sets.values())}
    history.write(home)
    if not history.unfinished:  # what was checked has no words
        return

    review, last = ReviewFolder(material.table.parent), in_use and Redrafter(in_use)
    clips = {name: [_as_clip(home, review, u) for u in sets[name]] for name in sets}
    for path in {*home.glob("clips/*.clip.flac")} - {home / u.audio for u in _all(clips)}:
        path.unlink()
    seconds, known = _seconds(_all(sets)), sum(b - a for spans in learnt.values() for a, b in spans)
    effort = effort_for(seconds, known, in_use, last.encoder if last else None)
    project = Project(_write_recipe(home, material, clips, effort), out=home / folder.USUAL)
    with project.train(only_model=True) as training:
        for event in training:
            if isinstance(event, progress.Started):
                progress.send(event)
        results = training.wait()

    before = _recognised(last, home, clips["dev"]) if last else _drafts(review, sets["dev"])
    found = json.loads((project.out / layout.words(results.best, "dev")).read_bytes())
    now = {name: " ".join(spelling for spelling, *_ in words) for name, words in found.items()}
    cer_before, cer = error_rates(project.out, sets["dev"], before, now)
    lists = (project.out / layout.left_out(system) for system in effort.systems)
    verdict = Verdict(
        minutes=round(history.seconds / 60, 2),
        judged=round(_seconds(sets["dev"]) / 60, 2),
        cer=cer,
        cer_before=cer_before if last or any(before.values()) else None,
        adopted=cer < cer_before,
        left_out=len(read_tsv([path for path in lists if path.exists()][-1])),
    )
    if verdict.adopted:
        platforms.rename(results.model, model_file(home, number))
        history.learnt = defaultdict(list)
        for utterance in _all(sets):
            history.learnt[_key(utterance)].append(_span(utterance))
    history.models.append(verdict)
    history.unfinished = {}
    history.write(home)


def effort_for(seconds: float, known: float, model: Path | None, reads: Encoder | None) -> Effort:
    """Choose what to train on so many seconds, of which the `model` in use has learnt `known`."""
    if not has_torch():
        return WITHOUT["normal"]
    level, new = LEVELS["normal"], seconds - known
    own = next((one for one in level.encoders if reads and one.describes(reads)), None)
    if model and own and new < AFRESH * known:
        epochs = round(WARM_EPOCHS * max(AMPLE / max(new, LEAST), 1))
        step = {"step": "warm_start", "model": model.name, "epochs": epochs}
        step |= REGULARISED if seconds < 60 * SCARCE else {"mixing": REGULARISED["mixing"]}
        return Effort({"ctc": step}, {"encoder": own.keys})
    first = level.effort(Amounts(seconds / 60), cores=2)  # whatever machine the folder is on
    return Effort({"ctc": first.systems["ctc"]}, first.settings)


def divided(rows: Sequence[Utterance], learnt: Mapping[str, Sequence[tuple[float, float]]]) -> Sets:
    """Return train and dev. Dev is spread over the speech that the model in use has not `learnt`,
    which is known by its times, since the user may have split or joined its segments."""

    def is_new(utterance: Utterance) -> bool:
        start, end = _span(utterance)
        overlaps = (min(end, b) - max(start, a) for a, b in learnt.get(_key(utterance), ()))
        return max(overlaps, default=0) < 0.1 * (end - start)

    new = sorted(filter(is_new, rows), key=lambda u: hashlib.sha256(u.id.encode()).digest())
    dev, room = set[str](), min(JUDGED * _seconds(new), MOST_JUDGED)
    for utterance in new[: len(rows) - 1]:
        if room > 0:
            dev.add(utterance.id)
            room -= _seconds([utterance])
    return {"train": [u for u in rows if u.id not in dev], "dev": [u for u in rows if u.id in dev]}


def error_rates(out: Path, dev: Sequence[Utterance], *heard: Mapping[str, str]) -> list[float]:
    """Return the CER of each of some texts of dev, all in the spelling of the run in `out`."""
    lexicon = load_lexicon(out / layout.VOCABULARY)
    tokeniser, tokens = Tokeniser(lexicon), Tokens.of(lexicon, {})
    said = {u.id: tokens.text(tokeniser(u.text)) for u in dev}

    def errors(texts: Mapping[str, str]) -> int:
        found = (tokens.text(tokeniser(texts.get(name, ""))) for name in said)
        return sum(map(Levenshtein.distance, said.values(), found))

    letters = max(sum(map(len, said.values())), 1)
    return [round(100 * errors(texts) / letters, 2) for texts in heard]


def _recognised(model: Redrafter, home: Path, clips: Sequence[Utterance]) -> dict[str, str]:
    sounds, speakers = [home / u.audio for u in clips], [u.known_speaker for u in clips]
    with warnings.catch_warnings(action="ignore"):
        heard = model.transcribe_utterances(sounds, None, speakers)
    return {u.id: transcript.text for u, transcript in zip(clips, heard, strict=True)}


def _drafts(review: ReviewFolder, rows: Sequence[Utterance]) -> dict[str, str]:
    """Return what the user began from, which a first model must beat, as Whisper's may be good."""
    # The folder's lock is not taken, since a process of low priority would keep edits waiting.
    journals = {key: Journal(review.journal(key)).segments for key in set(map(_key, rows))}
    segments = {u.id: journals[_key(u)].get(int(u.id.rpartition("-")[2])) for u in rows}
    return {name: s.draft or "" for name, s in segments.items() if s and not s.given}


def _as_clip(home: Path, review: ReviewFolder, utterance: Utterance) -> Utterance:
    """Give a segment a file of its own, so that no lesson decodes hours for a few minutes."""
    key, (start, end) = _key(utterance), _span(utterance)
    name = f"clips/{key}-{start:.3f}-{end:.3f}.clip.flac"
    if not (home / name).exists():
        source = copy if (copy := review.audio(key)).exists() else Path(utterance.audio)
        with replacing(home / name) as temporary:
            soundfile.write(temporary, clip(source, start, end), RATE, format="FLAC")
    return replace(utterance, audio=name, start=0, end=None)


def _write_recipe(home: Path, material: Material, sets: Sets, effort: Effort) -> Path:
    """Write the recipe that `init` would, and its tables. One that is there is never trusted."""
    codes = material.languages
    corpus = Folder(material.folder, Reading(material.encoding, codes, confined=True), Problems())
    inferred = infer_orthography([utterance.text for utterance in _all(sets)], codes)
    spelling = replace(inferred, **material.spelling or {})
    words = survey(corpus, find_languages(corpus, codes), sets, spelling, material.word_languages)
    if "ctc" in effort.systems:  # which spells new words itself, and reads no pitch
        words = words._replace(unseen=0, tonal=False)
    guesses = {word: code for word, code in words.guesses.items() if code}
    write_text(
        home / DATA / GUESSES, format_guesses(guesses, words.counts, material.word_languages)
    )
    for name, rows in sets.items():
        table = csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n")
        table.writerow(["id", "audio", "speaker", "text"])
        # A space keeps a spreadsheet from computing a cell, and is not read back.
        table.writerows([u.id, f"../{u.audio}", f" {u.speaker}", f" {u.text}"] for u in rows)
        write_text(home / DATA / f"{name}.tsv", text.getvalue())
    effort = effort._replace(settings={**effort.settings, **SETTINGS})
    seconds = sum(soundfile.info(home / u.audio).duration for u in sets["train"])
    recipe = "".join(first_recipe(str, words, seconds, effort, material.encoding).values())
    write_text(home / "recipe.yaml", recipe.replace(f"  test: {DATA}/test.tsv\n", ""))
    return home / "recipe.yaml"


def _all(sets: Sets) -> list[Utterance]:
    return [utterance for rows in sets.values() for utterance in rows]


def _key(utterance: Utterance) -> str:
    return utterance.id.rpartition("-")[0]


def _span(utterance: Utterance) -> tuple[float, float]:
    assert utterance.end is not None  # as every segment has one
    return utterance.start, utterance.end


def _seconds(rows: Sequence[Utterance]) -> float:
    return sum(end - start for start, end in map(_span, rows))


def main(home: Path) -> None:
    processes.end_with_the_parent()
    try:
        teach(home, Material.model_validate_json(sys.stdin.buffer.read()))
    except InputError as error:
        progress.send(progress.Failed(str(error)))
    except Exception as error:
        cause = f"Training failed; please report this.\n{traceback.format_exc(-2)}"
        progress.send(progress.Failed(no_room(home) if says_full(str(error)) else cause))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
