rule make_graph:
    input:
        layout.system("{system}"),
        layout.diagnostics("{system}"),
        layout.VOCABULARY,
        layout.NGRAMS,
    output:
        layout.graph("{system}"),
        log=layout.log("graph", "{system}"),
    log:
        layout.messages("graph", "{system}"),
    params:
        version=1,
        arguments=lambda w: arguments(system=w.system),
    resources:
        **needs(mb=4000, minutes=15),
    shell:
        job("decode.make_graph")


def decodes(w):
    """A subset and an oracle depend on the transcripts. Otherwise a change to them is ignored."""
    base = subsets.base(w.set)
    model = [layout.system(w.system), layout.graph(w.system)]
    text = [layout.utterances(base)] * ("." in w.set or plan.oracle(w.system))
    return [*model, *plan.feature_files(w.system, base), *text]


rule decode_mixed:
    """Mixed-language decoding: one search over the words of all the languages."""
    input:
        decodes,
        lambda w: parts("decode_" + w.set, w.system),
    output:
        layout.lattices("{system}", "{set}"),
        log=layout.log("decode_{set}", "{system}"),
    log:
        layout.messages("decode_{set}", "{system}"),
    params:
        version=1,
        arguments=lambda w: arguments(
            system=w.system,
            set=w.set,
            settings=recipe.decode,
            adapt=plan.steps[w.system] if plan.steps[w.system].per_speaker else None,
            oracle=plan.oracle(w.system),
            by_speaker=plan.steps[w.system].per_speaker or bool(plan.lineage(w.system).trait("fmllr")),
        ),
    threads: THREADS
    resources:
        **needs(mb=4000, minutes=60),
    shell:
        job("decode.decode")


rule tune_weights:
    input:
        lambda w: layout.lattices(w.system, plan.tests(w.system)[0]),
        layout.utterances("dev"),
        layout.VOCABULARY,
    output:
        layout.weights("{system}"),
        log=layout.log("tune", "{system}"),
    log:
        layout.messages("tune", "{system}"),
    params:
        version=3,
        arguments=lambda w: arguments(
            system=w.system,
            set=plan.tests(w.system)[0],
            score_by=plan.score_by,
            lm_weight=recipe.decode.lm_weight,
        ),
    resources:
        **needs(mb=2000, minutes=15),
    shell:
        job("decode.tune_weights")


rule best_path:
    input:
        layout.lattices("{system}", "{set}"),
        layout.weights("{system}"),
        lambda w: layout.utterances(subsets.base(w.set)),
        layout.VOCABULARY,
    output:
        layout.text("{system}", "{set}"),
        layout.words("{system}", "{set}"),
        log=layout.log("rescore_{set}", "{system}"),
    log:
        layout.messages("rescore_{set}", "{system}"),
    params:
        version=1,
        arguments=lambda w: arguments(system=w.system, set=w.set),
    resources:
        **needs(mb=2000, minutes=15),
    shell:
        job("decode.best_path")
