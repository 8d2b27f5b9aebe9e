from mixphone.recipe.steps.sharing import *  # noqa: F403
