def recordings(set):
    """Of a set's file, only what the audio's stamp covers matters here."""
    return [ancient(layout.utterances(set)), *plan.prepared(recipe.data[set])]


def hears(w):
    return [*recordings(w.set), layout.FRONT_END]


rule front_end:
    input:
        lambda w: recordings("train"),
    output:
        layout.FRONT_END,
        log=layout.log("front_end"),
    params:
        arguments=lambda w: arguments(settings=recipe.features),
        audio=lambda w: plan.audio_stamp("train"),
    resources:
        **needs(mb=1000, minutes=10),
    shell:
        job("features.front_end")


rule features:
    input:
        hears,
        lambda w: parts("features_" + w.set),
    output:
        layout.features("{set}"),
        layout.features("{set}").with_suffix(".json"),
        log=layout.log("features_{set}"),
    params:
        arguments=lambda w: arguments(set=w.set, augment=recipe.augment if w.set == "train" else {}),
        audio=lambda w: plan.audio_stamp(w.set),
    threads: THREADS
    resources:
        **needs(mb=3000, minutes=120),
    shell:
        job("features.extract")
