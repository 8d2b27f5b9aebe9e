"""What the names of folders and files say about sets and speakers."""

import re
from collections.abc import Sequence

_SETS = {
    **dict.fromkeys(["train", "training"], "train"),
    **dict.fromkeys(["dev", "devel", "development", "val", "valid", "validation"], "dev"),
    **dict.fromkeys(["test", "testing", "eval", "evaluation"], "test"),
}
_NOT_A_SPEAKER = re.compile(
    r"(audio|wav|wave|mp3|flac|clip|sound|video|recording|grabacione|file)s?|media|data|corpus"
)


def set_named(parts: Sequence[str]) -> str:
    """The set that a path names, or "". The last word counts, so `train_dev` is dev."""
    words = re.findall(r"[^\W\d_]+", " ".join(parts).lower())
    return next((_SETS[word] for word in reversed(words) if word in _SETS), "")


def speaker_named(folders: Sequence[str]) -> str:
    """The innermost folder that could be a speaker's, or ""."""
    names = (name for name in reversed(folders) if name.lower() not in _SETS)
    return next((name for name in names if not _NOT_A_SPEAKER.fullmatch(name.lower())), "")
