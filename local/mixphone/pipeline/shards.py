"""How a stage's work is shared out among the jobs of a cluster."""

from collections import Counter
from collections.abc import Mapping, Sequence

from mixphone.pipeline import recipe

FLAT_START = 9  # passes
FIRST_PASS_MODEL = 3  # an alignment and two passes, for a system with speakers' transforms


def share(groups: Mapping[str, object], shard: int, shards: int) -> list[str]:
    """One of `shards` even runs of utterances, which keeps each one's group together."""
    sizes, owner, passed = Counter(groups.values()), {}, 0
    for group, size in sizes.items():
        owner[group], passed = passed * shards // len(groups), passed + size
    return [name for name, group in groups.items() if owner[group] == shard]


def scatters(step: recipe.AnyStep, earlier: Sequence[recipe.AnyStep]) -> int:
    """How many times a step goes through the training speech. `earlier` is its line of sources,
    nearest first. Whatever this misses is done by the step's last job."""
    kinds = recipe.Sat | recipe.Lda | recipe.Tandem | recipe.Mono | recipe.Join
    adapted = isinstance(next((one for one in earlier if isinstance(one, kinds)), None), recipe.Sat)
    if recipe.speech(step) != "train":
        return 0
    match step:
        case recipe.Mono():
            return FLAT_START + step.iterations
        case recipe.Triphones():
            voices = isinstance(step, recipe.Sat) or (adapted and isinstance(step, recipe.Tree))
            return adapted + step.passes * (1 + step.iterations) + voices * FIRST_PASS_MODEL
        case recipe.Cluster() | recipe.Recover() | recipe.Merge() | recipe.Tie():
            before = {"merge": 1, "tie": 4}.get(step.step, 0)
            return before + step.iterations + adapted * (1 + FIRST_PASS_MODEL)
    return 0
