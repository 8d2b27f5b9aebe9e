"""Two processes that train a network, on a core each, beside one. The times are on the clock."""

import yaml
from against_release import OURS, out, trained
from runs import Row, compared, heard_by, kept, said_in, watched

from mixphone.formats.tables import read_tsv

EPOCHS = 3


@kept
def in_processes(options, count):
    """The seconds of the epochs, and the hypotheses of dev."""
    trained(options, OURS, "mlenspeech")
    made, system = out(options, OURS, "mlenspeech"), f"in_{count}"
    recipe = yaml.safe_load((made.parent / "recipe.yaml").read_bytes())
    recipe["systems"][system] = {"step": "ctc", "epochs": EPOCHS, "processes": count}
    (path := made.parent / "processes.yaml").write_text(yaml.safe_dump(recipe, sort_keys=False))
    command = ["-m", "mixphone", "run", path, "--out", made, "--only", system, "--cores", count]
    watched([*command, "--", f"{system}/decode/dev/text"])
    return read_tsv(made / system / "passes.tsv").seconds.sum(), heard_by(made, system, "dev")


def rows(options):
    (one, alone), (two, together) = in_processes(options, 1), in_processes(options, 2)
    said = said_in(out(options, OURS, "mlenspeech").parent / "dev")
    texts = ([found.get(name, "") for name in said] for found in (together, alone))
    note = compared([[text] for text in said.values()], *texts)
    yield Row("Two training processes on a core each, against one", two, one, 1.7, note)
