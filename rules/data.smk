if plan.prepares:

    rule prepare_corpus:
        output:
            directory(layout.CORPUS),
            log=layout.log("prepare"),
        log:
            layout.messages("prepare"),
        params:
            version=1,
            arguments=lambda w: arguments(
                corpus=recipe.prepare, languages=sorted(recipe.languages), split=recipe.split
            ),
        resources:
            **needs(mb=2000, minutes=60),
        shell:
            job("data.prepare")


def sources(w):
    return [*plan.prepared(recipe.data[w.set]), *[layout.CUTS] * (w.set in plan.uncut)]


def reading(w):
    return arguments(
        set=w.set,
        paths=recipe.data[w.set],
        encoding=recipe.encoding,
        allow_commands=recipe.allow_commands,
        leaks=plan.leaks(w.set),
    )


rule prepare_data:
    input:
        sources,
    output:
        layout.utterances("{set}"),
        log=layout.log("data_{set}"),
    log:
        layout.messages("data_{set}"),
    wildcard_constraints:
        set=any_of(recipe.transcribed),
    params:
        version=2,
        arguments=reading,
        content=lambda w: plan.stamp(recipe.data[w.set]),
        places=lambda w: plan.places_stamp(w.set),
    priority: 1  # it reports bad input, which should stop a run before other work starts
    resources:
        **needs(mb=2000, minutes=10),
    shell:
        job("data.read")


rule list_recordings:
    """The same set without its text. Features depend on this, and so not on the transcripts."""
    input:
        sources,
    output:
        layout.recordings("{set}"),
        log=layout.log("recordings_{set}"),
    log:
        layout.messages("recordings_{set}"),
    wildcard_constraints:
        set=any_of(recipe.transcribed),
    params:
        version=2,
        arguments=reading,
        audio=lambda w: plan.audio_stamp(w.set),
    resources:
        **needs(mb=2000, minutes=10),
    shell:
        job("data.list_recordings")


rule prepare_untranscribed:
    """A set with no text, cut in its pauses."""
    input:
        layout.FRONT_END,
        lambda w: plan.prepared(recipe.data[w.set]),
    output:
        layout.utterances("{set}"),
        layout.recordings("{set}"),
        log=layout.log("data_{set}"),
    log:
        layout.messages("data_{set}"),
    wildcard_constraints:
        set=any_of(recipe.untranscribed),
    params:
        version=1,
        arguments=lambda w: arguments(
            set=w.set,
            paths=recipe.data[w.set],
            others={name: recipe.data[name] for name in recipe.learnt + plan.held_out},
            held_out=plan.held_out,
            encoding=recipe.encoding,
            allow_commands=recipe.allow_commands,
        ),
        audio=lambda w: list(map(plan.audio_stamp, [w.set, *recipe.learnt, *plan.held_out])),
    threads: THREADS
    resources:
        **needs(mb=4000, minutes=60),
    shell:
        job("cut.read_untranscribed_set")


rule prepare_lang:
    input:
        lambda w: plan.prepared(plan.language_files),
        layout.utterances("train"),
    output:
        layout.LEXICON,
        log=layout.log("lexicon"),
    log:
        layout.messages("lexicon"),
    params:
        version=2,
        arguments=lambda w: arguments(
            languages=plan.languages,
            spelling=recipe.spelling,
            word_languages=recipe.word_languages,
            encoding=recipe.encoding,
        ),
        content=lambda w: plan.stamp(plan.language_files),
    resources:
        **needs(mb=2000, minutes=30),
    shell:
        job("language.lexicon")


rule train_lm:
    input:
        lambda w: plan.prepared(plan.lm_files),
        layout.utterances("train"),
        layout.LEXICON,
    output:
        layout.NGRAMS,
        layout.VOCABULARY,
        log=layout.log("ngrams"),
    log:
        layout.messages("ngrams"),
    params:
        version=1,
        arguments=lambda w: arguments(settings=recipe.lm, encoding=recipe.encoding),
        content=lambda w: plan.stamp(plan.lm_files),
    resources:
        **needs(mb=4000, minutes=30),
    shell:
        job("language.ngrams")


# A system with n-grams of its own.
use rule step as replace_lm with:
    output:
        [path("{system}") for path in (*layout.BUILT, layout.vocabulary, layout.ngrams)],
        log=layout.log("train", "{system}"),
    wildcard_constraints:
        system=systems_of("lm"),
