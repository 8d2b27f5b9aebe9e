"""From the systems that a recipe names to those that are built."""

from itertools import takewhile

from mixphone.pipeline.recipe import Recipe
from mixphone.steps.base import INHERITED, Step


def expand(recipe: Recipe) -> dict[str, Step]:
    """Each system with what it inherits. One with a list of values also gets a candidate for each,
    named SYSTEM.VALUE, and is itself a copy of the candidate that does best on dev."""
    steps = {}
    for name, step in recipe.systems.items():
        line = recipe.lineage(name).steps
        # Nothing is inherited through a step with several sources.
        line = line[: 1 + len(list(takewhile(lambda one: len(one.sources) < 2, line)))]
        for key in INHERITED:
            stated = (getattr(one, key) for one in line if getattr(one, key) is not None)
            step = step.model_copy(update={key: next(stated, None)})
        steps[name] = step
        steps |= {f"{name}.{values}": one for values, one in step.candidates.items()}
    return steps
