"""The systems that `init` writes for each `--effort`, with and without the `neural` extra."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from mixphone.recipe.schema import DEFAULT_SYSTEMS
from mixphone.recipe.steps import STEPS
from mixphone.recipe.steps.base import Step

Systems = Mapping[str, Mapping[str, Any]]

AMPLE = 7200  # seconds of speech, for which an effort's epochs are enough
MOST_EPOCHS = 3  # times those, on less speech
CTC_SHARE = 1 / 3  # of an effort's time


class Effort(NamedTuple):
    """The systems of one `--effort`, with what they cost."""

    minutes: float  # for an hour of speech, on two cores of a first-generation EPYC
    systems: Systems
    settings: Mapping[str, object] = {}  # further keys of the recipe
    download: float = 0  # the gigabytes of its pretrained encoder
    untranscribed: float = 0  # the most for self-training, in multiples of the training speech

    def sized(self, seconds: float) -> "Effort":
        """Give `ctc` more epochs if there are few seconds of speech, as each has few updates."""
        if "ctc" not in self.systems:
            return self
        times, ctc = min(max(AMPLE / seconds, 1), MOST_EPOCHS), self.systems["ctc"]
        systems = {**self.systems, "ctc": {**ctc, "epochs": round(times * ctc["epochs"])}}
        return self._replace(minutes=self.minutes * (1 + CTC_SHARE * (times - 1)), systems=systems)

    def self_trained(self) -> "Effort":
        step = {"step": "self_train", "from": list(self.systems)[-1]}
        return self._replace(systems={**self.systems, "self_trained": step})

    @property
    def steps(self) -> dict[str, type[Step]]:
        return {name: STEPS[str(keys["step"])] for name, keys in self.systems.items()}

    def forecast(self, seconds: float) -> Iterator[str]:
        minutes = math.ceil(1 + self.minutes * seconds / 3600)
        yield f"The run takes about {minutes} min on two slow cores. `--effort` changes that."
        if self.download:
            yield f"It first downloads a pretrained encoder of {self.download:g} GB."
        else:
            yield (
                "Without the `neural` extra, expect about three times the character errors. "
                "Install mixphone[neural], and then run `init` again."
            )


TRIPHONES: Systems = {"mono": {"step": "mono"}, "tri": {"step": "tree", "from": "mono"}}
TANDEM: Systems = {**TRIPHONES, "tandem": {"step": "tandem", "from": "tri", "share": "ipa"}}
COMBINED: Systems = {"combined": {"step": "combine", "from": "tandem", "with": "ctc"}}
COPIES = {"augment": {"speed": [0.9, 1.1]}}
CTC = {"step": "ctc", "epochs": 12}
# Letters are best read from Whisper's top layers.
BASE = {"encoder": {"name": "openai/whisper-base", "layers": [5, 6]}}
SMALL = {"encoder": {"name": "openai/whisper-small", "layers": [9, 12]}}
MEDIUM = {"encoder": {"name": "openai/whisper-medium", "layers": [18, 24]}}

WITH_ENCODER = {
    "quick": Effort(4, {"ctc": {**CTC, "epochs": 8, "width": 192}}, BASE, download=0.3),
    "normal": Effort(11, {**TANDEM, "ctc": CTC, **COMBINED}, SMALL, download=1),
    "thorough": Effort(
        30,
        {**TANDEM, "ctc": {**CTC, "epochs": 16}, **COMBINED},
        MEDIUM,
        download=3,
        untranscribed=4,
    ),
}
SAT_ON_COPIES: Systems = {"sat": {**DEFAULT_SYSTEMS["sat"], "augmented": True}}
WITHOUT = {
    "quick": Effort(4, TRIPHONES),
    "normal": Effort(6, DEFAULT_SYSTEMS),
    "thorough": Effort(16, {**DEFAULT_SYSTEMS, **SAT_ON_COPIES}, COPIES),
}
