"""Bringing a recipe's keys to the newest format, before the schema checks them."""

import warnings
from pathlib import Path
from typing import Any

from mixphone.problems import InputError

FORMAT = 2
# Format 1 spells every language alike, where format 2 works the spelling out from the text.
FIRST_SPELLING: dict[str, Any] = {
    "inside": "'",
    "same": dict.fromkeys("‘’‛ʼ´′", "'"),
    "unspaced": ["Han"],
}
# Earlier releases accepted these keys of these steps, and never read them.
_UNUSED_KEYS = {"join": ("beam", "method"), "lm": ("beam", "method")}


def upgrade_recipe(keys: dict[str, Any], path: Path) -> dict[str, Any]:
    """Return keys of the newest format that mean what `keys`, read from `path`, meant.

    Whatever is malformed is passed on as it is, for the schema to refuse.
    """
    try:
        version = float(str(keys.get("format", 1)))
    except ValueError:
        return keys
    if version > FORMAT:
        raise InputError(
            f"{path}: recipe format {version:g} is newer than this mixphone reads ({FORMAT}); "
            "upgrade mixphone"
        )
    if version == 1:
        keys = {"spelling": FIRST_SPELLING, "allow_unaligned": True} | keys | {"format": FORMAT}
    if isinstance(systems := keys.get("systems"), dict):
        systems = {name: _without_unused_keys(path, name, step) for name, step in systems.items()}
        keys = keys | {"systems": systems}
    return keys


def _without_unused_keys(path: Path, system: str, step: Any) -> Any:
    if not isinstance(step, dict):
        return step
    unused = [key for key in _UNUSED_KEYS.get(str(step.get("step")), ()) if key in step]
    for key in unused:
        cause = f"`{step['step']}` does not use `{key}`; remove it"
        warnings.warn(f"{path}: systems.{system}: {cause}", stacklevel=1)
    return {key: value for key, value in step.items() if key not in unused}
