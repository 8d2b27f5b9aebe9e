# Monolingual training: monophones for each language, from a flat start.
use rule step as train_mono with:
    wildcard_constraints:
        system=systems_of("mono"),


# Triphones on spliced and projected features.
use rule step as train_lda_mllt with:
    wildcard_constraints:
        system=systems_of("lda"),


# Speaker adaptive training, with fMLLR.
use rule step as train_sat with:
    wildcard_constraints:
        system=systems_of("sat"),


# Discriminative training on lattices.
use rule step as train_mmi with:
    wildcard_constraints:
        system=systems_of("mmi"),


# Triphones on a pretrained encoder's features.
use rule step as train_tandem with:
    wildcard_constraints:
        system=systems_of("tandem"),


# A network in place of the Gaussians.
use rule step as train_hybrid with:
    wildcard_constraints:
        system=systems_of("hybrid"),
    resources:
        **NETWORK_NEEDS,


# A network that writes letters, with no HMM.
use rule step as train_ctc with:
    wildcard_constraints:
        system=systems_of("ctc"),
    resources:
        **NETWORK_NEEDS,


# Such a network again, from a stored model or an earlier system.
use rule step as warm_start with:
    wildcard_constraints:
        system=systems_of("warm_start"),
    resources:
        **NETWORK_NEEDS,


# Such a network on a GMM system's features, combined with that system.
use rule step as gmm_ctc with:
    wildcard_constraints:
        system=systems_of("gmm_ctc"),
    resources:
        **NETWORK_NEEDS,


# A tandem system and such a network, in one recogniser.
use rule step as combine_systems with:
    wildcard_constraints:
        system=systems_of("combine"),


# That network again, with its own transcripts of untranscribed speech.
use rule step as self_train with:
    wildcard_constraints:
        system=systems_of("self_train"),
    resources:
        **NETWORK_NEEDS,


# A quicker network, which learns from such transcripts.
use rule step as train_student with:
    wildcard_constraints:
        system=systems_of("student"),
    resources:
        **NETWORK_NEEDS,


CHOSEN = list(filter(plan.candidates, recipe.systems))


rule select_candidate:
    """A system with a list of values is a copy of the candidate that does best on dev."""
    input:
        lambda w: [layout.weights(name) for name in plan.candidates(w.system)],
    output:
        [path("{system}") for path in layout.BUILT],
        log=layout.log("choose", "{system}"),
    log:
        layout.messages("choose", "{system}"),
    wildcard_constraints:
        system=any_of(name for name in CHOSEN if not plan.shares(name)),
    params:
        version=1,
        arguments=lambda w: arguments(
            system=w.system, candidates=plan.candidates(w.system), shares=plan.shares(w.system)
        ),
    resources:
        **needs(mb=500, minutes=5),
    shell:
        job("train.select_candidate")


# The same, with the candidate's phone mapping.
use rule select_candidate as select_clustering with:
    output:
        [path("{system}") for path in (*layout.BUILT, layout.units, layout.mapping)],
        log=layout.log("choose", "{system}"),
    wildcard_constraints:
        system=any_of(filter(plan.shares, CHOSEN)),
