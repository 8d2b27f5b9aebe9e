# With `shards=N`, these do most of a stage's work, and the stage's own rule joins their results.
if SHARDS > 1:
    sys.setrecursionlimit(100_000)  # Snakemake follows the chain of passes by recursion

    use rule make_mfcc as make_mfcc_shard with:
        input:
            audio_and_front_end,
        output:
            temp(layout.shard("features_{set}", "", "{shard}")),
            log=temp(layout.log("features_{set}", "", "{shard}")),
        log:
            layout.messages("features_{set}", "", "{shard}"),

    use rule make_encoder_features as make_encoder_features_shard with:
        input:
            audio_and_front_end,
            layout.ENCODER,
        output:
            temp(layout.shard("encode_{set}", "", "{shard}")),
            log=temp(layout.log("encode_{set}", "", "{shard}")),
        log:
            layout.messages("encode_{set}", "", "{shard}"),
        resources:
            **ENCODER_NEEDS,
            **on_gpu(),

    # One pass of EM is a scatter of `acc_stats` jobs, and the `update_model` before the next.
    use rule step as update_model with:
        input:
            step_inputs,
            lambda w: passed(w.system, int(w.scatter)),
        output:
            log=temp(layout.log("train", "{system}", "{scatter}")),
        log:
            layout.messages("train", "{system}", "{scatter}"),
        wildcard_constraints:
            system=any_of(BUILT),

    use rule step as acc_stats with:
        input:
            step_inputs,
            layout.log("train", "{system}", "{scatter}"),
        output:
            temp(layout.shard("train", "{system}", "{scatter}", "{shard}")),
            log=temp(layout.log("train", "{system}", "{scatter}", "{shard}")),
        log:
            layout.messages("train", "{system}", "{scatter}", "{shard}"),
        wildcard_constraints:
            system=any_of(BUILT),

    use rule decode_mixed as decode_mixed_shard with:
        input:
            decodes,
        output:
            temp(layout.shard("decode_{set}", "{system}", "{shard}")),
            log=temp(layout.log("decode_{set}", "{system}", "{shard}")),
        log:
            layout.messages("decode_{set}", "{system}", "{shard}"),
