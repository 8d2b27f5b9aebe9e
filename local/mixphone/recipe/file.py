"""Finding and reading a recipe, with messages that give the line and the nearest valid key."""

import difflib
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, cast, get_args

import yaml
from pydantic import BaseModel, ValidationError

from mixphone import limits
from mixphone.formats.text_files import read_text
from mixphone.migration import upgrade_recipe
from mixphone.problems import InputError
from mixphone.recipe.schema import Recipe

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the Snakefile, rules and recipes inside the package; a checkout, at its top.
WORKFLOW = _PACKAGE / "workflow" if (_PACKAGE / "workflow/rules").is_dir() else _PACKAGE.parents[1]
# Text pasted from a web page has no-break spaces, which YAML would take as part of a key.
_SPACING = re.compile(r"(?:^|(?<=[:,]))[ \xa0\u3000]+", re.MULTILINE)


def bundled() -> dict[str, Path]:
    """Return the recipes that come with mixphone, by name."""
    return {path.stem: path for path in sorted((WORKFLOW / "recipes").glob("*.yaml"))}


def find_recipe(name: str) -> Path:
    if Path(name).expanduser().is_file():
        return Path(name).expanduser().absolute()
    if name in bundled():
        return bundled()[name]
    raise InputError(f"{name}: no such file or bundled recipe; {nearest(name, bundled())}")


def nearest(word: str, valid: Iterable[str]) -> str:
    """Return advice that names the valid word most like `word`, or else all of them."""
    valid = list(valid)
    close = difflib.get_close_matches(word.lower(), valid, n=1)
    return f"did you mean `{close[0]}`?" if close else f"choose from: {', '.join(valid)}"


class _Loader(yaml.SafeLoader):
    """Leaves values as text for the schema to type, so the language `no` is not False."""

    yaml_implicit_resolvers = {"<": yaml.SafeLoader.yaml_implicit_resolvers["<"]}  # noqa: RUF012

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        lines: dict[str, int] = {}
        for key, _ in node.value:
            if (name := str(key.value)) in lines:
                problem = f"`{name}` was already given on line {lines[name]}"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            lines[name] = key.start_mark.line + 1
        found = super().construct_mapping(node, deep)
        return {key: value for key, value in found.items() if value != ""}  # as if left out


def _check_size(text: str) -> None:
    """Refuse YAML that is too big to build, as a few aliases can stand for billions of values."""
    values, sizes, unclosed = 0.0, dict[str | None, float](), list[tuple[str | None, float]]()
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            unclosed.append((event.anchor, values))
            sizes[event.anchor] = float("inf")  # an alias inside it would never end
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = unclosed.pop()
            sizes[anchor] = values - before
        values += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if len(unclosed) > limits.YAML_DEPTH:
            problem = f"it is nested more than {limits.YAML_DEPTH} deep"
        elif values > limits.YAML_VALUES:
            problem = f"with its aliases written out it has over {limits.YAML_VALUES:,} values"
        else:
            continue
        raise yaml.MarkedYAMLError(problem=problem, problem_mark=cast(Any, event.start_mark))


class RecipeFile:
    """A recipe's YAML, read and brought to the newest format. `recipe` checks its keys."""

    def __init__(self, path: Path) -> None:
        self.path, text = path, read_text(path)
        if len(text) > limits.YAML_SIZE:
            raise InputError(f"{path}: too long for a recipe; check that this is the right file")
        text = _SPACING.sub(lambda spaces: " " * len(spaces[0]), text)
        try:
            _check_size(text)
            self._node, self.keys = yaml.compose(text, _Loader), yaml.load(text, _Loader)
        except Exception as error:  # a tag such as !!int brings its own kind
            mark = getattr(error, "problem_mark", None)
            raise InputError(
                f"{path}:{mark.line + 1 if mark else 1}: {getattr(error, 'problem', error)}; "
                "mend the YAML there (indent with spaces, and quote text that holds `: ` or `#`)"
            ) from None
        if not isinstance(self.keys, dict):
            raise InputError(f"{path}: not a recipe; it needs the keys `languages` and `data`")
        self.keys = upgrade_recipe(self.keys, path)

    def recipe(self, root: Path) -> Recipe:
        """Return the recipe, with its paths taken as relative to `root`."""
        try:
            return Recipe.model_validate(self.keys, context={"root": root})
        except ValidationError as error:
            raise InputError("\n".join(map(self._explain, error.errors()))) from None

    def _explain(self, error: Any) -> str:
        """Return one of pydantic's errors as a message with the file's line."""
        node, line, keys = self._node, 1, []
        for part in error["loc"]:  # pydantic adds parts of its own, which the file lacks
            for key, value in node.value if isinstance(node, yaml.MappingNode) else ():
                if key.value == part:
                    node, line = value, key.start_mark.line + 1
                    keys.append(part)
                    break
        last, cause = str(error["loc"][-1:] and error["loc"][-1]), error["msg"]
        if error["type"] == "extra_forbidden":
            cause = f"unknown key; {nearest(last, _keys_at(error['loc'][:-1]))}"
        elif error["type"] in ("missing", "union_tag_not_found"):
            cause = f"add the key `{last if error['type'] == 'missing' else 'step'}`"
        elif error["type"] == "union_tag_invalid":
            steps = error["ctx"]["expected_tags"].replace("'", "").split(", ")
            cause = f"unknown step {error['ctx']['tag']!r}; {nearest(error['ctx']['tag'], steps)}"
        elif error["type"] in ("model_type", "dict_type", "model_attributes_type"):
            cause = "should hold keys and values, as in `{key: value}`"
        elif error["type"] != "value_error" and isinstance(error["input"], str):
            cause += f", not {error['input']!r}"
        where = ".".join(keys) + ": " if keys else ""
        return f"{self.path}:{line}: {where}{cause.removeprefix('Value error, ')}"


def _keys_at(location: tuple[str, ...]) -> list[str]:
    """Return the keys that a section allows. pydantic ends a system's location with its step."""
    kinds: list[Any] = [Recipe.model_fields[location[0]].annotation if location else Recipe]
    for kind in kinds:
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            step = kind.model_fields.get("step")
            if step is None or location[-1] in get_args(step.annotation):
                return [field.alias or name for name, field in kind.model_fields.items()]
        kinds.extend(get_args(kind))
    return []
