rule encoder:
    """Finds the pretrained encoder, or downloads it, and notes its revision and checksum."""
    localrule: True  # a cluster's nodes may have no network
    output:
        layout.ENCODER,
        log=layout.log("encoder"),
    params:
        arguments=lambda w: arguments(settings=recipe.encoder),
        content=lambda w: plan.stamp(plan.encoder_files),
    resources:
        **needs(mb=1000, minutes=30),
    shell:
        job("encode.choose")


rule encode:
    input:
        hears,
        layout.ENCODER,
        lambda w: parts("encode_" + w.set),
    output:
        layout.encoded("{set}"),
        log=layout.log("encode_{set}"),
    params:
        arguments=lambda w: arguments(set=w.set, augment=recipe.augment if w.set == "train" else {}),
        audio=lambda w: plan.audio_stamp(w.set),
    threads: THREADS
    resources:
        **needs(mb=6000, minutes=480),
    shell:
        job("encode.encode")
