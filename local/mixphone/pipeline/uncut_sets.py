"""What the jobs that cut long recordings read of a recipe's sets."""

from functools import cached_property
from pathlib import Path

import numpy as np
from pydantic import BaseModel

from mixphone.corpus.sources import read_set
from mixphone.corpus.turns import Turn
from mixphone.corpus.uncut import Uncut
from mixphone.corpus.utterance import Utterance
from mixphone.features.store import Features
from mixphone.pipeline import layout
from mixphone.problems import Problems

CLIPS = 300  # enough to start from


class Sources(BaseModel):
    data: dict[str, list[Path]]  # train, and any other set that has uncut recordings
    encoding: str | None
    allow_commands: bool

    @cached_property
    def sets(self) -> dict[str, list[Utterance]]:
        """Each set's own job reports what is skipped."""
        problems, how = Problems(), self.model_dump(exclude={"data"})
        sets = {name: read_set(own, problems, uncut=True, **how) for name, own in self.data.items()}
        problems.raise_errors()
        return sets

    @cached_property
    def recordings(self) -> dict[str, dict[tuple[str, str], Uncut]]:
        """The rows that share each recording and text file, by their sets and ids."""
        shared: dict[object, dict[tuple[str, str], Uncut]] = {}
        for name, utterances in self.sets.items():
            for one in utterances:
                if isinstance(one, Uncut):
                    key = one.audio, one.start, one.end, one.text_file
                    shared.setdefault(key, {})[name, one.id] = one
        return {" ".join(min(rows)): rows for rows in shared.values()}

    @cached_property
    def whole(self) -> dict[str, Uncut]:
        """One row of each."""
        return {name: rows[min(rows)] for name, rows in self.recordings.items()}

    @cached_property
    def clips(self) -> list[Utterance]:
        """An even sample of the training utterances that are cut already."""
        cut = [one for one in self.sets["train"] if not isinstance(one, Uncut)]
        return cut[:: len(cut) // CLIPS + 1]

    @cached_property
    def features(self) -> Features:
        return Features.load(layout.UNCUT_FEATURES)

    def frames(self, recording: str) -> np.ndarray:
        """Empty if it could not be read. The store holds it minute by minute."""
        spans = self.features.spans
        own = [span for name, span in spans.items() if name.rpartition(" ")[0] == recording]
        return self.features.matrix[min(own)[0] : max(own)[1]] if own else self.features.matrix[:0]

    def lines(self, recording: str) -> list[Turn]:
        return self.whole[recording].lines(self.encoding)
