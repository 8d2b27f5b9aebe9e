rule cluster_phones:
    """Phone clustering: which phones are trained as one, by symbol, distance or the user's table."""
    input:
        lambda w: plan.step_files(w.system, units=False),
        lambda w: plan.prepared(plan.needs(w.system).files),
    output:
        layout.units("{system}"),
        layout.mapping("{system}"),
        log=layout.log("cluster", "{system}"),
    log:
        layout.messages("cluster", "{system}"),
    wildcard_constraints:
        system=any_of(filter(plan.shares, BUILT)),
    params:
        version=lambda w: plan.step_version(w.system),
        arguments=lambda w: arguments(
            system=w.system,
            step=plan.steps[w.system].model_dump(include=CLUSTER_KEYS, by_alias=True),
            settings={"encoding": recipe.encoding},
        ),
        content=lambda w: plan.stamp(plan.needs(w.system).files),
    resources:
        **needs(mb=4000, minutes=30),
    shell:
        job("train.cluster_phones")


# Model-level tying: each cluster's monophones become one.
use rule step as tie_models with:
    wildcard_constraints:
        system=systems_of("cluster"),


# The states of a phone share one pool of Gaussians.
use rule step as tie_mixtures with:
    wildcard_constraints:
        system=systems_of("tie"),
