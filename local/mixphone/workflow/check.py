"""Every problem with a recipe's input, in one pass and with no training."""

import tempfile
from pathlib import Path

from mixphone.audio.samples import map_utterances
from mixphone.corpus.leaks import find_leaks, report_shared_sentences, without_leaks
from mixphone.corpus.sets import read_set, read_untranscribed, source_files
from mixphone.formats.text import Uncut
from mixphone.gmm.ledger import Ledger
from mixphone.multilingual.units import constraints_for, read_mapping
from mixphone.problems import check_not_empty
from mixphone.progress import progress
from mixphone.recipe.file import RecipeFile
from mixphone.recipe.schema import Recipe
from mixphone.recipe.steps.sharing import PhoneSharing
from mixphone.workflow.context import judge
from mixphone.workflow.job import Job
from mixphone.workflow.jobs import language
from mixphone.workflow.jobs.data import prepare
from mixphone.workflow.jobs.features import choose_front_end
from mixphone.workflow.plan import DEV_IS_TRAIN, Plan


def check(plan: Plan, job: Job) -> list[str]:
    """Add every problem to `job.problems`, and return a line on each set and each language."""
    if not plan.prepares:
        return _check(plan, plan.recipe, job)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "corpus")
        prepare(
            job, str(plan.recipe.prepare), list(plan.recipe.languages), plan.recipe.split, folder
        )
        return _check(plan, RecipeFile(plan.path).recipe(folder), job)


def _check(plan: Plan, recipe: Recipe, job: Job) -> list[str]:
    problems, encoding, lines = job.problems, recipe.encoding, []
    sets = {
        name: read_set(
            paths, problems, encoding=encoding, allow_commands=recipe.allow_commands, uncut=True
        )
        for name, paths in recipe.transcribed.items()
    }
    if plan.dev_is_train:
        problems.warn("set dev", DEV_IS_TRAIN, "to measure the errors, give it speech of its own")
    held_out = {name: sets[name] for name in plan.held_out if not plan.prepares}
    for name in recipe.learnt:
        leaks = find_leaks(sets[name], held_out, plan.fingerprints.of_audio, job.threads)
        sets[name] = without_leaks(sets[name], leaks, problems)
    learnt = [utterance for name in recipe.learnt for utterance in sets[name]]
    report_shared_sentences(learnt, held_out, problems)
    for name in recipe.untranscribed:
        sets[name] = read_untranscribed(
            recipe.data[name], problems, encoding, recipe.allow_commands
        )
    settings = (recipe.languages, recipe.spelling, recipe.word_languages, encoding)
    lexicon = language.make_lexicon(sets["train"], problems, *settings)
    language.make_ngrams(recipe.lm, lexicon, sets["train"], problems, encoding)
    for system in recipe.systems.values():
        if isinstance(system, PhoneSharing) and system.mapping:
            usual = constraints_for(lexicon.phones)
            read_mapping(system.mapping, lexicon.phones, usual, problems, encoding)
    front_end = choose_front_end(recipe.features, sets["train"])
    for name, utterances in sets.items():
        read = map_utterances(
            lambda _, x: len(x), utterances, front_end.rate, problems, job.threads
        )
        samples = dict(progress(read, f"check {name}", len(utterances), "utt"))
        uncut = {u: u.part for u in utterances if isinstance(u, Uncut) and u in samples}
        if name == "train" and not uncut:  # what cutting loses is not known yet
            frames = {u.id: front_end.frames(count) for u, count in samples.items()}
            files = {file for path in recipe.data[name] for file in source_files(path)}
            reading = [p for p in problems if Path(p.where.rpartition(":")[0]) in files]
            said = language.transcripts(lexicon, utterances)
            ledger = Ledger(name, utterances, lexicon, said, frames, reading).screened()
            ledger.report(problems)
            judge(ledger, recipe.max_skipped, recipe.allow_unaligned, problems)
        else:
            check_not_empty(name, len(utterances), len(samples), problems)
        samples |= {u: samples[u] * (end - start) // 100 for u, (start, end) in uncut.items()}
        speakers = {utterance.speaker for utterance in samples}
        minutes = sum(samples.values()) / front_end.rate / 60
        what = f"{len(samples) - len(uncut)} utterances" + f", {len(uncut)} to cut" * bool(uncut)
        lines.append(f"{name}: {what}, {len(speakers)} speakers, {minutes:.1f} min")
    for code in lexicon.languages:
        words = sum(word.language == code for word in lexicon.words)
        phones = sum(phone.language == code for phone in lexicon.phones)
        lines.append(f"{code}: {words} words, {phones} phones")
    return lines
