"""What the user has chosen for a folder, by flags or in the page."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from mixphone.corpus.reviewed import SETTINGS
from mixphone.files import write_text
from mixphone.problems import InputError
from mixphone.recipe.values import Name, Token

NO_CHECKPOINT = "none"


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    format: Literal[1] = 1
    languages: list[Name] = []  # the main one first
    checkpoint: str = ""  # that writes the first drafts; by default Whisper, if it suits
    tiers: list[str] = []
    encoding: str | None = None
    speakers: Annotated[int, Field(gt=0)] | Literal["auto", "channels"] = "auto"
    segmenter: Literal["silero", "energy"] = "silero"
    paused: bool = False
    spelling: dict[str, Any] = {}  # the keys of a recipe's `spelling` that are not to be inferred
    word_languages: dict[Token, Name] = {}

    @classmethod
    def read(cls, work: Path) -> Self:
        if not (path := work / SETTINGS).exists():
            return cls()
        try:
            return cls.model_validate_json(path.read_text("utf-8-sig"))
        except ValueError:
            advice = "upgrade mixphone, or remove the file and choose the languages again"
            raise InputError(f"{path}: damaged, or of a newer format; {advice}") from None

    def write(self, work: Path) -> None:
        write_text(work / SETTINGS, self.model_dump_json(indent=2) + "\n")

    def changed(self, changes: dict[str, Any]) -> Self:
        """Return a copy with other values. A table's entries are added, and None removes one."""
        values = self.model_dump()
        for name, value in changes.items():
            if isinstance(value, dict) and isinstance(values.get(name), dict):
                value = {key: v for key, v in (values[name] | value).items() if v is not None}
            values[name] = value
        try:
            new = self.model_validate(values)
            if "spelling" in changes:
                from mixphone.recipe.schema import Spelling  # slow to import

                spelling = Spelling(**new.spelling).model_dump(include=set(new.spelling))
                new = new.model_copy(update={"spelling": spelling})
            "".encode(new.encoding or "utf-8")
        except ValidationError as error:
            fault = error.errors()[0]
            cause = fault["msg"].removeprefix("Value error, ")
            raise InputError(f"{fault['loc'][0]}: {cause}; correct it") from None
        except (LookupError, ValueError):
            raise InputError(f"{new.encoding!r} is no encoding; give one such as cp1252") from None
        if len(set(map(str.casefold, new.languages))) < len(new.languages):
            raise InputError("A language is named twice; give each once")
        return new

    @property
    def stated_languages(self) -> dict[str, str]:
        """The corrections of words' languages, but for those to a language that was removed."""
        return {word: code for word, code in self.word_languages.items() if code in self.languages}
