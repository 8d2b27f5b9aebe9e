"""An effort is a budget of time. This chooses the encoder and the systems that fit into it."""

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from mixphone.nn import CONSISTENCY, MIXING
from mixphone.problems import counted
from mixphone.recipe.schema import DEFAULT_SYSTEMS
from mixphone.recipe.steps import STEPS
from mixphone.recipe.steps.base import Step

if TYPE_CHECKING:
    from mixphone.audio.encoder import Encoder

Systems = Mapping[str, Mapping[str, Any]]

# Costs are the minutes that one core of an EPYC with AVX2 takes for a minute of speech.
WITH_BYTES = 0.55  # the share of an encoder's cost on a processor that multiplies bytes
EPOCH = 0.008  # of one pass of the network
REST = 0.05  # of everything but the encoder and the network
START = 3  # minutes of one core, whatever the amount of speech
ENCODING, NETWORK = 0.6, 0.4  # the shares of a budget that these may take
AMPLE = 120  # minutes of training speech, for which an effort's epochs are enough
MORE_EPOCHS, MOST_EPOCHS = 3, 36  # on less speech: so many times those, and so many in all
SCARCE = 30  # minutes of training speech; with less, the network is trained as in CAREFUL
REGULARISED = {"mixing": MIXING, "consistency": CONSISTENCY}
CAREFUL = {"blocks": 6, **REGULARISED}
CAREFUL_EPOCH = 0.035  # it has more blocks, smaller batches, and two versions of each utterance
SELF_TRAINING = 0.08  # of transcribing the speech, and of the epochs on it


class Encoders(NamedTuple):
    """A value for the recipe's `encoder`, with what it costs."""

    keys: Mapping[str, Any]
    cost: float
    download: float  # gigabytes
    baseline: str = ""  # the name of one that the user chose, if it also writes text

    def beside(self, other: "Encoders") -> "Encoders":
        keys = {**self.keys, "beside": other.keys}
        cost, download = self.cost + other.cost, self.download + other.download
        return self._replace(keys=keys, cost=cost, download=download)

    @property
    def parts(self) -> list[Mapping[str, Any]]:
        return list(filter(None, (self.keys, self.keys.get("beside"))))

    @property
    def title(self) -> str:
        return " beside ".join(part["name"].rpartition("/")[2] for part in self.parts)

    def describes(self, encoder: "Encoder") -> bool:
        own = [(p["name"], tuple(p["layers"]), p.get("halve_after")) for p in self.parts]
        return own == [(p.name, p.layers, p.halve_after) for p in encoder.parts]


# Letters are best read from Whisper's top layers, and from one middle layer of w2v-BERT.
BASE = Encoders({"name": "openai/whisper-base", "layers": [5, 6]}, 0.03, 0.3)
SMALL = Encoders({"name": "openai/whisper-small", "layers": [9, 12]}, 0.085, 1)
HALVED = Encoders({**SMALL.keys, "halve_after": 5}, 0.055, 1)
W2V_BERT = Encoders({"name": "facebook/w2v-bert-2.0", "layers": [14]}, 0.29, 2.3)


class Effort(NamedTuple):
    """The systems to train, with what they cost."""

    systems: Systems
    settings: Mapping[str, object] = {}  # further keys of the recipe
    encoder: Encoders | None = None
    cost: float = 0  # in minutes of one core, for the whole run
    reason: str = ""  # why it has this encoder

    @property
    def steps(self) -> dict[str, type[Step]]:
        return {name: STEPS[str(keys["step"])] for name, keys in self.systems.items()}

    def forecast(self, cores: int) -> Iterator[str]:
        minutes = math.ceil(1 + self.cost / min(cores, 2) / max(cores / 2, 1) ** 0.5)
        yield self.reason
        yield f"The run takes about {minutes} min on {counted(cores, 'core')}; see `--effort`."
        if self.encoder and self.encoder.download:
            yield f"It first downloads {self.encoder.download:g} GB, unless it has done so before."
        elif not self.encoder:
            yield (
                "Without the `neural` extra, expect about three times the character errors. "
                "Install mixphone[neural], and then run `init` again."
            )


class Amounts(NamedTuple):
    """Minutes of speech."""

    train: float
    held_out: float = 0
    untranscribed: float = 0


class Level(NamedTuple):
    """What one `--effort` allows."""

    minutes: float  # its budget for any corpus
    per_hour: float  # and more, for each hour of speech
    encoders: list[Encoders]  # the strongest first
    systems: Systems
    is_careful: bool = True  # whether it can afford CAREFUL
    untranscribed: float = 0  # the most minutes for self-training, beside the ratio below
    ratio: float = 0  # the most for self-training, in multiples of the training speech

    def epochs(self, train: float) -> int:
        """Few minutes get more epochs, as each has few updates."""
        times = min(max(AMPLE / train, 1), MORE_EPOCHS)
        return min(round(self.systems["ctc"]["epochs"] * times), MOST_EPOCHS)

    def spare(self, train: float) -> float:
        """Return the most minutes of untranscribed speech to learn from."""
        return max(self.untranscribed, self.ratio * train)

    def effort(
        self,
        speech: Amounts,
        cores: int,
        earlier: object = None,
        known: float = 0,
        multiplies_bytes: bool = False,
    ) -> Effort:
        """Choose the strongest encoder that the budget allows.

        `earlier` is the `encoder` of the last scan's recipe, which had `known` minutes. Those are
        not encoded again, so they cost nothing, and a corpus that grows keeps its encoder.
        """
        total = sum(speech)
        budget = self.minutes + self.per_hour * total / 60

        def cost(encoder: Encoders) -> float:
            minutes = total - known * (encoder.keys == earlier)
            return encoder.cost * minutes * (WITH_BYTES if multiplies_bytes else 1)

        allowed = ENCODING * budget * cores
        encoder = next((one for one in self.encoders if cost(one) <= allowed), self.encoders[-1])
        ctc = {**self.systems["ctc"], "epochs": self.epochs(speech.train)}
        epoch = EPOCH * speech.train
        if speech.train < SCARCE and self.is_careful:
            epoch = CAREFUL_EPOCH * speech.train
            affordable = int(NETWORK * budget * 2 / epoch)  # more cores hardly speed it up
            ctc |= {**CAREFUL, "epochs": min(ctc["epochs"], affordable)}
        systems = {**self.systems, "ctc": ctc}
        work = START + cost(encoder) + ctc["epochs"] * epoch + REST * total
        if speech.untranscribed:
            systems["self_trained"] = SELF_TRAIN
            work += SELF_TRAINING * (speech.train + speech.untranscribed)
        reason = (
            f"The encoder is {encoder.title}: the strongest that this effort's {budget:.0f} min "
            f"allow for {total:.0f} min of speech."
        )
        return Effort(systems, {"encoder": encoder.keys}, encoder, work, reason)


TRIPHONES: Systems = {"mono": {"step": "mono"}, "tri": {"step": "tree", "from": "mono"}}
TANDEM: Systems = {**TRIPHONES, "tandem": {"step": "tandem", "from": "tri", "share": "ipa"}}
COMBINED: Systems = {"combined": {"step": "combine", "from": "tandem", "with": "ctc"}}
CTC = {"step": "ctc", "epochs": 12}
# The network goes on alone, since a tandem system of few minutes would only hold it back.
SELF_TRAIN = {"step": "self_train", "from": "ctc", "epochs": 4, **REGULARISED}
BOTH = SMALL.beside(W2V_BERT)

LEVELS = {
    "quick": Level(3, 3, [HALVED, BASE], {"ctc": CTC}, is_careful=False),
    "normal": Level(13.5, 8, [BOTH, SMALL], {**TANDEM, "ctc": CTC, **COMBINED}),
    "thorough": Level(
        50,
        30,
        [BOTH, SMALL],
        {**TANDEM, "ctc": {**CTC, "epochs": 24, "blocks": 6, "mixing": MIXING}, **COMBINED},
        untranscribed=150,
        ratio=4,
    ),
}

SAT_ON_COPIES: Systems = {"sat": {**DEFAULT_SYSTEMS["sat"], "augmented": True}}
# With no `neural` extra. Each `cost` is for a minute of speech.
WITHOUT = {
    "quick": Effort(TRIPHONES, cost=0.07),
    "normal": Effort(DEFAULT_SYSTEMS, cost=0.1),
    "thorough": Effort(
        {**DEFAULT_SYSTEMS, **SAT_ON_COPIES}, {"augment": {"speed": [0.9, 1.1]}}, cost=0.27
    ),
}
