"""What is public, as lines of text. A release's lines are kept in fixtures/, and must all remain.

python tests/surface.py > tests/fixtures/public.txt
"""

import argparse
import dataclasses
import inspect

import mixphone
from mixphone.cli.arguments import parser
from mixphone.recipe.reference import SECTIONS, _choices
from mixphone.recipe.steps import STEPS
from mixphone.recipe.steps.estimating import Aligning


def _parameters(name, function):
    each = inspect.signature(function).parameters.values()
    yield f"{name} needs {[one.name for one in each if one.default is one.empty]}"
    for n, one in enumerate(each):
        yield f"{name} takes {n} {one.replace(annotation=one.empty)} {one.kind.name}"


def api():
    for name in mixphone.__all__:
        yield (named := f"mixphone.{name}")
        if not isinstance(value := getattr(mixphone, name), type) or name == "Model":
            yield from _parameters(named, value)
        if dataclasses.is_dataclass(value):
            yield from (
                f"{named} field {n} {f.name}" for n, f in enumerate(dataclasses.fields(value))
            )
        for member, inner in vars(value).items() if isinstance(value, type) else ():
            if not member.startswith("_"):
                yield f"{named}.{member}"
                yield from _parameters(f"{named}.{member}", inner) if callable(inner) else ()


def flags():
    (commands,) = (a for a in parser()._actions if isinstance(a, argparse._SubParsersAction))
    for name, command in commands.choices.items():
        yield f"{name} needs {[action.dest for action in command._actions if action.required]}"
        for action in command._actions:
            default = "all" if action.dest == "cores" else action.default
            for flag in action.option_strings or [action.dest]:
                yield f"{name} {flag} nargs={action.nargs} default={default}"
                yield from (f"{name} {flag} {choice}" for choice in action.choices or ())


def keys():
    for section in [*SECTIONS.values(), *STEPS.values()]:
        fields = {field.alias or name: field for name, field in section.model_fields.items()}
        fields |= {key: Aligning.model_fields[key] for key in getattr(section, "ignored", ())}
        required = [key for key, field in fields.items() if field.is_required()]
        yield f"{section.__name__} needs {required}"
        for key, field in fields.items():
            yield f"{section.__name__}.{key}"
            yield from (f"{section.__name__}.{key} {one}" for one in _choices(field.annotation))


def surface():
    return [*api(), *flags(), *keys()]


if __name__ == "__main__":
    print(*surface(), sep="\n")
