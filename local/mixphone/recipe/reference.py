"""Write the reference page of recipe keys from the schema:

python -m mixphone.recipe.reference > docs/reference.md
"""

import inspect
import re
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

import yaml
from pydantic.fields import FieldInfo

from mixphone.recipe import schema
from mixphone.recipe.steps import STEPS
from mixphone.recipe.steps.base import Step
from mixphone.recipe.steps.estimating import Aligning, Estimating
from mixphone.recipe.steps.gmm import Triphones
from mixphone.recipe.steps.networks import CtcTraining, NetworkTraining, Regularised
from mixphone.recipe.steps.sharing import PhoneSharing
from mixphone.recipe.steps.untranscribed import Guessing
from mixphone.recipe.values import Section

SECTIONS: dict[str, type[Section]] = {
    "Recipe": schema.Recipe,
    "`languages`": schema.Language,
    "`spelling`": schema.Spelling,
    "`spelling.notes`": schema.Notes,
    "`lm`": schema.LanguageModel,
    "`features`": schema.FeatureSettings,
    "`encoder`": schema.PretrainedEncoder,
    "`augment`": schema.Augment,
    "`decode`": schema.Decode,
}
GROUPS: dict[type[Section], str] = {
    Step: "Every step",
    Aligning: "Aligning steps",
    Estimating: "Estimating steps",
    PhoneSharing: "Sharing steps",
    Triphones: "Tree steps",
    NetworkTraining: "Network steps",
    CtcTraining: "CTC steps",
    Regularised: "Regularised steps",
    Guessing: "Steps on untranscribed speech",
}


def page() -> str:
    lines = ["# Recipe keys", "", "This page is generated. [Recipes](recipes.md) has examples."]
    names = {kind: f"`{name}`" for name, kind in sorted(STEPS.items())}
    for title, section in SECTIONS.items():
        lines += _section(title, section, "")
    for group, title in GROUPS.items():
        members = ", ".join(name for kind, name in names.items() if issubclass(kind, group))
        lines += _section(title, group, f" They are {members}.")
    for kind, name in names.items():
        lines += _section(f"Step {name}", kind, "")
    return "\n".join(lines) + "\n"


def _section(title: str, section: type[Section], more: str) -> Iterator[str]:
    yield from ["", f"## {title}", "", inspect.cleandoc(section.__doc__ or "") + more]
    hidden = section.model_fields.keys() - section.__annotations__.keys() | {"step"}
    fields = section.model_fields.items()
    if rows := [_row(field.alias or name, field) for name, field in fields if name not in hidden]:
        yield from ["", "| Key | Default | Meaning |", "|---|---|---|", *rows]


def _row(name: str, field: FieldInfo) -> str:
    default = "required" if field.is_required() else _written(field.default)
    choices = ", ".join(f"`{choice}`" for choice in _choices(field.annotation))
    return f"| `{name}` | {default} | {field.description}{choices and f' Choices: {choices}.'} |"


def _written(value: object) -> str:
    """Return a default as a recipe would write it, or nothing if it is empty."""
    text = yaml.safe_dump([value], default_flow_style=True, sort_keys=False, width=1000).strip()
    return "" if value in (None, "", {}, []) else "`" + re.sub(r"\.0\b", "", text[1:-1]) + "`"


def _choices(kind: Any) -> list[str]:
    if get_origin(kind) is Literal:
        return list(get_args(kind))
    return [c for inner in get_args(kind) if get_origin(inner) is Literal for c in get_args(inner)]


if __name__ == "__main__":
    print(page(), end="")
