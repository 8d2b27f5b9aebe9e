def logs(names, sets):
    """The logs of these rules' jobs, which give the report its timings and problems."""
    patterns = [getattr(rules, name).output.log for name in names]
    return list(dict.fromkeys(expand(patterns, system=plan.systems, set=list(sets))))


LOGS = [
    *logs(["prepare"] if plan.prepares else [], []),
    *logs(["data", "lexicon", "ngrams", "front_end", "features"], recipe.data),
    *logs(["train", "graph", "decode", "tune", "rescore"], plan.held_out),
]


rule report:
    input:
        LOGS,
        expand(layout.text("{system}", "{set}"), system=plan.systems, set=plan.held_out),
        expand([layout.acoustic("{system}"), layout.passes("{system}")], system=plan.systems),
    output:
        layout.RESULTS,
        layout.COMPARISONS,
        layout.TIMINGS,
        layout.BEST,
        layout.MODEL,
        layout.REPORT,
        log=layout.log("report"),
    params:
        arguments=lambda w: arguments(
            title=plan.path.stem,
            note=recipe.note,
            steps={system: recipe.systems[system] for system in plan.systems},
            sets=plan.held_out,
            score_by=plan.score_by,
            settings=recipe.decode,
            logs=LOGS,
        ),
    shell:
        job("report.report")
