"""What a job is given, and the record that it leaves. runner.py runs it."""

import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from mixphone.parallel import ALONE, Team
from mixphone.problems import Problem, Problems


@dataclass
class Job:
    """What every job is given, besides its settings."""

    threads: int = 1
    problems: Problems = field(default_factory=Problems)
    shards: int = 1
    part: tuple[int, ...] = ()  # which of a sharded stage's jobs this is; () for its last
    team: Team = ALONE


@dataclass(frozen=True)
class Log:
    """The record of a job that has succeeded."""

    system: str  # "" for a stage that all systems share
    stage: str
    seconds: float
    peak_mb: int
    problems: list[Problem]
    sizes: dict[str, int] = field(default_factory=dict)  # of its outputs, in bytes
    ended: float = 0.0  # tells two runs of a job apart, since its outputs are filed by its log

    @classmethod
    def read(cls, path: Path) -> "Log":
        fields = json.loads(path.read_bytes())
        return cls(**fields | {"problems": [Problem(**keys) for keys in fields["problems"]]})


def share(groups: Mapping[str, object], shard: int, shards: int) -> list[str]:
    """Return one of `shards` even runs of utterances, given each one's group. No group is split."""
    sizes, owner, passed = Counter(groups.values()), {}, 0
    for group, size in sizes.items():
        owner[group], passed = passed * shards // len(groups), passed + size
    return [name for name, group in groups.items() if owner[group] == shard]
