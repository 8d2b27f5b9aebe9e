"""From the systems that a recipe names to those that are built."""

from itertools import product, takewhile

from mixphone.pipeline.recipe import AnyStep, Join, Recipe, choices

INHERITED = ("minutes", "target", "augmented")


def expand(recipe: Recipe) -> dict[str, AnyStep]:
    """Each system with what it inherits. One with a list of sizes also gets a candidate for each,
    named SYSTEM.SIZE, and is itself a copy of the candidate that does best on dev."""
    steps = {}
    for name, step in recipe.systems.items():
        line = [recipe.systems[one] for one in recipe.lineage(name)]
        line = line[: 1 + len(list(takewhile(lambda one: not isinstance(one, Join), line)))]
        for key in INHERITED:
            stated = (getattr(one, key) for one in line if getattr(one, key) is not None)
            step = step.model_copy(update={key: next(stated, None)})
        steps[name] = step
        lists = choices(step)
        for sizes in product(*lists.values()) if lists else ():
            chosen = {key: [size] for key, size in zip(lists, sizes, strict=True)}
            steps[f"{name}.{'-'.join(map(str, sizes))}"] = step.model_copy(update=chosen)
    return steps


def count(size: int | float, whole: int) -> int:
    """A size as a count. A share is of `whole`."""
    return size if isinstance(size, int) else max(round(size * whole), 1)
