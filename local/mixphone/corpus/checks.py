"""Checks on whole sets."""

from mixphone.problems import Problems


def check_not_empty(name: str, total: int, kept: int, problems: Problems) -> None:
    if kept == 0:
        cause = f"all {total} utterances are left out" if total else "it has no utterances"
        problems.error(f"set {name}", cause, "check its path under `data`, and mend what is listed")
