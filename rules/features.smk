rule front_end:
    input:
        layout.utterances("train"),
    output:
        layout.FRONT_END,
        log=layout.log("front_end"),
    params:
        arguments=lambda w: arguments(settings=recipe.features),
    shell:
        job("features.front_end")


rule features:
    input:
        layout.utterances("{set}"),
        layout.FRONT_END,
    output:
        layout.features("{set}"),
        layout.features("{set}").with_suffix(".json"),
        log=layout.log("features_{set}"),
    params:
        arguments=lambda w: arguments(set=w.set, augment=recipe.augment if w.set == "train" else {}),
        audio=lambda w: plan.audio_stamp(w.set),
    threads: workflow.cores
    shell:
        job("features.extract")
