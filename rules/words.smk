rule words:
    """The step `lm`. Its system, and those that come from it, decode with these words."""
    input:
        lambda w: [path(*plan.sources(w.system)) for path in layout.BUILT],
        layout.utterances("train"),
        layout.VOCABULARY,
    output:
        [path("{system}") for path in (*layout.BUILT, layout.vocabulary, layout.ngrams)],
        log=layout.log("train", "{system}"),
    wildcard_constraints:
        system=WORDED,
    params:
        arguments=lambda w: arguments(
            system=w.system, step=plan.steps[w.system], settings=recipe.lm, encoding=recipe.encoding
        ),
    resources:
        **needs(mb=4000, minutes=30),
    shell:
        job("words.words")
