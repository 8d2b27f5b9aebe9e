rule train:
    """Any step: monophones from a flat start, or a tree on an earlier system's alignment."""
    input:
        lambda w: [layout.acoustic(source) for source in recipe.lineage(w.system)[1:2]],
        layout.utterances("train"),
        layout.features("train"),
        layout.LEXICON,
    output:
        layout.acoustic("{system}"),
        layout.passes("{system}"),
        log=layout.log("train", "{system}"),
    params:
        arguments=lambda w: arguments(
            system=w.system, step=recipe.systems[w.system], max_skipped=recipe.max_skipped
        ),
    threads: workflow.cores
    shell:
        job("train.train")
