"""What a job is given, and the record that it leaves. runner.py runs it."""

import json
from dataclasses import dataclass, field
from pathlib import Path

from mixphone.problems import Problem, Problems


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
