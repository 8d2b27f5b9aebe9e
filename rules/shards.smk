# With `shards=N`, these do most of a stage's work, and the stage's own rule joins their results.
if SHARDS > 1:
    sys.setrecursionlimit(100_000)  # Snakemake follows the chain of passes by recursion

    use rule features as features_shard with:
        input:
            hears,
        output:
            temp(layout.shard("features_{set}", "", "{shard}")),
            log=temp(layout.log("features_{set}", "", "{shard}")),

    use rule encode as encode_shard with:
        input:
            hears,
            layout.ENCODER,
        output:
            temp(layout.shard("encode_{set}", "", "{shard}")),
            log=temp(layout.log("encode_{set}", "", "{shard}")),

    # One pass of EM is a scatter of `accumulate` jobs, and the `update` before the next.
    use rule train as update with:
        input:
            trains_on,
            lambda w: passed(w.system, int(w.scatter)),
        output:
            log=temp(layout.log("train", "{system}", "{scatter}")),

    use rule train as accumulate with:
        input:
            trains_on,
            layout.log("train", "{system}", "{scatter}"),
        output:
            temp(layout.shard("train", "{system}", "{scatter}", "{shard}")),
            log=temp(layout.log("train", "{system}", "{scatter}", "{shard}")),

    use rule decode as decode_shard with:
        input:
            decodes,
        output:
            temp(layout.shard("decode_{set}", "{system}", "{shard}")),
            log=temp(layout.log("decode_{set}", "{system}", "{shard}")),
