rule transcribe_baseline:
    """Have a published checkpoint transcribe a sample of dev, to compare the best system with."""
    localrule: True  # a cluster's nodes may have no network
    input:
        layout.recordings("dev"),
    output:
        layout.BASELINE,
        log=layout.log("baseline"),
    log:
        layout.messages("baseline"),
    params:
        version=1,
        arguments=lambda w: arguments(checkpoint=recipe.baseline, languages=recipe.spoken),
        content=lambda w: plan.stamp(plan.checkpoint_files(recipe.baseline)),
    resources:
        **needs(mb=8000, minutes=60),
    shell:
        job("baseline.transcribe")
