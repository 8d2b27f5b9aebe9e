"""What a job is given, and the record that it leaves. runner.py runs it."""

import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from mixphone.problems import Problem, Problems

# MERGED from job


@dataclass
class Job:
    """What every job is given, besides its settings."""

    threads: int = 1
    problems: Problems = field(default_factory=Problems)
    shards: int = 1
    part: tuple[int, ...] = ()  # which of a sharded stage's jobs this is; () for its last
    code: str = ""  # changes with the code that it runs


@dataclass(frozen=True)
class Log:
    system: str  # "" for a stage that all systems share
    stage: str
    seconds: float
    peak_mb: int
    problems: list[Problem]
    sizes: dict[str, int] = field(default_factory=dict)  # of its outputs
    ended: float = 0.0  # tells two runs of a job apart, since its outputs are filed by its log

    @classmethod
    def read(cls, path: Path) -> "Log":
        fields = json.loads(path.read_text(encoding="utf-8"))
        return cls(**fields | {"problems": [Problem(**one) for one in fields["problems"]]})


# MERGED from shards
# How a stage's work is shared out among the jobs of a cluster.


def share(groups: Mapping[str, object], shard: int, shards: int) -> list[str]:
    """One of `shards` even runs of utterances, which keeps each one's group together."""
    sizes, owner, passed = Counter(groups.values()), {}, 0
    for group, size in sizes.items():
        owner[group], passed = passed * shards // len(groups), passed + size
    return [name for name, group in groups.items() if owner[group] == shard]
