rule graph:
    input:
        layout.system("{system}"),
        layout.findings("{system}"),
        layout.VOCABULARY,
        layout.NGRAMS,
    output:
        layout.graph("{system}"),
        log=layout.log("graph", "{system}"),
    params:
        arguments=lambda w: arguments(system=w.system),
    shell:
        job("decode.graph")


rule decode:
    input:
        layout.system("{system}"),
        layout.graph("{system}"),
        lambda w: layout.features(views.base(w.set)),
        lambda w: layout.utterances(views.base(w.set)),
    output:
        layout.lattices("{system}", "{set}"),
        layout.detected("{system}", "{set}"),
        log=layout.log("decode_{set}", "{system}"),
    params:
        arguments=lambda w: arguments(
            system=w.system, set=w.set, settings=recipe.decode, adapt=plan.by_speaker(w.system)
        ),
    threads: workflow.cores
    shell:
        job("decode.decode")


rule tune:
    input:
        lambda w: layout.lattices(w.system, plan.tests(w.system)[0]),
        layout.utterances("dev"),
        layout.VOCABULARY,
    output:
        layout.weights("{system}"),
        log=layout.log("tune", "{system}"),
    params:
        arguments=lambda w: arguments(
            system=w.system,
            set=plan.tests(w.system)[0],
            score_by=plan.score_by,
            lm_weight=recipe.decode.lm_weight,
        ),
    shell:
        job("rescore.tune")


rule rescore:
    input:
        layout.lattices("{system}", "{set}"),
        layout.weights("{system}"),
        lambda w: layout.utterances(views.base(w.set)),
        layout.VOCABULARY,
    output:
        layout.text("{system}", "{set}"),
        layout.words("{system}", "{set}"),
        log=layout.log("rescore_{set}", "{system}"),
    params:
        arguments=lambda w: arguments(system=w.system, set=w.set),
    shell:
        job("rescore.rescore")
