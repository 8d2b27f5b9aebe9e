ENCODER_GRAPH = layout.ENCODER.with_suffix(".onnx")
ENCODER_NEEDS = needs(mb=4000, minutes=480)


def audio_and_front_end(w):
    return [layout.recordings(w.set), layout.FRONT_END]


rule configure_mfcc:
    input:
        layout.recordings("train"),
    output:
        layout.FRONT_END,
        log=layout.log("front_end"),
    log:
        layout.messages("front_end"),
    params:
        version=1,
        arguments=lambda w: arguments(settings=recipe.features),
    resources:
        **needs(mb=1000, minutes=10),
    shell:
        job("features.front_end")


rule make_mfcc:
    input:
        audio_and_front_end,
        lambda w: parts("features_" + w.set),
    output:
        layout.features("{set}"),
        layout.features("{set}").with_suffix(".json"),
        layout.fingerprints("{set}"),
        log=layout.log("features_{set}"),
    log:
        layout.messages("features_{set}"),
    params:
        version=2,
        arguments=lambda w: arguments(set=w.set, augment=recipe.augment if w.set == "train" else {}),
    threads: THREADS
    resources:
        **needs(mb=3000, minutes=120),
    shell:
        job("features.extract")


rule fetch_encoder:
    """Finds or downloads the pretrained encoder, and exports its used layers to ONNX."""
    localrule: True  # a cluster's nodes may have no network
    output:
        layout.ENCODER,
        ENCODER_GRAPH,
        log=layout.log("encoder"),
    log:
        layout.messages("encoder"),
    params:
        version=3,
        arguments=lambda w: arguments(settings=recipe.encoder),
        content=lambda w: plan.stamp(plan.encoder_files),
    resources:
        **needs(mb=4000, minutes=30),
    shell:
        job("features.choose")


rule make_encoder_features:
    input:
        audio_and_front_end,
        layout.ENCODER,
        ENCODER_GRAPH,
        lambda w: parts("encode_" + w.set),
    output:
        layout.encoded("{set}"),
        log=layout.log("encode_{set}"),
    log:
        layout.messages("encode_{set}"),
    params:
        version=1,
        arguments=lambda w: arguments(set=w.set, augment=recipe.augment if w.set == "train" else {}),
    threads: THREADS
    resources:
        **ENCODER_NEEDS,
        **(on_gpu() if SHARDS == 1 else {}),
    shell:
        job("features.encode")
