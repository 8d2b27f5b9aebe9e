"""What a run's summary shows after its table."""

import json
import shlex

import pytest

from mixphone.cli.arguments import parser
from mixphone.files import write_text
from mixphone.utterance import Utterance
from mixphone.workflow import layout
from mixphone.workflow.plan import Plan
from mixphone.workflow.summary import showcase

SENTENCE = "Ñuka celular maypi kan,\tmana yachanichu, wasipi sakirkanimi."


def shown(plan, sets, **keys):
    texts = {"short": "ari", "line": SENTENCE, "long": SENTENCE * 2, "other": SENTENCE + "."}
    utterances = [
        vars(Utterance(name, **{"audio": f"/my clips/{name}.wav", **keys}, text=text, speaker="s"))
        for name, text in texts.items()
    ]
    write_text(plan.out / layout.utterances(sets[-1].partition(".")[0]), json.dumps(utterances))
    words = {"short": [], "line": [["ñuka", "qu", 0.9], ["kan", "qu", 0.8]], "long": []}
    write_text(plan.out / layout.words("mono", sets[-1]), json.dumps(words))
    return "\n".join(showcase(plan, "mono", sets)).splitlines()


def commands(lines):
    return [shlex.split(line)[1:] for line in lines[4:] if line.startswith("  ")]


@pytest.mark.parametrize("sets", [["dev", "test"], ["dev.it", "test.it"], ["dev"]])
def test_a_held_out_line_stands_beside_its_reference(tmp_path, sets):
    plan = Plan.from_config({"out": tmp_path / "my run"})
    lines = shown(plan, sets)
    assert lines[1:4] == [
        f"From the set {sets[-1]}, mono transcribes line:",
        f"  reference:  {' '.join(SENTENCE.split())}",
        "  hypothesis: ñuka kan",
    ]
    transcribe, own, run = (parser().parse_args(command) for command in commands(lines))
    assert transcribe.model == plan.out / layout.MODEL
    assert [path.as_posix() for path in transcribe.audio] == ["/my clips/line.wav"]
    assert own.languages and run.recipe == "RECIPE"


def test_a_users_recipe_gets_only_the_command_to_transcribe(tmp_path):
    recipe = tmp_path / "recipe.yaml"
    recipe.write_text("languages: {qu: {}}\ndata: {train: a, dev: b, test: c}\nlm: {order: 2}\n")
    plan = Plan.make(str(recipe), out=str(tmp_path))
    lines = shown(plan, ["dev", "test"], audio="sox a.wav -t wav - |", start=2.0, end=5.5)
    assert lines[1].endswith("line (2.0 s to 5.5 s of its recording):")
    assert commands(lines) == [["transcribe", str(plan.out / layout.MODEL), "RECORDING"]]
