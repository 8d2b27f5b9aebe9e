"""The kinds of value that a recipe's keys take."""

import os
import re
import unicodedata
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

REQUIRED: Any = ...


class Section(BaseModel):
    """A part of a recipe, which refuses unknown keys."""

    # A job builds the validators of only those sections that it is given.
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def key(default: Any, meaning: str, **rules: Any) -> Any:
    """Declare a key of a recipe. `meaning` goes into the reference page."""
    return Field(default, description=meaning, **rules)


def _possible(path: Path) -> Path:
    if re.search("[\0\ud800-\udfff]", str(path)):
        raise ValueError(f"{str(path)!r} cannot be a file's name")
    return path


def _under_root(path: Path, info: ValidationInfo) -> Path:
    return info.context["root"] / os.path.expanduser(path) if info.context else path


def _name(name: str) -> str:
    if not name.replace("_", "").replace("-", "").isalnum() or name.startswith("-"):
        raise ValueError(f"the name {name!r} may hold only letters, digits, `_` and `-`")
    if len(name.encode()) > 100:
        raise ValueError(f"the name {name[:20]!r}... is too long for a file; shorten it")
    return name


def _share(value: object) -> float:
    text = str(value).strip()
    with suppress(ValueError):
        if 0 <= (share := float(text[:-1]) / 100 if text.endswith("%") else float(text)) <= 1:
            return share
    raise ValueError(f"{text!r} is not a share, such as 0.5 or 50%")


def _size(value: object) -> int | float:
    """Read a count as an int, or a share as a float."""
    text = str(value).strip()
    with suppress(ValueError):
        if size := int(text) if text.isdecimal() else _share(text):
            return size
    raise ValueError(f"{text!r} is neither a count, such as 500, nor a share, such as 0.5 or 50%")


def _token(text: str) -> str:
    if text.split() != [text]:
        raise ValueError(f"{text!r} is not one word")
    return unicodedata.normalize("NFC", text)


def _note(entry: str) -> str:
    if entry.count("TEXT") > 1 or entry.startswith("TEXT") or entry.endswith("TEXT"):
        raise ValueError(f"{entry!r} needs a mark on each side of one TEXT, as in `(TEXT)`")
    return entry


def _script(name: str) -> str:
    from mixphone.lang.text.orthography import is_script

    if not is_script(name):
        raise ValueError(f"{name!r} is not Unicode's name for a script, such as Latin, Thai or Han")
    return name


_listed = BeforeValidator(lambda value: value if isinstance(value, list) else [value])
_some = Field(min_length=1)

Name = Annotated[str, AfterValidator(_name)]  # becomes part of a path
Token = Annotated[str, AfterValidator(_token)]
Character = Annotated[Token, Field(max_length=1)]
Marks = Annotated[str, AfterValidator(lambda marks: "".join(marks.split()))]
Note = Annotated[str, Field(pattern=r"^\S(.*\S)?$"), AfterValidator(_note)]
NoteCode = Literal[
    "markup", "times", "pauses", "chat", "forms", "conversation", "stress", "fragments"
]
Script = Annotated[str, AfterValidator(_script)]
Folder = Annotated[Path, AfterValidator(_possible)]
Input = Annotated[Folder, AfterValidator(_under_root)]
Inputs = Annotated[list[Input], _some, _listed]
Numbers = Annotated[list[Annotated[float, Field(ge=0)]], _some, _listed]
Counts = Annotated[list[Annotated[int, Field(gt=0)]], _some, _listed]
Orders = Annotated[list[Annotated[int, Field(ge=1, le=9)]], _some, _listed]
Portion = Annotated[Any, AfterValidator(_share)]
Shares = Annotated[list[Portion], _some, _listed]
Sizes = Annotated[list[Annotated[Any, AfterValidator(_size)]], _some, _listed]
Clusters = Annotated[
    list[Annotated[Any, AfterValidator(lambda v: v if v == "ipa" else _size(v))]], _some, _listed
]


def takes_a_list(kind: Any) -> bool:
    return get_origin(kind) in (list, tuple) or any(map(takes_a_list, get_args(kind)))


def count(size: int | float, whole: int) -> int:
    """Return a size as a count. A share is taken of `whole`."""
    return size if isinstance(size, int) else max(round(size * whole), 1)
