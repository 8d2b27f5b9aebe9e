def sets_of(systems):
    sets = {subsets.base(name) for s in systems for name in (plan.steps[s].speech, *plan.tests(s))}
    sets |= {plan.steps[system].untranscribed for system in systems}
    return [name for name in recipe.data if name in sets]


def logs():
    """Yield the records of every job before scoring. Their names are the stages of timings.tsv."""
    stages = ["prepare"] * plan.prepares + CUT_STAGES + ["lexicon", "ngrams", "front_end"]
    stages += [f"{stage}_{name}" for name in sets_of(plan.systems) for stage in ("data", "features")]
    stages += [f"recordings_{name}" for name in sets_of(plan.systems) if name in recipe.transcribed]
    if encoded := list(filter(plan.encoded, plan.systems)):
        stages += ["encoder", *(f"encode_{name}" for name in sets_of(encoded))]
    yield from map(layout.log, stages + ["baseline"] * bool(recipe.baseline))
    for system in plan.systems:
        for model in [*plan.candidates(system), system]:
            stages = ["choose"] if plan.candidates(model) else ["cluster"] * plan.shares(model) + ["train"]
            if model != system or system in plan.scored:
                stages += ["graph", *(f"decode_{name}" for name in plan.tests(model)), "tune"]
                stages += [f"rescore_{name}" for name in plan.tests(model) if model == system]
            yield from (layout.log(stage, model) for stage in stages)
        if more := (step := plan.steps[system]).untranscribed:
            stages = ["graph", f"decode_{plan.tests(step.source)[0]}", "tune"]
            stages += [f"decode_{more}", f"rescore_{more}"]
            yield from (layout.log(stage, step.source) for stage in stages)


LOGS = list(dict.fromkeys(logs()))
TESTS = {system: plan.tests(system) for system in plan.scored}
HYPOTHESES = [layout.words(system, name) for system in TESTS for name in TESTS[system]]
TEXTS = [layout.text(system, name) for system in TESTS for name in TESTS[system]]
MODELS = [path(system) for system in plan.systems for path in layout.BUILT]
MODELS += [*map(layout.weights, TESTS), layout.FRONT_END, layout.VOCABULARY, layout.NGRAMS]
LISTED = [code for code, files in plan.languages.items() if files.lexicon or files.words]
STATED = LISTED, recipe.word_languages, recipe.encoding
# Only systems with the same dev set can be ranked; the whole of it comes before a `target`.
DEV = min((names[0] for names in TESTS.values()), key=lambda name: name != "dev")


rule score:
    """Score each system, compare the systems, and name the best."""
    input:
        HYPOTHESES,
        MODELS,
        layout.utterances("train"),
    output:
        layout.RESULTS,
        layout.COMPARISONS,
        layout.BEST,
        log=layout.log("score"),
    log:
        layout.messages("score"),
    params:
        version=2,
        arguments=lambda w: arguments(
            tests=TESTS,
            score_by=plan.score_by,
            guests=recipe.guests,
            dev=DEV,
            oracles=list(filter(plan.oracle, TESTS)),
            head_starts=plan.head_starts,
        ),
    resources:
        **needs(mb=2000, minutes=20),
    shell:
        job("score.score")


rule score_switching:
    """Measure how well each system follows the changes of language."""
    input:
        HYPOTHESES,
        MODELS,
        layout.BEST,
        layout.LEXICON,
        layout.utterances("train"),
    output:
        layout.SWITCHING,
        log=layout.log("score_switching"),
    log:
        layout.messages("score_switching"),
    params:
        version=3,
        arguments=lambda w: arguments(
            tests=TESTS, score_by=plan.score_by, guests=recipe.guests, stated=STATED
        ),
    resources:
        **needs(mb=4000, minutes=20),
    shell:
        job("score.score_switching")


rule train_sentences:
    """Learn sentence marks and capitals."""
    input:
        layout.BEST,
        MODELS,
        [layout.lattices(system, TESTS[system][0]) for system in TESTS],
        [layout.utterances(name) for name in ("train", "dev")],
    output:
        layout.SENTENCES,
        log=layout.log("sentences"),
    log:
        layout.messages("sentences"),
    params:
        version=1,
        arguments=lambda w: arguments(dev={system: TESTS[system][0] for system in TESTS}),
    resources:
        **needs(mb=4000, minutes=20),
    shell:
        job("sentences.train")


FINISHED = ["train", *recipe.finish_on] if recipe.finish_on else []


rule export_model:
    """Save the best system as one file, after it has learnt any sets of `finish_on`."""
    input:
        layout.BEST,
        layout.SENTENCES,
        layout.LEXICON,
        layout.utterances("train"),
        MODELS,
        [ENCODER_GRAPH] * any(map(plan.encoded, plan.scored)),
        [layout.fingerprints(name) for system in TESTS for name in ["dev", *plan.heard(system)]],
        [layout.fingerprints(subsets.base(name)) for names in TESTS.values() for name in names],
        [layout.utterances(name) for name in FINISHED],
        [plan.feature_files(system, name) for system in TESTS for name in FINISHED],
    output:
        layout.MODEL,
        log=layout.log("export_model"),
    log:
        layout.messages("export_model"),
    params:
        version=4,
        arguments=lambda w: arguments(
            stated=STATED,
            note=plan.note,
            settings=recipe.decode,
            heard={system: plan.heard(system) for system in TESTS},
            starts={system: plan.stored_models(system) for system in TESTS},
            tests=TESTS,
            score_by=plan.score_by,
            finishing=plan.finishing(),
            systems=plan.systems,
        ),
    threads: THREADS if FINISHED else 1
    resources:
        **needs(mb=4000, minutes=20),
    shell:
        job("export.export_model")


rule find_bad_utts:
    """List the training transcripts that may not match their audio."""
    input:
        layout.BEST,
        MODELS,
        layout.features("train"),
    output:
        layout.SUSPECTS,
        log=layout.log("find_bad_utts"),
    log:
        layout.messages("find_bad_utts"),
    params:
        version=1,
        arguments=lambda w: arguments(minutes={n: plan.steps[n].minutes for n in TESTS}),
    threads: THREADS
    resources:
        **needs(mb=4000, minutes=20),
    shell:
        job("train.find_bad_utts")


rule collect_timings:
    """Gather each job's time and memory."""
    input:
        LOGS,
    output:
        layout.TIMINGS,
        log=layout.log("collect_timings"),
    log:
        layout.messages("collect_timings"),
    params:
        version=1,
        arguments=lambda w: arguments(logs=LOGS),
    resources:
        **needs(mb=500, minutes=20),
    shell:
        job("train.collect_timings")


TABLES = [rules.score, rules.score_switching, rules.train_sentences]
TABLES += [rules.export_model, rules.find_bad_utts, rules.collect_timings]


rule report:
    """Write the reports. This comes last, so that a plot that fails costs nothing else."""
    input:
        [table.output for table in TABLES],
        MODELS,
        [layout.units(system) for system in plan.systems if plan.shares(system)],
    output:
        layout.REPORT,
        layout.PRIVATE_REPORT,
        log=layout.log("report"),
    log:
        layout.messages("report"),
    params:
        version=2,
        arguments=lambda w: arguments(
            title=plan.title,
            note=plan.note,
            steps={system: plan.steps[system] for system in plan.systems},
            tests=TESTS,
            sets=sets_of(plan.systems),
            candidates={s: {c: plan.steps[c] for c in plan.candidates(s)} for s in plan.systems},
            choices={
                system: (list(plan.steps[system].choices), plan.tests(system)[0])
                for system in filter(plan.candidates, plan.systems)
            },
            sharing=list(filter(plan.shares, plan.systems)),
            guests=recipe.guests,
            score_by=plan.score_by,
            logs=[*LOGS, layout.log("score")],
        ),
    threads: THREADS
    resources:
        **needs(mb=4000, minutes=20),
    shell:
        job("report.report")
